"""Decide which upstrokes of the cardiac wave are heartbeats."""

from bisect import bisect
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

import numpy as np

from dsp.arrays import Floats
from dsp.vitals.kinds import BEAT_RATE_HZ, SPAN_S
from dsp.vitals.period import LONGEST, find_period
from dsp.vitals.shapes import LEVEL, likeness, upstrokes

# Strengths as shares of the strongest beat nearby. A sure beat needs no rhythm to vouch for it; a faint
# one counts only where a beat is due.
SURE, FAIR, FAINT = 0.55, 0.3, 0.12

# No second beat comes this soon, and no dicrotic wave, T wave or second heart sound later than this.
REFRACTORY_S, SYSTOLE_S = 0.2, 0.45

# Nor is a dicrotic wave or a T wave this strong, against its beat.
EQUAL = 0.85

# In cycles from its neighbours: where a beat is due, and where a premature one may fall.
DUE_CYCLES, PREMATURE_CYCLES = 0.7, 0.55

# A wave that matches itself this well a cycle later has a steady rhythm.
STEADY = 0.55

# Beats are compared from this far before to this far after their upstroke, in cycles.
COMPARED_CYCLES = 0.3, 0.55


@dataclass(frozen=True, eq=False)
class Beats:
    """The beats in a wave, with positions and the period in samples."""

    positions: Floats = field(default_factory=lambda: np.empty(0))
    likeness: Floats = field(default_factory=lambda: np.empty(0))
    """Each beat's correlation with the mean of the others."""
    strengths: Floats = field(default_factory=lambda: np.empty(0))
    period: float = 0.0
    periodicity: float = 0.0
    """How well the wave matches itself a cycle later, from 0 to 1."""


def find_beats(pulse: Floats, two_sounds: bool = False) -> Beats:
    """Find the beats in `pulse`, which is sampled at `BEAT_RATE_HZ` and rises at each."""
    slope = pulse[1:] - pulse[:-1]
    steepest = np.abs(slope).max()
    if not steepest > 0:
        return Beats()
    slope /= steepest
    table = np.empty((len(slope) // 2 + 1, 3))
    table = table[: upstrokes(slope, LONGEST, table)]
    if len(table) < 3:
        return Beats()
    positions, strengths, levels = table.T.tolist()
    # An artefact must not hide the beats around it, nor a pause promote the noise within it.
    usual = median(levels)
    shares = (table[:, 1] / np.minimum(np.maximum(table[:, LEVEL], FAIR * usual), usual)).tolist()
    rises = [rise for rise in zip(strengths, positions, shares, strict=True) if rise[2] >= FAINT]

    span = SPAN_S * BEAT_RATE_HZ
    limit = usual / 1.5
    recent = np.minimum(np.maximum(slope[-span:], -limit), limit)
    period, periodicity = find_period(pulse[-span:] / steepest, recent, two_sounds)
    if period and not periodicity:
        return Beats()
    if periodicity < STEADY:
        period = _usual_interval(rises, two_sounds) or period
    if not period:
        return Beats()

    found, sizes = _choose(rises, period, two_sounds)
    before, after = (share * period for share in COMPARED_CYCLES)
    beats, alike = np.array(found), np.empty(len(found))
    likeness(slope, beats, before + 0.5, np.zeros((len(found) + 1, round(before + after))), alike)
    return Beats(beats, alike, np.array(sizes) * steepest, period, periodicity)


def _usual_interval(rises: list[tuple[float, float, float]], two_sounds: bool) -> float:
    """The median interval of the sure beats, for a rhythm that does not repeat."""
    sure: list[tuple[float, float]] = []
    for strength, position, share in rises:
        if share < SURE:
            continue
        if sure:
            after_s, ratio = (position - sure[-1][0]) / BEAT_RATE_HZ, strength / sure[-1][1]
            if after_s < REFRACTORY_S or (after_s < SYSTOLE_S and (ratio < EQUAL or two_sounds)):
                continue
        sure.append((position, strength))
    return median(b[0] - a[0] for a, b in pairwise(sure)) if len(sure) > 2 else 0.0


def _choose(
    rises: list[tuple[float, float, float]], period: float, two_sounds: bool
) -> tuple[list[float], list[float]]:
    """Take the rises from the strongest down, each only if it can stand beside those already taken."""
    positions: list[float] = []
    strengths: list[float] = []
    shares: list[float] = []
    for strength, position, share in sorted(rises, reverse=True):
        index = bisect(positions, position)
        for other in range(max(0, index - 1), min(len(positions), index + 1)):
            distance, ratio = abs(position - positions[other]), strength / strengths[other]
            if distance < REFRACTORY_S * BEAT_RATE_HZ or not (
                distance >= DUE_CYCLES * period
                or (distance >= PREMATURE_CYCLES * period and share >= FAIR)
                or (distance >= SYSTOLE_S * BEAT_RATE_HZ and ratio >= SURE)
                or (ratio >= EQUAL and not two_sounds)
            ):
                break
        else:
            positions.insert(index, position)
            strengths.insert(index, strength)
            shares.insert(index, share)
    # At either end a weak rise may belong to a beat that is out of sight.
    first = next((i for i, share in enumerate(shares) if share >= SURE), 0)
    stop = len(shares) - (bool(shares) and shares[-1] < SURE)
    return positions[first:stop], strengths[first:stop]
