"""Signals with a known heart rate, made independently of the simulator, and ways to read the estimates."""

import numpy as np

from drivers.simulator import Patient, Simulator
from dsp import VitalsEstimator

RATE_HZ = 100

# Gaussian waves as (height, delay, width), in seconds at 60 bpm.
PULSE = ((1.0, 0.15, 0.06), (0.35, 0.42, 0.09))
ECG = ((1.0, 0.15, 0.012), (0.3, 0.38, 0.045))


def estimate(samples, rate_hz=RATE_HZ, accel=None, **options):
    """One `Vitals` a second; index i is the one at i + 1 s."""
    channels = 1 if np.ndim(samples) == 1 else np.shape(samples)[1]
    axes = 0 if accel is None else accel.shape[1]
    return VitalsEstimator(rate_hz, channels=channels, accel_channels=axes, **options).push(
        samples, accel=accel
    )


def rates(results):
    """The heart rates, with NaN where withheld."""
    return np.array([result.heart_rate_bpm or np.nan for result in results])


def clock(seconds, rate_hz=RATE_HZ):
    return np.arange(round(seconds * rate_hz)) / rate_hz


def noise(count, exponent=0, seed=0):
    """Unit spread, with power falling as frequency to the `exponent`."""
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal(count))
    wave = np.fft.irfft(spectrum / np.maximum(1, np.arange(len(spectrum))) ** (exponent / 2), count)
    return wave / wave.std()


def train(onsets_s, seconds, *, heights=1.0, shape=PULSE, stretch=1.0, rate_hz=RATE_HZ):
    lags = (clock(seconds, rate_hz) - np.asarray(onsets_s)[:, None]) / stretch
    beats = sum(height * np.exp(-0.5 * ((lags - delay) / width) ** 2) for height, delay, width in shape)
    return np.resize(heights, len(onsets_s)) @ beats + 0.02 * noise(lags.shape[1])


def phases(*spells, kind="ppg", rate_hz=RATE_HZ, **patient):
    """The simulator's signal for spells of (heart rate, seconds)."""
    simulator, parts = Simulator(kind=kind, rate_hz=rate_hz), []
    for heart_rate, seconds in spells:
        simulator.patient = Patient(heart_rate, **patient)
        parts.append(simulator.seconds(seconds))
    return np.concatenate(parts)


def gait(seconds, steps_per_min, start_s=0):
    """The artefact of steps and strides, and the three axes that see it, in g."""
    angle = np.pi * steps_per_min / 60 * clock(seconds)
    swing = (np.sin(2 * angle) + 0.4 * np.sin(angle)) * (clock(seconds) >= start_s)
    axes = np.column_stack([swing, 0.5 * np.roll(swing, 7), 1 + 0.2 * swing])
    return np.roll(swing, 4), axes + 0.01 * noise(axes.size, seed=5).reshape(axes.shape)
