"""Play scenes through the estimator's front end, and say what the heart's networks should find in them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from dsp.arrays import Floats
from dsp.emd.sliding import Window
from dsp.vitals.front import FrontEnd
from dsp.vitals.heart.beats import ABSENT_S, POSITION_RATE_HZ, SAMPLES, BeatDetector, Beats
from dsp.vitals.heart.cardiac import FIRST_ESTIMATE_S, Cardiac, extract
from dsp.vitals.heart.polarity import Polarity
from dsp.vitals.heart.rate_inputs import rate_inputs
from dsp.vitals.kinds import BEAT_RATE_HZ, KINDS, LOWEST_BPM, SPAN_S
from dsp.vitals.network import Inputs
from dsp.vitals.sensor import Sensor
from tools.training.scene import Scene

# A line that has been flat for this long is no pulse, whatever the heart does.
FLAT_S = 5

# Unless it is an arterial line that is raised this far.
FLUSHED = 1.0

# The filter is to say that there is no pulse after this long without a beat. From `ABSENT_S` on it may.
NONE_S = 3.4


class FrontEndView(NamedTuple):
    """What the estimator has before it at the end of a second."""

    time_s: float
    end_s: float
    """The time just past the window's last sample."""
    window: Window
    cardiac: Cardiac
    sensor: Sensor
    """Valid until the next view is taken."""
    inverted: bool


def views(random: Generator, scene: Scene, every_s: int) -> Iterator[FrontEndView]:
    """One for every few seconds, under settings that are drawn at random."""
    kind = KINDS[scene.kind]
    channels = scene.waves.shape[1]
    samples = scene.samples
    front = FrontEnd(
        scene.rate_hz,
        kind,
        channels,
        samples.shape[1] - channels,
        0.0,
        method="eemd" if random.random() < 0.1 else "ceemdan",
        window_s=16,
        ensemble_size=16,
        seed=int(random.integers(2)),
    )
    # Mostly it finds the polarity itself, but a user may also set it, even wrongly.
    polarity = Polarity(None if random.random() < 0.85 else bool(random.random() < 0.3))
    first_s = FIRST_ESTIMATE_S + int(random.integers(every_s))
    for hop in front.cutter.push(scene.times_s, samples):
        wanted = hop.time_s >= first_s and (hop.time_s - first_s) % every_s == 0
        if window := front.window(hop, wanted):
            cardiac = extract(window, kind, polarity, "frequency", False, None)
            end_s = hop.time_s - front.cutter.delay_s
            yield FrontEndView(hop.time_s, end_s, window, cardiac, front.sensor, polarity.inverted)


def beat_truth(scene: Scene, view: FrontEndView) -> Floats:
    """[mark, log of the interval, absence; position]; NaN where it is not known."""
    count = SAMPLES // 2
    times_s = view.end_s - (SAMPLES - 0.5) / BEAT_RATE_HZ + np.arange(count) / POSITION_RATE_HZ
    arrivals_s = scene.beats_s + scene.lag_s
    following = arrivals_s.searchsorted(times_s)
    sure = scene.sure[following]
    intervals_s = arrivals_s[following] - arrivals_s[following - 1]
    short = intervals_s < ABSENT_S

    truth = np.full((3, count), np.nan)
    marks, log_intervals, absent = truth
    log_intervals[sure & short] = np.log(intervals_s[sure & short])
    absent[sure | short] = (times_s - arrivals_s[following - 1] > ABSENT_S)[sure | short]
    if (marks_s := scene.marks_s[view.inverted]) is not None:
        nearest = np.abs(times_s[:, None] - marks_s).min(axis=1, initial=9) * POSITION_RATE_HZ
        marks[sure] = np.exp(-0.5 * np.minimum(nearest[sure], 9) ** 2)

    flat_s = np.zeros(count)
    seen = len(view.cardiac.held[-SAMPLES:]) // 2
    flat_s[-seen:] = _flat_s(view.cardiac.held[-SAMPLES:])[1::2]
    marks[flat_s > 1] = 0
    log_intervals[flat_s > 1] = np.nan
    absent[flat_s > FLAT_S] = 1
    truth[:, :-seen] = np.nan
    return truth


def rate_views(random: Generator, scene: Scene, every_s: int) -> Iterator[tuple[FrontEndView, Beats, Inputs]]:
    """Each view with its beats, and what the heart rate network reads of it."""
    kind = KINDS[scene.kind]
    detector = BeatDetector(kind)
    for view in views(random, scene, every_s):
        beats = detector.detect(view.cardiac, view.time_s, view.inverted)
        yield view, beats, rate_inputs(view.cardiac, beats, view.sensor, kind, view.inverted)


def rate_truth(scene: Scene, view: FrontEndView) -> tuple[float, float]:
    """The heart rate, and 1 if there is no pulse or else 0; NaN where either is not known."""
    flushed = KINDS[scene.kind].may_be_flushed and view.sensor.raised(view.inverted) > FLUSHED
    if max(_flat_s(view.cardiac.held)[-1], _idle_s(scene, view.time_s)) > FLAT_S and not flushed:
        return math.nan, 1.0
    if scene.rates_bpm is not None:
        return scene.rates_bpm.item(int(view.time_s)), 0.0
    beats_s = scene.beats_s
    following = int(beats_s.searchsorted(view.end_s - scene.lag_s))
    since_s = view.end_s - scene.lag_s - beats_s[following - 1]
    newest = slice(max(1, following - 2), following)
    slow = np.diff(beats_s, prepend=np.nan)[newest] > 60 / LOWEST_BPM
    if since_s > NONE_S:
        return math.nan, 1.0 if scene.sure[following] else math.nan
    if following > 3 and slow.all() and scene.sure[newest].all():
        # Too slow to count.
        return math.nan, 1.0
    if since_s > ABSENT_S or slow[-1]:
        return math.nan, math.nan
    first, last = beats_s.searchsorted((view.time_s - SPAN_S, view.time_s), "right")
    intervals_s = np.diff(beats_s[first:last])
    known = len(intervals_s) > 1 and scene.sure[first + 1 : last].all() and not scene.halved
    if known and intervals_s.max() < NONE_S:
        return 60 / intervals_s.mean(), 0.0
    return math.nan, 0.0


def _idle_s(scene: Scene, time_s: float) -> float:
    """How long a recording's sensor has given nothing, though the ECG beside it may show beats."""
    if scene.alive_s is None:
        return 0.0
    return time_s - float(scene.alive_s[scene.alive_s < time_s + 1].max(initial=0))


def _flat_s(held: Floats) -> Floats:
    """For each sample, how long the value has been held."""
    index = np.arange(len(held))
    return np.asarray((index - np.maximum.accumulate(np.where(held > 0, 0, index))) / BEAT_RATE_HZ)
