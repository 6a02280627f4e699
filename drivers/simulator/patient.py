"""A simulated patient with known truth."""

import math
from collections import deque
from dataclasses import dataclass, fields

import numpy as np

from drivers.errors import InputError
from drivers.options import Options
from drivers.playback import Items
from drivers.simulator.faults import FAULT_LIMITS, Faults, FaultySensor
from drivers.stream import Event, Floats, Samples, StreamInfo

# Each kind's beat as Gaussian waves (height, delay in s, width in s, carrier in Hz) at 60 bpm, with its
# offset, gain and unit. In the pulses the second wave is the tidal one and the third the dicrotic one.
_BEATS = {
    "ppg": [(0.85, 0.17, 0.055, 0), (0.5, 0.29, 0.085, 0), (0.36, 0.52, 0.085, 0), (0.16, 0.7, 0.16, 0)],
    "pressure": [(0.95, 0.12, 0.04, 0), (0.62, 0.24, 0.06, 0), (0.4, 0.44, 0.07, 0), (0.2, 0.62, 0.17, 0)],
    "doppler": [(1.0, 0.1, 0.032, 0), (0.42, 0.2, 0.05, 0), (0.3, 0.42, 0.06, 0), (0.12, 0.6, 0.18, 0)],
    "ecg": [(0.12, 0.06, 0.025, 0), (1.0, 0.22, 0.011, 0), (0.28, 0.48, 0.05, 0), (-0.2, 0.248, 0.011, 0)],
    "scg": [(1.0, 0.12, 0.03, 22), (0.3, 0.19, 0.035, 12), (0.45, 0.45, 0.018, 32)],
}
_SCALES = {
    "ppg": (500.0, 120.0, "counts"),
    "pressure": (75.0, 45.0, "mmHg"),
    "doppler": (25.0, 60.0, "cm/s"),
    "ecg": (0.0, 1.0, "mV"),
    "scg": (0.0, 12.0, "mg"),
}
_DICROTIC_WAVE = 2

# At `modulation=1`, how far breathing moves
BASELINE_DEPTH = 0.12  # the baseline, in beat heights
AMPLITUDE_DEPTH = 0.1  # the beats' height, as a share of it
RATE_DEPTH = 0.035  # the heart rate, as a share of it

# No wave of a beat lasts longer than this.
BEAT_SPAN_S = 2.5

# No early beat comes sooner than this.
REFRACTORY_S = 0.26


@dataclass(frozen=True)
class Patient:
    """The truth. A rate of 0 stops the heart or the breathing."""

    heart_rate: float = 72.0
    resp_rate: float = 15.0
    modulation: float = 1.0
    """Scales all three effects of breathing: on baseline, amplitude and heart rate."""
    variability: float = 0.012
    """The random part of each interval, as a share of it."""
    dicrotic: float = 1.0
    noise: float = 0.015
    """White noise, as a share of the beat's height."""
    fibrillation: float = 0.0
    """How irregular the intervals are; at 1, by a quarter of their length."""
    premature: float = 0.0
    """The chance that a normal beat is followed by an early one and a pause. 1 is bigeminy."""
    dropped: float = 0.0
    """The chance that a beat is blocked."""
    weak: float = 0.6
    """How much of its height a beat loses if the heart has had half the usual time to fill."""


_LIMITS = {
    "heart_rate": 300,
    "resp_rate": 120,
    "modulation": 5,
    "variability": 0.4,
    "dicrotic": 3,
    "noise": 100,
    "fibrillation": 1.5,
    "premature": 1,
    "dropped": 0.5,
    "weak": 1,
}


class Simulator:
    """Generates one second at a time. `patient` and `faults` may be replaced between seconds.

    Each `person` above 0 has a beat of another shape.
    """

    def __init__(
        self,
        patient: Patient | None = None,
        *,
        kind: str = "ppg",
        rate_hz: float = 100.0,
        seed: int = 0,
        faults: Faults | None = None,
        person: int = 0,
    ) -> None:
        if kind not in _BEATS:
            raise InputError(f"the simulator has no kind {kind!r}; choose from {', '.join(_BEATS)}")
        self.patient = patient or Patient()
        self.info = StreamInfo((kind,), rate_hz, (_SCALES[kind][2],), kind, (kind,), inverted=False)
        self.beat_onsets_s: deque[float] = deque(maxlen=10_000)
        """When each recent beat began."""
        self._kind = kind
        self._timing, self._noise, self._rhythm, faulty = (np.random.default_rng([seed, n]) for n in range(4))
        self.faults = faults or Faults()
        self._sensor = FaultySensor(rate_hz, faulty)
        self._waves = _personal_beat(kind, person)
        self._filling = 1.0
        self._pause = 0.0
        self._second = 0
        self._next_beat_s = 0.2
        self._breath_phase = 0.0
        self._breath_depth = 1.0
        self._beats: list[tuple[float, float, float]] = []

    def second(self) -> Samples:
        """The next second of signal."""
        patient = self.patient
        start_s = self._second
        rate_hz = self.info.rate_hz
        times = (
            np.arange(math.ceil(start_s * rate_hz - 1e-9), math.ceil((start_s + 1) * rate_hz - 1e-9))
            / rate_hz
        )
        while self._next_beat_s < start_s + 1:
            self._schedule_beat()
        self._beats = [beat for beat in self._beats if beat[0] > start_s - BEAT_SPAN_S]
        wave = BASELINE_DEPTH * self._breath(times) + patient.noise * self._noise.standard_normal(len(times))
        for onset_s, interval_s, height in self._beats:
            wave += height * self.beat(times - onset_s, interval_s)
        self._breath_phase += 2 * math.pi * patient.resp_rate / 60
        self._breath_depth = float(patient.resp_rate > 0)
        self._second += 1
        if self.faults != Faults():
            wave = self._sensor.read(times, wave, self.faults)
        offset, gain, _ = _SCALES[self._kind]
        return Samples(times, (offset + gain * wave)[:, None])

    def seconds(self, count: int) -> Floats:
        """The values of the next `count` seconds."""
        return np.concatenate([self.second().values[:, 0] for _ in range(count)])

    def beat(self, since_onset_s: Floats, interval_s: float) -> Floats:
        """One clean beat. Systole shortens less than the cycle does, so time scales by a power under 1."""
        stretch = interval_s ** (0.5 if interval_s > 1 else 0.7)
        heights, delays_s, widths_s, carriers_hz = self._waves
        lags_s = since_onset_s[:, None] - delays_s * stretch
        waves = np.exp(-0.5 * (lags_s / (widths_s * stretch)) ** 2)
        if carriers_hz.any():
            waves *= np.cos(2 * np.pi * carriers_hz * lags_s)
        waves[:, _DICROTIC_WAVE] *= self.patient.dicrotic
        return np.asarray(waves @ heights)

    def _breath(self, times_s: Floats) -> Floats:
        """The breathing wave within the current second; it fades in or out over one."""
        patient = self.patient
        elapsed_s = times_s - self._second
        depth = self._breath_depth + (float(patient.resp_rate > 0) - self._breath_depth) * elapsed_s
        phase = self._breath_phase + 2 * np.pi * patient.resp_rate / 60 * elapsed_s
        wave: Floats = patient.modulation * depth * np.sin(phase)
        return wave

    def _schedule_beat(self) -> None:
        patient = self.patient
        onset_s = self._next_beat_s
        if patient.heart_rate <= 0:
            self._next_beat_s = self._second + 1.0
            return
        breath = float(self._breath(np.array([onset_s]))[0])
        chance = patient.variability * float(np.clip(self._timing.standard_normal(), -2, 2))
        interval_s = 60 / patient.heart_rate * max(0.2, 1 + RATE_DEPTH * breath + chance)
        # An ECG's beats keep their size, however little the heart has filled.
        weak = 0.0 if self._kind == "ecg" else patient.weak
        height = max(0.0, 1 + 2 * weak * min(self._filling - 1, 0.15)) * (1 + AMPLITUDE_DEPTH * breath)
        self._beats.append((onset_s, 60 / patient.heart_rate, height))
        self.beat_onsets_s.append(onset_s)
        self._filling = max(self._next_cycle(), min(1.0, REFRACTORY_S / interval_s))
        self._next_beat_s += interval_s * self._filling

    def _next_cycle(self) -> float:
        """The next interval as a share of the usual one."""
        patient = self.patient
        random = self._rhythm
        if self._pause:
            cycle = self._pause
            self._pause = 0.0
        elif random.random() < patient.premature:
            cycle = random.uniform(0.55, 0.8)
            self._pause = 2 - cycle
        else:
            spread = 0.25 * patient.fibrillation
            cycle = math.exp(spread * max(-2.0, min(2.5, random.standard_normal())) - spread**2 / 2)
            cycle += random.random() < patient.dropped
        return cycle


def _personal_beat(kind: str, person: int) -> Floats:
    """[height, delay, width or carrier; wave]"""
    waves = np.array(_BEATS[kind], float).T
    if person:
        random = np.random.default_rng(person)
        waves *= np.exp(random.normal(0, [[0.4], [0.07], [0.25], [0.2]], waves.shape).clip(-0.7, 0.7))
        waves[1:3] *= random.uniform(0.8, 1.15)
        waves[0] /= np.abs(waves[0]).max()
    return waves


def simulated_items(options: Options, kind: str | None, rate_hz: float | None, seed: int) -> Items:
    """The endless stream of the source `sim`. `pulse_stops` and `breathing_stops` are times in seconds."""
    given = {field.name: options.number(field.name, 0, _LIMITS[field.name]) for field in fields(Patient)}
    stops = {
        "heart_rate": options.number("pulse_stops", 0, 1e9),
        "resp_rate": options.number("breathing_stops", 0, 1e9),
    }
    spo2_percent = options.number("spo2", 1, 100)
    faults = Faults(**{name: options.number(name, 0, most) or 0.0 for name, most in FAULT_LIMITS.items()})
    person = round(options.number("person", 0, 1e9) or 0)
    options.finish()
    values = {name: value for name, value in given.items() if value is not None}
    usual_rate_hz = 250.0 if kind in ("ecg", "scg") else 100.0
    simulator = Simulator(
        Patient(**values),
        kind=kind or "ppg",
        rate_hz=rate_hz or usual_rate_hz,
        seed=seed,
        faults=faults,
        person=person,
    )

    def items() -> Items:
        yield simulator.info
        while True:
            samples = simulator.second()
            if spo2_percent is not None:
                yield Event(float(samples.times_s[0]), "device_spo2", value=spo2_percent)
            yield samples
            for name, stop_s in stops.items():
                if stop_s is not None and samples.times_s[-1] + 1 >= stop_s:
                    values[name] = 0.0
                    simulator.patient = Patient(**values)

    return items()
