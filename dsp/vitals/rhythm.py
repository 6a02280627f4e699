"""From beats to a rate: which intervals can be counted, and how far to believe them."""

import math
from bisect import bisect
from dataclasses import dataclass, field
from enum import IntEnum
from statistics import median

import numpy as np

from dsp.arrays import Floats
from dsp.vitals.beats import STEADY, Beats
from dsp.vitals.kinds import BEAT_RATE_HZ, HIGHEST_BPM, LOWEST_BPM, SPAN_S

# A beat is sound if it is this like the others, and not this near to a jolt, which is a rise this many
# times as strong as the usual beat.
SOUND_LIKENESS, JOLT_S, JOLT_STRENGTH = 0.7, 0.8, 3.0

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


# Each grade's least likeness of the sound beats, least coverage, and greatest irregularity. Upstrokes
# picked from noise reach a likeness of 0.85; fibrillating atria give an irregularity of up to 0.35.
GRADES = (
    (Grade.CLEAN, 0.965, 0.8, 0.4),
    (Grade.CLEAR, 0.92, 0.7, 0.4),
    (Grade.CLEAR, 0.95, 0.4, 0.1),
    (Grade.FAIR, 0.85, 0.4, 0.1),
)
IRREGULAR_ALLOWANCE = 0.025

# The beats have stopped after this long without one, and this many intervals.
SILENCE_S, SILENCE_INTERVALS = 3.5, 2.2


@dataclass(frozen=True, eq=False)
class Rhythm:
    """The beats of the last `SPAN_S`."""

    rate_bpm: float = 0.0
    positions: list[float] = field(default_factory=list)
    """Of the sound beats, in samples."""
    linked: list[bool] = field(default_factory=list)
    """For each of them, whether the interval before it is counted."""
    intervals: int = 0
    coverage: float = 0.0
    """The share of the span that counted intervals fill, allowing for part of one at either end."""
    likeness: float = 0.0
    """The mean over all beats, sound or not."""
    sound_likeness: float = 0.0
    irregularity: float = 0.0
    """The counted intervals' standard deviation over their mean."""
    unevenness: float = 0.0
    silence_s: float = math.inf
    """Since the last sound beat."""
    periodicity: float = 0.0
    size: float = 0.0
    """The root mean square of the slope that the beats make."""

    @property
    def steady(self) -> bool:
        """Whether the wave repeats itself."""
        return self.periodicity >= STEADY

    @property
    def grade(self) -> Grade:
        """The best that it meets."""
        if not LOWEST_BPM <= self.rate_bpm <= HIGHEST_BPM:
            return Grade.NONE
        if self.silence_s > max(SILENCE_S, SILENCE_INTERVALS * 60 / self.rate_bpm):
            return Grade.NONE
        # Irregular beats run into each other, which costs them some likeness.
        allowance = IRREGULAR_ALLOWANCE * (not self.steady and self.coverage >= GRADES[0][2])
        for grade, likeness, coverage, irregularity in GRADES:
            if (
                self.sound_likeness >= likeness - allowance * (grade is Grade.CLEAR)
                and self.coverage >= coverage
                and self.irregularity <= irregularity
            ):
                return grade
        return Grade.NONE

    @property
    def confidence(self) -> float:
        return self.sound_likeness * self.coverage

    @property
    def quality(self) -> float:
        return max(0.0, self.likeness) ** 4


def read_rhythm(beats: Beats, signal: Floats) -> Rhythm:
    """`signal` is the wave before decomposition, on the same samples as the beats."""
    span = min(len(signal), SPAN_S * BEAT_RATE_HZ)
    first = bisect(beats.positions, len(signal) - span)
    positions, alike, strengths = (a[first:] for a in (beats.positions, beats.likeness, beats.strengths))
    if len(positions) < 3:
        return Rhythm(periodicity=beats.periodicity)
    limit = JOLT_STRENGTH * median(strengths)
    jolts = [position for position, strength in zip(positions, strengths, strict=True) if strength > limit]
    sound = [i for i, value in enumerate(alike) if value >= SOUND_LIKENESS]
    if jolts:
        sound = [i for i in sound if min(abs(positions[i] - jolt) for jolt in jolts) > JOLT_S * BEAT_RATE_HZ]
    if len(sound) < 3:
        return Rhythm(likeness=sum(alike) / len(alike), periodicity=beats.periodicity)
    clean = len(sound) == len(positions) or median(alike) >= 0.95
    linked, counted = [False], []
    for before, i in zip(sound, sound[1:], strict=False):
        interval = positions[i] - positions[before]
        if interval > PAUSE * beats.period:
            link = clean and min(alike[before], alike[i]) >= CLEAN_LIKENESS
            link = link and not _stuck(signal, positions, before, i)
        else:
            link = True
        linked.append(link and i == before + 1)
        if linked[-1]:
            counted.append(interval)
    if len(counted) < 2:
        return Rhythm(likeness=sum(alike) / len(alike), periodicity=beats.periodicity)
    mean = sum(counted) / len(counted)
    sizes = [strengths[i] for i in sound]
    size = sum(sizes) / len(sizes)
    return Rhythm(
        rate_bpm=60 * BEAT_RATE_HZ / mean,
        positions=[positions[i] for i in sound],
        linked=linked,
        intervals=len(counted),
        coverage=min(1.0, (sum(counted) + 1.5 * mean) / span),
        likeness=sum(alike) / len(alike),
        sound_likeness=sum(alike[i] for i in sound) / len(sound),
        irregularity=math.dist(counted, [mean] * len(counted)) / math.sqrt(len(counted)) / mean,
        unevenness=math.dist(sizes, [size] * len(sizes)) / math.sqrt(len(sizes)) / size,
        silence_s=(len(signal) - positions[sound[-1]]) / BEAT_RATE_HZ,
        periodicity=beats.periodicity,
        size=median(sizes) / math.sqrt(mean),
    )


def _stuck(signal: Floats, positions: list[float], before: int, after: int) -> bool:
    between = signal[int(positions[before]) : int(positions[after])]
    run = round(STUCK_S * BEAT_RATE_HZ)
    held = between[run:][(between[run:] == between[:-run]) & (between[run:] == between[run // 2 : -run // 2])]
    if not len(held):
        return False
    starts = np.array(positions, np.int64)
    foot, top = (np.median(f.reduceat(signal, starts)[:-1]) for f in (np.minimum, np.maximum))
    return bool(np.abs(held - foot).max() > STUCK_HEIGHTS * (top - foot))
