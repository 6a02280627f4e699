"""From beats to a rate: which intervals can be counted, and how far to believe them."""

import math
from bisect import bisect
from collections.abc import Sequence
from enum import IntEnum
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats
from dsp.vitals.beats import STEADY, Beats
from dsp.vitals.kinds import BEAT_RATE_HZ, HIGHEST_BPM, LOWEST_BPM, SPAN_S

# A beat is sound if it is this like the others, and not this near to a jolt, which is a rise this many
# times as strong as the usual beat.
SOUND_LIKENESS, JOLT_S, JOLT_STRENGTH = 0.7, 0.8, 3.0

# Its time serves the variability only if its likeness is within this of the usual.
WELL_TIMED = 0.1

# An interval this many times the usual one is a pause, or else hides beats that the sensor missed.
PAUSE = 1.5

# It is a pause if the beats at its ends are this clean, and the sensor was not stuck in between.
CLEAN_LIKENESS = 0.9

# A sensor is stuck if it holds one value this long, this many beat heights away from the beats' feet.
STUCK_S, STUCK_HEIGHTS = 0.16, 0.2


class Grade(IntEnum):
    """How far the beats can be believed."""

    NONE = 0
    FAIR = 1
    """Only where the spectrum agrees."""
    CLEAR = 2
    """Unless the spectrum shows another rate."""
    CLEAN = 3


# Each grade's least likeness of the sound beats, least share of the span that counted intervals cover,
# and greatest irregularity, which is the intervals' standard deviation over their mean. Upstrokes
# picked from noise reach a likeness of 0.85; fibrillating atria give an irregularity of up to 0.35.
GRADES = (
    (Grade.CLEAN, 0.965, 0.8, 0.4),
    (Grade.CLEAR, 0.92, 0.7, 0.4),
    (Grade.CLEAR, 0.95, 0.4, 0.1),
    (Grade.FAIR, 0.85, 0.4, 0.1),
)

# Irregular beats run into each other, which costs them some likeness even when none is missing.
IRREGULAR_ALLOWANCE, FULL_COVERAGE = 0.025, 0.8

# The beats have stopped after this long without one, and this many intervals.
SILENCE_S, SILENCE_INTERVALS = 3.5, 2.2


class Rhythm(NamedTuple):
    """The beats of the last `SPAN_S`."""

    grade: Grade = Grade.NONE
    rate_bpm: float = 0.0
    confidence: float = 0.0
    quality: float = 0.0
    """How alike the beats are, sound or not, and how well the wave repeats itself."""
    periodicity: float = 0.0
    size: float = 0.0
    """The root mean square of the slope that the beats make."""
    positions: Sequence[float] = ()
    """Of the sound beats, in samples."""
    linked: Sequence[bool] = ()
    """For each of them, whether the interval before it is fit for the variability."""

    @property
    def steady(self) -> bool:
        """Whether the wave repeats itself."""
        return self.periodicity >= STEADY


def read_rhythm(beats: Beats, signal: Floats) -> Rhythm:
    """`signal` is the wave before decomposition, on the same samples as the beats."""
    span = min(len(signal), SPAN_S * BEAT_RATE_HZ)
    first = bisect(beats.positions, len(signal) - span)
    positions, alike, strengths = beats.positions[first:], beats.likeness[first:], beats.strengths[first:]
    if len(positions) < 3:
        return Rhythm(periodicity=beats.periodicity)
    usual_likeness, usual_strength = median(alike), median(strengths)
    outline = sum(beats.outline_likeness[first:]) / len(positions)
    quality = (max(0.0, usual_likeness) * max(0.0, outline)) ** 2 * math.sqrt(beats.periodicity)

    # Where the signal is constant, the IMFs hold only ripples that cancel each other.
    sound = [i for i, value in enumerate(alike) if value >= SOUND_LIKENESS and _varies(signal, positions[i])]
    for jolt, strength in zip(positions, strengths, strict=True):
        if strength > JOLT_STRENGTH * usual_strength:
            sound = [i for i in sound if abs(positions[i] - jolt) > JOLT_S * BEAT_RATE_HZ]
    linked, counted = [False], []
    for before, after in pairwise(sound):
        interval, link = positions[after] - positions[before], after == before + 1
        if link and interval > PAUSE * beats.period:
            link = min(alike[before], alike[after], usual_likeness) >= CLEAN_LIKENESS
            link = link and not _stuck(signal, positions, before, after)
        linked.append(link and min(alike[before], alike[after]) >= usual_likeness - WELL_TIMED)
        if link:
            counted.append(interval)
    if len(counted) < 2:
        return Rhythm(periodicity=beats.periodicity, quality=quality)

    mean = sum(counted) / len(counted)
    if len(signal) - positions[sound[-1]] > max(SILENCE_S * BEAT_RATE_HZ, SILENCE_INTERVALS * mean):
        return Rhythm(periodicity=beats.periodicity)
    rate_bpm, likeness = 60 * BEAT_RATE_HZ / mean, sum(alike[i] for i in sound) / len(sound)
    # On average the span cuts off half an interval at either end, and the newest beat is not yet seen.
    coverage = min(1.0, (sum(counted) + 1.5 * mean) / span)
    irregularity = math.dist(counted, [mean] * len(counted)) / math.sqrt(len(counted)) / mean
    in_range = LOWEST_BPM <= rate_bpm <= HIGHEST_BPM
    return Rhythm(
        grade=_grade(likeness, coverage, irregularity, beats.periodicity) if in_range else Grade.NONE,
        rate_bpm=rate_bpm,
        confidence=min(1.0, likeness * coverage),
        quality=min(1.0, quality),
        periodicity=beats.periodicity,
        size=usual_strength / math.sqrt(mean),
        positions=[positions[i] for i in sound],
        linked=linked,
    )


def _grade(likeness: float, coverage: float, irregularity: float, periodicity: float) -> Grade:
    for grade, least_likeness, least_coverage, most_irregularity in GRADES:
        if grade is Grade.CLEAR and periodicity < STEADY and coverage >= FULL_COVERAGE:
            least_likeness -= IRREGULAR_ALLOWANCE
        if likeness >= least_likeness and coverage >= least_coverage and irregularity <= most_irregularity:
            return grade
    return Grade.NONE


def _varies(signal: Floats, position: float) -> bool:
    index = int(position)
    here = signal.item(index)
    return signal.item(index - 2) != here or here != signal.item(min(index + 2, len(signal) - 1))


def _stuck(signal: Floats, positions: Sequence[float], before: int, after: int) -> bool:
    between = signal[int(positions[before]) : int(positions[after])]
    run = round(STUCK_S * BEAT_RATE_HZ)
    held = between[run:][(between[run:] == between[:-run]) & (between[run:] == between[run // 2 : -run // 2])]
    if not len(held):
        return False
    starts = np.array(positions, np.int64)
    foot, top = (np.median(f.reduceat(signal, starts)[:-1]) for f in (np.minimum, np.maximum))
    return bool(np.abs(held - foot).max() > STUCK_HEIGHTS * (top - foot))
