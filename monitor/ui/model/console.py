"""A device's bytes as lines of text or hex, and typed commands as bytes."""

import re
from collections import Counter, deque
from collections.abc import Iterator
from typing import NamedTuple

from drivers.errors import InputError
from drivers.live.receiver import LINK, PMD_DATA, STREAM
from drivers.protocols.builder.frames import Framing
from drivers.stream import RawBytes

# The usual width of a line of hex.
HEX_BYTES = 16

# A line is wider, up to this, only to hold a whole frame.
MOST_HEX_BYTES = 32

# Text without line ends is cut after this many characters.
LONGEST_LINE = 200

# Of a burst larger than this only the end is shown; the console would scroll past the rest at once.
LARGEST_BATCH = 16_384

# With samples hidden, far less is shown of a burst, and a reply may lie further back.
LARGEST_FILTERED_BATCH = 8 * LARGEST_BATCH

# A line is a sample if it has a number, and this many recent lines differ from it only in theirs.
ALIKE_LINES = 12

# So many lines count as recent.
RECENT_LINES = 200

LINE_ENDINGS = {"LF": b"\n", "CR LF": b"\r\n", "CR": b"\r", "None": b""}

_UNPRINTABLE = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029\ufffd]")
_NUMBER = re.compile(rb" *(?:[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?|\bnan\b)")
_AS_ASCII = bytes(byte if 32 <= byte < 127 else ord(".") for byte in range(256))


class _ByteRun(NamedTuple):
    """A line, a frame, or the bytes between two frames. `sample` is None where its shape must tell."""

    chunk: RawBytes
    data: bytes
    sample: bool | None = False


class Transcript:
    """Turns the chunks that it has not yet seen into lines. With a `framing`, each frame has its own."""

    def __init__(
        self, *, as_hex: bool, times: bool = False, samples: bool = True, framing: Framing | None = None
    ) -> None:
        self._as_hex = as_hex
        self._times = times
        self._samples = samples
        self._framing = framing
        self._last: RawBytes | None = None
        self._unfinished = b""
        self._shapes: deque[bytes] = deque(maxlen=RECENT_LINES)

    def lines(self, chunks: list[RawBytes]) -> list[str]:
        """The new lines, given all the chunks that are still kept."""
        first = len(chunks)
        size = 0
        most = LARGEST_BATCH if self._samples else LARGEST_FILTERED_BATCH
        while first and chunks[first - 1] is not self._last and size < most:
            first -= 1
            size += len(chunks[first].data)
        if first == len(chunks):
            return self._shown(self._rest())
        lines = []
        if self._last is not None and (not first or chunks[first - 1] is not self._last):
            lines = ["… (more than the console can show)"]
            self._unfinished = b""
        self._last = chunks[-1]
        return lines + self._shown([piece for chunk in chunks[first:] for piece in self._cut(chunk, most)])

    def _rest(self) -> list[_ByteRun]:
        """A prompt or a reply without a line ending shows once nothing more follows it."""
        rest = self._unfinished
        last = self._last
        # Half a sample line or half a frame is no reply: its other half will come.
        begun = any(shape.startswith(_shape(rest)) for shape in self._shapes if b"\0" in shape)
        if not rest or last is None or begun or self._framing:
            return []
        self._unfinished = b""
        return [_ByteRun(RawBytes(last.arrival_s, b""), rest)]

    def _cut(self, chunk: RawBytes, most: int) -> Iterator[_ByteRun]:
        if chunk.route != STREAM or chunk.outgoing:
            yield _ByteRun(chunk, chunk.data[-most:], chunk.route == PMD_DATA)
        elif self._framing:
            pieces, self._unfinished = self._framing.cut(self._unfinished + chunk.data[-most:])
            yield from (_ByteRun(chunk, data, is_frame) for data, is_frame in pieces)
        elif self._as_hex and self._samples:
            yield _ByteRun(chunk, chunk.data[-most:])
        else:
            *whole, rest = re.split(rb"(?<=\n)|(?<=\r)(?!\n)", self._unfinished + chunk.data[-most:])
            if len(rest) > LONGEST_LINE:
                whole = [*whole, rest]
                rest = b""
            self._unfinished = rest
            yield from (_ByteRun(chunk, line, None) for line in whole if line.strip(b"\r\n"))

    def _shown(self, pieces: list[_ByteRun]) -> list[str]:
        shapes = [_shape(piece.data) for piece in pieces if piece.sample is None]
        counts = Counter([*self._shapes, *shapes])
        self._shapes += shapes

        def is_sample(piece: _ByteRun) -> bool:
            if piece.sample is not None:
                return piece.sample
            return b"\0" in (shape := _shape(piece.data)) and counts[shape] >= ALIKE_LINES

        return [line for one in pieces if self._samples or not is_sample(one) for line in self._written(one)]

    def _written(self, piece: _ByteRun) -> list[str]:
        chunk = piece.chunk
        data = piece.data
        head = f"{chunk.arrival_s:8.3f}  " if self._times else ""
        if chunk.route == LINK:
            return [f"{head}[link {_printable(data)}]"]
        # Neither a strap's characteristics nor frames are ever text.
        if not self._as_hex and chunk.route == STREAM and not piece.sample:
            lines = re.split(rb"[\r\n]+", data.strip(b"\r\n"))
            arrow = "→ " if chunk.outgoing else ""
            return [head + arrow + _printable(line) for line in lines]
        head += f"{'→' if chunk.outgoing else '←'} {chunk.route}".rstrip() + " "
        width = self._framing.length if self._framing else HEX_BYTES
        width = width if HEX_BYTES / 2 <= width <= MOST_HEX_BYTES else HEX_BYTES
        parts = [data[at : at + width] for at in range(0, len(data), width)]
        return [
            f"{' ' * len(head) if index else head}{part.hex(' '):<{3 * width}} "
            + part.translate(_AS_ASCII).decode()
            for index, part in enumerate(parts)
        ]


def _shape(line: bytes) -> bytes:
    """The line with a zero byte for each number."""
    return _NUMBER.sub(b"\0", line.strip(b"\r\n").replace(b"\0", b""))


def is_binary(data: bytes) -> bool:
    """Whether the bytes would be mostly dots as text."""
    return len(_UNPRINTABLE.findall(re.sub(r"[\r\n]", "", data.decode(errors="replace")))) > 0.2 * len(data)


def command_bytes(text: str, *, as_hex: bool, ending: str) -> bytes:
    """What to send for a typed line. Hex is sent as it is, with no line ending."""
    if not as_hex:
        return text.encode(errors="replace") + LINE_ENDINGS[ending]
    try:
        return bytes.fromhex(re.sub(r"\b0[xX]|[,:]", " ", text))
    except ValueError:
        raise InputError(f"{text!r} is not hex; type pairs of digits, such as 7d 81 a1") from None


def _printable(line: bytes) -> str:
    try:
        text = line.decode()
    except UnicodeDecodeError:
        # Letters found by chance in binary frames would send Qt searching through every font.
        text = line.decode("ascii", "replace")
    shown = _UNPRINTABLE.sub("·", text[:LONGEST_LINE])
    return f"{shown}…" if len(text) > LONGEST_LINE else shown
