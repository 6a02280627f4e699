"""A device's bytes as lines of text or hex, and typed commands as bytes."""

import re

from drivers.errors import InputError
from drivers.receiver import LINK, STREAM
from drivers.stream import RawBytes

HEX_BYTES_PER_LINE, LONGEST_LINE = 16, 200

# Of a burst larger than this only the end is shown; the console would scroll past the rest at once.
LARGEST_BATCH = 16_384

LINE_ENDINGS = {"LF": b"\n", "CR LF": b"\r\n", "CR": b"\r", "None": b""}

_UNPRINTABLE = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029\ufffd]")


class Transcript:
    """Turns the chunks that it has not yet seen into lines."""

    def __init__(self, *, as_hex: bool) -> None:
        self._as_hex = as_hex
        self._last: RawBytes | None = None
        self._unfinished = b""

    def lines(self, chunks: list[RawBytes]) -> list[str]:
        """The new lines, given all the chunks that are still kept."""
        first, size = len(chunks), 0
        while first and chunks[first - 1] is not self._last and size < LARGEST_BATCH:
            first -= 1
            size += len(chunks[first].data)
        if first == len(chunks):
            # A prompt or a reply without a line ending shows once nothing more follows it.
            rest, self._unfinished = self._unfinished, b""
            return [_printable(rest)] if rest else []
        lines = []
        if self._last is not None and (not first or chunks[first - 1] is not self._last):
            lines, self._unfinished = ["… (more than the console can show)"], b""
        self._last = chunks[-1]
        for chunk in chunks[first:]:
            if chunk.route == LINK:
                lines.append(f"[link {_printable(chunk.data)}]")
            else:
                # A strap's characteristics are never text.
                lines += self._hex(chunk) if self._as_hex or chunk.route != STREAM else self._text(chunk)
        return lines

    def _text(self, chunk: RawBytes) -> list[str]:
        if chunk.outgoing:
            return ["→ " + _printable(chunk.data.rstrip(b"\r\n"))]
        *whole, rest = re.split(rb"[\r\n]", self._unfinished + chunk.data[-LARGEST_BATCH:])
        if len(rest) > LONGEST_LINE:
            whole, rest = [*whole, rest], b""
        self._unfinished = rest
        return [_printable(line) for line in whole if line]

    def _hex(self, chunk: RawBytes) -> list[str]:
        data = chunk.data[-LARGEST_BATCH:]
        head = f"{chunk.arrival_s:9.3f} {'→' if chunk.outgoing else '←'} {chunk.route}".rstrip() + "  "
        return [
            (" " * len(head) if start else head) + data[start : start + HEX_BYTES_PER_LINE].hex(" ")
            for start in range(0, len(data), HEX_BYTES_PER_LINE)
        ]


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
    return _UNPRINTABLE.sub("·", text[:LONGEST_LINE]) + "…" * (len(text) > LONGEST_LINE)
