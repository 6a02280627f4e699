"""What the finger oximeters share: their own numbers, repeated in every packet."""

import math
from collections.abc import Iterator

from drivers.protocols.base import Reading, notice

# These packets mostly lack a checksum, so a value is believed once it has come this many times running.
CONFIRMATIONS = 3

# An unchanged value is passed on again after this many packets: about once a second.
REPEAT_EVERY = 60


class Oximetry:
    """Thins the numbers in each packet to a few readings."""

    def __init__(self) -> None:
        self._state: tuple[int | None, int | None, bool] | None = None
        self._count = 0
        self._finger_out = False

    def readings(self, pulse_bpm: int, spo2_percent: int, finger_out: bool) -> Iterator[Reading]:
        """The readings that are due after one more packet."""
        pulse = pulse_bpm if 0 < pulse_bpm < 255 and not finger_out else None
        spo2 = spo2_percent if 0 < spo2_percent <= 100 and not finger_out else None
        state = (pulse, spo2, finger_out)
        self._count = self._count + 1 if state == self._state else 1
        self._state = state
        if self._count % REPEAT_EVERY == CONFIRMATIONS:
            if finger_out and not self._finger_out:
                yield notice("the oximeter finds no finger, or its probe is unplugged")
            self._finger_out = finger_out
            yield Reading("device_heart_rate", pulse)
            yield Reading("device_spo2", spo2)


def pleth(value: int, finger_out: bool, *, zero_is_invalid: bool = True) -> float:
    """Flat without a finger, so that stray light is never read as a pulse."""
    if finger_out:
        return 0.0
    return math.nan if zero_is_invalid and value == 0 else float(value)
