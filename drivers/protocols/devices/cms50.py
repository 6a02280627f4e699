"""Contec CMS50D+ and CMS50E. Unconfirmed: no vendor document is known, only other programs."""

from collections.abc import Iterator

from drivers.protocols.base import Decoded, Frame, Layout, Protocol, notice
from drivers.protocols.devices.bci import BciDecoder
from drivers.protocols.framing import FramedDecoder
from drivers.protocols.oximetry import Oximetry, pleth

# The types of packet.
LIVE = 0x01
DISCONNECTING = 0x0D

# Their sizes in bytes.
LIVE_SIZE = 9
SHORTEST_SIZE = 3


def command(code: int) -> bytes:
    """A command of the new generation."""
    return bytes([0x7D, 0x81, code]) + b"\x80" * 6


def payload(packet: bytes) -> bytes:
    """Undo the packing: each byte's bit 7 travels in the packet's second byte."""
    return bytes(byte & 0x7F | (packet[1] >> i & 1) << 7 for i, byte in enumerate(packet[2:]))


class Cms50Decoder(FramedDecoder):
    """The new generation. Bit 7 is clear in a packet's first byte only."""

    def __init__(self) -> None:
        super().__init__(rb"[\x01\x0d]", LIVE_SIZE, guarded=False)
        self._oximetry = Oximetry()
        self._layout: Layout | None = Layout(
            ("pleth",), rate_hz=60.0, kind="ppg", pulse=("pleth",), inverted=False
        )

    def measure(self, data: bytes, start: int) -> int | None:
        size = LIVE_SIZE if data[start] == LIVE else SHORTEST_SIZE
        rest = data[start + 1 : start + size]
        if min(rest, default=0x80) < 0x80:
            return 0
        return size if len(rest) == size - 1 else None

    def decode(self, frame: bytes) -> Iterator[Decoded]:
        if frame[0] == DISCONNECTING:
            yield notice("the oximeter says that it is disconnecting")
            return
        if self._layout:
            yield self._layout
            self._layout = None
        status, wave, _, pulse, spo2, *_ = payload(frame)
        finger_out = bool(status & 0x80)
        yield Frame([(pleth(wave & 0x7F, finger_out, zero_is_invalid=False),)])
        yield from self._oximetry.readings(pulse, spo2, finger_out)


CMS50_NEW = Protocol(
    "cms50-new",
    lambda options: Cms50Decoder(),
    start=command(0xA1),
    stop=command(0xA2),
    keep_alive=command(0xAF),
)
CMS50_OLD = Protocol("cms50-old", lambda options: BciDecoder(contec=True), baud=19200, parity="O")
