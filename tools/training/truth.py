"""Play a scene through the estimator's front end, and say what the networks should find in it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from dsp.arrays import Floats
from dsp.emd.sliding import Window
from dsp.vitals.front import FrontEnd
from dsp.vitals.heart.beats import ABSENT_S, POSITION_RATE_HZ, SAMPLES
from dsp.vitals.heart.cardiac import FIRST_ESTIMATE_S, Cardiac, extract
from dsp.vitals.heart.polarity import Polarity
from dsp.vitals.kinds import BEAT_RATE_HZ, KINDS, SPAN_S
from dsp.vitals.sensor import Texture
from tools.training.scenes import Scene

# A line that has been flat for this long is no pulse, whatever the heart does. The filter is to say that
# there is none after this long without a beat, and either answer will do for a second before.
FLAT_S, NONE_S = 5, 3.6


class View(NamedTuple):
    """What the estimator has before it at the end of a second."""

    time_s: float
    end_s: float
    """The time just past the window's last sample."""
    window: Window
    cardiac: Cardiac
    acceleration: Floats | None
    texture: Texture
    inverted: bool


def views(random: Generator, scene: Scene, every_s: int) -> Iterator[View]:
    """One for every few seconds, under settings that are drawn at random."""
    kind, axes = KINDS[scene.kind], np.empty((len(scene.waves), 0)) if scene.axes is None else scene.axes
    front = FrontEnd(
        scene.rate_hz,
        kind,
        scene.waves.shape[1],
        axes.shape[1],
        0.0,
        method="eemd" if random.random() < 0.1 else "ceemdan",
        window_s=16,
        ensemble_size=16,
        seed=int(random.integers(2)),
    )
    # Mostly it finds the polarity itself, but a user may also set it wrongly.
    polarity = Polarity(None if random.random() < 0.7 else bool(random.random() < 0.3))
    times_s = np.arange(len(scene.waves)) / scene.rate_hz
    for hop in front.cutter.push(times_s, np.c_[scene.waves, axes]):
        if window := front.window(hop, (hop.time_s - FIRST_ESTIMATE_S) % every_s == 0):
            cardiac = extract(window, kind, polarity, "frequency", False, None)
            moving = front.sensor.acceleration() if front.sensor.moving and not kind.bursts else None
            if cardiac.ready:
                yield View(
                    hop.time_s,
                    hop.time_s - front.cutter.delay_s,
                    window,
                    cardiac,
                    moving,
                    front.sensor.texture(),
                    polarity.inverted,
                )


def beat_truth(scene: Scene, view: View) -> Floats:
    """[mark, log of the interval, absence; position]; NaN where it is not known."""
    count = SAMPLES // 2
    times_s = view.end_s - (SAMPLES - 0.5) / BEAT_RATE_HZ + np.arange(count) / POSITION_RATE_HZ
    truth = np.full((3, count), np.nan)
    if scene.rates_bpm is not None:
        rates_bpm = np.interp(times_s + SPAN_S / 2, np.arange(len(scene.rates_bpm)), scene.rates_bpm)
        truth[1], truth[2] = np.log(60 / rates_bpm), 0
    else:
        arrivals_s = scene.beats_s + scene.lag_s
        following = arrivals_s.searchsorted(times_s)
        sure, intervals_s = scene.sure[following], arrivals_s[following] - arrivals_s[following - 1]
        truth[1] = np.where(sure & (intervals_s < ABSENT_S), np.log(intervals_s), np.nan)
        truth[2] = np.where(
            sure | (intervals_s < ABSENT_S), times_s - arrivals_s[following - 1] > ABSENT_S, np.nan
        )
        if (marks_s := scene.marks_s[view.inverted]) is not None:
            nearest = np.abs(times_s[:, None] - marks_s).min(axis=1, initial=9) * POSITION_RATE_HZ
            truth[0] = np.where(sure, np.exp(-0.5 * np.minimum(nearest, 9) ** 2), np.nan)
    flat_s = _flat_s(view.cardiac.held[-SAMPLES:])[1::2]
    seen = truth[:, -len(flat_s) :]
    seen[0, flat_s > 1], seen[1, flat_s > 1], seen[2, flat_s > FLAT_S] = 0, np.nan, 1
    truth[:, : -len(flat_s)] = np.nan
    return truth


def rate_truth(scene: Scene, view: View) -> tuple[float, float]:
    """The heart rate, and 1 if there is no pulse or else 0; NaN where either is not known."""
    if _flat_s(view.cardiac.held)[-1] > FLAT_S:
        return math.nan, 1.0
    if scene.rates_bpm is not None:
        return scene.rates_bpm.item(int(view.time_s)), 0.0
    following = int(scene.beats_s.searchsorted(view.end_s - scene.lag_s))
    since_s = view.end_s - scene.lag_s - scene.beats_s[following - 1]
    if since_s > ABSENT_S:
        return math.nan, 1.0 if since_s > NONE_S and scene.sure[following] else math.nan
    first, last = scene.beats_s.searchsorted((view.time_s - SPAN_S, view.time_s), "right")
    intervals_s = np.diff(scene.beats_s[first:last])
    known = len(intervals_s) > 1 and scene.sure[first + 1 : last].all() and intervals_s.max() < NONE_S
    return 60 / intervals_s.mean() if known else math.nan, 0.0


def _flat_s(held: Floats) -> Floats:
    """For each sample, how long the value has been held."""
    index = np.arange(len(held))
    return np.asarray((index - np.maximum.accumulate(np.where(held > 0, 0, index))) / BEAT_RATE_HZ)
