"""Random numbers and random waves that all scenes are made of."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from dsp.arrays import Floats

Option = TypeVar("Option")


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


def weighted(random: Generator, weights: Mapping[Option, float]) -> Option:
    """One of the keys, with a chance in proportion to its weight."""
    shares = np.array(list(weights.values()), float)
    return list(weights)[random.choice(len(shares), p=shares / shares.sum())]


def wander(random: Generator, count: int, span: float) -> Floats:
    """Noise of size 1 that changes over about `span` samples."""
    knots = random.standard_normal(int(count / span) + 4)
    at = np.arange(count) / span + random.random()
    whole = at.astype(int)
    part = at % 1
    wave: Floats = knots[whole] + (knots[whole + 1] - knots[whole]) * part * part * (3 - 2 * part)
    return wave


def shaped(random: Generator, count: int, gains: Floats) -> Floats:
    """Noise of size 1 with these gains at the frequencies of its spectrum."""
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal(count)) * gains, count)
    return np.asarray(noise / (noise.std() + 1e-300))


def coloured(random: Generator, count: int, rate_hz: float) -> Floats:
    """Noise of size 1, from white to brown, and perhaps low-passed."""
    hz = np.fft.rfftfreq(count, 1 / rate_hz)
    gains = (hz + log_uniform(random, 0.02, 2)) ** -max(0.0, random.uniform(-0.5, 1.5))
    return shaped(random, count, gains / np.sqrt(1 + (hz / log_uniform(random, 3, 200)) ** 6))


def spells(random: Generator, count: int, rate_hz: float) -> Floats:
    """An envelope: steady, swelling, or switching on and off."""
    level = wander(random, count, log_uniform(random, 1.5, 25) * rate_hz)
    if random.random() < 0.45:
        return np.exp(random.uniform(0, 0.6) * level)
    return np.clip((level - random.uniform(-0.7, 1)) * random.uniform(1.5, 6), 0.01, 1.5)


def swing(wave: Floats, rate_hz: float, percentile: float = 95) -> float:
    """The size of a wave's larger changes at a pulse's pace, which for a pulse is about a beat's height."""
    lag = round(0.2 * rate_hz)
    return float(np.percentile(np.abs(wave[lag:] - wave[:-lag]), percentile)) or 1.0
