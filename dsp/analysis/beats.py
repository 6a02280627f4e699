"""Find every beat of a whole signal, which may be as short as one beat."""

import math
from dataclasses import replace
from itertools import pairwise
from statistics import median

import numpy as np
from numpy.typing import ArrayLike

from dsp.analysis.fiducials import STEPS_PER_BEAT, Beat, above_chord, alike, describe
from dsp.analysis.filters import band_pass, white_noise_variance
from dsp.analysis.landmarks import climb, locate
from dsp.arrays import Floats, Integers, as_signal
from dsp.checks import positive
from dsp.vitals.heart.beats import SAMPLES, UPSTROKE_REACH, beat_inputs, marked
from dsp.vitals.heart.cardiac import Cardiac
from dsp.vitals.heart.polarity import uprightness
from dsp.vitals.kinds import BEAT_RATE_HZ, KINDS
from dsp.vitals.network import network

# The interval at 240 bpm, less a margin for its variation.
SHORTEST_S = 0.22

# That at 30 bpm, and such a margin.
LONGEST_S = 2.3

# Upstrokes are sought below this frequency.
UPSTROKE_HZ = 8.0

# The pieces that the network reads overlap by this many of its samples.
OVERLAP = 256

# A rise that the signal's end cuts off seems steepest up to this long before that end.
CUT_RISE_S = 0.07

# Single beats are smoothed to this many harmonics of the pulse rate.
HARMONICS = 12

# The RMS second difference, from step to step, of unit noise that has been smoothed so.
NOISE_BEND = (2 * math.pi * HARMONICS / STEPS_PER_BEAT) ** 2 / math.sqrt(3)

# Neighbours that a beat is compared with: enough to average noise away, few enough to follow a change.
GROUP_BEATS = 24

# An interval outside these multiples of its neighbours' median has a false beat or lacks a true one.
INTERVAL_RATIOS = (0.55, 1.7)

# A beat whose smoothing removed more than this share of its height, as RMS, is mostly noise.
MOST_NOISE = 0.15

# With fewer beats than this, their likeness proves little, and their shape must be a pulse's too.
FEW_BEATS = 4

# Where fewer beats than this share pass, those that do may have passed by chance.
LEAST_GOOD_SHARE = 2 / 3

# Points of a trough within this share of the beat's height count as equally low.
FLAT_TROUGH = 0.05


def fiducial_points(x: ArrayLike, rate_hz: float) -> list[Beat]:
    """The points of each whole beat of a pulse whose systole points up, timed from the first sample.

    Beats that are unlike their neighbours are left out, so one's `end_s` need not be the next's `onset_s`.
    """
    from scipy.interpolate import CubicSpline

    signal = as_signal(x)
    rate_hz = positive("rate_hz", rate_hz)
    marks = upstrokes(signal, rate_hz)
    if len(marks) < 2:
        return []
    beats: list[Beat] = []
    for group in np.array_split(np.arange(len(marks) - 1), max(1, round(len(marks) / GROUP_BEATS))):
        own = marks[group[0] : group[-1] + 2]
        period = float(np.median(np.diff(own)))
        if period > LONGEST_S * rate_hz:
            continue
        start = max(0, own[0] - round(2 * period))
        stop = own[-1] + round(2 * period)
        raw = signal[start:stop]
        step = period / STEPS_PER_BEAT
        # A steeper filter would ring before the upstroke, and so dig a false onset.
        smooth = band_pass(raw, period, 0, HARMONICS, order=2)
        fine = CubicSpline(np.arange(len(raw)), smooth)(np.arange(0, len(raw) - 1, step))
        # The noise is measured just above the filter's edge, and the filter passes this share of it.
        edge = HARMONICS / period
        noise = math.sqrt(white_noise_variance(raw, (edge, 3 * edge)) * min(1, 1.67 * edge))
        found = _measure(
            fine, np.round((own - start) / step).astype(np.int64), start / rate_hz, step / rate_hz, noise
        )
        for beat in found:
            removed = (raw - smooth)[int(beat.onset_s * rate_hz) - start : int(beat.end_s * rate_hz) - start]
            if removed.std() <= MOST_NOISE * beat.peak_height:
                beats.append(beat)
    # Two groups see the onset between them through different filters; the later one's holds for both.
    joined = [
        replace(one, end_s=after.onset_s) if abs(after.onset_s - one.end_s) < SHORTEST_S / 2 else one
        for one, after in pairwise(beats)
    ]
    return joined + beats[-1:]


def upstrokes(x: Floats, rate_hz: float) -> Integers:
    """The sample at which each beat rises fastest, for the beats that the monitor's beat network finds."""
    if len(x) < 4 or x.min() == x.max() or rate_hz < 2:
        return np.empty(0, np.int64)
    kind = KINDS["ppg"]
    step = rate_hz / BEAT_RATE_HZ
    wave = band_pass(x - x.mean(), rate_hz, 0, UPSTROKE_HZ, order=2)
    at = step * np.arange(int(len(x) / step) // 2 * 2)
    if len(at) < SHORTEST_S * BEAT_RATE_HZ:
        return np.empty(0, np.int64)
    pulse = band_pass(
        np.interp(at, np.arange(len(x)), wave), BEAT_RATE_HZ, kind.band_hz[0], math.inf, order=1
    )
    found: list[float] = []
    beat_network = network("beats")
    # Of each piece, those beats count that have half the overlap on both sides.
    for stop in [*range(SAMPLES, len(pulse), SAMPLES - OVERLAP), len(pulse)]:
        piece = pulse[:stop][-SAMPLES:]
        start = max(0, stop - SAMPLES)
        cardiac = Cardiac(piece, piece, piece, np.zeros(len(piece)), np.empty((0, len(piece) // 2)))
        outputs = beat_network(beat_inputs(cardiac, kind))
        after = found[-1] + SHORTEST_S * BEAT_RATE_HZ if found else 0
        marks = start + marked(outputs, len(piece), SAMPLES / BEAT_RATE_HZ)[0]
        inside = (marks >= start + OVERLAP / 4 * bool(start)) & (
            marks < stop - OVERLAP / 2 * (stop < len(pulse))
        )
        found += marks[inside & (marks > after)].tolist()
    slope = np.gradient(wave)
    reach = math.ceil(UPSTROKE_REACH * step)
    starts = [max(0, round(mark * step) - reach) for mark in found]
    steepest = np.array([start + slope[start : start + 2 * reach + 1].argmax() for start in starts], np.int64)
    return np.unique(steepest[steepest < len(x) - CUT_RISE_S * rate_hz])


def onsets(x: Floats, rate_hz: float) -> Integers:
    """The trough before each upstroke, unless the signal begins after it."""
    depth = -band_pass(x, rate_hz, 0, 2 * UPSTROKE_HZ)
    reach = round(SHORTEST_S * rate_hz)
    starts = ((max(0, mark - reach), mark) for mark in upstrokes(x, rate_hz))
    found = np.unique([start + climb(depth[start : mark + 1], mark - start, -1) for start, mark in starts])
    return found[found > 0].astype(np.int64)


def points_down(x: Floats, rate_hz: float) -> bool:
    """Whether a pulse is inverted. The median of pieces decides, so that an artefact's steep edge cannot."""
    if len(x) < 4 or rate_hz < 2 or x.min() == x.max():
        return False
    pulse = band_pass(x, rate_hz, 1 / LONGEST_S, UPSTROKE_HZ, order=2)
    pieces = np.array_split(pulse, max(1, round(len(x) / rate_hz / LONGEST_S)))
    return median(map(uprightness, pieces)) < 0


def burst_envelope(x: Floats, rate_hz: float) -> Floats:
    """A wave with one pulse for each burst of an ECG or a seismocardiogram."""
    energy = band_pass(x, rate_hz, min(8.0, rate_hz / 4), 35.0, order=2) ** 2
    return band_pass(energy, rate_hz, 0, 5.0, order=1)


def _measure(fine: Floats, marks: Integers, start_s: float, step_s: float, noise: float) -> list[Beat]:
    """The beats between `marks` in a smooth wave of `STEPS_PER_BEAT` steps a period, with this RMS noise."""
    slope = np.gradient(fine)
    lead = STEPS_PER_BEAT // 3
    marks = np.minimum(marks, len(fine) - 1)
    marks = np.array([max(climb(slope, i, 1), climb(slope, i, -1), key=slope.__getitem__) for i in marks])
    padded = np.pad(fine, (lead, 2 * STEPS_PER_BEAT), mode="edge")
    rows = padded[marks[:-1, None] + np.arange(lead + STEPS_PER_BEAT + 1)]
    ratios = np.diff(marks) / STEPS_PER_BEAT
    # In an irregular rhythm only the start of each beat is like the others.
    good = alike(rows[:, lead // 2 : lead + STEPS_PER_BEAT // 2])
    good &= (ratios > INTERVAL_RATIOS[0]) & (ratios < INTERVAL_RATIOS[1])
    if good.sum() < LEAST_GOOD_SHARE * len(good):
        return []
    mean = rows[good].mean(axis=0)
    foot = climb(-mean, lead, -1)
    usual = above_chord(mean[foot : foot + STEPS_PER_BEAT + 1])
    noise /= math.sqrt(good.sum())
    guide = locate(usual, noise=(noise, noise * NOISE_BEND))
    if good.sum() < FEW_BEATS and not _pulse_like(usual, guide.peak):
        return []
    feet = [_foot(fine, mark, lead - foot) for mark in marks]
    if feet[0] == 0:
        # The wave sinks all the way to the signal's start, so the next beat has to show where the onset is.
        feet[0] = _foot(fine, marks[0], marks[1] - climb(-fine, marks[1], -1))
    beats = []
    for index in np.flatnonzero(good):
        onset = feet[index]
        end = feet[index + 1]
        interval = marks[index + 1] - marks[index]
        if onset > 0 and end - onset > STEPS_PER_BEAT // 3:
            wave = above_chord(fine[onset : end + 1])
            found = locate(wave, guide)
            if 0 < found.peak < len(wave) - 1 and wave[found.peak] > 0:
                beats.append(describe(wave, found, start_s + onset * step_s, step_s, interval))
    return beats


def _pulse_like(wave: Floats, peak: int) -> bool:
    """Whether a beat rises early, faster than it ever falls, and once: it does not climb much again."""
    slope = np.diff(wave)
    climbed = slope[peak:].clip(min=0).sum()
    return bool(peak < len(wave) / 2 and slope.max() > -1.2 * slope.min() and climbed < 0.5 * wave[peak])


def _foot(fine: Floats, mark: int, usual_lead: int) -> int:
    """A beat's onset. Noise and drift move a flat trough far, so the usual place wins if it is as low."""
    own = climb(-fine, mark, -1)
    usual = mark - usual_lead
    height = fine[climb(fine, mark, 1)] - fine[own]
    return usual if usual > 0 and fine[usual] - fine[own] < FLAT_TROUGH * height else own
