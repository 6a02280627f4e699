"""Clean waves with known beats: recorded, simulated, or composed of single beats in a made-up rhythm."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, sosfilt

from drivers.simulator import Patient, Simulator
from dsp.arrays import Floats
from dsp.vitals.kinds import KINDS
from dsp.vitals.sensor import IDLE_COUNTS
from tools.training import interference
from tools.training.heart.marks import lag_s, mark
from tools.training.heart.rhythms import Rhythm, bedside_course, rhythm_of
from tools.training.noise import log_uniform, wander, weighted
from tools.training.records import Record, any_record
from tools.training.scene import LONG_AFTER_S, LONG_BEFORE_S, Scene, scene_of

# Single beats are kept at this rate.
SHAPE_RATE_HZ = 125

# Where single beats are cut from, and how often.
SHAPE_SOURCES = {
    ("icu-ppg", "ppg"): 5,
    ("bidmc", "ppg"): 2,
    ("marsh", "ppg"): 1,
    ("icu-pressure", "pressure"): 2,
}

# A run of this many beats serves if each correlates this well with their mean.
SHAPE_BEATS = 10
LEAST_LIKENESS = 0.95


def recorded(
    random: Generator, record: Record, column: str, seconds: int, rate_hz: float, at_alarm: bool = False
) -> Scene:
    """A part of a record, at another speed."""
    speed = log_uniform(random, 0.85, 1.15) if random.random() < 0.7 else log_uniform(random, 0.6, 2)
    if column == "ecg":
        speed **= 0.7
        rate_hz = record.rate_hz * speed
    elif random.random() < 0.5:
        rate_hz = 125.0
    times_s = record.excerpt(random, round(seconds * rate_hz), speed / rate_hz)
    if record.beside("beats").exists() and (random.random() < 0.15 or at_alarm):
        # The arrhythmia that rang the bedside alarm is in the seconds before 300.
        times_s += min(record.duration_s, random.uniform(300, 320)) - times_s[-1]
    beats_s, sure = record.beats
    near = slice(max(0, beats_s.searchsorted(times_s[0]) - 3), beats_s.searchsorted(times_s[-1]) + 3)
    beats_s = (beats_s[near] - times_s[0]) / speed
    scene = Scene(
        column,
        rate_hz,
        record.read(record.channels(column), times_s),
        beats_s=np.r_[LONG_BEFORE_S, beats_s, LONG_AFTER_S],
        sure=np.r_[False, sure[near] & (np.arange(len(beats_s)) > 0), False],
        lag_s=lag_s(record, column) / speed,
    )
    second = round(rate_hz)
    ranges = np.ptp(scene.waves[: len(times_s) // second * second].reshape(-1, second), axis=1)
    scene.alive_s = (
        (1 + np.flatnonzero(ranges > IDLE_COUNTS * _converter_step(record, column))) * second / rate_hz
    )
    scene.halved = _is_halved(scene)
    mark(scene)
    return scene


def _is_halved(scene: Scene) -> bool:
    """Whether the ECG is regular, but the wave matches itself two beats later and not one."""
    intervals_s = np.diff(scene.beats_s)[scene.sure[1:]]
    slope = np.diff(scene.waves[:, 0])
    if len(intervals_s) < SHAPE_BEATS or not slope.any():
        return False
    short_s, long_s = np.percentile(intervals_s, [25, 75])
    cycle = intervals_s.mean() * scene.rate_hz
    one, two = (slope[lag:] @ slope[:-lag] / (slope @ slope) for lag in (round(cycle), round(2 * cycle)))
    return bool(long_s < 1.25 * short_s and one < 0.15 and two > 0.6)


@cache
def _converter_step(record: Record, column: str) -> float:
    steps = np.diff(np.unique(record.columns[column]))
    return float(steps.min()) if len(steps) else 0.0


def simulated(random: Generator, seconds: int, rate_hz: float) -> Scene:
    """Any kind of signal from the simulator."""
    kind = weighted(random, {"ppg": 36, "pressure": 12, "ecg": 24, "scg": 16, "doppler": 12})
    if KINDS[kind].bursts:
        rate_hz = float(random.choice([100, 130, 200, 250]))
    patient = Patient(
        resp_rate=log_uniform(random, 5, 45),
        modulation=log_uniform(random, 0.2, 3.5) * (random.random() < 0.9),
        variability=log_uniform(random, 0.003, 0.07) * (random.random() < 0.9),
        dicrotic=random.uniform(0, 1.5 if kind == "ecg" else 2.2),
        noise=0,
        weak=random.uniform(0.1, 0.8),
    )
    arrhythmias = {
        patient: 68,
        replace(patient, fibrillation=random.uniform(0.4, 1.3)): 12,
        replace(patient, premature=min(1, random.uniform(0.03, 1.6))): 13,
        replace(patient, dropped=random.uniform(0.05, 0.4)): 7,
    }
    patient = weighted(random, arrhythmias)
    person = int(random.integers(2**31)) * (random.random() < 0.85)
    simulator = Simulator(
        patient, kind=kind, rate_hz=rate_hz, seed=int(random.integers(2**31)), person=person
    )
    rates_bpm = bedside_course(random, seconds + 10)
    parts = []
    for rate_bpm in rates_bpm.tolist():
        simulator.patient = replace(patient, heart_rate=rate_bpm)
        parts.append(simulator.second().values[:, 0])
    # The simulator's first beat always comes at the same time.
    skipped = round(random.uniform(0, 2.5) * rate_hz)
    wave = np.concatenate(parts)[skipped:][: round(seconds * rate_hz)]
    onsets_s = np.array(simulator.beat_onsets_s)
    periods_s = 60 / rates_bpm[onsets_s.astype(int)]
    times_s = np.arange(0, 1, 0.005)
    shape = simulator.beat(times_s, 1.0)
    rises = np.abs(np.gradient(shape))[times_s < 0.3] if KINDS[kind].bursts else np.gradient(shape)
    rise_s = times_s[rises.argmax()] * periods_s ** np.where(periods_s > 1, 0.5, 0.7)
    scene = scene_of(kind, rate_hz, wave, onsets_s + rise_s - skipped / rate_hz)
    mark(scene)
    return scene


def composed(random: Generator, rhythm: Rhythm, seconds: int, rate_hz: float, held_out: bool) -> Scene:
    """A person's own beats, or made-up ones, in this rhythm."""
    shapes = _made_up_beats(random) if random.random() < 0.25 else _real_beats(random, held_out)
    length_s = np.mean([len(shape) for shape in shapes]) / SHAPE_RATE_HZ
    # A beat either ends before the next, or keeps more of its length and overlaps it.
    stretches = np.minimum((rhythm.periods_s / length_s) ** random.uniform(0.3, 1), random.uniform(1, 1.9))
    room = np.diff(rhythm.onsets_s, append=LONG_AFTER_S) / length_s
    stretches = np.minimum(stretches, room * (1 if random.random() < 0.5 else random.uniform(1, 1.5)))
    # A fast heart has no time to fill.
    heights = rhythm.heights * np.minimum(rhythm.periods_s / 0.5, 1) ** random.uniform(0, 1.5)
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    wave = np.zeros(len(times_s))
    upstrokes_s = []
    for onset_s, stretch, height in zip(rhythm.onsets_s, stretches, heights, strict=True):
        shape = shapes[random.integers(len(shapes))]
        own_s = onset_s + stretch * np.arange(len(shape)) / SHAPE_RATE_HZ
        inside = slice(*times_s.searchsorted((own_s[0], own_s[-1])))
        wave[inside] += height * np.interp(times_s[inside], own_s, shape)
        upstrokes_s.append(own_s[np.diff(shape[: len(shape) // 2]).argmax()])
    if random.random() < 0.3:
        # Between beats the blood runs off.
        kept = np.exp(-1 / (rate_hz * random.uniform(0.4, 2)))
        wave += random.uniform(0.3, 2) * sosfilt([[1 - kept, 0, 0, 1, -kept, 0]], wave - wave.mean())
    breathing = weighted(random, {interference.chest: 2, interference.breaths: 1, interference.ventilator: 1})
    breaths = breathing(random, len(wave), rate_hz)
    breaths = (breaths - breaths.mean()) * (random.random() < 0.85)
    wave = wave * (1 + random.uniform(-0.3, 0.3) * breaths) + random.uniform(-0.45, 0.45) * breaths
    scene = scene_of("ppg", rate_hz, wave, np.array(upstrokes_s))
    mark(scene)
    return scene


def _real_beats(random: Generator, held_out: bool) -> list[Floats]:
    while True:
        folder, column = weighted(random, SHAPE_SOURCES)
        runs = _clean_runs(any_record(random, folder, held_out), column)
        if runs:
            return runs[random.integers(len(runs))]


@cache
def _clean_runs(record: Record, column: str) -> list[list[Floats]]:
    """Runs of like beats, each cut from foot to foot, with both ends at 0 and about 1 high."""
    wave = record.columns[column]
    beats_s, sure = record.beats
    upstrokes = np.round((beats_s + lag_s(record, column)) * record.rate_hz).astype(int)
    reach = round(0.16 * record.rate_hz)
    runs = []
    for first in range(2, len(upstrokes) - SHAPE_BEATS - 4, 3 * SHAPE_BEATS):
        run = slice(first, first + SHAPE_BEATS + 1)
        lengths = np.diff(upstrokes[run])
        if not sure[run].all() or lengths.max() > 1.2 * lengths.min() or lengths.min() < 2.5 * reach:
            continue
        feet = [
            upstroke - reach + int(wave[upstroke - reach : upstroke].argmin()) for upstroke in upstrokes[run]
        ]
        cuts = [wave[start : stop + 1] for start, stop in pairwise(feet)]
        cuts = [cut - np.linspace(cut[0], cut[-1], len(cut)) for cut in cuts]
        aligned = np.array([cut[: min(map(len, cuts))] for cut in cuts])
        mean = aligned.mean(axis=0)
        if (
            np.ptp(aligned, axis=1).min() == 0
            or mean.max() < -5 * mean.min()
            or mean.argmax() > len(mean) / 2
        ):
            continue
        if np.corrcoef(mean, aligned)[0].min() > LEAST_LIKENESS:
            runs.append([cut / mean.max() for cut in cuts])
    return runs


def _made_up_beats(random: Generator) -> list[Floats]:
    """A peak and one or two later waves, of which the dicrotic one may be nearly as high."""
    times_s = np.arange(SHAPE_RATE_HZ) / SHAPE_RATE_HZ
    width_s = random.uniform(0.04, 0.085)
    peak_s = 2.8 * width_s
    waves = [
        (1, peak_s, width_s),
        (random.uniform(0.1, 0.85), peak_s + random.uniform(0.22, 0.42), random.uniform(0.06, 0.13)),
        (max(0, random.uniform(-0.5, 0.6)), peak_s + random.uniform(0.08, 0.18), random.uniform(0.06, 0.1)),
    ]
    shape = np.zeros(len(times_s))
    for height, at_s, wide_s in waves:
        shape += height * np.exp(-0.5 * ((times_s - at_s) / wide_s) ** 2)
    return [np.asarray(shape - np.linspace(shape[0], shape[-1], len(shape)))]


def harmonic(random: Generator, seconds: int, rate_hz: float) -> Scene:
    """A wave of a few harmonics, as from a heavily filtered sensor or a signal generator."""
    rates_bpm = np.maximum(bedside_course(random, seconds + 1), 29)
    times_s = np.arange(-3 * rate_hz, (seconds + 3) * rate_hz) / rate_hz
    cycles = np.cumsum(rates_bpm[np.clip(times_s.astype(int), 0, seconds)]) / 60 / rate_hz + random.random()
    overtone = max(0.0, random.uniform(-0.25, 0.6)) * (rates_bpm.max() / 60 < rate_hz / 7)
    shifts = random.uniform(0, 2 * np.pi, (3, 1))

    def shape(phases: Floats) -> Floats:
        orders = np.arange(3)[:, None]
        return np.asarray((overtone**orders * np.sin(2 * np.pi * (orders + 1) * phases + shifts)).sum(axis=0))

    one_cycle = np.linspace(0, 1, 101)
    steepest = one_cycle[np.diff(shape(one_cycle)).argmax()]
    beats_s = np.interp(np.arange(1, cycles[-1] - 1) + steepest, cycles, times_s)
    sway = random.uniform(0, 0.8) * np.sin(2 * np.pi * random.uniform(0.1, 0.3) * times_s)
    wave = shape(cycles) + sway * (random.random() < 0.7)
    scene = scene_of("ppg", rate_hz, wave[round(3 * rate_hz) :][: round(seconds * rate_hz)], beats_s)
    mark(scene)
    return scene


def seismocardiogram(random: Generator, seconds: int) -> Scene:
    """The chest's vibration. The valves' closing at the end of systole may be the louder burst."""
    rate_hz = float(random.choice([100, 200, 250, 500]))
    rates_bpm = log_uniform(random, 42, 125) * np.exp(0.05 * wander(random, seconds, 15))
    rhythm = rhythm_of(random, rates_bpm, regular=0.85)
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    systole_s = random.uniform(0.29, 0.39) * np.sqrt(rhythm.periods_s)
    # (height, delay from the first burst, lowest and highest pitch in Hz)
    bursts: list[tuple[float, float | Floats, float, float]] = [
        (1.0, 0.0, 14, 36),
        (random.uniform(0, 0.9), random.uniform(0.03, 0.09), 10, 30),
        (random.uniform(0, 0.6), random.uniform(0.08, 0.18), 6, 14),
        (log_uniform(random, 0.25, 2.2), systole_s, 16, 42),
        (random.uniform(0, 0.5), systole_s + random.uniform(0.05, 0.15), 8, 22),
        (random.uniform(0, 0.3), -random.uniform(0.06, 0.14), 8, 22),
    ]
    breath = 2 * np.pi * random.uniform(0.12, 0.35) * rhythm.onsets_s
    wave = log_uniform(random, 0.005, 0.1) * random.standard_normal(len(times_s))
    for height, delay_s, lowest_hz, highest_hz in bursts:
        hz = random.uniform(lowest_hz, highest_hz)
        width_s = random.uniform(0.35, 0.9) / hz
        phase = random.uniform(0, 7)
        swell = random.uniform(0, 0.6) * np.sin(breath + random.uniform(0, 7))
        heights = height * np.exp(swell + random.normal(0, random.uniform(0, 0.25), len(breath)))
        for centre_s, own in zip(rhythm.onsets_s + delay_s, heights, strict=True):
            inside = slice(*times_s.searchsorted((centre_s - 4 * width_s, centre_s + 4 * width_s)))
            lags_s = times_s[inside] - centre_s
            wave[inside] += (
                own * np.exp(-0.5 * (lags_s / width_s) ** 2) * np.cos(2 * np.pi * hz * lags_s + phase)
            )
    scene = scene_of("scg", rate_hz, wave, rhythm.onsets_s - 0.03)
    mark(scene)
    return scene


def filter_like_a_device(random: Generator, scene: Scene) -> None:
    """A device's own band-pass, or the smoothing of a wrist's tissue."""
    fastest_hz = 1 / np.percentile(np.diff(scene.beats_s), 20)
    high_hz = min(max(fastest_hz, 1.0) * log_uniform(random, 1.5, 8), 11)
    low_hz = min(log_uniform(random, 0.05, 0.7), high_hz / 3)
    sections = butter(int(random.integers(1, 3)), (low_hz, high_hz), "band", fs=scene.rate_hz, output="sos")
    scene.waves[:, 0] = sosfilt(sections, scene.waves[:, 0] - scene.waves[0, 0])
    scene.lag_s += 0.12 / high_hz
    mark(scene)
