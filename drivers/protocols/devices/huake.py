"""The Huake HK-2000C pressure pulse sensor. Unconfirmed: known only from two other programs."""

from collections.abc import Iterator

from drivers.options import Options
from drivers.protocols.base import Decoded, Frame, Layout, Protocol
from drivers.protocols.framing import FramedDecoder

HK_2000C = 0xCA

# The commands.
START = 0xA0
STOP = 0xA1

SAMPLE_SIZE = 7

# Replies to queries, which the console shows; one of them could be as long as a sample frame.
REPLIES = range(0xA1, 0xA5)

# The length byte's range. No known frame comes near the upper end.
SHORTEST = 3
LONGEST = 32


def command(code: int, data: bytes = b"", device: int = HK_2000C) -> bytes:
    """A frame, which is the same in both directions."""
    length = 3 + len(data)
    return bytes([0xFF, device, length, (length + code + sum(data)) % 256, code]) + data


class HuakeDecoder(FramedDecoder):
    """FF is not escaped, so only the length and the checksum tell a frame."""

    def __init__(self, options: Options) -> None:
        super().__init__(rb"\xff", SAMPLE_SIZE)
        # The two sources disagree on the high byte's weight.
        self._weight = int(options.text("high_byte", ("256", "128")) or 256)
        self._layout: Layout | None = Layout(
            ("pressure",), units=("counts",), kind="pressure", pulse=("pressure",)
        )

    def measure(self, data: bytes, start: int) -> int | None:
        if len(data) < start + 3:
            return None
        device, length = data[start + 1 : start + 3]
        # The maker's breathing and ECG sensors share the framing; their waves must not pass for a pulse.
        if device != HK_2000C or not SHORTEST <= length <= LONGEST:
            return 0
        frame = data[start : start + length + 2]
        if len(frame) < length + 2:
            return None
        return len(frame) if frame == command(frame[4], frame[5:]) else 0

    def decode(self, frame: bytes) -> Iterator[Decoded]:
        if len(frame) != SAMPLE_SIZE or frame[4] in REPLIES:
            return
        if self._layout:
            yield self._layout
            self._layout = None
        yield Frame([(float(frame[5] * self._weight + frame[6]),)])


HUAKE = Protocol("huake", HuakeDecoder, start=command(START), stop=command(STOP))
