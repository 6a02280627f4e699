"""Traces: the modulations and the baseline of a recording or a simulation, with its true breathing."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, find_peaks, sosfiltfilt

from drivers.simulator import Patient, Simulator
from dsp.arrays import Floats
from dsp.vitals.estimator import CARDIAC_ABOVE_SHARE
from dsp.vitals.front import FrontEnd
from dsp.vitals.heart.beats import BeatDetector
from dsp.vitals.heart.cardiac import extract
from dsp.vitals.heart.history import BeatHistory
from dsp.vitals.heart.polarity import Polarity, negated
from dsp.vitals.kinds import KINDS
from dsp.vitals.respiration.breaths import EVERY_S
from dsp.vitals.respiration.folding import LOWEST_PER_MIN, folded
from dsp.vitals.respiration.modulations import POSITION_RATE_HZ, SPAN_S, TIME, ModulationHistory
from tools.training.breathing.courses import course, rates_of
from tools.training.corruption import corrupt, in_beat_heights
from tools.training.noise import log_uniform, weighted
from tools.training.records import Record
from tools.training.scene import Scene

# A pause is counted from the last breath, which is about this long before the airflow ends.
LAST_BREATH_S = 1.5

# Beats count where the sure intervals give nearly the rate of them all. That stands in for the heart's
# filter, which can then be trained anew by itself.
AGREEING_BPM = 20

# A beat's measurements have settled, and are still in the window, at this age.
SETTLED_S = 12


@dataclass
class Trace:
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


def play(scene: Scene) -> Trace:
    """Find the beats as the estimator does, and measure them. The person breathes, at an unknown rate."""
    kind = KINDS[scene.kind]
    channels = scene.waves.shape[1]
    samples = scene.samples
    front = FrontEnd(
        scene.rate_hz, kind, channels, samples.shape[1] - channels, 0.0, window_s=32, ensemble_size=16
    )
    polarity = Polarity(None)
    detector = BeatDetector(kind)
    found = BeatHistory(kind)
    history = ModulationHistory(scene.kind)
    hops = front.cutter.push(scene.times_s, samples)
    rows = history.rows
    steps = np.zeros(len(hops) * POSITION_RATE_HZ)
    for hop in hops:
        window = front.window(hop, hop.time_s % EVERY_S == 0)
        if window is None:
            continue
        cardiac = extract(window, kind, polarity, "frequency", False, None)
        times_s = front.times_s(hop, window)
        if cardiac.ready:
            beats = detector.detect(cardiac, hop.time_s, polarity.inverted)
            if abs(beats.rates_bpm[1] - beats.rates_bpm[0]) <= AGREEING_BPM:
                found.add(beats, cardiac.wave, window.rate_hz, times_s[0])
                front.ensemble.cardiac_above_hz = CARDIAC_ABOVE_SHARE * beats.rates_bpm[1] / 60
        upright = negated(window) if polarity.inverted else window
        history.update(hop.time_s, upright, times_s, found.since(times_s[0]))
        end = round(hop.time_s * POSITION_RATE_HZ)
        steps[max(0, end - len(history.steps)) : end] = history.steps[-end:]
        fresh = history.rows[history.rows[:, TIME] > hop.time_s - SETTLED_S]
        if len(fresh):
            rows = np.r_[rows[rows[:, TIME] < fresh[0, TIME] - 0.15], fresh]
    unknown = np.full(len(steps), np.nan)
    grids_hz = kind.working_rate_hz, scene.rate_hz
    return Trace(scene.kind, grids_hz, rows, steps, unknown, unknown, np.zeros(len(steps)))


def recorded(record: Record, column: str) -> Trace:
    """With the truth that the record's breathing wave and its reference give, if it has them."""
    kind = column if column in KINDS else "ppg"
    axes = record.channels("acc") if "acc_x" in record.columns else None
    trace = play(Scene(kind, record.rate_hz, record.channels(column), axes))
    if record.path.parent.name == "arterial":
        record = Record(record.path.parent.with_name("bidmc") / record.path.name)
    if not record.path.exists() or "resp" not in record.columns:
        return trace
    times_s = trace.times_s
    trace.mean_rate = record.rate_at("resp_rate_per_min", times_s)
    band = butter(2, (0.05, 0.8), "band", fs=record.rate_hz, output="sos")
    chest = sosfiltfilt(band, record.columns["resp"])
    trace.chest = np.interp(times_s * record.rate_hz, np.arange(len(chest)), chest) / chest.std()
    breaths_s = find_peaks(chest, prominence=0.5 * np.percentile(np.abs(chest), 70))[0] / record.rate_hz
    rate, mean_rate = rates_of(breaths_s, times_s)
    if record.beside("events").exists():
        trace.rate = rate
        _mark_events(trace, record)
        return trace
    # Its own breaths count where they give the reference, and elsewhere that stands in for them.
    agreeing = np.abs(mean_rate - trace.mean_rate) < 0.7
    agreed = np.convolve(agreeing, np.ones(SPAN_S * POSITION_RATE_HZ))[-len(rate) :] > 0
    trace.rate = np.where(agreed, rate, record.rate_at("resp_rate_per_min", times_s + SPAN_S / 2))
    trace.paused[np.isnan(trace.rate)] = np.nan
    return trace


def _mark_events(trace: Trace, record: Record) -> None:
    times_s = trace.times_s
    for line in record.beside("events").read_text().split()[1:]:
        start, end, what = line.split(",")
        trace.rate[(times_s > float(start) - 4) & (times_s < float(end) + 4)] = np.nan
        inside = (times_s > float(start) - LAST_BREATH_S) & (times_s < float(end))
        trace.rate[inside] = 0 if what == "breath_hold" else np.nan
        trace.paused[inside] = 1 if what == "breath_hold" else np.nan


def simulated(random: Generator, seconds: int, eventful: float, held_out: bool) -> Trace:
    """A third have no breathing in their pulse, so that some can be added to the modulations."""
    kind = weighted(random, {"ppg": 50, "pressure": 10, "ecg": 16, "scg": 16, "doppler": 8})
    rate_hz = float(random.choice([130, 250] if KINDS[kind].bursts else [25, 50, 100, 125]))
    patient = Patient(
        heart_rate=log_uniform(random, 42, 190),
        modulation=log_uniform(random, 0.4, 3) * (random.random() < 0.65),
        variability=log_uniform(random, 0.002, 0.08) * (random.random() < 0.85),
        noise=log_uniform(random, 0.003, 0.08) * (random.random() < 0.9),
        fibrillation=random.uniform(0.4, 1.1) * (random.random() < 0.08),
        premature=log_uniform(random, 0.02, 1) * (random.random() < 0.12),
    )
    fastest = random.choice([0.5, 0.9]) * patient.heart_rate
    truth = course(random, seconds * POSITION_RATE_HZ, fastest, eventful, steady=random.random() < 0.4)
    person = int(random.integers(2**31)) * (random.random() < 0.8)
    simulator = Simulator(
        patient, kind=kind, rate_hz=rate_hz, seed=int(random.integers(2**31)), person=person
    )
    # Fast breathing may well be deeper than the quiet breathing before it.
    sway = max(0.0, random.uniform(-0.3, 0.3)) * bool(patient.modulation)
    parts = []
    for rate_per_min in truth.rate[1::POSITION_RATE_HZ].tolist():
        simulator.patient = replace(patient, resp_rate=rate_per_min)
        parts.append(simulator.second().values)
    scene = Scene(kind, rate_hz, np.concatenate(parts))
    in_beat_heights(scene)
    rates = np.repeat(truth.rate[1::POSITION_RATE_HZ], round(rate_hz))
    scene.waves[:, 0] += sway * np.sin(2 * np.pi * np.cumsum(rates) / 60 / rate_hz) * (rates / rates.max())
    if patient.modulation and random.random() < 0.35:
        corrupt(random, scene, 0.5, held_out, breathing=False)
    trace = play(scene)
    if not patient.modulation:
        return replace(trace, shows=False)
    rate = folded(truth.rate, patient.heart_rate)
    mean_rate = folded(truth.mean_rate, patient.heart_rate)
    mean_rate[mean_rate < LOWEST_PER_MIN] = np.nan
    return replace(trace, rate=rate, mean_rate=mean_rate, paused=truth.paused)


def breathless(random: Generator, seconds: int) -> Trace:
    """A pulse with no breathing in it. Most are paced, and so drift steadily across the sampling grid."""
    kind = weighted(random, {"ppg": 25, "pressure": 10, "ecg": 20, "scg": 30, "doppler": 15})
    rate_hz = float(random.choice([130, 250] if KINDS[kind].bursts else [25, 50, 100, 125]))
    patient = Patient(
        heart_rate=log_uniform(random, 45, 140),
        modulation=0,
        variability=random.uniform(0.01, 0.09) * (random.random() < 0.35),
        noise=log_uniform(random, 0.003, 0.05),
    )
    person = int(random.integers(2**31)) * (random.random() < 0.6)
    simulator = Simulator(
        patient, kind=kind, rate_hz=rate_hz, seed=int(random.integers(2**31)), person=person
    )
    return replace(play(Scene(kind, rate_hz, simulator.seconds(seconds)[:, None])), shows=False)
