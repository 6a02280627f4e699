"""Decide which upstrokes of the cardiac wave are heartbeats."""

import math
from bisect import bisect
from collections.abc import Sequence
from itertools import pairwise
from operator import attrgetter
from statistics import median
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats
from dsp.vitals.kinds import BEAT_RATE_HZ, SPAN_S
from dsp.vitals.period import LONGEST, find_period
from dsp.vitals.shapes import likeness, slopes, upstrokes

# Strengths as shares of the strongest beat nearby. A sure beat needs no rhythm to vouch for it; a faint
# one counts only where a beat is due, and if it is this like the others.
SURE, FAIR, FAINT = 0.55, 0.3, 0.12
FAINT_LIKENESS = 0.5

# In samples. No second beat comes sooner than the first. A dicrotic wave, T wave or second heart sound,
# here an echo, seldom comes after the second and never after the third.
REFRACTORY, SYSTOLE, LONG_SYSTOLE = (seconds * BEAT_RATE_HZ for seconds in (0.2, 0.43, 0.52))

# Against its beat, an echo is never as strong as the first, and seldom as strong as the second.
EQUAL, STRONG = 0.85, 0.7

# A rise stronger than the usual echo by this share of its beat is no echo; nor is a late one that
# correlates this well with its beat.
UNUSUAL, SAME_SHAPE = 0.2, 0.9

# It must also be sharp: its slope's mean square against its peak's, which is 0.5 in a mere ripple.
SHARP = 0.33

# In cycles from its neighbours: where a beat is early, may be due, and may fall if premature.
EARLY_CYCLES, DUE_CYCLES, PREMATURE_CYCLES = 0.85, 0.7, 0.55

# The weak one of two alternating beats comes on time or late; an echo comes before this share of the pair.
ON_TIME = 0.475

# A wave that matches itself this well a cycle later has a steady rhythm.
STEADY = 0.55

# Beats are compared from this far before to this far after their upstroke, in cycles.
COMPARED_CYCLES = 0.3, 0.55


class Rise(NamedTuple):
    """An upstroke that may be a beat."""

    position: float
    strength: float
    share: float


class Beats(NamedTuple):
    """The beats in a wave, with positions and the period in samples."""

    positions: Sequence[float] = ()
    likeness: Sequence[float] = ()
    """Each beat's correlation with the mean of the others, in slope."""
    outline_likeness: Sequence[float] = ()
    """The same in the wave itself, which feels slower disturbances."""
    strengths: Sequence[float] = ()
    period: float = 0.0
    periodicity: float = 0.0
    """How well the wave matches itself a cycle later, from 0 to 1."""


def find_beats(pulse: Floats, two_sounds: bool = False) -> Beats:
    """Find the beats in `pulse`, which is sampled at `BEAT_RATE_HZ` and rises at each."""
    slope, table = np.empty(len(pulse) - 1), np.empty((3, len(pulse) // 2 + 1))
    steepest = slopes(pulse, slope)
    count, usual = upstrokes(slope, LONGEST, table)
    if count < 3:
        return Beats()
    # An artefact must not hide the beats around it, nor a pause promote the noise within it.
    rises = [
        Rise(position, strength, share)
        for position, strength, level in table[:, :count].T.tolist()
        if (share := strength / min(max(level, FAIR * usual), usual)) >= FAINT
    ]

    span = SPAN_S * BEAT_RATE_HZ
    period, periodicity = find_period(pulse[-span:], slope[-span:], usual, two_sounds)
    if period and not periodicity:
        return Beats()
    steady = periodicity >= STEADY
    if not steady:
        period = _usual_interval(rises, two_sounds) or period
    if not period:
        return Beats()

    beats = _choose(rises, slope, period, steady, two_sounds)
    if _echoing(beats):
        period *= 2
        beats = _choose(rises, slope, period, steady, two_sounds)
    steady_period = period if steady else 0.0
    if not two_sounds:
        beats = _with_premature(beats, rises, steady_period)
    beats = _trimmed(beats, len(slope), steady_period)
    positions = [beat.position for beat in beats]
    alike = _likeness(slope, 1.0, positions, period)
    kept = [beat for i, beat in enumerate(beats) if beat.share >= FAIR or alike[i] >= FAINT_LIKENESS]
    if len(kept) < len(beats):
        positions = [beat.position for beat in kept]
        alike = _likeness(slope, 1.0, positions, period)
    outline = _likeness(pulse, steepest, positions, period)
    return Beats(positions, alike, outline, [beat.strength * steepest for beat in kept], period, periodicity)


def _likeness(wave: Floats, scale: float, positions: list[float], period: float) -> Sequence[float]:
    before, after = COMPARED_CYCLES[0] * period, COMPARED_CYCLES[1] * period
    alike, cuts = np.empty(len(positions)), np.zeros((len(positions) + 1, round(before + after)))
    likeness(wave, scale, np.array(positions), before, cuts, alike)
    return list(alike.tolist())


def _trimmed(beats: list[Rise], end: int, period: float) -> list[Rise]:
    """Without the doubtful beats at the edges. `period` is 0 unless the rhythm is steady."""
    # A weak rise may belong to a beat that is out of sight.
    first = next((i for i, beat in enumerate(beats) if beat.share >= SURE), 0)
    beats = beats[first : -1 if beats[-1].share < SURE else None]
    # An early one may yet be outdone by the beat that is due.
    if len(beats) > 3:
        *earlier, last = (b.position - a.position for a, b in pairwise(beats[-4:]))
        early = last < EARLY_CYCLES * min(period, *earlier)
        if early and end - beats[-1].position < PREMATURE_CYCLES * period:
            return beats[:-1]
    return beats


def _usual_interval(rises: list[Rise], two_sounds: bool) -> float:
    """The median interval of the sure beats, for a rhythm that does not repeat."""
    sure: list[Rise] = []
    for rise in rises:
        if rise.share < SURE:
            continue
        if sure:
            delay, ratio = rise.position - sure[-1].position, rise.strength / sure[-1].strength
            if delay < REFRACTORY or (delay < SYSTOLE and (ratio < STRONG or two_sounds)):
                continue
        sure.append(rise)
    return median([b.position - a.position for a, b in pairwise(sure)]) if len(sure) > 2 else 0.0


def _choose(rises: list[Rise], slope: Floats, period: float, steady: bool, two_sounds: bool) -> list[Rise]:
    """Take the rises from the strongest down, each only if it can stand beside those already taken."""

    def fits(rise: Rise, beat: Rise) -> bool:
        distance, ratio = abs(rise.position - beat.position), rise.strength / beat.strength
        if distance < REFRACTORY:
            return False
        if distance >= (PREMATURE_CYCLES if rise.share >= FAIR else DUE_CYCLES) * period:
            return True
        if rise.share < FAIR or (two_sounds and distance < LONG_SYSTOLE):
            return False
        if not steady and ratio >= STRONG:
            return True
        least = SURE if distance >= LONG_SYSTOLE else STRONG if distance >= SYSTOLE else EQUAL
        return ratio >= least and _twins(rise, beat, slope)

    beats: list[Rise] = []
    for rise in sorted(rises, key=attrgetter("strength"), reverse=True):
        index = bisect(beats, rise)
        if (not index or fits(rise, beats[index - 1])) and (index == len(beats) or fits(rise, beats[index])):
            beats.insert(index, rise)
    return beats


def _twins(rise: Rise, beat: Rise, slope: Floats) -> bool:
    """Whether a rise has the shape of the stronger beat beside it."""
    before, after = (round(share * abs(rise.position - beat.position)) for share in COMPARED_CYCLES)
    a, b = (slope[max(0, round(r.position) - before) : round(r.position) + after] for r in (rise, beat))
    if len(a) != len(b) or a @ b < SAME_SHAPE * math.sqrt((a @ a) * (b @ b)):
        return False
    return rise.strength >= EQUAL * beat.strength or bool(a @ a <= SHARP * len(a) * a.max() ** 2)


def _echoing(beats: list[Rise]) -> bool:
    """Whether every other beat is weak and early, and so may be the echo of the one before."""
    phases = [
        (b.position - a.position) / (c.position - a.position)
        for a, b, c in zip(beats, beats[1:], beats[2:], strict=False)
        if b.strength < EQUAL * min(a.strength, c.strength)
    ]
    return len(phases) >= max(2, len(beats) // 2 - 1) and median(phases) < ON_TIME


def _with_premature(beats: list[Rise], rises: list[Rise], period: float) -> list[Rise]:
    """Add the weak early beats that stand out from the usual echo. A steady `period` leaves room for few."""
    echoes, candidates = [0.0] * len(beats), []
    for rise in rises:
        index = bisect(beats, rise)
        if index and rise is not beats[index - 1]:
            before = beats[index - 1]
            echoes[index - 1] = max(echoes[index - 1], rise.strength / before.strength)
            if index < len(beats):
                candidates.append((rise, before, beats[index], index - 1))
    least = median(echoes) + UNUSUAL
    added = [
        rise
        for rise, before, after, index in candidates
        if least <= rise.strength / before.strength == echoes[index]
        and after.position - before.position >= 2 * DUE_CYCLES * period
        and min(rise.position - before.position, after.position - rise.position) >= 1.5 * REFRACTORY
    ]
    return sorted(beats + added)
