"""Movement, and what else a sensor picks up, to be added to a pulse or to stand in for one."""

from functools import cache

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from dsp.arrays import Floats
from dsp.vitals.kinds import SPAN_S
from tools.training.records import Record, records


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


def wander(random: Generator, count: int, span: float) -> Floats:
    """Noise of size 1 that changes over about `span` samples."""
    knots = random.standard_normal(int(count / span) + 4)
    at = np.arange(count) / span + random.random()
    whole, part = at.astype(int), at % 1
    wave: Floats = knots[whole] + (knots[whole + 1] - knots[whole]) * part * part * (3 - 2 * part)
    return wave


def coloured(random: Generator, count: int, rate_hz: float) -> Floats:
    """Noise of size 1, from white to brown, and perhaps low-passed."""
    hz = np.fft.rfftfreq(count, 1 / rate_hz)
    shape = (hz + log_uniform(random, 0.05, 2)) ** -max(0.0, random.uniform(-0.5, 1.5))
    shape /= np.sqrt(1 + (hz / log_uniform(random, 3, 200)) ** 6)
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal(count)) * shape, count)
    return np.asarray(noise / noise.std())


def spells(random: Generator, count: int, rate_hz: float) -> Floats:
    """An envelope: steady, swelling, or switching on and off."""
    level = wander(random, count, log_uniform(random, 1.5, 25) * rate_hz)
    if random.random() < 0.45:
        return np.exp(random.uniform(0, 0.6) * level)
    return np.clip((level - random.uniform(-0.7, 1)) * random.uniform(1.5, 6), 0.01, 1.5)


def wrist_record(random: Generator, held_out: bool) -> Record:
    folder = random.choice(["spc", "bami", "galaxy"], p=[0.36, 0.44, 0.2])
    people = records(folder, held_out) or records("bami", held_out)
    return people[random.integers(len(people))]


def excerpt(random: Generator, record: Record, count: int, step_s: float) -> Floats:
    """The times in `record` of `count` samples."""
    return random.uniform(0, record.duration_s - count * step_s) + step_s * np.arange(count)


def read_at(record: Record, waves: Floats, times_s: Floats) -> Floats:
    """[sample, channel]"""
    at = np.clip(times_s * record.rate_hz, 0, len(waves) - 1.001)
    whole = at.astype(int)
    return np.asarray(waves[whole] + (waves[whole + 1] - waves[whole]) * (at - whole)[:, None])


def movement(random: Generator, count: int, rate_hz: float, held_out: bool) -> tuple[Floats, Floats]:
    """An artefact of about size 1, and the acceleration [sample, axis] in g that caused it."""
    if (choice := random.random()) < 0.6:
        record = wrist_record(random, held_out)
        times_s = excerpt(random, record, count, log_uniform(random, 0.55, 1.35) / rate_hz)
        axes, left = (read_at(record, waves, times_s) for waves in _pulseless(record))
        if choice < 0.3:
            return _sized(left[:, random.integers(left.shape[1])], rate_hz), axes
    else:
        axes = exercise(random, count, rate_hz)
    moving, artefact = axes - axes.mean(axis=0), np.zeros(count)
    # A fifth are as plain as the model that the fit assumes.
    unruly = 1.0 if random.random() < 0.8 else log_uniform(random, 0.003, 0.3)
    for axis in [*moving.T, np.abs(moving @ random.standard_normal(3)) * unruly * random.random()]:
        for _ in range(2):
            felt = gaussian_filter1d(axis, log_uniform(random, 0.02, 0.15) * rate_hz)
            coupling = random.normal() + unruly * random.random() * wander(random, count, 6 * rate_hz)
            artefact += coupling * np.roll(felt, round(random.uniform(-0.05, 0.2) * rate_hz))
    # Part of what the tissue does is beyond the accelerometer.
    loudness = gaussian_filter1d(np.abs(np.diff(artefact, prepend=artefact[0])), 0.3 * rate_hz)
    unseen = wander(random, count, log_uniform(random, 0.12, 0.6) * rate_hz) * loudness
    return _sized(artefact, rate_hz) + unruly * log_uniform(random, 0.05, 1.2) * _sized(unseen, rate_hz), axes


def exercise(random: Generator, count: int, rate_hz: float) -> Floats:
    """Arms that swing with a steady stride, or lift or punch to no steady beat."""
    striding = random.random() < 0.4
    swing = random.uniform(0, 0.02 if striding else 0.25) * wander(
        random, count, log_uniform(random, 0.7, 15) * rate_hz
    )
    hz = random.uniform(0.7, 1.55) if striding else log_uniform(random, 0.3, 3.2)
    phase = 2 * np.pi * np.cumsum(hz * np.exp(swing)) / rate_hz
    sharpness = random.uniform(-0.3, 1) if striding else random.uniform(0.5, 2)
    disorder = log_uniform(random, 0.01, 0.5) if striding else log_uniform(random, 0.05, 5)
    axes, sizes = np.zeros((count, 3)), np.exp(random.standard_normal(4))
    for axis in axes.T:
        for harmonic in range(1, 5):
            size = sizes[harmonic - 1] * random.normal() / harmonic**sharpness
            axis += size * np.sin(harmonic * phase + random.uniform(0, 7))
        axis += disorder * wander(random, count, log_uniform(random, 0.08, 0.6) * rate_hz)
    axes *= (
        (1 if striding else spells(random, count, rate_hz)[:, None])
        * log_uniform(random, 0.05, 1)
        / axes.std()
    )
    return np.asarray(axes + np.array([0.3, 0.5, 0.8]) + random.normal(0, 0.001, axes.shape))


@cache
def _pulseless(record: Record) -> tuple[Floats, Floats]:
    """A wrist's acceleration, and its waves less the first harmonics of the reference rate."""
    waves = record.channels("ppg")
    waves = waves - gaussian_filter1d(waves, record.rate_hz, axis=0)
    known = np.isfinite(record.reference["heart_rate_bpm"])
    known_s, known_bpm = record.reference["time_s"][known], record.reference["heart_rate_bpm"][known]
    rates_bpm = np.interp(np.arange(len(waves)) / record.rate_hz + SPAN_S / 2, known_s, known_bpm)
    for harmonic in (1, 2, 3):
        tone = np.exp(2j * np.pi * harmonic * np.cumsum(rates_bpm) / 60 / record.rate_hz)[:, None]
        waves = waves - 2 * (gaussian_filter1d(waves / tone, 0.8 * record.rate_hz, axis=0) * tone).real
    return record.channels("acc"), waves


def _sized(wave: Floats, rate_hz: float) -> Floats:
    """Scaled by its louder swings at the pulse's own pace."""
    lag = round(0.2 * rate_hz)
    return np.asarray((wave - wave.mean()) / (np.percentile(np.abs(wave[lag:] - wave[:-lag]), 90) + 1e-12))


def breaths(random: Generator, count: int, rate_hz: float, highest_hz: float) -> Floats:
    """A swing of size 1 with the breath, which under a ventilator is steady and far from a sine wave."""
    phase = 2 * np.pi * random.uniform(0.06, highest_hz) * np.arange(count) / rate_hz
    phase += random.choice([0, 1]) * wander(random, count, 7 * rate_hz)
    overtone = random.uniform(0, 0.6) ** 1.5
    return np.asarray(sum(overtone**k * np.sin((k + 1) * phase + random.uniform(0, 7)) for k in range(3)))


def off_body(random: Generator, count: int, rate_hz: float, ticks: bool) -> Floats:
    """What a sensor with no pulse before it gives: noise, and perhaps hum, ticks, breathing or rails."""
    times_s, wave = np.arange(count) / rate_hz, coloured(random, count, rate_hz)
    if random.random() < 0.3:
        wave = random.standard_normal(count)
    if random.random() < 0.3:
        wave *= spells(random, count, rate_hz)
    mains_hz = random.choice([50, 60]) + random.normal(0, 0.1)
    # Hum that the sampling folds into the pulse's band is a sine wave like any other.
    if random.random() < 0.25 and not 0.4 < abs(mains_hz - rate_hz * round(mains_hz / rate_hz)) < 4.6:
        wave += log_uniform(random, 1, 300) * np.sin(2 * np.pi * mains_hz * times_s)
    if ticks and random.random() < 0.4:
        cycles = times_s * log_uniform(random, 0.7, 4.5) + random.random()
        starts = np.diff(cycles.astype(int), prepend=0) * (random.random(count) > random.choice([0, 0.1]))
        shape = [[1.0], [1.0], [1.0, -1.0], [1.0, 0.5], [1.0] * (1 + int(rate_hz / 40))][random.integers(5)]
        wave += (
            random.choice([-1, 1]) * (1.5 + log_uniform(random, 0.5, 60)) * np.convolve(starts, shape)[:count]
        )
    if random.random() < 0.3:
        wave += log_uniform(random, 1, 100) * breaths(random, count, rate_hz, 0.42)
    if random.random() < 0.08:
        wave = np.clip(wave, *np.percentile(wave, random.uniform([0, 55], [45, 100])))
    return np.round(wave * log_uniform(random, 0.15, 3)) if random.random() < 0.25 else wave
