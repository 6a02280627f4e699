"""Wellue's ring oximeters of the O2Ring family. Unconfirmed: no real reply with a wave was available."""

import math
import struct
from collections.abc import Iterator

import numpy as np

from drivers.protocols.base import Bluetooth, Decoded, Layout, Protocol, Reading, notice
from drivers.protocols.checksums import CHECKSUMS
from drivers.protocols.framing import FramedDecoder, literal
from drivers.protocols.oximetry import SeparateWave

# The first byte of a frame.
REQUEST = b"\xaa"
REPLY = b"\x55"

# The command that is polled, and its argument.
GET_WAVE = 0x1B
AT_125_HZ = b"\0"

POLLS_PER_S = 2

# After the first byte: the command or the status, its complement, a packet number, the data's length.
HEADER = struct.Struct("<xBB2xH")

# SpO2, pulse, battery, whether it is worn, and the count of the samples that follow.
REPORT = struct.Struct("<BHB2xB3xH")

# The size of a usual reply.
USUAL_SIZE = 82

# The most data that a reply is believed to hold: 4 s of samples.
LONGEST = 512

# These values stand in the place of a sample.
MARKS = (156, 246)

# The vendor's app turns the wave over, but does not say why, so the polarity is left to be found.
LAYOUT = Layout(("pleth",), rate_hz=125.0, kind="ppg", pulse=("pleth",))

_, _crc = CHECKSUMS["crc8"]


def request(code: int, data: bytes = b"") -> bytes:
    """A frame for the ring."""
    body = REQUEST + HEADER.pack(code, code ^ 0xFF, len(data))[1:] + data
    return body + bytes([_crc(body)])


class O2RingDecoder(FramedDecoder):
    """Each reply holds the ring's numbers, and the samples since the last request."""

    def __init__(self) -> None:
        super().__init__(literal(REPLY), USUAL_SIZE, samples=0)
        self._oximeter = SeparateWave(LAYOUT, reports_per_s=POLLS_PER_S)
        self._battery: int | None = None
        self._status = 0

    def measure(self, data: bytes, start: int) -> int | None:
        if len(data) < start + HEADER.size:
            return None
        status, complement, length = HEADER.unpack_from(data, start)
        if status ^ complement != 0xFF or length > LONGEST:
            return 0
        size = HEADER.size + length + 1
        frame = data[start : start + size]
        if len(frame) < size:
            return None
        return size if _crc(frame[:-1]) == frame[-1] else 0

    def decode(self, frame: bytes) -> Iterator[Decoded]:
        status = frame[1]
        data = frame[HEADER.size : -1]
        if status and status != self._status:
            yield notice(f"the ring refuses a request (status {status}); put it on, and wait for its numbers")
        self._status = status
        if status or len(data) < REPORT.size:
            return
        spo2, pulse, battery, state, count = REPORT.unpack_from(data)
        # A reply does not name its command, and the user may have sent another from the console.
        if len(data) != REPORT.size + count:
            return
        yield from self._oximeter.report(pulse, spo2, not state & 1, _unmarked(data[REPORT.size :]))
        if self._battery != battery <= 100:
            self._battery = battery
            yield Reading("battery", battery)


def _unmarked(samples: bytes) -> list[float]:
    """Each mark gives way to the line between its neighbours."""
    true = [index for index, value in enumerate(samples) if value not in MARKS]
    if not true:
        return [math.nan] * len(samples)
    wave: list[float] = np.interp(range(len(samples)), true, [samples[index] for index in true]).tolist()
    return wave


O2RING = Protocol(
    "o2ring",
    lambda options: O2RingDecoder(),
    start=request(GET_WAVE, AT_125_HZ),
    keep_alive=request(GET_WAVE, AT_125_HZ),
    keep_alive_s=1 / POLLS_PER_S,
    bluetooth=Bluetooth(
        "O2Ring oximeter",
        r"(O2(Ring|BAND|M|NCI)?|(Sleep|Wear|Kids|Baby)O2N?|SleepU|Oxylink|Oxyfit|Checkme O2)( |$)",
        service="14839ac4-7d7e-415c-9a42-167340cf2339",
        notify="0734594a-a8e7-4b1a-a6b1-cd5243059a57",
        write="8b00ace7-eb0b-49b0-bbe9-9aee0a26e1a3",
    ),
)
