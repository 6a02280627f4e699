"""Wellue's and Creative's fingertip oximeters of the PC-60FW family."""

import struct
from collections.abc import Iterator

from drivers.protocols.base import Bluetooth, Decoded, Layout, Protocol, Reading
from drivers.protocols.checksums import CHECKSUMS
from drivers.protocols.framing import FramedDecoder, literal
from drivers.protocols.oximetry import SeparateWave

SYNC = b"\xaa\x55"

# The groups of frames.
OXIMETER = 0x0F
GENERAL = 0xF0

# A frame's group and type.
NUMBERS = (OXIMETER, 0x01)
WAVE = (OXIMETER, 0x02)
BATTERY = (GENERAL, 0x03)

# The commands.
HEARTBEAT = 0x80
ENABLE_NUMBERS = 0x84
ENABLE_WAVE = 0x85

# SpO2, pulse, flags.
REPORT = struct.Struct("<BHxB")

# The flags of a report.
NO_FINGER = 0x02
SEARCHING = 0x04

# The length byte's range. No known frame comes near the upper end.
SHORTEST = 2
LONGEST = 40

# The size of a frame of the wave.
WAVE_SIZE = 11

# The battery's highest level.
FULL_BATTERY = 3

LAYOUT = Layout(("pleth",), rate_hz=50.0, kind="ppg", pulse=("pleth",), inverted=False)

_, _crc = CHECKSUMS["crc8-maxim"]


def command(code: int, value: int) -> bytes:
    """A frame for the oximeter."""
    body = SYNC + bytes([OXIMETER, 3, code, value])
    return body + bytes([_crc(body)])


class Pc60Decoder(FramedDecoder):
    """A frame is the sync bytes, a group, the length of the rest, a type, the data and a CRC."""

    def __init__(self) -> None:
        # Frames of all types are about as long, so damage does not tell how many samples it cost.
        super().__init__(literal(SYNC), WAVE_SIZE, samples=0)
        self._oximeter = SeparateWave(LAYOUT, reports_per_s=1)
        self._battery: int | None = None

    def measure(self, data: bytes, start: int) -> int | None:
        if len(data) < start + 4:
            return None
        length = data[start + 3]
        if not data.startswith(SYNC, start) or not SHORTEST <= length <= LONGEST:
            return 0
        frame = data[start : start + 4 + length]
        if len(frame) < 4 + length:
            return None
        return len(frame) if _crc(frame[:-1]) == frame[-1] else 0

    def decode(self, frame: bytes) -> Iterator[Decoded]:
        kind = (frame[2], frame[4])
        data = frame[5:-1]
        if kind == WAVE:
            # Bit 7 marks a beat.
            yield from self._oximeter.wave([byte & 0x7F for byte in data])
        elif kind == NUMBERS and len(data) >= REPORT.size:
            spo2, pulse, flags = REPORT.unpack_from(data)
            if flags & SEARCHING:
                spo2 = 0
                pulse = 0
            yield from self._oximeter.report(pulse, spo2, bool(flags & NO_FINGER))
        elif kind == BATTERY and data and self._battery != data[0] <= FULL_BATTERY:
            self._battery = data[0]
            yield Reading("battery", round(100 * data[0] / FULL_BATTERY))


PC60FW = Protocol(
    "pc60fw",
    lambda options: Pc60Decoder(),
    bluetooth=Bluetooth("PC-60FW oximeter", "PC-60(F|B|NW-1)|PC-66B|KS-60|POD-[12]|OxySmart"),
)

# The PC-66B has this service too, but needs no commands. Unconfirmed: these are what the vendor's app sends.
PC60NW = Protocol(
    "pc60nw",
    lambda options: Pc60Decoder(),
    start=command(ENABLE_NUMBERS, 1) + command(ENABLE_WAVE, 1),
    keep_alive=command(HEARTBEAT, 5),
    bluetooth=Bluetooth("PC-60NW oximeter", "PC-?60NW(?!-1)", service="fff0", notify="fff1", write="fff2"),
)
