"""Breathing scenes: cut from takes, with their breathing faded, replaced or disturbed."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import hilbert, lfilter

from dsp.arrays import Floats
from dsp.vitals.respiration.cues import (
    HEIGHT,
    INTERVAL,
    LEVEL,
    POSITION_RATE_HZ,
    SHAPE,
    SPAN_S,
    TIME,
)
from tools.training import takes
from tools.training.artefacts import log_uniform, wander
from tools.training.records import records
from tools.training.stack import progress
from tools.training.takes import Take

# (folder, column): its share of the scenes, and the most records. The last five have no breathing wave.
SOURCES = {
    ("bidmc", "ppg"): (19, 99),
    ("bidmc", "ecg"): (9, 99),
    ("marsh", "ppg"): (17, 99),
    ("marsh", "ecg"): (11, 99),
    ("arterial", "pressure"): (4, 99),
    ("holds", "ir"): (7, 99),
    ("holds", "red"): (3, 99),
    ("icu-ppg", "ppg"): (6, 130),
    ("icu-pressure", "pressure"): (2, 50),
    ("spc", "ppg"): (1, 99),
    ("bami", "ppg"): (1, 6),
    ("galaxy", "ppg"): (1, 99),
}
SIMULATED_SHARE = 30


class Library:
    """Takes, from which any number of different scenes can be cut."""

    def __init__(
        self, random: Generator, simulations: int, scenes: tuple[int, float], held_out: bool
    ) -> None:
        self._seconds, self._eventful = scenes
        wanted = [
            (folder, column, one)
            for (folder, column), (_, most) in SOURCES.items()
            for one in records(folder, held_out)[: math.ceil(most * min(1, simulations / 100))]
        ]
        self._random, self._takes, weights = random, [], []
        for index in progress(len(wanted), "Playing recordings"):
            folder, column, record = wanted[index]
            self._takes.append(takes.recorded(record, column))
            weights.append(SOURCES[folder, column][0] / sum(one[:2] == (folder, column) for one in wanted))
        self._takes += [
            takes.simulated(random, self._seconds + 10, self._eventful, held_out)
            for _ in progress(simulations, "Simulating")
        ]
        weights += [SIMULATED_SHARE / simulations] * simulations
        self._shares = np.array(weights) / sum(weights)

    def draw(self) -> Take:
        random = self._random
        take = self._takes[random.choice(len(self._takes), p=self._shares)]
        speed = log_uniform(random, 0.9, 1.1) if random.random() < 0.5 else log_uniform(random, 0.5, 1.7)
        scene = _excerpt(random, take, self._seconds, min(speed, take.times_s[-1] / (self._seconds + 1)))
        steady = scene.chest is not None and not scene.paused.any()
        if len(scene.rows) > 40 and random.random() < (0.45 if steady else 0.0 if scene.shows else 0.45):
            scene = _rebreathe(random, scene, self._eventful)
        elif len(scene.rows) > 40 and steady and random.random() < 0.4:
            scene = _fade(scene, random.uniform(0.2, 0.7))[0]
        if len(scene.rows) > 40:
            _disturb(random, scene)
        return scene


def _excerpt(random: Generator, take: Take, seconds: int, speed: float) -> Take:
    start_s = random.uniform(0, take.times_s[-1] - seconds * speed)
    pauses_s = take.times_s[take.paused == 1]
    if len(pauses_s) and random.random() < 0.5:
        start_s = np.clip(
            random.choice(pauses_s) - random.uniform(40, 90) * speed, 0, take.times_s[-1] - seconds * speed
        )
    times_s = start_s + speed * np.arange(seconds * POSITION_RATE_HZ + 1) / POSITION_RATE_HZ
    at = np.clip(np.round(times_s[1:] * POSITION_RATE_HZ).astype(int) - 1, 0, len(take.steps) - 1)
    rows = take.rows[slice(*take.rows[:, TIME].searchsorted((start_s + 2 * speed, times_s[-1])))].copy()
    rows[:, TIME], rows[:, INTERVAL] = (rows[:, TIME] - start_s) / speed, rows[:, INTERVAL] / speed
    # The span of the mean keeps its centre.
    centred_s = times_s[1:] + SPAN_S / 2 * (1 - speed)
    return replace(
        take,
        grids_hz=tuple(speed * hz for hz in take.grids_hz),
        rows=rows,
        steps=np.diff(np.interp(times_s, take.times_s, take.steps.cumsum())),
        rate=speed * take.rate[at],
        mean_rate=speed * np.interp(centred_s, take.times_s, take.mean_rate, np.nan, np.nan),
        paused=take.paused[at],
        chest=None if take.chest is None else np.interp(times_s[1:], take.times_s, take.chest),
    )


def _without(
    values: Floats, times_s: Floats, turning: np.ndarray, spacing_s: float
) -> tuple[Floats, np.ndarray]:
    """`values[time, series]` less what follows the breathing's phase, and each series' mean gain."""
    trend = gaussian_filter1d(values, 5 / spacing_s, axis=0)
    weights = np.exp(-0.5 * ((times_s[:, None] - times_s) / 7) ** 2)
    left, gains = values - trend, []
    for tone in (turning, turning**2 / (np.abs(turning) + 1e-9)):
        gains.append(
            2 * weights @ (left * tone.conj()[:, None]) / (weights @ np.abs(tone) ** 2 + 1e-9)[:, None]
        )
        left = left - (gains[-1] * tone[:, None]).real
    return left + trend, gains[0].mean(axis=0) * np.abs(turning).mean()


def _fade(take: Take, kept: float) -> tuple[Take, np.ndarray, complex]:
    """Keep only this share of the real breathing. Also gives its gains in the cues and the baseline."""
    assert take.chest is not None
    rows, times_s, baseline, turning = (
        take.rows.copy(),
        take.times_s,
        take.steps.cumsum(),
        hilbert(take.chest),
    )
    at_beats, period_s = np.interp(rows[:, TIME], times_s, turning), np.median(rows[:, INTERVAL])
    cues, gains = _without(rows[:, INTERVAL:], rows[:, TIME], at_beats, period_s)
    left, lifts = _without(baseline[:, None], times_s, turning, 1 / POSITION_RATE_HZ)
    rows[:, INTERVAL:] += (1 - kept) * (cues - rows[:, INTERVAL:])
    baseline += (1 - kept) * (left[:, 0] - baseline)
    return replace(take, rows=rows, steps=np.diff(baseline, prepend=baseline[0])), gains, lifts[0]


def _rebreathe(random: Generator, take: Take, eventful: float) -> Take:
    """Take the real breathing out of the cues, and put in other breathing. Slow breaths are deep."""
    rows, times_s, baseline = take.rows.copy(), take.times_s, take.steps.cumsum()
    period_s, height = np.median(rows[:, INTERVAL]), np.median(rows[:, HEIGHT])
    if take.chest is None:
        count = rows.shape[1] - INTERVAL
        gains = (
            height
            * log_uniform(random, 0.03, 0.2)
            * np.exp(2j * np.pi * random.random(count))
            * random.random(count)
        )
        gains[SHAPE - INTERVAL :] = (
            gains[-1] * random.uniform(0.3, 1, count - SHAPE + INTERVAL) * (random.random() < 0.6)
        )
        gains[0] *= 0.4 * period_s / height * (random.random() < 0.6)
        gains[1:3] = lift = gains[1] * (random.random() < 0.6 or not gains[[0, -1]].any())
    else:
        still, gains, lift = _fade(take, 0)
        rows, baseline = still.rows, still.steps.cumsum()
    if random.random() < 0.08:
        unknown = np.full(len(times_s), np.nan)
        return Take(
            take.kind,
            take.grids_hz,
            rows,
            np.diff(baseline, prepend=0),
            unknown,
            unknown,
            np.zeros(len(times_s)),
            False,
        )
    rate, mean_rate, paused = takes.breathing(random, len(times_s), 0.52 * 60 / period_s, eventful)
    chest, later = _chest(random, rate)
    depth = log_uniform(random, 0.6 if paused.any() else 0.4, 2) * max(1, 10 / np.median(rate[rate > 0]))
    # The interval follows slow breaths more than fast ones.
    slow = (np.maximum(rate, 6) / 15) ** -random.random()
    for column, gain in enumerate(depth * gains, INTERVAL):
        wave = (gain.real * chest - gain.imag * later) * (np.repeat(slow, 4) if column == INTERVAL else 1)
        rows[:, column] += np.interp(rows[:, TIME] * 4 * POSITION_RATE_HZ, np.arange(len(wave)) + 1, wave)
    baseline = baseline + depth * gaussian_filter1d(lift.real * chest - lift.imag * later, 1.5)[3::4]
    rows[:, INTERVAL] = np.maximum(rows[:, INTERVAL], 0.2)
    return Take(
        take.kind, take.grids_hz, rows, np.diff(baseline, prepend=baseline[0]), rate, mean_rate, paused
    )


def _chest(random: Generator, rate: Floats) -> tuple[Floats, Floats]:
    """A breathing wave at four times the positions' rate, and the same a little later."""
    rate_hz, rate = 4 * POSITION_RATE_HZ, np.repeat(rate, 4)
    cycles = np.cumsum(rate) / 60 / rate_hz + random.random()
    usual, phase = np.median(rate[rate > 0]), cycles % 1
    if random.random() < 0.5:
        # A ventilator's push lasts a second or two however slow the rate, and so does a sleeper's breath.
        rise = np.clip(random.uniform(0.8, 2.2) * usual / 60, 0.1, 0.45)
        shape = np.where(
            phase < rise,
            (phase / rise) ** random.uniform(0.5, 1.2),
            np.exp((rise - phase) / (rise * random.uniform(0.25, 0.9))),
        )
    else:
        shape = np.sin(np.pi * phase ** random.uniform(0.6, 1.3)) ** random.uniform(1.5, 3)
    sizes = np.exp(random.choice([0, 0.1, 0.25, 0.4]) * random.standard_normal(int(cycles[-1]) + 1))
    sizes *= np.exp(random.choice([0, 0.2, 0.4]) * wander(random, len(sizes), usual / 2))
    # Fast breaths are shallow. A pause rests at the end of a breath out, or wherever the breath is held.
    wave = 2.4 * shape * sizes[cycles.astype(int)] * (np.maximum(rate, 4) / usual) ** -random.uniform(0, 0.6)
    wave[rate == 0] = random.choice([0, 0, 1, 2.4])
    wave = gaussian_filter1d(wave, log_uniform(random, 0.1, 0.35) * rate_hz * min(1, 20 / usual))
    kept = math.exp(-1 / (rate_hz * min(1.5, 60 / usual / 6)))
    lagging = lfilter([1 - kept], [1, -kept], wave - wave[0]) + wave[0]
    return wave, 2 * lagging - wave


def _disturb(random: Generator, take: Take) -> None:
    """Give the cues other signs, more noise, slow waves of blood pressure, alternation, or lost beats."""
    rows, count = take.rows, len(take.rows)
    sizes = np.abs(np.diff(rows, axis=0)).mean(axis=0)[INTERVAL:]
    cues = rows[:, INTERVAL:]
    if random.random() < 0.2:
        cues += (
            random.uniform(0, 1.2)
            * sizes
            * random.standard_normal(cues.shape)
            * (random.random(len(sizes)) < 0.6)
        )
    if random.random() < 0.12:
        # A pacemaker.
        cues[:, 0] = cues[:, 0].mean() * (1 + random.normal(0, 0.002, count))
    if random.random() < 0.25:
        phase = 2 * np.pi * random.uniform(0.04, 0.11) * rows[:, TIME] + 2 * wander(random, count, 15)
        swell = (
            np.sin(phase[:, None] + random.uniform(0, 7, len(sizes)).round(0))
            * wander(random, count, 20)[:, None]
        )
        cues += random.uniform(0, 2) * sizes * swell
    if random.random() < (0.04 if take.shows else 0.2):
        alternating = (-1) ** np.arange(count) * rows[:, HEIGHT].mean() * log_uniform(random, 0.02, 0.2)
        rows[:, LEVEL:] += alternating[:, None] * random.random(rows.shape[1] - LEVEL)
    cues[:, 0] = np.maximum(cues[:, 0], 0.2)
    if random.random() < 0.1:
        start = random.integers(count)
        take.rows = np.delete(rows, np.s_[start : start + random.integers(2, 15)], axis=0)
