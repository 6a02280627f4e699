"""Follow the pulse's line in the spectrum when movement or noise hides the single beats.

What the accelerometer can explain is subtracted by least squares. What is left is evidence for a Bayesian
filter over the heart rate, whose prior is that the rate changes by a few beats a minute each second.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from dsp.arrays import Floats
from dsp.vitals.kinds import BEAT_RATE_HZ, HIGHEST_BPM, LOWEST_BPM, QUIET_S, SPAN_S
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
# With no accelerometer only continuity keeps the filter off the movement's lines, so it is held tighter.
DRIFT_BPM, UNAIDED_DRIFT_BPM, JUMP_CHANCE = 3.0, 2.4, 1e-9

# Against the strongest line's 1: the evidence for a rate that has no line, and for one on the movement's
# line, where the pulse may have been subtracted too; and the weight of the second harmonic.
NO_LINE, HIDDEN_LINE, HARMONIC = 0.1, 0.25, 0.3

# With no accelerometer a missing line says less, since movement may cover it.
UNAIDED_NO_LINE = 0.3

# A line that keeps this share of its power through the subtraction is not the movement's. One at twice
# its rate is then its harmonic.
UNTOUCHED = 0.6

# A line stands clear when it is this many times the median of the spectrum, and above the leakage from
# the strongest line.
CLEAR_OF_MEDIAN, CLEAR_OF_PEAK = 3.0, 0.02

# Nobody strides faster. Against a line's own power: that of a line at half its rate which marks it as
# steps, and that of one at twice its rate which marks it as strides; and how much evidence each takes away.
STRIDES_BELOW_BPM = 105
STRIDE_POWER, STEP_POWER = 0.1, 0.3
STEP_DOUBT, STRIDE_DOUBT = 0.5, 0.8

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
    """The share, in the line and its second harmonic, of the power that movement does not explain."""
    left: float
    """The share of all power that movement does not explain."""
    kept: float
    """The same share at this rate alone."""
    size: float
    """The root mean square slope of what movement does not explain, over the last `QUIET_S`."""
    doubled: float
    """The power at twice this rate, against the line's own."""
    clearance: float
    """How far the line stands clear of the spectrum's floor, from 0 to 1."""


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
        scale = float(np.linalg.norm(whole[BAND]))
        whole /= scale
        power = np.abs(whole) ** 2
        axes = (
            None if acceleration is None else np.fft.rfft(np.nan_to_num(_slopes(acceleration)) * gain, POINTS)
        )
        if axes is not None and (size := np.linalg.norm(axes[:, BAND])) > 0:
            axes = axes[:, : len(whole)] / size
            whole = whole - self._explained(whole, axes)
            left = np.abs(whole) ** 2
            evidence, drift_bpm = _evidence_beside(left, power, (np.abs(axes) ** 2).sum(axis=0)), DRIFT_BPM
        else:
            self._fit, left = None, power
            evidence, drift_bpm = _evidence_alone(power), UNAIDED_DRIFT_BPM
        if self._settled_bpm is not None:
            self._belief = np.exp(-0.5 * ((GRID_BPM - self._settled_bpm) / DRIFT_BPM) ** 2)
            self._settled_bpm = None
        self._belief = (_drift(drift_bpm) @ self._belief) * evidence
        self._belief /= self._belief.sum()

        best = int(self._belief.argmax())
        near = slice(max(0, best - LINE_BINS), best + LINE_BINS + 1)
        weights = np.sqrt(self._belief[near]) * (left + UNCANCELLED * power)[BAND][near] ** 4
        rate_bpm = float(weights @ GRID_BPM[near] / weights.sum())
        total, peak = float(left[BAND].sum()), round(rate_bpm / BIN_BPM)
        share = float(left[BAND][near].sum()) / total
        recent = (np.fft.irfft(whole, POINTS)[: len(gain)] / gain)[-QUIET_S * RATE_HZ :]
        return Line(
            rate_bpm=rate_bpm,
            belief=float(self._belief[near].sum()),
            share=share
            + min(share, float(left[2 * peak - LINE_BINS : BAND.stop][: 2 * LINE_BINS + 1].sum()) / total),
            left=total,
            kept=float(left[peak] / power[peak]),
            # A step between sums of pairs is four steps of the wave.
            size=scale * float(recent @ recent / len(recent)) ** 0.5 / 4,
            clearance=_clearance(left, peak),
            doubled=float(left[2 * peak - 1 : 2 * peak + 2].max() / left[peak]),
        )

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


def _evidence_beside(left: Floats, whole: Floats, movement: Floats) -> Floats:
    """For each rate, from the power that the accelerometer leaves unexplained."""
    movement = movement / movement[BAND].max()
    power = left / (1 + movement)
    power /= power[BAND].max()
    # A harmonic supports only a line that is there, or every line would vouch for half its rate.
    harmonic = np.minimum(power[2 * BAND.start :: 2], 3 * power[BAND])
    fundamental = np.repeat(power * (left > UNTOUCHED * whole), 2)[BAND]
    own = np.maximum(power[BAND] - fundamental, power[BAND] / 2)
    evidence: Floats = own + HARMONIC * harmonic + NO_LINE + HIDDEN_LINE * movement[BAND]
    return evidence


def _evidence_alone(power: Floats) -> Floats:
    """For each rate, with no accelerometer to say which lines are movement.

    The strongest line is then often the steps', so all lines that stand clear count alike, and continuity
    decides. Gait is known by its pair of lines: the steps, and the weaker strides at half their rate.
    """
    here, floor = power[BAND], _floor(power)
    half = np.repeat(power, 2)[BAND] * (GRID_BPM > STRIDES_BELOW_BPM)
    double = power[2 * BAND.start :: 2] * (GRID_BPM < STRIDES_BELOW_BPM)
    steps = half / (half + floor + STRIDE_POWER * here)
    strides = double / (double + floor + STEP_POWER * here)
    clear = here / (here + floor)
    return np.sqrt(clear * (1 - STEP_DOUBT * steps**2) * (1 - STRIDE_DOUBT * strides**2) + UNAIDED_NO_LINE)


def _clearance(power: Floats, index: int) -> float:
    strongest = BAND.start + int(power[BAND].argmax())
    apart = abs(index - strongest) * BIN_BPM / LINE_BPM
    side_lobe = power[strongest] / (np.pi * apart) ** 2 if apart > 1 else 0.0
    return float(power[index] / (power[index] + max(_floor(power), CLEAR_OF_MEDIAN * side_lobe)))


def _floor(power: Floats) -> float:
    ranked = np.sort(power[BAND])
    return float(max(CLEAR_OF_MEDIAN * ranked[len(ranked) // 2], CLEAR_OF_PEAK * ranked[-1]))


def _slopes(waves: Floats) -> Floats:
    """At `RATE_HZ`. Slopes level the spectrum, in which slow waves would otherwise prevail."""
    pairs = waves[..., ::2] + waves[..., 1::2]
    return pairs[..., 1:] - pairs[..., :-1]


@cache
def _delays() -> Spectra:
    return np.asarray(np.exp(-2j * np.pi * np.outer(DELAYS_S, np.arange(2 * BAND.stop) * BIN_BPM / 60)))


@cache
def _drift(drift_bpm: float) -> Floats:
    chances = np.exp(-0.5 * ((GRID_BPM[:, None] - GRID_BPM) / drift_bpm) ** 2)
    return np.asarray(chances / chances.sum(axis=0) + JUMP_CHANCE / len(GRID_BPM))
