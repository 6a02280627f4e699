"""Labels for the modes of a sliding decomposition: frequency, energy share and role."""

import math
from typing import Literal, NamedTuple

import numpy as np

from dsp.arrays import Floats
from dsp.jit import helper, kernel
from dsp.reductions import dot

Role = Literal["trend", "respiratory", "cardiac", "noise"]
_ROLES: tuple[Role, ...] = ("trend", "respiratory", "cardiac", "noise")

# Just under 4 breaths a minute.
TREND_BELOW_HZ = 0.06

# Just under a resting pulse.
CARDIAC_ABOVE_HZ = 0.6

# Above the second harmonic of 240 bpm.
NOISE_ABOVE_HZ = 8.5

# A mode keeps its role until it is this factor past a boundary, so that labels do not flicker.
HYSTERESIS = 1.15

# Weight of the newest window in a mode's frequency.
SMOOTHING = 0.3


class Mode(NamedTuple):
    """The label of one IMF."""

    frequency_hz: float
    energy_share: float
    role: Role


@helper
def _role(frequency_hz: float, cardiac_above_hz: float, noise_above_hz: float) -> float:
    """An index into `_ROLES`."""
    if frequency_hz < cardiac_above_hz:
        return 0.0 if frequency_hz < TREND_BELOW_HZ else 1.0
    return 2.0 if frequency_hz < noise_above_hz else 3.0


@kernel
def _label(
    imfs: Floats, recent: int, rate_hz: float, cardiac_hz: float, noise_hz: float, labels: Floats
) -> None:
    """Bring `labels[mode]`, which are the fields of `Mode`, up to date; a role of -1 is none so far."""
    energy = 0.0
    for mode in range(len(imfs)):
        wave = imfs[mode][max(0, imfs.shape[1] - recent) :]
        later = wave[1:]
        level = dot(later, later)
        # The energy of the steps, expanded. Those of a tone at f have 2 sin(pi f / rate) times its amplitude.
        steps = 2 * (level - dot(later, wave)) + wave[0] ** 2 - wave[-1] ** 2
        sine = math.sqrt(steps / level) / 2 if level > 0 and steps > 0 else 0.0
        frequency = math.asin(sine if sine < 1 else 1.0) * rate_hz / math.pi
        role = labels[mode, 2]
        slack = 1.0
        if role >= 0:
            frequency = labels[mode, 0] + SMOOTHING * (frequency - labels[mode, 0])
            slack = HYSTERESIS
        role = max(role, _role(frequency / slack, cardiac_hz, noise_hz))
        labels[mode, 2] = min(role, _role(frequency * slack, cardiac_hz, noise_hz))
        labels[mode, 0] = frequency
        labels[mode, 1] = level
        energy = energy + level
    for mode in range(len(imfs) if energy > 0 else 0):
        labels[mode, 1] /= energy


class Labeller:
    """Carries each mode's label from window to window."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._labels: Floats | None = None

    def label(
        self, imfs: Floats, recent: int, cardiac_above_hz: float, noise_above_hz: float
    ) -> tuple[Mode, ...]:
        """Label the modes from the newest `recent` samples of `imfs[mode, sample]`."""
        if self._labels is None:
            self._labels = np.full((len(imfs), 3), -1.0)
        _label(imfs, recent, self._rate_hz, float(cardiac_above_hz), float(noise_above_hz), self._labels)
        return tuple([Mode(hz, share, _ROLES[int(role)]) for hz, share, role in self._labels.tolist()])


def sum_of(imfs: Floats, chosen: list[bool]) -> Floats:
    """The sum of the chosen rows; the others are not read, which spares the cache."""
    total = np.zeros(imfs.shape[1])
    _add_rows(imfs, sum(1 << index for index, taken in enumerate(chosen) if taken), total)
    return total


@kernel
def _add_rows(rows: Floats, bits: int, total: Floats) -> None:
    for row in range(len(rows)):
        for i in range(len(total) if bits >> row & 1 else 0):
            total[i] += rows[row, i]
