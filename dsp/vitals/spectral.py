"""Follow the pulse's line in the spectrum when movement or noise hides the single beats.

What the accelerometer can explain is subtracted by least squares. What is left is evidence for a Bayesian
filter over the heart rate, whose prior is that the rate changes by a few beats a minute each second.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from dsp.arrays import Floats
from dsp.vitals.kinds import BEAT_RATE_HZ, HIGHEST_BPM, LOWEST_BPM, SPAN_S
from dsp.vitals.shapes import smoothed

Spectra = NDArray[np.complex128]

RATE_HZ, POINTS = BEAT_RATE_HZ // 2, 1024
BIN_BPM = 60 * RATE_HZ / POINTS
BAND = slice(int(LOWEST_BPM / BIN_BPM), int(HIGHEST_BPM / BIN_BPM) + 1)
GRID_BPM = np.arange(BAND.start, BAND.stop) * BIN_BPM

# Movement reaches the wave through soft tissue, within these delays of the accelerometer.
DELAYS_S = (-0.16, -0.08, 0.0, 0.08, 0.16)

# The fit's ridge, as a share of the acceleration's energy, and the weight of earlier windows in it.
RIDGE, FIT_MEMORY = 0.015, 0.6

# The standard deviation of the rate's change in a second, and the chance of a jump to anywhere.
DRIFT_BPM, JUMP_CHANCE = 3.0, 1e-7

# Against the strongest line's 1: the evidence for a rate that has no line, and for one on the movement's
# line, where the pulse may have been subtracted too; and the weight of the second harmonic.
NO_LINE, HIDDEN_LINE, HARMONIC = 0.15, 0.25, 0.3

# The subtraction bends a line next to the movement's, so this much of the whole spectrum helps to place it.
UNCANCELLED = 0.3

# Half the width of a line in a spectrum of `SPAN_S`.
LINE_BPM = 60 / SPAN_S
LINE_BINS = round(LINE_BPM / BIN_BPM)


@dataclass(frozen=True)
class Line:
    """The likeliest rate."""

    rate_bpm: float
    belief: float
    """The filter's probability that the rate is within `LINE_BPM` of this."""
    share: float
    """The line's share of the power that movement does not explain."""
    left: float
    """The share of all power that movement does not explain."""
    hidden: bool
    """Whether the movement has a line at the same rate."""


class LineTracker:
    """Carries the belief, and the fit to the accelerometer, from second to second."""

    def __init__(self) -> None:
        self._belief = np.ones(len(GRID_BPM))
        self._settled_bpm: float | None = None
        self._fit: tuple[Floats, Floats] | None = None

    def settle(self, rate_bpm: float) -> None:
        """Believe a rate that the beats have shown."""
        self._settled_bpm = rate_bpm

    def update(self, pulse: Floats, acceleration: Floats | None) -> Line | None:
        """Take the last `SPAN_S` of the wave and of the axes, at `BEAT_RATE_HZ`. None if the wave is flat."""
        slope = _slopes(pulse)
        slope -= slope.mean()
        loudness = np.sqrt(smoothed(slope * slope, 0.7 * RATE_HZ))
        usual = np.sort(loudness)[len(loudness) // 2]
        if not usual > 0:
            return None
        # A jolt is turned down to the usual loudness, or it would fill the whole spectrum.
        gain = 1 / np.maximum(loudness, usual)
        whole = np.fft.rfft(slope * gain, POINTS)[: 2 * BAND.stop]
        whole /= np.linalg.norm(whole[BAND])
        power, movement = np.abs(whole) ** 2, np.zeros(len(whole))
        left = power
        if acceleration is None:
            self._fit = None
        else:
            axes = np.fft.rfft(np.nan_to_num(_slopes(acceleration)) * gain, POINTS)[:, : 2 * BAND.stop]
            if (size := np.linalg.norm(axes[:, BAND])) > 0:
                left = np.abs(whole - self._explained(whole, axes / size)) ** 2
                movement = (np.abs(axes / size) ** 2).sum(axis=0)
                movement /= movement[BAND].max()
        self._weigh(left / (1 + movement), movement[BAND])

        best = int(self._belief.argmax())
        near = slice(max(0, best - LINE_BINS), best + LINE_BINS + 1)
        weights = np.sqrt(self._belief[near]) * (left + UNCANCELLED * power)[BAND][near] ** 4
        rate_bpm = float(weights @ GRID_BPM[near] / weights.sum())
        total = float(left[BAND].sum())
        share = float(left[BAND][near].sum()) / total
        return Line(rate_bpm, float(self._belief[near].sum()), share, total, movement[BAND][best] > 0.3)

    def _explained(self, wave: Spectra, axes: Spectra) -> Spectra:
        delayed = (axes[:, None] * _delays()).reshape(-1, len(wave))
        # Real and imaginary parts side by side give the real part of the inner products.
        parts = np.ascontiguousarray(delayed[:, BAND]).view(np.float64)
        gram, shared = parts @ parts.T, parts @ wave[BAND].view(np.float64)
        if self._fit is not None:
            gram += FIT_MEMORY * (self._fit[0] - gram)
            shared += FIT_MEMORY * (self._fit[1] - shared)
        self._fit = gram, shared
        explained: Spectra = np.linalg.solve(gram + RIDGE * np.eye(len(gram)), shared) @ delayed
        return explained

    def _weigh(self, power: Floats, movement: Floats) -> None:
        if self._settled_bpm is not None:
            self._belief = np.exp(-0.5 * ((GRID_BPM - self._settled_bpm) / DRIFT_BPM) ** 2)
            self._settled_bpm = None
        power = power / power[BAND].max()
        # A harmonic supports only a line that is there, or every line would vouch for half its rate.
        harmonic = np.minimum(power[2 * BAND.start :: 2], 3 * power[BAND])
        self._belief = (_drift() @ self._belief) * (
            power[BAND] + HARMONIC * harmonic + NO_LINE + HIDDEN_LINE * movement
        )
        self._belief /= self._belief.sum()


def _slopes(waves: Floats) -> Floats:
    """At `RATE_HZ`. Slopes level the spectrum, in which slow waves would otherwise prevail."""
    pairs = waves[..., ::2] + waves[..., 1::2]
    return pairs[..., 1:] - pairs[..., :-1]


@cache
def _delays() -> Spectra:
    return np.asarray(np.exp(-2j * np.pi * np.outer(DELAYS_S, np.arange(2 * BAND.stop) * BIN_BPM / 60)))


@cache
def _drift() -> Floats:
    chances = np.exp(-0.5 * ((GRID_BPM[:, None] - GRID_BPM) / DRIFT_BPM) ** 2)
    return np.asarray(chances / chances.sum(axis=0) + JUMP_CHANCE / len(GRID_BPM))
