"""What a sensor picks up that is no pulse: a ventilator, breathing, tremor, drift, hum and ticks."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from dsp.arrays import Floats
from tools.training.noise import coloured, log_uniform, shaped, spells, wander, weighted
from tools.training.records import any_record


def ventilator(random: Generator, count: int, rate_hz: float) -> Floats:
    """Strokes of height 1, as even as a machine's: a step or a ramp of pressure, which the lung follows."""
    times_s = np.arange(count) / rate_hz
    phase = (times_s * log_uniform(random, 7, 38) / 60 + random.random()) % 1
    inspiration = random.uniform(0.18, 0.55)
    pressure = (phase < inspiration) * (phase / inspiration) ** random.choice([0, 0, 0.5, 1])
    kept = np.exp(-1 / (rate_hz * log_uniform(random, 0.07, 0.8)))
    wave = lfilter([1 - kept], [1, -kept], pressure)
    if random.random() < 0.5:
        wave = gaussian_filter1d(wave, log_uniform(random, 0.02, 0.2) * rate_hz)
    return np.asarray(wave / np.ptp(wave))


def breaths(random: Generator, count: int, rate_hz: float, highest_hz: float = 0.45) -> Floats:
    """A swing of about height 1 with the breath, steady or not."""
    phase = 2 * np.pi * random.uniform(0.06, highest_hz) * np.arange(count) / rate_hz
    phase += random.choice([0, 1]) * wander(random, count, 7 * rate_hz)
    overtone = random.uniform(0, 0.6) ** 1.5
    harmonics = [overtone**k * np.sin((k + 1) * phase + random.uniform(0, 7)) for k in range(3)]
    return np.asarray(np.sum(harmonics, axis=0) / 2)


def chest(random: Generator, count: int, rate_hz: float) -> Floats:
    """A patient's own breathing wave, of height 1, without the heartbeat that it also shows."""
    record = any_record(random, str(random.choice(["bidmc", "marsh"])), held_out=False)
    times_s = record.excerpt(random, count, log_uniform(random, 0.7, 1.3) / rate_hz)
    wave = record.read(record.channels("resp"), times_s)[:, 0]
    # Mirrored, its ends join up.
    spectrum = np.fft.rfft(np.r_[wave, wave[::-1]])
    hz = np.fft.rfftfreq(2 * count, times_s[1] - times_s[0])
    wave = np.fft.irfft(spectrum * (hz < random.uniform(0.55, 0.85)))[:count]
    return np.asarray(wave / (np.ptp(np.percentile(wave, [3, 97])) + 1e-12))


def tremor(random: Generator, count: int, rate_hz: float) -> Floats:
    """Shivering or shaking: a narrow band of noise."""
    hz = np.fft.rfftfreq(count, 1 / rate_hz)
    offsets = (hz - random.uniform(3, 10)) / log_uniform(random, 0.15, 1.5)
    return 0.3 * shaped(random, count, np.exp(-(offsets**2)))


def drift(random: Generator, count: int, rate_hz: float) -> Floats:
    """A random walk."""
    return np.asarray(np.cumsum(random.standard_normal(count)) * 0.4 / np.sqrt(rate_hz))


def bodily(random: Generator, count: int, rate_hz: float) -> Floats:
    """What goes on with or without a heartbeat, at about size 1 and with either sign."""
    source = weighted(random, {ventilator: 4, chest: 3, breaths: 1.5, tremor: 1.2, drift: 1.2})
    wave = source(random, count, rate_hz)
    return np.asarray(random.choice([-1, 1]) * (wave - wave[0]))


def ticks(random: Generator, count: int, rate_hz: float) -> Floats:
    """Regular electrical spikes of a sample or two, as from a radio or a display."""
    cycles = np.arange(count) / rate_hz * log_uniform(random, 0.5, 4.5) + random.random()
    starts = np.diff(cycles.astype(int), prepend=0) * (random.random(count) > random.choice([0, 0.1]))
    shapes = [[1.0], [1.0], [1.0, -1.0], [1.0, 0.5], [1.0] * (1 + int(rate_hz / 40))]
    return np.asarray(random.choice([-1, 1]) * np.convolve(starts, shapes[random.integers(5)])[:count])


def off_body(random: Generator, count: int, rate_hz: float, ticking: bool) -> Floats:
    """What a sensor with no pulse before it gives: noise, and perhaps hum, ticks, breathing or rails."""
    wave = coloured(random, count, rate_hz)
    if random.random() < 0.3:
        wave = random.standard_normal(count)
    if random.random() < 0.3:
        wave *= spells(random, count, rate_hz)
    mains_hz = random.choice([50, 60]) + random.normal(0, 0.1)
    alias_hz = abs(mains_hz - rate_hz * round(mains_hz / rate_hz))
    # Hum that the sampling folds into the pulse's band is the cross-check's to find.
    if random.random() < 0.25 and not 0.4 < alias_hz < 4.6:
        wave += log_uniform(random, 1, 300) * np.sin(2 * np.pi * mains_hz * np.arange(count) / rate_hz)
    if ticking and random.random() < 0.4:
        wave += (1.5 + log_uniform(random, 0.5, 60)) * ticks(random, count, rate_hz)
    if random.random() < 0.3:
        wave += log_uniform(random, 2, 300) * bodily(random, count, rate_hz)
    if random.random() < 0.08:
        wave = np.clip(wave, *np.percentile(wave, random.uniform([0, 55], [45, 100])))
    if random.random() < 0.25:
        return np.round(wave * log_uniform(random, 0.15, 3))
    return wave
