"""What a poor sensor and a moving body add to a simulated wave."""

import math
from dataclasses import dataclass

import numpy as np

from drivers.stream import Floats


@dataclass(frozen=True)
class Faults:
    """Sizes are in beat heights, and frequencies in events a minute."""

    artefact: float = 0.0
    """The size of movements, which come in spells of a few seconds."""
    drift: float = 0.0
    """The size of a slow swing of the baseline."""
    hum: float = 0.0
    spikes: float = 0.0
    """How often one sample is far off."""
    dropouts: float = 0.0
    """How often a few samples are far below the wave, as zeros are."""
    gain_steps: float = 0.0
    """How often the level jumps, as under automatic gain."""
    levels: float = 0.0
    """The converter's steps in one beat height; 0 for no rounding."""


FAULT_LIMITS = dict.fromkeys(("artefact", "drift", "hum", "spikes", "dropouts", "gain_steps"), 600) | {
    "levels": 1e6
}

# Spells of movement begin this often.
SPELLS_PER_MIN = 4.0

# The shortest and the longest.
SPELL_S = 1.0, 8.0


class FaultySensor:
    """Carries its level and its movements from one run of samples to the next."""

    def __init__(self, rate_hz: float, random: np.random.Generator) -> None:
        self._rate_hz = rate_hz
        self._random = random
        self._level = 0.0
        self._drift_hz = random.uniform(0.03, 0.3)
        self._hum_hz = random.choice([50, 60]) + random.normal(0, 0.05)
        self._spells: list[tuple[float, float, Floats, Floats]] = []

    def read(self, times_s: Floats, wave: Floats, faults: Faults) -> Floats:
        """`wave`, which is in beat heights, as this sensor gives it."""
        random = self._random
        turns = 2 * math.pi * times_s
        wave = (
            wave + faults.drift * np.sin(self._drift_hz * turns) + faults.hum * np.sin(self._hum_hz * turns)
        )
        wave += self._level + faults.artefact * self._movement(
            times_s, SPELLS_PER_MIN * bool(faults.artefact)
        )
        for index in self._events(len(wave), faults.gain_steps):
            step = random.choice([-1, 1]) * 10 ** random.uniform(0, 2)
            wave[index:] += step
            self._level += step
        for index in self._events(len(wave), faults.spikes):
            wave[index] += random.choice([-1, 1]) * 10 ** random.uniform(0, 2)
        for index in self._events(len(wave), faults.dropouts):
            wave[index : index + random.integers(1, 4)] = -1000
        return np.asarray(np.round(wave * faults.levels) / faults.levels) if faults.levels else wave

    def _events(self, count: int, per_min: float) -> list[int]:
        events = self._random.poisson(per_min / 60 * count / self._rate_hz)
        return list(self._random.integers(count, size=events).tolist())

    def _movement(self, times_s: Floats, per_min: float) -> Floats:
        random = self._random
        total = np.zeros(len(times_s))
        self._spells = [spell for spell in self._spells if spell[0] + spell[1] > times_s[0]]
        for index in self._events(len(times_s), per_min):
            hz = np.exp(random.uniform(math.log(0.2), math.log(6), 12))
            self._spells.append((times_s[index], random.uniform(*SPELL_S), hz, random.uniform(0, 1, 12)))
        for start_s, length_s, hz, phases in self._spells:
            swell = np.sin(math.pi * np.clip((times_s - start_s) / length_s, 0, 1))
            total += swell * (np.sin(2 * math.pi * (np.outer(times_s, hz) + phases)) @ (0.3 / np.sqrt(hz)))
        return total
