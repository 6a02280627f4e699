"""The five-byte BCI packet of BerryMed oximeters, which the old Contec CMS50 also uses."""

from collections.abc import Iterator

from drivers.protocols.base import Bluetooth, Decoded, Frame, Layout, Protocol
from drivers.protocols.framing import FramedDecoder
from drivers.protocols.oximetry import Oximetry, pleth

SIZE = 5

# A reply to a version query passes for a packet, but starts with the command's own byte.
VERSION_REPLIES = (0xFE, 0xFF)


class BciDecoder(FramedDecoder):
    """Bit 7 is set in a packet's first byte only. There is no checksum and no counter."""

    def __init__(self, *, contec: bool = False) -> None:
        super().__init__(rb"[\x80-\xff]", SIZE, guarded=False)
        self._contec = contec
        self._oximetry = Oximetry()
        self._layout: Layout | None = Layout(
            ("pleth",), rate_hz=60.0 if contec else 100.0, kind="ppg", pulse=("pleth",), inverted=False
        )

    def measure(self, data: bytes, start: int) -> int | None:
        rest = data[start + 1 : start + SIZE]
        if not rest.isascii():
            return 0
        return SIZE if len(rest) == SIZE - 1 else None

    def decode(self, frame: bytes) -> Iterator[Decoded]:
        if frame[0] in VERSION_REPLIES and not self._contec:
            return
        if self._layout:
            yield self._layout
            self._layout = None
        finger_out = bool(frame[0] & (0x10 if self._contec else 0x20) or frame[2] & 0x10)
        yield Frame([(pleth(frame[1], finger_out, zero_is_invalid=not self._contec),)])
        yield from self._oximetry.readings((frame[2] & 0x40) << 1 | frame[3], frame[4], finger_out)


BERRYMED = Bluetooth(
    "BerryMed oximeter",
    "Berry",
    service="49535343-fe7d-4ae5-8fa9-9fafd205e455",
    notify="49535343-1e4d-4bd9-ba61-23c647249616",
    write="49535343-8841-43f4-a8d4-ecbe34729bb3",
)
BCI = Protocol("bci", lambda options: BciDecoder(), bluetooth=BERRYMED)
