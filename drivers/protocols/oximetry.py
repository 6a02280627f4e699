"""What the oximeters share: their own numbers, and their word on whether a finger is in."""

import math
from collections.abc import Iterator, Sequence

from drivers.protocols.base import Decoded, Frame, Layout, Reading
from drivers.readings import as_reading

# Where packets lack a checksum, a value is believed once it has come this many times running.
CONFIRMATIONS = 3

# An unchanged value is passed on again after this many packets: about once a second.
REPEAT_EVERY = 60

# Reports that go on for this long without a sample, though a finger is in, are all that the oximeter sends.
WAVELESS_AFTER_S = 2


def oximeter_readings(pulse_bpm: int, spo2_percent: int, finger_out: bool) -> list[Reading]:
    """One report. Without a finger, its numbers are left over from before."""
    return [
        Reading("contact", float(not finger_out)),
        Reading("device_heart_rate", None if finger_out else as_reading("device_heart_rate", pulse_bpm)),
        Reading("device_spo2", None if finger_out else as_reading("device_spo2", spo2_percent)),
    ]


class Oximetry:
    """Thins the numbers of an oximeter that repeats them with every sample."""

    def __init__(self) -> None:
        self._report: list[Reading] = []
        self._count = 0

    def readings(self, pulse_bpm: int, spo2_percent: int, finger_out: bool) -> list[Reading]:
        """The readings that are due after one more packet."""
        report = oximeter_readings(pulse_bpm, spo2_percent, finger_out)
        self._count = self._count + 1 if report == self._report else 1
        self._report = report
        return report if self._count % REPEAT_EVERY == CONFIRMATIONS else []


class SeparateWave:
    """For an oximeter whose reports do not come with each sample, and may come without any."""

    def __init__(self, layout: Layout, *, reports_per_s: int) -> None:
        self._layout = layout
        self._patience = WAVELESS_AFTER_S * reports_per_s
        self._finger_out = False
        self._bare_reports = 0

    def wave(self, samples: Sequence[float]) -> Iterator[Decoded]:
        """The next samples."""
        if samples:
            self._bare_reports = 0
            yield self._layout
            yield Frame([(pleth(value, self._finger_out, zero_is_invalid=False),) for value in samples])

    def report(
        self, pulse_bpm: int, spo2_percent: int, finger_out: bool, samples: Sequence[float] = ()
    ) -> Iterator[Decoded]:
        """The next report, and any samples that it holds."""
        self._finger_out = finger_out
        self._bare_reports = 0 if finger_out else self._bare_reports + 1
        yield from self.wave(samples)
        if self._bare_reports > self._patience:
            yield Layout(())
        yield from oximeter_readings(pulse_bpm, spo2_percent, finger_out)


def pleth(value: float, finger_out: bool, *, zero_is_invalid: bool = True) -> float:
    """Flat without a finger, so that stray light is never read as a pulse."""
    if finger_out:
        return 0.0
    return math.nan if zero_is_invalid and value == 0 else float(value)
