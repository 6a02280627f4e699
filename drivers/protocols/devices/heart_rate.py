"""Bluetooth's standard Heart Rate Measurement and Battery Level."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

from drivers.protocols.base import Damage, Decoded, Reading
from drivers.readings import as_reading

# Lower values mean that the strap cannot sense contact.
NO_CONTACT = 2
CONTACT = 3
INTERVAL_UNIT_MS = 1000 / 1024


@dataclass(frozen=True)
class Measurement:
    """One notification. `intervals` are in 1/1024 s."""

    bpm: int
    contact: int
    intervals: list[int]


def parse_measurement(data: bytes) -> Measurement:
    """Raises ValueError for one that is cut short."""
    flags = data[0] if data else 0
    rate_end = 3 if flags & 0x01 else 2
    start = rate_end + (2 if flags & 0x08 else 0)
    intervals = data[start:] if flags & 0x10 else b""
    if len(data) < start or len(intervals) % 2:
        raise ValueError("the measurement is cut short")
    bpm = int.from_bytes(data[1:rate_end], "little")
    return Measurement(bpm, flags >> 1 & 3, [value for (value,) in struct.iter_unpack("<H", intervals)])


def decode_heart_rate(data: bytes) -> Iterator[Decoded]:
    """The rate and the intervals; a strap that is off the skin has neither."""
    try:
        measurement = parse_measurement(data)
    except ValueError:
        yield Damage()
        return
    if measurement.contact >= NO_CONTACT:
        yield Reading("contact", float(measurement.contact == CONTACT))
    bpm = None if measurement.contact == NO_CONTACT else as_reading("device_heart_rate", measurement.bpm)
    yield Reading("device_heart_rate", bpm)
    for interval in measurement.intervals if bpm else ():
        yield Reading("device_interval", interval * INTERVAL_UNIT_MS)


def decode_battery(data: bytes) -> Iterator[Decoded]:
    """The charge in percent."""
    yield Reading("battery", data[0]) if data and data[0] <= 100 else Damage()
