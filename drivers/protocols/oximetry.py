"""What the oximeters share: their own numbers, and their word on whether a finger is in."""

import math

from drivers.protocols.base import Reading

# Where packets lack a checksum, a value is believed once it has come this many times running.
CONFIRMATIONS = 3

# An unchanged value is passed on again after this many packets: about once a second.
REPEAT_EVERY = 60


def oximeter_readings(pulse_bpm: int, spo2_percent: int, finger_out: bool) -> list[Reading]:
    """One report. Each maker marks an invalid number by a value outside these ranges."""
    return [
        Reading("contact", float(not finger_out)),
        Reading("device_heart_rate", pulse_bpm if 0 < pulse_bpm < 255 and not finger_out else None),
        Reading("device_spo2", spo2_percent if 0 < spo2_percent <= 100 and not finger_out else None),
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


def pleth(value: float, finger_out: bool, *, zero_is_invalid: bool = True) -> float:
    """Flat without a finger, so that stray light is never read as a pulse."""
    if finger_out:
        return 0.0
    return math.nan if zero_is_invalid and value == 0 else float(value)
