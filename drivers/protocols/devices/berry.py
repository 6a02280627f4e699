"""The 20-byte BERRY packet of newer BerryMed oximeters."""

import struct
from collections.abc import Iterator

from drivers.protocols.base import Decoded, Frame, Layout, Protocol, Reading, notice
from drivers.protocols.framing import FramedDecoder, literal
from drivers.protocols.oximetry import Oximetry, pleth

SYNC = b"\xff\xaa"

# Counter, status, mean SpO2, mean pulse, interval, pleth, infrared, battery, packets a second.
PACKET = struct.Struct("<2xBBBxBxH2xBiBBx")

INTERVAL_UNIT_MS = 5
RATES_HZ = (1, 50, 100, 200)
VERSIONS = {b"SV": "software", b"HV": "hardware"}


class BerryDecoder(FramedDecoder):
    """Gives the pleth wave and the infrared converter's value."""

    def __init__(self) -> None:
        super().__init__(literal(SYNC), PACKET.size)
        self._oximetry = Oximetry()
        self._rate_hz: int | None = None
        self._battery: int | None = None
        self._beating = False

    def measure(self, data: bytes, start: int) -> int | None:
        frame = data[start : start + PACKET.size]
        if len(frame) < PACKET.size:
            return None
        return PACKET.size if frame.startswith(SYNC) and sum(frame[:-1]) % 256 == frame[-1] else 0

    def decode(self, frame: bytes) -> Iterator[Decoded]:
        # A measurement's status byte uses four bits only, so it is never a "V".
        if part := VERSIONS.get(frame[2:4]):
            version = frame[3:-1].rstrip(b"\0").decode("ascii", "replace")
            yield notice(f"{part} version {version}")
            return
        counter, status, spo2, pulse, interval, wave, infrared, battery, rate_hz = PACKET.unpack(frame)
        if self._rate_hz is None or rate_hz in RATES_HZ:
            rate_hz = rate_hz if rate_hz in RATES_HZ else 100
            if rate_hz != self._rate_hz:
                self._rate_hz = rate_hz
                yield Layout(
                    ("pleth", "infrared"),
                    rate_hz=float(rate_hz),
                    kind="ppg",
                    pulse=("pleth",),
                    wrap=256,
                )
        finger_out = bool(status & 0x03)
        beating = bool(status & 0x08)
        yield Frame([(pleth(wave, finger_out), float(infrared))], counter)
        yield from self._oximetry.readings(pulse, spo2, finger_out)
        if beating and not self._beating and interval:
            yield Reading("device_interval", interval * INTERVAL_UNIT_MS)
        if battery != self._battery and battery <= 100:
            yield Reading("battery", battery)
        self._beating = beating
        self._battery = battery


BERRY = Protocol("berry", lambda options: BerryDecoder())
