"""Made-up breathing: its rate over time, and the wave that it makes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from dsp.arrays import Floats
from dsp.vitals.respiration.modulations import POSITION_RATE_HZ, SPAN_S
from tools.training.noise import log_uniform, wander

SLOWEST_PER_MIN = 3.8
FASTEST_PER_MIN = 81.0

# A breathing wave has this many samples for each position.
OVERSAMPLING = 4
WAVE_RATE_HZ = OVERSAMPLING * POSITION_RATE_HZ


class Course(NamedTuple):
    """At `POSITION_RATE_HZ`."""

    rate: Floats
    """That of the present breath; 0 in a pause."""
    mean_rate: Floats
    paused: Floats


def rates_of(breaths_s: Floats, times_s: Floats) -> tuple[Floats, Floats]:
    """At each time, the rate of the present breath and the mean over the whole breaths of the last span."""
    first = breaths_s.searchsorted(times_s - SPAN_S)
    following = breaths_s.searchsorted(times_s)
    rate = np.r_[np.nan, 60 / np.diff(breaths_s), np.nan][following]
    spans_s = breaths_s[np.maximum(following - 1, 0)] - breaths_s[np.minimum(first, len(breaths_s) - 1)]
    count = following - first - 1
    return rate, np.where(count > 0, 60 * count / np.maximum(spans_s, 0.1), np.nan)


def any_rate(random: Generator, fastest: float) -> float:
    """Spread so that no rate is the usual one."""
    if random.random() < 0.3:
        return random.uniform(6, min(fastest, 16))
    return (
        log_uniform(random, SLOWEST_PER_MIN, fastest) if random.random() < 0.5 else random.uniform(6, fastest)
    )


def course(random: Generator, count: int, fastest: float, eventful: float, steady: bool) -> Course:
    """`eventful` is the chance of a pause, and that of a sudden change. A ventilator is `steady`."""
    fastest = float(np.clip(fastest, 12, FASTEST_PER_MIN))
    times_s = np.arange(1, count + 1) / POSITION_RATE_HZ
    rate = any_rate(random, fastest)
    rates = np.full(count, rate)
    if random.random() < 1.5 * eventful:
        slowed = rate / random.uniform(2, 4.5)
        panting = fastest * random.uniform(0.6, 1)
        later = random.choice(
            [rate / 2, rate * 2, slowed, slowed, panting, panting, any_rate(random, fastest)]
        )
        rates[random.integers(count // 5, count) :] = later
    if not steady:
        slow_span = random.uniform(25, 90) * POSITION_RATE_HZ
        rates *= np.exp(random.choice([0, 0.03, 0.1, 0.3]) * wander(random, count, slow_span))
        breath_span = 60 * POSITION_RATE_HZ / rate
        rates *= np.exp(random.choice([0, 0.04, 0.1, 0.2]) * wander(random, count, breath_span))
    rates = np.clip(rates, SLOWEST_PER_MIN, fastest)
    phase = np.cumsum(rates) / 60 / POSITION_RATE_HZ
    mean_rate = rates_of(np.interp(np.arange(1, phase[-1]), phase, times_s), times_s)[1]
    paused = np.zeros(count)
    if random.random() < eventful:
        start_s = random.uniform(20, 0.75 * times_s[-1])
        length_s = log_uniform(random, 12, 90)
        if length_s > 1.3 * 60 / rates[int(start_s * POSITION_RATE_HZ)]:
            paused[(times_s > start_s) & (times_s < start_s + length_s)] = 1
            mean_rate[(times_s > start_s + 3) & (times_s < start_s + length_s + 16)] = np.nan
    return Course(rates * (1 - paused), mean_rate, paused)


def chest_wave(random: Generator, rate: Floats, ventilated: bool) -> Floats:
    """The lungs' volume at `WAVE_RATE_HZ`, for the rates of a `Course`."""
    rate = np.repeat(rate, OVERSAMPLING)
    cycles = np.cumsum(rate) / 60 / WAVE_RATE_HZ + random.random()
    usual = np.median(rate[rate > 0])
    phase = cycles % 1
    if ventilated or random.random() < 0.3:
        # A ventilator's push lasts a second or two however slow the rate, and so does a sleeper's breath.
        rise = np.clip(random.uniform(0.8, 2.4) * usual / 60, 0.1, 0.5)
        breath_in = (phase / rise) ** random.uniform(0.25, 1.2)
        breath_out = np.exp(np.minimum(rise - phase, 0) / (rise * random.uniform(0.15, 0.9)))
        shape = np.where(phase < rise, breath_in, breath_out)
    else:
        shape = np.sin(np.pi * phase ** random.uniform(0.6, 1.3)) ** random.uniform(1.5, 3)
    sizes = np.ones(int(cycles[-1]) + 1)
    if not ventilated:
        sizes *= np.exp(random.choice([0, 0.1, 0.25, 0.4]) * random.standard_normal(len(sizes)))
        sizes *= np.exp(random.choice([0, 0.2, 0.4]) * wander(random, len(sizes), usual / 2))
    # Fast breaths are shallow.
    wave = 2.4 * shape * sizes[cycles.astype(int)] * (np.maximum(rate, 4) / usual) ** -random.uniform(0, 0.6)
    # A pause rests at the end of a breath out, or wherever the breath is held.
    wave[rate == 0] = random.choice([0, 0, 1, 2.4])
    return np.asarray(
        gaussian_filter1d(wave, log_uniform(random, 0.1, 0.35) * WAVE_RATE_HZ * min(1, 20 / usual))
    )


def lagging(wave: Floats, time_constant_s: float) -> Floats:
    """A breathing wave through a first-order low-pass filter."""
    kept = math.exp(-1 / (WAVE_RATE_HZ * time_constant_s))
    return np.asarray(lfilter([1 - kept], [1, -kept], wave - wave[0]) + wave[0])


def felt(random: Generator, wave: Floats) -> Floats:
    """What the circulation and a sensor's filters make of a breathing wave. Its overtones may prevail."""
    choice = random.random()
    if choice < 0.45:
        changed = wave - lagging(wave, log_uniform(random, 0.2, 1.5))
        if random.random() < 0.4:
            changed -= lagging(changed, log_uniform(random, 0.4, 2))
    elif choice < 0.75:
        # A breath first squeezes blood out of the lungs, and some beats later leaves the heart short of it.
        delay = round(random.uniform(0.8, 2.8) * WAVE_RATE_HZ)
        changed = (
            wave - random.uniform(0.5, 1.3) * np.r_[np.full(delay, wave[0]), lagging(wave, 0.6)[:-delay]]
        )
    else:
        return wave
    return np.asarray(changed * random.uniform(0.6, 1.1) * wave.std() / (changed.std() + 0.1 * wave.std()))
