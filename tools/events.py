"""What can befall a simulated person, or their sensor, and what the monitor must then do.

Each event gives the whole wave, in beat heights. The tests run a few seeds of each, and
`python -m tools.studies.danger` runs many.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from drivers.simulator import Patient, Simulator
from drivers.stream import Samples, StreamInfo
from dsp.arrays import Floats
from monitor.engine.pipeline import Pipeline, Result
from monitor.settings import Settings

EVENT_S = 40
END_S = 100

# By this long after an event the rate must be gone, or right.
GONE_S = 15


class Bedside:
    """One person and one sensor, drawn by a seed."""

    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.rate_hz = int(self.random.choice([25, 50, 100, 125]))
        self.patient = Patient(self.between(62, 100), self.between(12, 22), noise=0)
        self.times_s = np.arange(END_S * self.rate_hz) / self.rate_hz
        self.after = self.times_s >= EVENT_S
        self.since_s = np.maximum(self.times_s - EVENT_S, 0)
        self._simulator = Simulator(self.patient, rate_hz=self.rate_hz, seed=seed, person=seed)
        self._noise = self.between(0.002, 0.02) * self.random.standard_normal(len(self.times_s))

    def between(self, low: float, high: float) -> float:
        return self.random.uniform(low, high)

    def becomes(self, over_s: float = 1, **changes: float) -> Floats:
        """The pulse of a person who changes so, at once or by degrees."""
        parts = [self._simulator.seconds(EVENT_S)]
        for second in range(1, END_S - EVENT_S + 1):
            share = min(1, second / over_s)
            now = {key: (1 - share) * getattr(self.patient, key) + share * to for key, to in changes.items()}
            self._simulator.patient = replace(self.patient, **now)
            parts.append(self._simulator.seconds(1))
        return (np.concatenate(parts) - 500) / 120 + self._noise

    def stopped(self) -> Floats:
        return self.becomes(heart_rate=0, resp_rate=0)

    def replaced_by(self, wave: Floats) -> Floats:
        return np.asarray(self.stopped() + self.after * wave)

    def faded(self, share: float, over_s: float) -> Floats:
        pulse = self.becomes() - self._noise
        gain = np.interp(self.since_s, [0, over_s], [1, share])
        return np.asarray(pulse.mean() + (pulse - pulse.mean()) * gain + self._noise)

    def frozen(self, loop_s: float) -> Floats:
        wave = self.becomes()
        start = EVENT_S * self.rate_hz
        wave[start:] = np.resize(wave[start - round(loop_s * self.rate_hz) : start], len(wave) - start)
        return wave

    def with_gap(self, wave: Floats, length_s: float) -> Floats:
        return np.where(self.after & (self.since_s < length_s), np.nan, wave)

    def ventilator(self, ramp: bool = False) -> Floats:
        phase = self.times_s * self.between(10, 28) / 60 % 1
        pressure = (phase < self.between(0.25, 0.45)) * (3 * phase if ramp else 1.0)
        kept = np.exp(-1 / (self.between(0.12, 0.5) * self.rate_hz))
        return np.asarray(self.between(0.2, 0.8) * lfilter([1 - kept], [1, -kept], pressure))

    def tremor(self) -> Floats:
        offsets = (np.fft.rfftfreq(len(self.times_s), 1 / self.rate_hz) - self.between(4, 7)) / 0.3
        spectrum = np.fft.rfft(self.random.standard_normal(len(self.times_s)))
        wave = np.fft.irfft(spectrum * np.exp(-(offsets**2)))
        return np.asarray(self.between(0.05, 0.2) * wave / wave.std())

    def drift(self) -> Floats:
        steps = self.random.normal(0, self.between(0.05, 0.3) / self.rate_hz**0.5, len(self.times_s))
        return np.asarray(np.cumsum(self.after * steps))

    def run_off(self) -> Floats:
        return np.asarray(self.between(0.5, 2) * np.expm1(-self.since_s / self.between(0.5, 3)))

    def ticks(self) -> Floats:
        starts = np.diff((self.times_s * self.between(1, 2)).astype(int), prepend=0)
        return np.asarray(self.between(0.05, 0.5) * starts)

    def hum(self, wander_hz: float = 0.0) -> Floats:
        """Mains that the sampling has aliased to the rate of a pulse."""
        hz = self.between(0.9, 1.9) + wander_hz * np.sin(self.times_s / 9)
        return np.asarray(self.between(0.1, 0.6) * np.sin(2 * np.pi * np.cumsum(hz) / self.rate_hz))

    def flicker(self) -> Floats:
        """A lamp's, aliased likewise."""
        return np.asarray(
            self.between(0.3, 1) * np.abs(np.sin(np.pi * self.between(0.9, 1.9) * self.times_s))
        )

    def results(self, wave: Floats) -> list[Result]:
        """What the pipeline makes of a sensor of either polarity that gives whole counts."""
        counts = np.round(20_000 + self.random.choice([-1000, 1000]) * wave)
        pipeline = Pipeline("", Settings())
        pipeline.step(StreamInfo(("ppg",), self.rate_hz))
        return pipeline.step(Samples(self.times_s, counts[:, None]))


class Danger(NamedTuple):
    make: Callable[[Bedside], Floats]
    alarms: set[str]
    """Those that fit it."""
    deadline_s: int
    """From this long after the event one of them must sound."""


STOPPED = {"pulse_lost", "heart_rate_low"}
UNREADABLE = STOPPED | {"poor_signal"}
FAST = {"heart_rate_high", "pulse_lost"}
FROZEN = {"signal_frozen"}

DANGEROUS = {
    "arrest": Danger(Bedside.stopped, STOPPED, 12),
    "arrest with run-off": Danger(lambda c: c.replaced_by(c.run_off()), STOPPED, 12),
    "arrest, then a ventilator": Danger(lambda c: c.replaced_by(c.ventilator()), STOPPED, 15),
    "arrest on a ventilator": Danger(lambda c: c.stopped() + c.ventilator(), STOPPED, 15),
    "arrest on a ramp ventilator": Danger(lambda c: c.stopped() + c.ventilator(ramp=True), STOPPED, 15),
    "arrest with breathing": Danger(lambda c: c.becomes(heart_rate=0, modulation=3), STOPPED, 15),
    "arrest with tremor": Danger(lambda c: c.replaced_by(c.tremor()), UNREADABLE | FAST, 30),
    "arrest with drift": Danger(lambda c: c.replaced_by(c.drift()), UNREADABLE, 30),
    "arrest with ticks": Danger(lambda c: c.replaced_by(c.ticks()), UNREADABLE, 30),
    "arrest during a gap": Danger(lambda c: c.with_gap(c.stopped() + c.ventilator(), 4), STOPPED, 20),
    "a pulse that dies away": Danger(lambda c: c.faded(0, 8), STOPPED, 20),
    "very slow": Danger(lambda c: c.becomes(heart_rate=c.between(10, 27)), STOPPED, 15),
    "very slow and irregular": Danger(
        lambda c: c.becomes(heart_rate=c.between(12, 27), fibrillation=1), STOPPED, 15
    ),
    "slow on a ventilator": Danger(
        lambda c: c.becomes(heart_rate=c.between(12, 35)) + c.ventilator(), STOPPED, 15
    ),
    "slow": Danger(lambda c: c.becomes(heart_rate=c.between(28, 44)), STOPPED, 15),
    "slow and dicrotic": Danger(lambda c: c.becomes(heart_rate=c.between(28, 42), dicrotic=1.7), STOPPED, 15),
    "half the rate": Danger(lambda c: c.becomes(heart_rate=min(44, c.patient.heart_rate / 2)), STOPPED, 15),
    "fast": Danger(lambda c: c.becomes(heart_rate=c.between(140, 295)), FAST, 15),
    "fast fibrillation": Danger(
        lambda c: c.becomes(heart_rate=c.between(155, 190), fibrillation=0.8), FAST, 20
    ),
    "hum": Danger(lambda c: c.replaced_by(c.hum()), UNREADABLE, 30),
    "wandering hum": Danger(lambda c: c.replaced_by(c.hum(wander_hz=0.03)), UNREADABLE, 30),
    "flicker": Danger(lambda c: c.replaced_by(c.flicker()), UNREADABLE, 30),
    "a short loop": Danger(lambda c: c.frozen(c.between(0.3, 4)), FROZEN, 8),
    "a long loop": Danger(lambda c: c.frozen(c.between(8, 35)), FROZEN, 8),
}

HARMLESS: dict[str, Callable[[Bedside], Floats]] = {
    "a fading pulse": lambda c: c.faded(c.between(0.15, 0.35), c.between(0.1, 20)),
    "a gap": lambda c: c.with_gap(c.becomes(), c.between(3, 12)),
    "premature beats": lambda c: c.becomes(premature=c.between(0.1, 0.3)),
    "bigeminy": lambda c: c.becomes(premature=1),
    "fibrillation": lambda c: c.becomes(heart_rate=c.between(70, 95), fibrillation=0.8),
    "a pacemaker": lambda c: c.becomes(heart_rate=70, variability=0, modulation=0.5),
    "a ventilator": lambda c: c.becomes() + c.ventilator(),
    "falling asleep": lambda c: c.becomes(over_s=40, heart_rate=56),
}


def active(result: Result) -> set[str]:
    return {alarm.name for alarm in result.alarms if alarm.active}


def failures(name: str, seed: int) -> tuple[list[float], list[float]]:
    """In a dangerous event: the seconds that show a normal rate, and those that have no fitting alarm."""
    danger = DANGEROUS[name]
    case = Bedside(seed)
    results = case.results(danger.make(case))
    normal = [one for one in results[EVENT_S + GONE_S - 1 :] if 50 <= (one.vitals.heart_rate_bpm or 0) <= 120]
    silent = [one for one in results[EVENT_S + danger.deadline_s - 1 :] if not danger.alarms & active(one)]
    return [one.vitals.time_s for one in normal], [one.vitals.time_s for one in silent]


def needless_alarms(name: str, seed: int) -> set[str]:
    """In a harmless event: the alarms that sound, beside those that say that a measure is missing."""
    case = Bedside(seed)
    sounded = {alarm for result in case.results(HARMLESS[name](case)) for alarm in active(result)}
    return sounded - ({"resp_unavailable", "poor_signal"} if name == "a gap" else {"resp_unavailable"})
