"""Labels for the modes of a sliding decomposition: frequency, energy share and role."""

import math
from bisect import bisect
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dsp.arrays import Floats
from dsp.jit import lean_kernel

Role = Literal["trend", "respiratory", "cardiac", "noise"]
_ROLES: tuple[Role, ...] = ("trend", "respiratory", "cardiac", "noise")

# Just under 4 breaths a minute; just under a resting pulse; above the second harmonic of 240 bpm.
TREND_BELOW_HZ, CARDIAC_ABOVE_HZ, NOISE_ABOVE_HZ = 0.06, 0.6, 8.5

# A mode keeps its role until it is this factor past a boundary, so that labels do not flicker.
HYSTERESIS = 1.15

# Weight of the newest window in a mode's frequency.
SMOOTHING = 0.3


@dataclass(frozen=True)
class Mode:
    """The label of one IMF."""

    frequency_hz: float
    energy_share: float
    role: Role


@lean_kernel
def _energies(imfs: Floats, recent: int, out: Floats) -> None:
    for mode in range(len(imfs)):
        wave, level, steps = imfs[mode, max(0, imfs.shape[1] - recent) :], 0.0, 0.0
        for i in range(len(wave) - 1):
            step = wave[i + 1] - wave[i]
            level, steps = level + wave[i + 1] * wave[i + 1], steps + step * step
        out[mode, 0], out[mode, 1] = level, steps


class Labeller:
    """Carries each mode's label from window to window."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._modes: tuple[Mode, ...] = ()

    def label(
        self, imfs: Floats, recent: int, cardiac_above_hz: float, noise_above_hz: float
    ) -> tuple[Mode, ...]:
        """Label the modes from the newest `recent` samples of `imfs[mode, sample]`."""
        boundaries = (TREND_BELOW_HZ, cardiac_above_hz, noise_above_hz)
        energies, modes = np.empty((len(imfs), 2)), []
        _energies(imfs, recent, energies)
        total = float(energies[:, 0].sum()) or 1.0
        for index, (level, steps) in enumerate(energies.tolist()):
            # The steps of a tone at f have 2 sin(pi f / rate) times its amplitude.
            frequency = (
                math.asin(min(1.0, math.sqrt(steps / level) / 2)) * self._rate_hz / math.pi if level else 0.0
            )
            role = _ROLES[bisect(boundaries, frequency)]
            if self._modes:
                before = self._modes[index]
                frequency = before.frequency_hz + SMOOTHING * (frequency - before.frequency_hz)
                lowest, highest = (
                    bisect(boundaries, frequency / HYSTERESIS),
                    bisect(boundaries, frequency * HYSTERESIS),
                )
                role = _ROLES[min(max(_ROLES.index(before.role), lowest), highest)]
            modes.append(Mode(frequency, level / total, role))
        self._modes = tuple(modes)
        return self._modes
