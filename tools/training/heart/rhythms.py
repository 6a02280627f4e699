"""Made-up courses of the heart rate, and the beats of every rhythm at those rates."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from dsp.arrays import Floats
from tools.training.noise import log_uniform, wander, weighted

SLOWEST_BPM = 9
FASTEST_BPM = 302

# No early beat comes sooner than this.
REFRACTORY_S = 0.24

# A beat that counts leaves at least this share of the usual height as its trace.
FAINTEST = 0.18

# The beats begin this long before a scene, and go on as long after it.
LEAD_S = 8


class Rhythm(NamedTuple):
    onsets_s: Floats
    heights: Floats
    periods_s: Floats
    """The mean interval around each beat."""


def any_rate(random: Generator) -> float:
    """Over the whole range, with dangerous rates far more common than in life."""
    low, high = weighted(random, {(SLOWEST_BPM, 28): 14, (26, 55): 20, (50, 130): 44, (125, FASTEST_BPM): 22})
    return log_uniform(random, low, high)


def bedside_course(random: Generator, seconds: int) -> Floats:
    """A heart rate for each second: steady, or with a sudden or a quick change."""
    rates_bpm = np.full(seconds, any_rate(random))
    if random.random() < 0.42:
        usual_bpm = log_uniform(random, 52, 125)
        if random.random() < 0.25:
            rates_bpm[:] = usual_bpm * random.choice([0.5, 2])
        taken_s = 0.01 if random.random() < 0.75 else random.uniform(2, 20)
        changed = np.clip((np.arange(seconds) - random.uniform(7, seconds - 8)) / taken_s, 0, 1)
        recovers = random.random() < 0.25
        rates_bpm = usual_bpm * (rates_bpm / usual_bpm) ** (1 - changed if recovers else changed)
    rates_bpm *= np.exp(random.choice([0, 0.02, 0.05, 0.1]) * wander(random, seconds, random.uniform(8, 40)))
    return np.asarray(np.clip(rates_bpm, SLOWEST_BPM, FASTEST_BPM))


def exercise_course(random: Generator, seconds: int) -> Floats:
    """A heart rate for each second that climbs, falls or wanders, but never jumps."""
    slopes = log_uniform(random, 0.1, 0.9) * wander(random, seconds, random.uniform(8, 35))
    climbed = np.cumsum(slopes)
    ripple = log_uniform(random, 0.3, 3) * wander(random, seconds, random.uniform(4, 10))
    return np.asarray(np.clip(random.uniform(58, 180) + climbed - climbed.mean() + ripple, 48, 205))


def _cycles(random: Generator, count: int, regular: float) -> Floats:
    """Each interval as a share of the usual one."""
    if random.random() < regular:
        return np.ones(count)
    rhythm = weighted(random, {"fibrillation": 10, "grouped": 14, "premature": 6, "blocked": 5})
    if rhythm == "fibrillation":
        spread = random.uniform(0.1, 0.32)
        return np.exp(spread * np.clip(random.standard_normal(count), -2, 2.5) - spread**2 / 2)
    cycles = np.ones(count)
    if rhythm == "blocked":
        regularly = np.arange(count) % random.integers(2, 6) == 0
        return cycles + (
            regularly if random.random() < 0.5 else random.random(count) < random.uniform(0.05, 0.3)
        )
    if rhythm == "grouped":
        early = np.arange(random.integers(3), count - 1, random.choice([2, 2, 2, 3, 3, 4]))
    else:
        early = np.cumsum(1 + random.geometric(random.uniform(0.05, 0.5), count))
        early = early[early < count - 1]
    cycles[early] = random.uniform(0.56, 0.82) + random.choice([0, 0.04]) * random.uniform(-1, 1, len(early))
    # The pause after a beat from the ventricles makes up for it; that after one from the atria does not.
    cycles[early + 1] = 1 + (1 - cycles[early]) * random.choice([1, 1, 0.4])
    return cycles


def rhythm_of(random: Generator, rates_bpm: Floats, regular: float) -> Rhythm:
    """Beats at these rates, one for each second. `regular` is the chance of a regular rhythm."""
    most = round((len(rates_bpm) + 2 * LEAD_S) * 2 * FASTEST_BPM / 60)
    cycles = _cycles(random, most, regular)
    jitters = 1 + log_uniform(random, 0.003, 0.05) * np.clip(random.standard_normal(most), -2.5, 2.5)
    sinus_depth = log_uniform(random, 0.005, 0.12) * min(1, 70 / rates_bpm.mean()) ** 2
    breath_turns = 2 * np.pi * random.uniform(0.1, 0.4)
    onsets_s = [-LEAD_S * random.uniform(1, 2)]
    periods_s: list[float] = []
    while onsets_s[-1] < len(rates_bpm) + LEAD_S and len(periods_s) < most:
        beat = len(periods_s)
        period_s = 60 / rates_bpm.item(min(max(int(onsets_s[-1]), 0), len(rates_bpm) - 1))
        cycles[beat] = max(cycles[beat], min(1.0, REFRACTORY_S / period_s))
        sinus = 1 + sinus_depth * np.sin(breath_turns * onsets_s[-1])
        onsets_s.append(onsets_s[-1] + period_s * cycles[beat] * jitters[beat] * sinus)
        periods_s.append(period_s)
    filling = np.minimum(cycles[: len(periods_s)] - 1, 0.2)
    heights = np.maximum(1 + 2 * random.uniform(0, 0.9) * filling, FAINTEST)
    if random.random() < 0.06 and not filling.any():
        # Pulsus alternans.
        heights[::2] *= random.uniform(0.35, 0.85)
    return Rhythm(np.array(onsets_s[1:]), heights, np.array(periods_s))
