"""One spectrum from all the cues: at each rate, how like a tone their best mixture is."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Floats
from dsp.jit import kernel
from dsp.vitals.respiration.cues import Cues

STEP_PER_MIN = 0.5
RATES_PER_MIN = np.arange(2.5, 66, STEP_PER_MIN)

# In spreads: the most that a beat may stray in all its cues together, and in any one. Premature beats and
# knocks stray much further, and would fill the spectrum.
BEAT_LIMIT, CUE_LIMIT = 2.0, 2.5

# Each cue is taken to have this share of its variance as noise of its own, so that a mixture cannot live
# on the small differences between nearly equal cues.
OWN_NOISE = 0.05

# A paced heart drifts steadily across the sampling grid, which leaves a ripple in the cues. STEADY is the
# least coherence of that drift. Removing no more than this many units spares breathing at the same rate.
STEADY, DEEPEST_RIPPLE = 0.6, 8.0

# Half the width of the neighbourhood that a peak is judged against: about two widths of a peak.
BACKGROUND_PER_MIN = 5.0

_NEIGHBOURS = np.exp(-0.5 * ((RATES_PER_MIN[:, None] - RATES_PER_MIN) / BACKGROUND_PER_MIN) ** 2)
_NEIGHBOURS /= _NEIGHBOURS.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Spectrum:
    share: Floats
    """At each of `RATES_PER_MIN`, the share of the best mixture's variance that a tone explains: 1/2 for
    one pure cue, and 1 where another follows it by a quarter of a cycle."""
    background: Floats
    """The mean share around each rate."""
    purity: Floats
    """At each rate, the largest share of any one cue's variance that a tone explains."""
    covariance: Floats
    """[cue, cue]"""
    sums: Floats
    """[cue, cosine or sine, rate]"""


@kernel
def _weigh(times_s: Floats, cues: Floats, spreads: Floats, out: Floats, roots: Floats) -> None:
    """Rein in the outliers, taper and centre. `roots` gets the square root of each beat's weight."""
    count, beats = cues.shape
    total = 0.0
    for j in range(beats):
        stray = 0.0
        for k in range(count):
            stray += (cues[k, j] / spreads[k]) ** 2 / count
        shrink = BEAT_LIMIT / max(math.sqrt(stray), BEAT_LIMIT)
        for k in range(count):
            out[k, j] = min(max(shrink * cues[k, j], -CUE_LIMIT * spreads[k]), CUE_LIMIT * spreads[k])
        roots[j] = math.sin(math.pi * (times_s[j] - times_s[0] + 0.5) / (times_s[-1] - times_s[0] + 1))
        total += roots[j]
    for j in range(beats):
        roots[j] = math.sqrt(roots[j] / total)
    for k in range(count):
        mean = 0.0
        for j in range(beats):
            mean += roots[j] ** 2 * out[k, j]
        for j in range(beats):
            out[k, j] = (out[k, j] - mean) * roots[j]


@kernel
def _remove_ripple(times_s: Floats, grid_hz: float, roots: Floats, series: Floats) -> None:
    """Take out what follows the beats' place on a sampling grid, if that moves steadily."""
    beats, turn = len(times_s), 2 * math.pi * grid_hz
    cos = sin = 0.0
    for j in range(1, beats):
        cos += math.cos(turn * (times_s[j] - times_s[j - 1]))
        sin += math.sin(turn * (times_s[j] - times_s[j - 1]))
    if math.sqrt(cos * cos + sin * sin) < STEADY * beats:
        return
    ripple = roots.copy()
    for quarter in range(2):
        mean, power = 0.0, 1e-3
        for j in range(beats):
            ripple[j] = math.cos(turn * (times_s[j] - times_s[0]) + quarter * math.pi / 2)
            mean += roots[j] ** 2 * ripple[j]
        for j in range(beats):
            ripple[j] = (ripple[j] - mean) * roots[j]
            power += ripple[j] ** 2
        for k in range(len(series)):
            depth = 0.0
            for j in range(beats):
                depth += series[k, j] * ripple[j] / power
            for j in range(beats):
                series[k, j] -= min(max(depth, -DEEPEST_RIPPLE), DEEPEST_RIPPLE) * ripple[j]


@kernel
def _tones(times_s: Floats, roots: Floats, first_per_min: float, out: Floats) -> None:
    """The tapered cosine and sine of every rate at the beats' own times, as `out[beat, 0 or 1, rate]`."""
    for j in range(len(times_s)):
        angle = 2 * math.pi * (times_s[j] - times_s[0]) / 60
        turn_cos, turn_sin = math.cos(angle * STEP_PER_MIN), math.sin(angle * STEP_PER_MIN)
        cos, sin = roots[j] * math.cos(angle * first_per_min), roots[j] * math.sin(angle * first_per_min)
        for i in range(out.shape[2]):
            out[j, 0, i], out[j, 1, i] = cos, sin
            cos, sin = cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin


@kernel
def _whiten(covariance: Floats, sums: Floats, share: Floats, purity: Floats) -> None:
    """Add each cue's own noise to `covariance`, then sum z* inv(C) z by eliminating one cue at a time."""
    count, rates = len(sums), len(share)
    for k in range(count):
        covariance[k, k] += OWN_NOISE * covariance[k, k] + 1
        for i in range(rates):
            purity[i] = max(purity[i], 2 * (sums[k, i] ** 2 + sums[k, rates + i] ** 2) / covariance[k, k])
    left, rest = covariance.copy(), sums.copy()
    for k in range(count):
        for i in range(rates):
            share[i] += (rest[k, i] ** 2 + rest[k, rates + i] ** 2 + 1e-12) / left[k, k]
        for other in range(k + 1, count):
            factor = left[other, k] / left[k, k]
            for i in range(k, count):
                left[other, i] -= factor * left[k, i]
            for i in range(2 * rates):
                rest[other, i] -= factor * rest[k, i]


def cue_spectrum(cues: Cues, grids_hz: Iterable[float]) -> Spectrum:
    """Hotelling's statistic z* inv(C) z, where z holds the cues' Fourier sums and C is their covariance."""
    count, beats = cues.values.shape
    # The upper quartile of a normal variable's size is 1.15 of its standard deviation.
    spreads = np.sort(np.abs(cues.values))[:, 3 * beats // 4] / 1.15 + 1
    series, roots, tones = np.empty((count, beats)), np.empty(beats), np.empty((beats, 2, len(RATES_PER_MIN)))
    _weigh(cues.times_s, cues.values, spreads, series, roots)
    for grid_hz in grids_hz:
        _remove_ripple(cues.times_s, grid_hz, roots, series)
    _tones(cues.times_s, roots, RATES_PER_MIN[0], tones)
    covariance, sums = series @ series.T, series @ tones.reshape(beats, -1)
    share, purity = np.zeros((2, len(RATES_PER_MIN)))
    _whiten(covariance, sums, share, purity)
    return Spectrum(share, _NEIGHBOURS @ share, purity, covariance, sums.reshape(count, 2, -1))
