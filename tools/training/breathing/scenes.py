"""Breathing scenes: cut from traces, with their breathing faded, replaced or disturbed."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import hilbert

from dsp.arrays import Floats
from dsp.vitals.respiration.folding import folded
from dsp.vitals.respiration.modulations import HEIGHT, INTERVAL, LEVEL, POSITION_RATE_HZ, SHAPE, SPAN_S, TIME
from tools.training.breathing import courses, traces
from tools.training.breathing.courses import OVERSAMPLING, WAVE_RATE_HZ
from tools.training.breathing.traces import Trace
from tools.training.noise import log_uniform, wander
from tools.training.records import records
from tools.training.workers import each

# (folder, column): its share of the scenes, and the most records. The last five have no breathing wave.
SOURCES = {
    ("bidmc", "ppg"): (21, 99),
    ("bidmc", "ecg"): (8, 99),
    ("marsh", "ppg"): (26, 99),
    ("marsh", "ecg"): (9, 99),
    ("arterial", "pressure"): (4, 99),
    ("holds", "ir"): (9, 99),
    ("holds", "red"): (3, 99),
    ("icu-ppg", "ppg"): (6, 130),
    ("icu-pressure", "pressure"): (2, 50),
    ("spc", "ppg"): (1, 99),
    ("bami", "ppg"): (1, 6),
    ("galaxy", "ppg"): (1, 99),
}
SIMULATED_SHARE = 30

# A scene with fewer beats than this is left as it is.
LEAST_BEATS = 40


class Library:
    """Traces, from which any number of different scenes can be cut."""

    def __init__(
        self, random: Generator, simulations: int, seconds: int, eventful: float, held_out: bool
    ) -> None:
        """`eventful` is the chance of a pause in made-up breathing."""
        self._seconds = seconds
        self._eventful = eventful
        wanted = []
        weights = []
        for (folder, column), (share, most) in SOURCES.items():
            people = records(folder, held_out)[: math.ceil(most * min(1, simulations / 100))]
            wanted += [(record, column) for record in people]
            weights += [share / len(people) for _ in people]
        self._traces = each(random, lambda _, index: traces.recorded(*wanted[index]), len(wanted))
        self._traces += each(
            random, lambda own, _: traces.simulated(own, seconds + 10, eventful, held_out), simulations
        )
        weights += [SIMULATED_SHARE / simulations] * simulations
        self._shares = np.array(weights) / sum(weights)

    def draw(self, random: Generator) -> Trace:
        trace = self._traces[random.choice(len(self._traces), p=self._shares)]
        speed = log_uniform(random, 0.9, 1.1) if random.random() < 0.35 else log_uniform(random, 0.48, 1.7)
        scene = _excerpt(random, trace, self._seconds, min(speed, trace.times_s[-1] / (self._seconds + 1)))
        if len(scene.rows) < LEAST_BEATS:
            return scene
        unbroken = scene.chest is not None and not (scene.paused == 1).any()
        if (unbroken or not scene.shows) and random.random() < 0.55:
            scene = _rebreathe(random, scene, self._eventful)
        elif unbroken and random.random() < 0.35:
            scene = _fade(scene, random.uniform(0.2, 0.7))[0]
        _disturb(random, scene)
        if random.random() < 0.12:
            _lose_samples(random, scene)
        return scene


def _excerpt(random: Generator, trace: Trace, seconds: int, speed: float) -> Trace:
    latest_s = trace.times_s[-1] - seconds * speed
    start_s = random.uniform(0, latest_s)
    pauses_s = trace.times_s[trace.paused == 1]
    if len(pauses_s) and random.random() < 0.5:
        start_s = np.clip(random.choice(pauses_s) - random.uniform(40, 90) * speed, 0, latest_s)
    times_s = start_s + speed * np.arange(seconds * POSITION_RATE_HZ + 1) / POSITION_RATE_HZ
    at = np.clip(np.round(times_s[1:] * POSITION_RATE_HZ).astype(int) - 1, 0, len(trace.steps) - 1)
    rows = trace.rows[slice(*trace.rows[:, TIME].searchsorted((start_s + speed, times_s[-1])))].copy()
    rows[:, TIME] = (rows[:, TIME] - start_s) / speed
    rows[:, INTERVAL] /= speed
    # The span of the mean keeps its centre.
    centred_s = times_s[1:] + SPAN_S / 2 * (1 - speed)
    return replace(
        trace,
        grids_hz=tuple(speed * hz for hz in trace.grids_hz),
        rows=rows,
        steps=np.diff(np.interp(times_s, trace.times_s, trace.steps.cumsum())),
        rate=speed * trace.rate[at],
        mean_rate=speed * np.interp(centred_s, trace.times_s, trace.mean_rate, np.nan, np.nan),
        paused=trace.paused[at],
        chest=None if trace.chest is None else np.interp(times_s[1:], trace.times_s, trace.chest),
    )


def _without(values: Floats, phasor: np.ndarray, spacing_s: float) -> tuple[Floats, np.ndarray]:
    """`values[time, series]` less what follows the breathing's phase, and each series' mean gain."""
    trend = gaussian_filter1d(values, 5 / spacing_s, axis=0)
    places = np.arange(len(values)) * spacing_s
    weights = np.exp(-0.5 * ((places[:, None] - places) / 7) ** 2)
    left = values - trend
    gains = []
    for order in (1, 2, 3):
        tone = phasor**order / (np.abs(phasor) + 1e-9) ** (order - 1)
        shared = left * tone.conj()[:, None]
        # Real products are several times as quick as complex ones.
        shared = weights @ shared.real + 1j * (weights @ shared.imag)
        gains.append(2 * shared / (weights @ np.abs(tone) ** 2 + 1e-9)[:, None])
        left = left - (gains[-1] * tone[:, None]).real
    return left + trend, gains[0].mean(axis=0) * np.abs(phasor).mean()


def _fade(trace: Trace, kept: float) -> tuple[Trace, np.ndarray, complex]:
    """Keep only this share of the real breathing. Also gives its gains in the beats and the baseline."""
    assert trace.chest is not None
    rows = trace.rows.copy()
    baseline = trace.steps.cumsum()
    phasor = hilbert(trace.chest)
    at_beats = np.interp(rows[:, TIME], trace.times_s, phasor)
    still, gains = _without(rows[:, INTERVAL:], at_beats, np.median(rows[:, INTERVAL]))
    level, lifts = _without(baseline[:, None], phasor, 1 / POSITION_RATE_HZ)
    rows[:, INTERVAL:] += (1 - kept) * (still - rows[:, INTERVAL:])
    baseline += (1 - kept) * (level[:, 0] - baseline)
    return replace(trace, rows=rows, steps=np.diff(baseline, prepend=baseline[0])), gains, lifts[0]


def _made_up_gains(random: Generator, rows: Floats) -> tuple[np.ndarray, complex]:
    """How breathing moves each modulation and the baseline. It may leave any of them alone."""
    height = np.median(rows[:, HEIGHT])
    count = rows.shape[1] - INTERVAL
    phases = np.exp(2j * np.pi * random.random(count))
    gains = height * log_uniform(random, 0.03, 0.2) * phases * random.random(count)
    shape = slice(SHAPE - INTERVAL, None)
    gains[shape] = gains[-1] * random.uniform(0.3, 1, len(gains[shape])) * (random.random() < 0.6)
    gains[0] *= 0.4 * np.median(rows[:, INTERVAL]) / height * (random.random() < 0.6)
    lift = gains[1] * (random.random() < 0.6 or not gains[[0, -1]].any())
    gains[1 : shape.start] = lift
    return gains, lift


def _rebreathe(random: Generator, trace: Trace, eventful: float) -> Trace:
    """Take the real breathing out of a scene, and put in other breathing, or now and then none."""
    if trace.chest is None:
        gains, lift = _made_up_gains(random, trace.rows)
    else:
        trace, gains, lift = _fade(trace, 0)
    count = len(trace.steps)
    if random.random() < 0.06:
        unknown = np.full(count, np.nan)
        return Trace(
            trace.kind, trace.grids_hz, trace.rows, trace.steps, unknown, unknown, np.zeros(count), False
        )

    rows = trace.rows.copy()
    ventilated = random.random() < 0.4
    steady = ventilated or random.random() < 0.15
    beats_per_min = 60 / float(np.median(rows[:, INTERVAL]))
    truth = courses.course(random, count, random.choice([0.48, 0.48, 0.65]) * beats_per_min, eventful, steady)
    usual_rate = np.median(truth.rate[truth.rate > 0])
    chest = courses.chest_wave(random, truth.rate, ventilated)
    # Slow breaths are deep.
    chest *= log_uniform(random, 0.6 if truth.paused.any() else 0.35, 2) * max(1, 10 / usual_rate)
    interval = level = shape = chest
    if random.random() < (0.85 if ventilated else 0.4):
        interval, level, shape = (courses.felt(random, chest) for _ in range(3))
    # The interval follows slow breaths more than fast ones, and hardly follows a ventilator.
    following = (np.maximum(truth.rate, 6) / 15) ** -random.random() * (random.random() if ventilated else 1)
    lag_s = min(1.5, 60 / usual_rate / 6)

    def response(wave: Floats, gain: complex) -> Floats:
        later = 2 * courses.lagging(wave, lag_s) - wave
        return gain.real * wave - gain.imag * later

    # At another rate a modulation may fade or turn over. Their old mixture then shows nothing, as in a pause.
    octaves = np.log2(np.repeat(np.where(truth.rate > 0, truth.rate, usual_rate), OVERSAMPLING) / usual_rate)
    turning = random.choice([0, 0.7, 1.6])
    for column, gain in enumerate(gains, INTERVAL):
        if column == INTERVAL:
            wave = response(interval, gain) * np.repeat(following, OVERSAMPLING)
        else:
            wave = response(level if column < SHAPE else shape, gain)
        wave *= np.cos(random.normal(0, turning) * octaves)
        rows[:, column] += np.interp(rows[:, TIME] * WAVE_RATE_HZ, np.arange(len(wave)) + 1, wave)
    rows[:, INTERVAL] = np.maximum(rows[:, INTERVAL], 0.2)
    sway = gaussian_filter1d(response(level, lift), 1.5)[OVERSAMPLING - 1 :: OVERSAMPLING]
    steps = trace.steps + np.diff(sway, prepend=sway[0])
    rate = folded(truth.rate, beats_per_min)
    mean_rate = folded(truth.mean_rate, beats_per_min)
    return Trace(trace.kind, trace.grids_hz, rows, steps, rate, mean_rate, truth.paused)


def _disturb(random: Generator, trace: Trace) -> None:
    """Add more noise, a pacemaker, slow waves of blood pressure, alternation or lost beats."""
    rows = trace.rows
    count = len(rows)
    sizes = np.abs(np.diff(rows, axis=0)).mean(axis=0)[INTERVAL:]
    modulations = rows[:, INTERVAL:]
    if random.random() < 0.2:
        noisy = random.random(len(sizes)) < 0.6
        modulations += random.uniform(0, 1.2) * sizes * noisy * random.standard_normal(modulations.shape)
    if random.random() < 0.12:
        rows[:, INTERVAL] = rows[:, INTERVAL].mean() * (1 + random.normal(0, 0.002, count))
    if random.random() < 0.2:
        phase = 2 * np.pi * random.uniform(0.04, 0.11) * rows[:, TIME] + 2 * wander(random, count, 15)
        swell = np.sin(phase[:, None] + random.uniform(0, 7, len(sizes)).round(0))
        modulations += random.uniform(0, 2) * sizes * swell * wander(random, count, 20)[:, None]
    if random.random() < (0.04 if trace.shows else 0.2):
        alternating = (-1) ** np.arange(count) * rows[:, HEIGHT].mean() * log_uniform(random, 0.02, 0.2)
        rows[:, LEVEL:] += alternating[:, None] * random.random(rows.shape[1] - LEVEL)
    rows[:, INTERVAL] = np.maximum(rows[:, INTERVAL], 0.2)
    if random.random() < 0.1:
        start = random.integers(count)
        trace.rows = np.delete(rows, np.s_[start : start + random.integers(2, 15)], axis=0)


def _lose_samples(random: Generator, trace: Trace) -> None:
    """A gap leaves no beats and a level baseline, and says nothing of the breathing."""
    start_s = random.uniform(15, trace.times_s[-1] - 10)
    end_s = start_s + log_uniform(random, 1, 30)
    trace.steps[(trace.times_s > start_s - random.uniform(0, 3)) & (trace.times_s < end_s)] = 0
    beats_s = trace.rows[:, TIME]
    trace.rows = trace.rows[
        (beats_s < start_s - random.uniform(0, 4)) | (beats_s > end_s + random.uniform(1, 3))
    ]
