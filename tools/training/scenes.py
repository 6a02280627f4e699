"""Scenes: a stretch of signal whose heartbeats are known, drawn from recordings and the simulator."""

from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfilt

from drivers.simulator import Faults, FaultySensor, Patient, Simulator
from dsp.arrays import Floats
from dsp.vitals.kinds import KINDS, SPAN_S
from tools.training import artefacts
from tools.training.artefacts import coloured, excerpt, log_uniform, read_at, spells, wander
from tools.training.records import Flags, Record, records

# Where scenes come from, and how often: (folder, column), or a way of making one up.
SOURCES = {
    ("icu-ppg", "ppg"): 30,
    ("icu-pressure", "pressure"): 11,
    ("bidmc", "ppg"): 4,
    ("marsh", "ppg"): 4,
    ("bidmc", "ecg"): 3,
    ("marsh", "ecg"): 2,
    ("wrist", ""): 19,
    ("simulator", ""): 25,
    ("nothing", ""): 11,
}


@dataclass
class Scene:
    """Times are in seconds from its first sample."""

    kind: str
    rate_hz: float
    waves: Floats
    """[sample, channel]"""
    axes: Floats | None = None
    beats_s: Floats = field(default_factory=lambda: np.array([-99.0, 999.0]))
    sure: Flags = field(default_factory=lambda: np.ones(2, bool))
    """Whether the interval that ends at each beat is known."""
    lag_s: float = 0.0
    """From a beat to its upstroke."""
    marks_s: tuple[Floats | None, Floats | None] = (None, None)
    """Each beat's steepest rise in the wave, and in the negated wave, if the beats have one in common."""
    rates_bpm: Floats | None = None
    """For want of beats: the mean rate over the span that ends at each whole second."""


def draw(random: Generator, seconds: int, held_out: bool = False, stops: float = 0.11) -> Scene:
    """A scene, with the faults that chance gives it. `stops` is the chance that its heart stops."""
    shares = np.array(list(SOURCES.values()))
    folder, column = list(SOURCES)[random.choice(len(shares), p=shares / shares.sum())]
    rate_hz = float(random.choice([25, 25, 32, 50, 64, 100, 125]))
    if folder == "wrist":
        return _wrist(random, seconds, rate_hz, held_out)
    if folder == "nothing":
        return _nothing(random, seconds, rate_hz, held_out)
    if folder == "simulator":
        scene = _simulated(random, seconds, rate_hz)
    else:
        people = records(folder, held_out)
        scene = _recorded(random, people[random.integers(len(people))], column, seconds, rate_hz)
    # Intensive care brings its own artefacts.
    harshness = 0.4 if folder.startswith("icu") else 1.0
    _mark(scene)
    if random.random() < stops:
        _stop(random, scene)
    spoil(random, scene, harshness * _restlessness(scene), held_out)
    return scene


def _restlessness(scene: Scene) -> float:
    """People whose heart is slow, stops or suddenly changes its rate seldom move about.

    A network that met them under artefact as often as others would let a stride or a breath take over.
    """
    intervals_s = np.diff(scene.beats_s[1:-1])
    if len(intervals_s) < 10:
        return 0.3
    rates_bpm = 60 / np.convolve(intervals_s, np.ones(5) / 5, "valid")
    if rates_bpm.max() > 1.6 * rates_bpm.min():
        return 0.4
    return float(np.interp(np.median(rates_bpm), (40, 65), (0.3, 1)))


def _recorded(random: Generator, record: Record, column: str, seconds: int, rate_hz: float) -> Scene:
    speed = log_uniform(random, 0.85, 1.15) if random.random() < 0.65 else log_uniform(random, 0.6, 2)
    if column == "ecg":
        speed, rate_hz = speed**0.7, record.rate_hz * speed**0.7
    elif random.random() < 0.5:
        rate_hz = 125.0
    times_s = excerpt(random, record, round(seconds * rate_hz), speed / rate_hz)
    if record.beside("beats").exists() and random.random() < 0.15:
        # The arrhythmia that rang the bedside alarm is in the seconds before 300.
        times_s += min(record.duration_s, random.uniform(300, 320)) - times_s[-1]
    waves, (beats_s, sure) = read_at(record, record.channels(column), times_s), record.beats
    near = slice(max(0, beats_s.searchsorted(times_s[0]) - 3), beats_s.searchsorted(times_s[-1]) + 3)
    beats_s, lag_s = (beats_s[near] - times_s[0]) / speed, _lag_s(record, column) / speed
    sure = np.r_[False, sure[near] & (np.arange(len(beats_s)) > 0), False]
    return Scene(column, rate_hz, waves, None, np.r_[-99, beats_s, 999], sure, lag_s)


def _wrist(random: Generator, seconds: int, rate_hz: float, held_out: bool) -> Scene:
    record, speed = artefacts.wrist_record(random, held_out), log_uniform(random, 0.75, 1.25)
    times_s = excerpt(random, record, round(seconds * rate_hz), speed / rate_hz)
    waves = read_at(record, record.channels("ppg"), times_s) * random.choice([-1, 1])
    if random.random() < 0.5:
        waves = waves[:, random.integers(waves.shape[1]), None]
    centres_s = times_s[0] + (np.arange(seconds + SPAN_S) - SPAN_S / 2) * speed
    rates_bpm = speed * record.rate_at("heart_rate_bpm", centres_s + SPAN_S / 2)
    axes = read_at(record, record.channels("acc"), times_s) if random.random() < 0.55 else None
    if random.random() < 0.3:
        extra = artefacts.movement(random, len(waves), rate_hz, held_out)[0] * spells(
            random, len(waves), rate_hz
        )
        waves = waves + log_uniform(random, 0.2, 2) * extra[:, None] * _swing(waves[:, 0], rate_hz)
    return Scene("ppg", rate_hz, waves, axes, sure=np.zeros(2, bool), rates_bpm=rates_bpm)


def _nothing(random: Generator, seconds: int, rate_hz: float, held_out: bool) -> Scene:
    kind = str(random.choice(["ppg", "ecg", "scg"], p=[0.76, 0.12, 0.12]))
    rate_hz = rate_hz if kind == "ppg" else float(random.choice([100, 130, 250]))
    count, axes = round(seconds * rate_hz), None
    wave = artefacts.off_body(random, count, rate_hz, ticks=kind == "ppg")
    if random.random() < 0.22:
        artefact, axes = artefacts.movement(random, count, rate_hz, held_out)
        wave = wave + log_uniform(random, 2, 200) * artefact
    return Scene(kind, rate_hz, wave[:, None], axes, marks_s=(np.empty(0), np.empty(0)))


def _simulated(random: Generator, seconds: int, rate_hz: float) -> Scene:
    kind = str(random.choice(list(KINDS), p=[0.5, 0.12, 0.14, 0.16, 0.08]))
    bursts = KINDS[kind].bursts
    rate_hz = float(random.choice([100, 130, 200, 250])) if bursts else rate_hz
    patient = Patient(
        resp_rate=log_uniform(random, 5, 45),
        modulation=log_uniform(random, 0.2, 3.5) * (random.random() < 0.9),
        variability=log_uniform(random, 0.003, 0.07) * (random.random() < 0.9),
        dicrotic=random.uniform(0, 2.2 if kind != "ecg" else 1.5),
        noise=0,
        weak=random.uniform(0.1, 0.85),
    )
    rhythm = random.choice(["regular", "fibrillation", "premature", "dropped"], p=[0.68, 0.13, 0.11, 0.08])
    amount = {"fibrillation": random.uniform(0.4, 1.3), "premature": min(1, random.uniform(0.03, 1.3))}
    patient = (
        patient
        if rhythm == "regular"
        else replace(patient, **{rhythm: amount.get(rhythm, random.uniform(0.05, 0.4))})
    )
    person = int(random.integers(2**31)) * (random.random() < 0.85)
    simulator = Simulator(
        patient, kind=kind, rate_hz=rate_hz, seed=int(random.integers(2**31)), person=person
    )
    rates_bpm, parts = _course(random, seconds + 3), []
    for rate_bpm in rates_bpm.tolist():
        simulator.patient = replace(patient, heart_rate=rate_bpm)
        parts.append(simulator.second().values[:, 0])
    wave, beats_s = np.concatenate(parts), np.array(simulator.beat_onsets_s)
    if not bursts and rhythm == "regular" and random.random() < (0.3 if rates_bpm[0] < 45 else 0.08):
        wave = np.sin(
            2 * np.pi * np.interp(np.arange(len(wave)) / rate_hz - 0.12, beats_s, range(len(beats_s)))
        )
    elif not bursts and random.random() < 0.6:
        # A wrist, or a device's own filters.
        band_hz = log_uniform(random, 0.05, 0.7), min(rates_bpm.max() / 60 * log_uniform(random, 1.5, 8), 11)
        band_hz = min(band_hz[0], band_hz[1] / 3), band_hz[1]
        wave = sosfilt(
            butter(int(random.integers(1, 3)), band_hz, "band", fs=rate_hz, output="sos"), wave - wave[0]
        )
    lag_s = (0.18 if kind == "ecg" else 0.1) * (60 / rates_bpm.mean()) ** 0.6
    sure = np.r_[False, False, np.ones(len(beats_s) - 1, bool), False]
    return Scene(
        kind,
        rate_hz,
        wave[round(2 * rate_hz) :][: round(seconds * rate_hz), None],
        None,
        np.r_[-99, beats_s - 2, 999],
        sure,
        lag_s,
    )


def smooth(random: Generator, seconds: int, held_out: bool) -> Scene:
    """A clean pulse of a few harmonics, as from a heavily filtered sensor or a signal generator.

    Slow ones are like a ventilator's swing, and must still count. Some stop during steady exercise.
    """
    rate_hz = float(random.choice([25, 50, 64, 100, 125]))
    rates_bpm = _course(random, seconds + 1)
    if random.random() < 0.5:
        rates_bpm = np.maximum(rates_bpm * random.uniform(29, 55) / rates_bpm[0], 28)
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    cycles = np.cumsum(rates_bpm[times_s.astype(int)]) / 60 / rate_hz + random.random()
    overtone = max(0.0, random.uniform(-0.15, 0.65)) * (rates_bpm.max() / 60 < rate_hz / 7)
    wave = sum(overtone**k * np.sin(2 * np.pi * (k + 1) * cycles + random.uniform(0, 7)) for k in range(3))
    beats_s = np.r_[-99, np.interp(np.arange(1, cycles[-1]), cycles, times_s), 999]
    sure = np.r_[False, False, np.ones(len(beats_s) - 3, bool), False]
    scene = Scene("ppg", rate_hz, np.asarray(wave)[:, None], None, beats_s, sure, marks_s=(beats_s, None))
    if rates_bpm[0] > 55 and random.random() < 0.6:
        _stop(random, scene)
        scene.axes = artefacts.exercise(random, len(times_s), rate_hz)
        felt = (scene.axes - scene.axes.mean(axis=0)) @ random.standard_normal(3)
        scene.waves[:, 0] += log_uniform(random, 0.5, 8) * np.roll(felt, random.integers(3)) / felt.std()
    sway = random.uniform(0, 0.8) * np.sin(2 * np.pi * random.uniform(0.1, 0.3) * times_s)
    noise = log_uniform(random, 0.003, 0.15) * random.standard_normal(len(times_s))
    scene.waves[:, 0] += (sway + noise) * (random.random() < 0.8)
    return scene


def bigeminy(random: Generator, seconds: int, held_out: bool) -> Scene:
    """Every other beat is early and weak. Its spectrum is that of a `smooth` pulse at half the rate."""
    kind, rate_hz = str(random.choice(["ppg", "ppg", "pressure"])), float(random.choice([25, 50, 100, 125]))
    patient = Patient(random.uniform(55, 120), premature=1, weak=random.uniform(0.2, 0.75))
    seed, person = (int(number) for number in random.integers(2**31, size=2))
    simulator = Simulator(
        patient, kind=kind, rate_hz=rate_hz, seed=seed, person=person * (random.random() < 0.8)
    )
    waves, beats_s = simulator.seconds(seconds)[:, None], np.r_[-99, simulator.beat_onsets_s, 999]
    scene = Scene(kind, rate_hz, waves, None, beats_s, (beats_s > beats_s[1]) & (beats_s < 999), lag_s=0.1)
    spoil(random, scene, 0.6, held_out)
    return scene


def _course(random: Generator, seconds: int) -> Floats:
    """A heart rate for each second: at rest, in exercise, or with a sudden change."""
    rate_bpm = log_uniform(random, 28, 245) if random.random() < 0.6 else random.uniform(50, 180)
    rates = rate_bpm * np.exp(
        random.choice([0, 0.02, 0.05, 0.12]) * wander(random, seconds, random.uniform(8, 40))
    )
    if random.random() < 0.25:
        factor = random.choice([0.5, 2, log_uniform(random, 0.35, 3), log_uniform(random, 0.6, 1.6)])
        rates[random.integers(8, seconds) :] *= factor
    return np.asarray(np.clip(rates, 28, 248))


def _slope(wave: Floats, rate_hz: float, bursts: bool) -> Floats:
    """Of the wave, or of a burst's envelope, with artefacts reined in."""
    wave = np.abs(np.gradient(wave)) if bursts else wave
    slope = gaussian_filter1d(wave, max(0.7, 0.03 * rate_hz), order=1)
    return np.asarray(np.tanh(slope / (3 * np.percentile(np.abs(slope), 90) + 1e-12)))


def _mean_slopes(slope: Floats, rate_hz: float, beats_s: Floats, lags_s: Floats) -> Floats:
    """[beat, lag]"""
    return np.asarray(np.interp((beats_s[:, None] + lags_s) * rate_hz, np.arange(len(slope)), slope, 0, 0))


@cache
def _lag_s(record: Record, column: str) -> float:
    """From the ECG's beats to the steepest part of the mean upstroke."""
    lags_s = np.arange(-0.1, 0.05, 0.01) if column == "ecg" else np.arange(0, 1.2, 0.01)
    slope = _slope(record.columns[column], record.rate_hz, column == "ecg")
    means = _mean_slopes(slope, record.rate_hz, record.beats[0], lags_s).sum(axis=0)
    # A regular pulse has the same upstroke a cycle later, so a later one has to be steeper.
    return float(lags_s[np.argmax(means * (1 - 0.03 * lags_s))])


def _mark(scene: Scene) -> None:
    """Find the upstrokes while the wave is still unspoilt."""
    bursts, beats_s = KINDS[scene.kind].bursts, scene.beats_s
    inside = (beats_s > 0) & (beats_s < len(scene.waves) / scene.rate_hz - 1)
    if inside.sum() < 5:
        return
    slope, period_s = _slope(scene.waves[:, 0], scene.rate_hz, bursts), np.median(np.diff(beats_s[inside]))
    marks: list[Floats | None] = []
    for sign, cycles in ((1, (-0.15, 0.15)), (1, (-0.15, 0.15)) if bursts else (-1, (0.05, 0.85))):
        lags_s = scene.lag_s + np.linspace(*cycles, 40) * max(period_s, 0.6 * (sign > 0))
        means = sign * _mean_slopes(slope, scene.rate_hz, beats_s[inside], lags_s).mean(axis=0)
        reach_s = min(0.08 if sign > 0 else 0.05, 0.2 * period_s)
        nearby_s = lags_s[means.argmax()] + np.linspace(-reach_s, reach_s, 17)
        steepest = (sign * _mean_slopes(slope, scene.rate_hz, beats_s, nearby_s)).argmax(axis=1)
        marks.append(beats_s + nearby_s[steepest] if means.max() > 0.5 * np.abs(slope).mean() else None)
    scene.marks_s = marks[0], marks[1]


def _stop(random: Generator, scene: Scene) -> None:
    """Stop the heart for a while, or for good: the wave runs off, or falls flat."""
    beats_s, rate_hz, wave = scene.beats_s, scene.rate_hz, scene.waves[:, 0]
    first = int(beats_s.searchsorted(random.uniform(5, len(wave) / rate_hz - 8)))
    again = min(int(beats_s.searchsorted(beats_s[first] + log_uniform(random, 2.5, 40))), len(beats_s) - 1)
    start, stop = (min(len(wave), int((beats_s[i] + scene.lag_s - 0.13) * rate_hz)) for i in (first, again))
    if scene.marks_s[0] is None or not scene.sure[first] or stop - start < rate_hz:
        return
    swing, times_s = _swing(wave, rate_hz), np.arange(stop - start) / rate_hz
    fall = random.uniform(-0.8, 2.5) * np.expm1(-times_s / log_uniform(random, 0.4, 4))
    noise = artefacts.off_body(random, len(times_s), rate_hz, ticks=False)
    noise = (noise - noise[0]) * log_uniform(random, 0.002, 1) / (noise.std() + 1e-9)
    rest = wave[start] + swing * (fall * (not KINDS[scene.kind].bursts) + noise) * (random.random() < 0.85)
    wave[stop:] += (rest[-1] - wave[min(stop, len(wave) - 1)]) * np.exp(
        -np.arange(len(wave) - stop) / (2 * rate_hz)
    )
    wave[start:stop] = rest
    kept = np.r_[:first, again : len(beats_s)]
    scene.sure[again] = True
    scene.beats_s, scene.sure = beats_s[kept], scene.sure[kept]
    upright, inverted = (None if marks_s is None else marks_s[kept] for marks_s in scene.marks_s)
    scene.marks_s = upright, inverted


def _swing(wave: Floats, rate_hz: float) -> float:
    """About a beat's height."""
    lag = round(0.2 * rate_hz)
    return float(np.percentile(np.abs(wave[lag:] - wave[:-lag]), 95)) or 1.0


def spoil(random: Generator, scene: Scene, harshness: float, held_out: bool, breathing: bool = True) -> None:
    """Add movement, noise and faults, each by chance. Without `breathing`, none of them is like breathing."""
    rate_hz, bursts = scene.rate_hz, KINDS[scene.kind].bursts
    wave = (scene.waves[:, 0] - scene.waves[0, 0]) / _swing(scene.waves[:, 0], rate_hz)
    count = len(wave)

    def chance(share: float) -> bool:
        return random.random() < share * harshness

    if chance(0.15):
        wave = wave * np.exp(random.uniform(0.2, 1) * np.tanh(3 * wander(random, count, 15 * rate_hz)))
    if chance(0.15 if bursts else 0.42):
        artefact, axes = artefacts.movement(random, count, rate_hz, held_out)
        if random.random() < 0.35:
            # It sets in, as when someone starts to walk.
            onset = np.clip(np.arange(count) / rate_hz - random.uniform(8, 0.7 * count / rate_hz), 0.003, 1)
            artefact, axes = artefact * onset, axes[0] + (axes - axes[0]) * onset[:, None]
        size = log_uniform(random, 0.3, 5)
        wave = wave * (1 + random.uniform(0, 0.2) * np.tanh(artefact)) + size * artefact
        if random.random() < 0.6:
            # One in five is on another limb.
            scene.axes = np.roll(axes, random.integers(count) * (random.random() < 0.2), axis=0)
    elif chance(0.1):
        scene.axes = artefacts.movement(random, count, rate_hz, held_out)[1]
    if chance(0.6):
        wave = wave + log_uniform(random, 0.005, 0.3) * coloured(random, count, rate_hz)
    if chance(0.12):
        wave = wave + log_uniform(random, 0.1, 0.6 if bursts else 0.9) * random.standard_normal(count)
    if chance(0.08):
        burst = np.maximum(wander(random, count, log_uniform(random, 2, 15) * rate_hz) - 0.3, 0)
        wave = wave + log_uniform(random, 1, 15) * burst * coloured(random, count, rate_hz)
    if chance(0.16) and breathing:
        wave = wave + log_uniform(random, 0.4, 7) * artefacts.breaths(random, count, rate_hz, 0.7)
    if chance(0.04):
        wave = np.clip(wave, *np.percentile(wave, random.uniform([0, 60], [30, 100])))
    faults = Faults(
        artefact=chance(0.1) * log_uniform(random, 0.5, 10),
        drift=chance(0.1) * log_uniform(random, 1, 30) * breathing,
        hum=chance(0.06) * log_uniform(random, 0.02, 1) * (rate_hz >= 100),
        spikes=chance(0.05) * log_uniform(random, 2, 60),
        dropouts=chance(0.04) * log_uniform(random, 2, 60) * (not bursts),
        gain_steps=chance(0.05) * log_uniform(random, 1, 20),
        levels=chance(0.1) * log_uniform(random, 2.5, 30),
    )
    scene.waves = FaultySensor(rate_hz, random).read(np.arange(count) / rate_hz, wave, faults)[:, None]
