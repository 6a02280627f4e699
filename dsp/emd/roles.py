"""Labels for the modes of a sliding decomposition: frequency, energy share and role."""

import math
from bisect import bisect
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dsp.arrays import Floats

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


class Labeller:
    """Carries each mode's label from window to window."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._modes: tuple[Mode, ...] = ()

    def label(self, imfs: Floats, cardiac_above_hz: float, noise_above_hz: float) -> tuple[Mode, ...]:
        """Label the modes from their newest part, `imfs[mode, sample]`."""
        boundaries = (TREND_BELOW_HZ, cardiac_above_hz, noise_above_hz)
        changes = imfs[:, 1:] - imfs[:, :-1]
        levels, modes = np.vecdot(imfs, imfs).tolist(), []
        total = sum(levels) or 1.0
        for index, (level, steps) in enumerate(
            zip(levels, np.vecdot(changes, changes).tolist(), strict=True)
        ):
            # The steps of a tone at f have 2 sin(pi f / rate) times its amplitude.
            frequency = (
                math.asin(min(1.0, math.sqrt(steps / level) / 2)) * self._rate_hz / math.pi if level else 0.0
            )
            role = _ROLES[bisect(boundaries, frequency)]
            if self._modes:
                before = self._modes[index]
                frequency = before.frequency_hz + SMOOTHING * (frequency - before.frequency_hz)
                lowest, highest = (bisect(boundaries, frequency * f) for f in (1 / HYSTERESIS, HYSTERESIS))
                role = _ROLES[min(max(_ROLES.index(before.role), lowest), highest)]
            modes.append(Mode(frequency, level / total, role))
        self._modes = tuple(modes)
        return self._modes
