"""Tell hum from a pulse. Mains and flickering lamps alias to any frequency, but show no sign of life.

A pulse rises faster than it falls, or its beats vary by more than the noise explains, or at least it has
overtones and rides on breathing. To see that, the wave is fitted with a tone that may wander slowly.
"""

import math
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats
from dsp.vitals.heart.cross_check import CHECKED_S, SAME_CYCLE
from dsp.vitals.heart.polarity import skew
from dsp.vitals.kinds import BEAT_RATE_HZ

# A wave whose slope has this much skew rises and falls unlike. Most pulses need no more checking.
LEAST_SKEW = 0.2

# These three are sizes, as shares of the fundamental's. Beats vary by at least this much, even paced ones.
LEAST_VARIATION = 0.05

# A wave with this much of overtones is no sine.
LEAST_OVERTONES = 0.12

# Breathing moves the baseline by at least this much.
LEAST_BREATHING = 0.2

# A sign of life must also be this many times what noise gives.
OVER_NOISE = 1.8

# In more noise than this nothing can be told, and the network's word stands.
MOST_NOISE = 0.12

# Once a wave was found to be hum, a sign of life must be this many times as strong.
HYSTERESIS = 1.8

HARMONICS = 4

# The tone's size and phase have a degree of freedom for every so many seconds, which breathing outruns.
WANDER_S = 4

# Beats that vary put their energy within this distance of their frequency.
SIDEBAND_HZ = 0.55

_POINTS = 2048
_HZ = np.fft.rfftfreq(_POINTS, 1 / BEAT_RATE_HZ)

# Here a body leaves little beside its harmonics, so what is left is the sensor's noise.
_NOISE_BAND = (_HZ > 4) & (_HZ < 8)


class Tone(NamedTuple):
    """The steady wave that fits best. Each size is a root mean square, as a share of its fundamental's."""

    variation: float
    """What is left close to its frequency."""
    noise: float
    """What noise alone would leave there."""
    overtones: float
    lopsidedness: float
    """The part of the overtones that makes it rise and fall unlike."""
    breathing: float
    """The baseline's swing at the rates of breathing."""


def is_hum(signal: Floats, pulse: Floats, rate_bpm: float, was_hum: bool) -> bool:
    """Whether the rhythm at this rate is hum. `signal` and its cardiac wave `pulse` are at `BEAT_RATE_HZ`."""
    signal = signal[-CHECKED_S * BEAT_RATE_HZ :]
    margin = HYSTERESIS if was_hum else 1.0
    if abs(skew(np.diff(pulse[-len(signal) :]))) > margin * LEAST_SKEW or signal.min() == signal.max():
        return False
    tone = fit_tone(signal, rate_bpm / 60)
    if tone.noise > margin * MOST_NOISE:
        return False
    alive = max(tone.variation, tone.lopsidedness) > margin * max(LEAST_VARIATION, OVER_NOISE * tone.noise)
    breathes = tone.overtones > LEAST_OVERTONES and tone.breathing > margin * LEAST_BREATHING
    return not (alive or breathes)


def fit_tone(signal: Floats, near_hz: float) -> Tone:
    """`signal` is a few seconds long, and not constant."""
    count = len(signal)
    signal = (signal - signal.mean()) / np.ptp(signal)
    taper = np.hanning(count)
    hz = _strongest_hz(np.diff(signal, prepend=signal[0]) * taper, near_hz)
    orders = np.arange(1, HARMONICS + 1)
    turns = np.exp(2j * np.pi * hz / BEAT_RATE_HZ * np.outer(orders, np.arange(count) - count // 2))
    carriers = np.concatenate([turns.real, turns.imag, np.ones((1, count))])
    degree = max(1, count // (WANDER_S * BEAT_RATE_HZ))
    slow = np.polynomial.legendre.legvander(np.linspace(-1, 1, count), degree).T
    basis = (carriers[:, None] * slow).reshape(-1, count)
    weighted = basis * taper
    weights = np.linalg.solve(weighted @ basis.T + 1e-6 * np.eye(len(basis)), weighted @ signal)

    in_the_middle = weights.reshape(len(carriers), -1) @ slow[:, count // 2]
    amplitudes = in_the_middle[:HARMONICS] - 1j * in_the_middle[HARMONICS:-1]
    fundamental = abs(amplitudes[0]) + 1e-12
    # With the fundamental's peak at time zero, a symmetric wave has only cosines.
    overtones = (amplitudes * np.exp(-1j * orders * np.angle(amplitudes[0])))[1:] / fundamental

    left = np.abs(np.fft.rfft((signal - weights @ basis) * taper, _POINTS)) ** 2
    left *= 4 / (_POINTS * (taper @ taper) * fundamental**2)
    near = np.abs(_HZ - hz) < min(SIDEBAND_HZ, 0.45 * hz)
    return Tone(
        variation=math.sqrt(left[near].sum()),
        noise=math.sqrt(np.median(left[_NOISE_BAND]) / math.log(2) * near.sum()),
        overtones=float(np.linalg.norm(overtones)),
        lopsidedness=float(np.linalg.norm(overtones.imag)),
        breathing=math.sqrt(left[(_HZ > 0.15) & (min(0.7, 0.55 * hz) > _HZ)].sum()),
    )


def _strongest_hz(slope: Floats, near_hz: float) -> float:
    first, last = _HZ.searchsorted(np.multiply(near_hz, SAME_CYCLE))
    return float(_HZ[first + np.abs(np.fft.rfft(slope, _POINTS))[first : last + 1].argmax()])
