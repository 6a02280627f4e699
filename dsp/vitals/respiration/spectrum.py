"""One spectrum from all the cues: at each rate, how like a tone their best mixture is."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats
from dsp.jit import kernel
from dsp.reductions import dot, ranked
from dsp.vitals.respiration.cues import Cues

FIRST_PER_MIN, STEP_PER_MIN = 2.5, 0.5
RATES_PER_MIN = FIRST_PER_MIN + STEP_PER_MIN * np.arange(128)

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

_RATES = len(RATES_PER_MIN)
_BELL = np.exp(-0.5 * (np.arange(1 - _RATES, _RATES) * STEP_PER_MIN / BACKGROUND_PER_MIN) ** 2)
_BELL_AREAS = np.correlate(_BELL, np.ones(_RATES))[::-1].copy()

# The upper quartile of a normal variable's size, in standard deviations.
UPPER_QUARTILE = 1.15


class Spectrum(NamedTuple):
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
    for k in range(count):
        for j in range(beats):
            out[k, j] = abs(cues[k, j])
        spreads[k] = ranked(out[k], 3 * beats // 4) / UPPER_QUARTILE + 1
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
def _remove_ripple(times_s: Floats, grid_hz: float, roots: Floats, ripple: Floats, series: Floats) -> None:
    """Take out what follows the beats' place on a sampling grid, if that moves steadily.

    `ripple` is work space.
    """
    beats, turn = len(times_s), 2 * math.pi * grid_hz
    cos = sin = 0.0
    for j in range(1, beats):
        cos += math.cos(turn * (times_s[j] - times_s[j - 1]))
        sin += math.sin(turn * (times_s[j] - times_s[j - 1]))
    if math.sqrt(cos * cos + sin * sin) < STEADY * beats:
        return
    for quarter in range(2):
        mean, power = 0.0, 1e-3
        for j in range(beats):
            ripple[j] = math.cos(turn * (times_s[j] - times_s[0]) + quarter * math.pi / 2)
            mean += roots[j] ** 2 * ripple[j]
        for j in range(beats):
            ripple[j] = (ripple[j] - mean) * roots[j]
            power += ripple[j] ** 2
        for k in range(len(series)):
            depth = min(max(dot(ripple, series[k]) / power, -DEEPEST_RIPPLE), DEEPEST_RIPPLE)
            for j in range(beats):
                series[k, j] -= depth * ripple[j]


@kernel
def _transform(times_s: Floats, roots: Floats, series: Floats, tones: Floats, sums: Floats) -> None:
    """Add up each series against the tapered cosine and sine of every rate, at the beats' own times.

    `tones` is work space for one beat's cosines and then its sines, which is also the order in `sums[cue]`.
    """
    rates = len(tones) // 2
    cos, sin = tones[:rates], tones[rates:]
    for j in range(len(times_s)):
        angle = 2 * math.pi * (times_s[j] - times_s[0]) / 60
        cos[0], sin[0] = (
            roots[j] * math.cos(angle * FIRST_PER_MIN),
            roots[j] * math.sin(angle * FIRST_PER_MIN),
        )
        # Rotating all the rates known so far gives as many more, with no chain from each to the next.
        x, y, known = math.cos(angle * STEP_PER_MIN), math.sin(angle * STEP_PER_MIN), 1
        while known < rates:
            new_cos, new_sin = cos[known:], sin[known:]
            for i in range(min(known, rates - known)):
                new_cos[i], new_sin[i] = cos[i] * x - sin[i] * y, sin[i] * x + cos[i] * y
            x, y, known = x * x - y * y, 2 * x * y, 2 * known
        for k in range(len(series)):
            value = series[k, j]
            for i in range(len(tones)):
                sums[k, i] += value * tones[i]


@kernel
def _covary(series: Floats, out: Floats) -> None:
    """The cues' covariance, with each one's own noise added."""
    for k in range(len(series)):
        for other in range(k + 1):
            out[k, other] = out[other, k] = dot(series[k], series[other])
        out[k, k] += OWN_NOISE * out[k, k] + 1


@kernel
def _whiten(covariance: Floats, sums: Floats, share: Floats, purity: Floats) -> None:
    """Sum z* inv(C) z by eliminating one cue at a time, which overwrites `covariance` and `sums`."""
    count, rates = len(sums), len(share)
    for k in range(count):
        cos, sin, shrink = sums[k], sums[k][rates:], 2 / covariance[k, k]
        for i in range(rates):
            purity[i] = max(purity[i], (cos[i] * cos[i] + sin[i] * sin[i]) * shrink)
    for k in range(count):
        cos, sin, shrink = sums[k], sums[k][rates:], 1 / covariance[k, k]
        for i in range(rates):
            share[i] += (cos[i] * cos[i] + sin[i] * sin[i] + 1e-12) * shrink
        for other in range(k + 1, count):
            factor = covariance[other, k] * shrink
            for i in range(count):
                covariance[other, i] -= factor * covariance[k, i]
            for i in range(2 * rates):
                sums[other, i] -= factor * cos[i]


@kernel
def _blur(share: Floats, bell: Floats, areas: Floats, out: Floats) -> None:
    for i in range(len(share)):
        out[i] = dot(share, bell[len(share) - 1 - i :]) / areas[i]


def cue_spectrum(cues: Cues, grids_hz: Iterable[float]) -> Spectrum:
    """Hotelling's statistic z* inv(C) z, where z holds the cues' Fourier sums and C is their covariance."""
    count, beats = cues.values.shape
    series, roots = np.empty((count, beats)), np.empty(beats)
    _weigh(cues.times_s, cues.values, np.empty(count), series, roots)
    for grid_hz in grids_hz:
        _remove_ripple(cues.times_s, grid_hz, roots, np.empty(beats), series)
    covariance, sums = np.empty((count, count)), np.zeros((count, 2 * _RATES))
    _transform(cues.times_s, roots, series, np.empty(2 * _RATES), sums)
    _covary(series, covariance)
    share, purity, background = np.zeros(_RATES), np.zeros(_RATES), np.empty(_RATES)
    _whiten(covariance.copy(), sums.copy(), share, purity)
    _blur(share, _BELL, _BELL_AREAS, background)
    return Spectrum(share, background, purity, covariance, sums.reshape(count, 2, -1))
