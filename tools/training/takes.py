"""Takes: the beats' cues and the baseline of a whole recording or simulation, with its true breathing."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, find_peaks, sosfiltfilt

from drivers.simulator import Patient, Simulator
from dsp.arrays import Floats
from dsp.vitals.estimator import CARDIAC_ABOVE_SHARE
from dsp.vitals.front import FrontEnd
from dsp.vitals.heart.beats import BeatMarker, read_beats
from dsp.vitals.heart.cardiac import extract
from dsp.vitals.heart.history import BeatHistory
from dsp.vitals.heart.polarity import Polarity, negated
from dsp.vitals.kinds import KINDS
from dsp.vitals.respiration.breaths import EVERY_S
from dsp.vitals.respiration.cues import POSITION_RATE_HZ, SPAN_S, TIME, CueHistory
from dsp.vitals.respiration.folding import DIRECT_SHARE
from tools.training.artefacts import log_uniform, wander
from tools.training.records import Record
from tools.training.scenes import Scene, spoil

# A pause is counted from the last breath, which is about this long before the airflow ends.
LAST_BREATH_S = 1.5

# Beats count where the sure intervals give nearly the rate of them all. That stands in for the heart's
# filter, which can then be trained anew by itself.
AGREEING_BPM = 20


@dataclass
class Take:
    """All but `rows` are at `POSITION_RATE_HZ`; a truth is NaN where it is not known."""

    kind: str
    grids_hz: tuple[float, ...]
    rows: Floats
    steps: Floats
    rate: Floats
    """The rate of the present breath; 0 in a pause."""
    mean_rate: Floats
    """Over the last `SPAN_S`."""
    paused: Floats
    shows: bool = True
    """False if breathing goes on but leaves no trace."""
    chest: Floats | None = None
    """The breathing wave."""

    @property
    def times_s(self) -> Floats:
        return np.arange(1, len(self.steps) + 1) / POSITION_RATE_HZ


def play(scene: Scene) -> Take:
    """Find the beats as the estimator does, and keep the cues. The person breathes, at an unknown rate."""
    kind, axes = KINDS[scene.kind], np.empty((len(scene.waves), 0)) if scene.axes is None else scene.axes
    front = FrontEnd(
        scene.rate_hz, kind, scene.waves.shape[1], axes.shape[1], 0.0, window_s=32, ensemble_size=16
    )
    polarity, history = Polarity(None), CueHistory(scene.kind)
    marker, found = BeatMarker(kind), BeatHistory(kind)
    hops = front.cutter.push(np.arange(len(scene.waves)) / scene.rate_hz, np.c_[scene.waves, axes])
    rows, steps = history.rows, np.zeros(len(hops) * POSITION_RATE_HZ)
    for hop in hops:
        if window := front.window(hop, hop.time_s % EVERY_S == 0):
            cardiac, times_s = (
                extract(window, kind, polarity, "frequency", False, None),
                front.times_s(hop, window),
            )
            if cardiac.ready:
                beats = read_beats(marker.mark(cardiac, hop.time_s, polarity.inverted), cardiac.pulse)
                if abs(beats.rates_bpm[1] - beats.rates_bpm[0]) <= AGREEING_BPM:
                    found.add(beats, cardiac.wave, window.rate_hz, times_s[0])
                    front.ensemble.cardiac_above_hz = CARDIAC_ABOVE_SHARE * beats.rates_bpm[1] / 60
            upright = negated(window) if polarity.inverted else window
            history.update(hop.time_s, upright, times_s, found.since(times_s[0]))
            end = round(hop.time_s * POSITION_RATE_HZ)
            steps[max(0, end - len(history.steps)) : end] = history.steps[-end:]
            # Old enough to be settled, and still in the window.
            fresh = history.rows[history.rows[:, TIME] > hop.time_s - 12]
            rows = np.r_[rows[rows[:, TIME] < fresh[0, TIME] - 0.15], fresh] if len(fresh) else rows
    unknown = np.full(len(steps), np.nan)
    return Take(
        scene.kind, (kind.working_rate_hz, scene.rate_hz), rows, steps, unknown, unknown, np.zeros(len(steps))
    )


def recorded(record: Record, column: str) -> Take:
    kind = column if column in KINDS else "ppg"
    axes = record.channels("acc") if "acc_x" in record.columns else None
    take = play(Scene(kind, record.rate_hz, record.channels(column), axes))
    if record.path.parent.name == "arterial":
        record = Record(record.path.parent.with_name("bidmc") / record.path.name)
    if not record.path.exists() or "resp" not in record.columns:
        return take
    times_s = take.times_s
    take.mean_rate = record.rate_at("resp_rate_per_min", times_s)
    chest = sosfiltfilt(
        butter(2, (0.05, 0.8), "band", fs=record.rate_hz, output="sos"), record.columns["resp"]
    )
    take.chest = np.interp(times_s * record.rate_hz, np.arange(len(chest)), chest) / chest.std()
    breaths_s = find_peaks(chest, prominence=0.5 * np.percentile(np.abs(chest), 70))[0] / record.rate_hz
    rate, mean_rate = rates_of(breaths_s, times_s)
    # Its own breaths count where they give the reference, and elsewhere that stands in for them.
    agreed = (
        np.convolve(np.abs(mean_rate - take.mean_rate) < 0.7, np.ones(SPAN_S * POSITION_RATE_HZ))[
            -len(rate) :
        ]
        > 0
    )
    take.rate = np.where(agreed, rate, record.rate_at("resp_rate_per_min", times_s + SPAN_S / 2))
    if record.beside("events").exists():
        take.rate = rate
        for line in record.beside("events").read_text().split()[1:]:
            start, end, what = line.split(",")
            inside = (times_s > float(start) - LAST_BREATH_S) & (times_s < float(end))
            take.rate[(times_s > float(start) - 4) & (times_s < float(end) + 4)] = np.nan
            take.rate[inside], take.paused[inside] = (0, 1) if what == "breath_hold" else (np.nan, np.nan)
    else:
        take.paused[np.isnan(take.rate)] = np.nan
    return take


def rates_of(breaths_s: Floats, times_s: Floats) -> tuple[Floats, Floats]:
    """At each time, the rate of the present breath and the mean over the whole breaths of the last span."""
    first, following = breaths_s.searchsorted(times_s - SPAN_S), breaths_s.searchsorted(times_s)
    rate = np.r_[np.nan, 60 / np.diff(breaths_s), np.nan][following]
    spans_s = breaths_s[np.maximum(following - 1, 0)] - breaths_s[np.minimum(first, len(breaths_s) - 1)]
    return rate, np.where(
        following - first > 1, 60 * (following - first - 1) / np.maximum(spans_s, 0.1), np.nan
    )


def breathing(
    random: Generator, count: int, fastest: float, eventful: float
) -> tuple[Floats, Floats, Floats]:
    """A made-up course at `POSITION_RATE_HZ`: the present rate, the mean rate, and where it pauses.

    `eventful` is the chance of a pause, and nearly that of a sudden change.
    """
    times_s = np.arange(1, count + 1) / POSITION_RATE_HZ
    rate = min(
        log_uniform(random, 3.8, 62) if random.random() < 0.5 else random.uniform(9, 32),
        random.uniform(0.6, 1) * fastest,
    )
    swing = random.choice([0, 0, 0.03, 0.1, 0.3]) * wander(
        random, count, random.uniform(25, 90) * POSITION_RATE_HZ
    )
    rates = rate * np.exp(swing)
    if random.random() < 0.75 * eventful:
        rates[random.integers(count) :] *= random.choice([0.5, 2, log_uniform(random, 0.25, 4)])
    rates *= np.exp(
        random.choice([0, 0, 0.04, 0.1, 0.2]) * wander(random, count, 60 * POSITION_RATE_HZ / rate)
    )
    rates = np.clip(rates, 3.8, min(62, fastest))
    phase = np.cumsum(rates) / 60 / POSITION_RATE_HZ
    mean_rate = rates_of(np.interp(np.arange(1, phase[-1]), phase, times_s), times_s)[1]
    paused = np.zeros(count)
    if random.random() < eventful:
        start_s, length_s = random.uniform(25, times_s[-1] - 15), log_uniform(random, 12, 90)
        if length_s > 1.3 * 60 / rates[int(start_s * POSITION_RATE_HZ)]:
            paused[(times_s > start_s) & (times_s < start_s + length_s)] = 1
            mean_rate[(times_s > start_s + 3) & (times_s < start_s + length_s + 16)] = np.nan
    return rates * (1 - paused), mean_rate, paused


def simulated(random: Generator, seconds: int, eventful: float, held_out: bool) -> Take:
    """Nearly half have no breathing in their pulse, so that some can be added to the cues."""
    kind = str(random.choice(list(KINDS), p=[0.4, 0.12, 0.18, 0.2, 0.1]))
    rate_hz = float(random.choice([130, 250] if KINDS[kind].bursts else [25, 50, 100, 125]))
    patient = Patient(
        heart_rate=log_uniform(random, 42, 170),
        modulation=log_uniform(random, 0.4, 2.5) * (random.random() < 0.55),
        variability=log_uniform(random, 0.003, 0.08) * (random.random() < 0.85),
        noise=log_uniform(random, 0.003, 0.08) * (random.random() < 0.9),
        fibrillation=random.uniform(0.4, 1.1) * (random.random() < 0.08),
        premature=log_uniform(random, 0.02, 1) * (random.random() < 0.12),
    )
    rate, mean_rate, paused = breathing(
        random, seconds * POSITION_RATE_HZ, random.choice([0.5, 0.85]) * patient.heart_rate, eventful
    )
    person = int(random.integers(2**31)) * (random.random() < 0.8)
    simulator, parts = (
        Simulator(patient, kind=kind, rate_hz=rate_hz, seed=int(random.integers(2**31)), person=person),
        [],
    )
    for rate_per_min in rate[1::POSITION_RATE_HZ].tolist():
        simulator.patient = replace(patient, resp_rate=rate_per_min)
        parts.append(simulator.second().values)
    scene = Scene(kind, rate_hz, np.concatenate(parts))
    if patient.modulation and random.random() < 0.4:
        spoil(random, scene, 0.5, held_out, breathing=False)
    take = play(scene)
    if not patient.modulation:
        return replace(take, shows=False)
    direct = DIRECT_SHARE * patient.heart_rate
    rate, mean_rate = (np.where(one > direct, patient.heart_rate - one, one) for one in (rate, mean_rate))
    return replace(take, rate=rate, mean_rate=mean_rate, paused=paused)
