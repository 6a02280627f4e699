"""Motion artefact, with the acceleration that caused it."""

from functools import cache

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import fftconvolve
from scipy.signal.windows import gaussian

from dsp.arrays import Floats
from dsp.vitals.kinds import SPAN_S
from tools.training.noise import log_uniform, spells, swing, wander, weighted
from tools.training.records import Record, any_record

WRIST_FOLDERS = {"spc": 40, "bami": 45, "galaxy": 15}

GRAVITY = np.array([0.3, 0.5, 0.8])


def wrist_record(random: Generator, held_out: bool) -> Record:
    return any_record(random, weighted(random, WRIST_FOLDERS), held_out)


def movement(random: Generator, count: int, rate_hz: float, held_out: bool) -> tuple[Floats, Floats]:
    """An artefact of about size 1, and the acceleration [sample, axis] in g."""
    if random.random() < 0.4:
        axes = arm_movement(random, count, rate_hz)
        return artefact_of(random, axes, rate_hz), axes
    record = wrist_record(random, held_out)
    times_s = record.excerpt(random, count, log_uniform(random, 0.5, 1.35) / rate_hz)
    axes = record.read(record.channels("acc"), times_s)
    if random.random() < 0.25:
        own = record.read(_without_pulse(record), times_s)
        return _sized(own[:, random.integers(own.shape[1])], rate_hz), axes
    if random.random() < 0.4:
        mean = axes.mean(axis=0)
        axes = mean + (axes - mean) * spells(random, count, rate_hz)[:, None]
    return artefact_of(random, axes, rate_hz), axes


def artefact_of(random: Generator, axes: Floats, rate_hz: float) -> Floats:
    """Each axis through a random short filter, so that an artefact has every relation to its cause."""
    count = len(axes)
    moving = axes - axes.mean(axis=0)
    # A sixth are as plain as the fit on the accelerometer assumes.
    disorder = 1.0 if random.random() < 0.84 else log_uniform(random, 0.003, 0.3)
    artefact = np.zeros(count)
    for axis in moving.T:
        felt = fftconvolve(axis, _tissue(random, rate_hz), "same")
        rectified = disorder * random.random() * (random.random() < 0.5)
        felt = (1 - rectified) * felt + 1.5 * rectified * np.abs(felt)
        change = disorder * random.random() * wander(random, count, log_uniform(random, 2, 15) * rate_hz)
        artefact += felt * (1 + change) * np.exp(0.5 * random.standard_normal())
    # Part of what the tissue does is beyond the accelerometer.
    loudness = gaussian_filter1d(np.abs(np.diff(artefact, prepend=artefact[0])), 0.3 * rate_hz)
    unseen = wander(random, count, log_uniform(random, 0.12, 0.7) * rate_hz) * loudness
    return _sized(artefact, rate_hz) + disorder * log_uniform(random, 0.05, 1.3) * _sized(unseen, rate_hz)


def _tissue(random: Generator, rate_hz: float) -> Floats:
    """An impulse response: a few smooth bumps, mostly after the impulse."""
    lags_s = np.arange(-round(0.6 * rate_hz), round(0.6 * rate_hz) + 1) / rate_hz
    response = np.zeros(len(lags_s))
    for _ in range(random.integers(1, 4)):
        bump = np.exp(-0.5 * ((lags_s - random.uniform(-0.05, 0.25)) / log_uniform(random, 0.025, 0.18)) ** 2)
        response += random.standard_normal() * bump / bump.sum()
    return response


def arm_movement(random: Generator, count: int, rate_hz: float) -> Floats:
    """The acceleration of arms that swing with a steady stride, or lift or punch to no steady beat."""
    if random.random() < 0.3:
        hz = random.uniform(0.7, 1.55)
        unsteadiness = random.uniform(0, 0.02)
        rolloff = random.uniform(-0.3, 1)
        disorder = log_uniform(random, 0.01, 0.5)
        envelope = np.ones(count)
    else:
        hz = log_uniform(random, 0.25, 3.2)
        unsteadiness = random.uniform(0, 0.3)
        rolloff = random.uniform(0.3, 2)
        disorder = log_uniform(random, 0.05, 5)
        envelope = spells(random, count, rate_hz)
    pace = np.exp(unsteadiness * wander(random, count, log_uniform(random, 0.7, 15) * rate_hz))
    phase = 2 * np.pi * np.cumsum(hz * pace) / rate_hz
    sizes = np.exp(random.standard_normal(4))
    axes = np.zeros((count, 3))
    for axis in axes.T:
        for harmonic in range(1, 5):
            size = sizes[harmonic - 1] * random.normal() / harmonic**rolloff
            axis += size * np.sin(harmonic * phase + random.uniform(0, 7))
        axis += disorder * wander(random, count, log_uniform(random, 0.08, 0.6) * rate_hz)
    axes *= envelope[:, None] * log_uniform(random, 0.05, 1) / axes.std()
    return np.asarray(axes + GRAVITY + random.normal(0, 0.002, axes.shape))


@cache
def _without_pulse(record: Record) -> Floats:
    """A wrist's waves less the first harmonics of the reference rate."""
    waves = record.channels("ppg")
    waves = waves - waves.mean(axis=0)
    waves = waves - _smoothed(waves, record.rate_hz)
    known = np.isfinite(record.reference["heart_rate_bpm"])
    rates_bpm = np.interp(
        np.arange(len(waves)) / record.rate_hz + SPAN_S / 2,
        record.reference["time_s"][known],
        record.reference["heart_rate_bpm"][known],
    )
    for harmonic in (1, 2, 3):
        tone = np.exp(2j * np.pi * harmonic * np.cumsum(rates_bpm) / 60 / record.rate_hz)[:, None]
        waves = waves - 2 * (_smoothed(waves / tone, 0.8 * record.rate_hz) * tone).real
    return np.asarray(waves)


def _smoothed(waves: np.ndarray, deviation: float) -> np.ndarray:
    bell = gaussian(2 * round(4 * deviation) + 1, deviation)
    return np.asarray(fftconvolve(waves, bell[:, None] / bell.sum(), "same"))


def _sized(wave: Floats, rate_hz: float) -> Floats:
    return np.asarray((wave - wave.mean()) / swing(wave, rate_hz, 90))
