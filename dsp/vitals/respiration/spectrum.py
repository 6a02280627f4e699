"""One spectrum from all the modulations: at each rate, how like a tone their best mixture is."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats
from dsp.jit import kernel
from dsp.reductions import dot, ranked
from dsp.vitals.respiration.modulations import Modulations

STEP_PER_MIN = 0.5
RATES_PER_MIN = np.arange(2.5, 82.5, STEP_PER_MIN)

# Premature beats and knocks stray far, and would fill the spectrum. In spreads, this is the most that a beat
# may stray in all its modulations together.
BEAT_LIMIT = 2.0

# And in any one.
SINGLE_LIMIT = 2.5

# Each modulation is taken to have this share of its variance as its own noise, so that a mixture cannot live
# on the small differences between nearly equal modulations.
OWN_NOISE = 0.05

# A paced heart drifts steadily across the sampling grid, which leaves a ripple in the modulations. This is
# the least coherence of that drift.
STEADY = 0.6

# Removing no more than this many units spares breathing at the same rate.
DEEPEST_RIPPLE = 8.0

# Half the width of the neighbourhood that a peak is judged against: about two widths of a peak.
BACKGROUND_PER_MIN = 5.0

_RATES = len(RATES_PER_MIN)
_TURNS = (2 * np.pi / 60 * RATES_PER_MIN).astype(np.float32)
_BELL = np.exp(-0.5 * (np.arange(1 - _RATES, _RATES) * STEP_PER_MIN / BACKGROUND_PER_MIN) ** 2)
_BELL_AREAS = np.correlate(_BELL, np.ones(_RATES))[::-1].copy()

# The upper quartile of a normal variable's size, in standard deviations.
UPPER_QUARTILE = 1.15


class Spectrum(NamedTuple):
    share: Floats
    """At each of `RATES_PER_MIN`, the share of the best mixture's variance that a tone explains: 1/2 for
    one pure modulation, and 1 where another follows it by a quarter of a cycle."""
    background: Floats
    """The mean share around each rate."""
    purity: Floats
    """At each rate, the largest share of any one modulation's variance that a tone explains."""
    covariance: Floats
    """[modulation, modulation]"""
    sums: Floats
    """[modulation, cosine or sine, rate]"""


@kernel
def _weigh(times_s: Floats, modulations: Floats, spreads: Floats, out: Floats, roots: Floats) -> None:
    """Rein in the outliers, taper and centre. `roots` gets the square root of each beat's weight."""
    count, beats = modulations.shape
    for k in range(count):
        for j in range(beats):
            out[k, j] = abs(modulations[k, j])
        spreads[k] = ranked(out[k], 3 * beats // 4) / UPPER_QUARTILE + 1
    total = 0.0
    for j in range(beats):
        stray = 0.0
        for k in range(count):
            stray += (modulations[k, j] / spreads[k]) ** 2 / count
        shrink = BEAT_LIMIT / max(math.sqrt(stray), BEAT_LIMIT)
        for k in range(count):
            out[k, j] = min(
                max(shrink * modulations[k, j], -SINGLE_LIMIT * spreads[k]), SINGLE_LIMIT * spreads[k]
            )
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
    beats = len(times_s)
    turn = 2 * math.pi * grid_hz
    cos = sin = 0.0
    for j in range(1, beats):
        cos += math.cos(turn * (times_s[j] - times_s[j - 1]))
        sin += math.sin(turn * (times_s[j] - times_s[j - 1]))
    if math.sqrt(cos * cos + sin * sin) < STEADY * beats:
        return
    for quarter in range(2):
        mean = 0.0
        power = 1e-3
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


def joint_spectrum(modulations: Modulations, grids_hz: Iterable[float]) -> Spectrum:
    """Hotelling's statistic z* inv(C) z, of the modulations' Fourier sums z and their covariance C."""
    count, beats = modulations.values.shape
    series = np.empty((count, beats))
    roots = np.empty(beats)
    _weigh(modulations.times_s, modulations.values, np.empty(count), series, roots)
    for grid_hz in grids_hz:
        _remove_ripple(modulations.times_s, grid_hz, roots, np.empty(beats), series)
    angles = np.multiply.outer((modulations.times_s - modulations.times_s[0]).astype(np.float32), _TURNS)
    sums = (series * roots) @ np.concatenate([np.cos(angles), np.sin(angles)], axis=1)
    covariance = series @ series.T
    covariance += np.diag(OWN_NOISE * covariance.diagonal() + 1)
    shares = (sums * (np.linalg.inv(covariance) @ sums)).sum(axis=0)
    share = shares[:_RATES] + shares[_RATES:]
    squares = sums * sums * (2 / covariance.diagonal()[:, None])
    purity = (squares[:, :_RATES] + squares[:, _RATES:]).max(axis=0)
    background = np.correlate(_BELL, share)[::-1] / _BELL_AREAS
    return Spectrum(share, background, purity, covariance, sums.reshape(count, 2, -1))
