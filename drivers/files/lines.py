"""A text file as numbered lines, whatever its compression, encoding and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from drivers.errors import InputError
from drivers.text.cells import uncoloured

# A longer line is no row of a table.
MAX_LINE_CHARACTERS = 100_000

# Samples that run along the rows are held in memory. This is for all such rows together.
MAX_ROW_CHARACTERS = 20_000_000

PIECE_BYTES = 1 << 17

# No signal packs this well, only padding does; and that may unpack to gigabytes.
MOST_COMPRESSION = 1000

# So much takes little time, whatever it is.
ALWAYS_UNPACKED_BYTES = 4_000_000

# A quote that is not closed within this many lines was not meant to open a cell.
MAX_LINES_IN_CELL = 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "gb18030", "cp932", "cp949", "big5"]
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive within another; unpack it",
    b"\x80\x04\x95": "a Python pickle, which is never loaded; save the signal with numpy.save",
    b"SQLite format": "a database; if it is a recording, its name must end in .pulserec",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_CELL_END = re.compile(r'\d"?[,;|\s]')
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) ?"[^"]*$')


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """A byte that is not UTF-8 is most often a letter that another editor added."""
    assert isinstance(error, UnicodeDecodeError)
    strays = error.object[error.start : error.end]
    return strays.decode("cp1252", "replace") if error.encoding == "utf-8" else "\ufffd", error.end


_STRAYS = "pulsesift.strays"
codecs.register_error(_STRAYS, _as_western)


@dataclass(frozen=True)
class Lines:
    """Lines without their ends, and the number of each in the file, from 1."""

    texts: list[str]
    numbers: Sequence[int]

    def __getitem__(self, part: slice) -> "Lines":
        return Lines(self.texts[part], self.numbers[part])


def read_lines(
    path: Path, notify: Callable[[str], None], progress: Callable[[float], None] | None = None
) -> Generator[Lines, None, None]:
    """The file in pieces. A quoted cell that runs over several lines stays in one."""
    number = 1
    rest = ""
    held = Lines([], [])
    for text in _decoded(path, notify, progress):
        quoted = '"' in text or '"' in rest[:MAX_LINE_CHARACTERS]
        *texts, tail = text.split("\n")
        texts[:1], rest = ([rest + texts[0]], tail) if texts else ([], rest + tail)
        for place, line in enumerate(
            [*texts, rest] if max(map(len, [*texts, rest])) > MAX_LINE_CHARACTERS else ()
        ):
            limit = MAX_ROW_CHARACTERS if len(_CELL_END.findall(line[-1000:])) > 10 else MAX_LINE_CHARACTERS
            if len(line) > limit:
                raise InputError(
                    f"line {number + place} is longer than the limit of {limit:,} characters; "
                    "put each sample on a line of its own"
                )
        if "\x1b" in text or (texts and "\x1b" in texts[0]):
            texts = list(map(uncoloured, texts))
        lines = Lines(texts, range(number, number + len(texts)))
        number += len(texts)
        if quoted or held.texts:
            lines, held = _join_quoted(Lines(held.texts + texts, [*held.numbers, *lines.numbers]), False)
        if lines.texts:
            yield lines
    # MS-DOS programs end a file with Ctrl-Z.
    last = [rest] if (rest := rest.rstrip("\x1a")) else []
    if held.texts or last:
        yield _join_quoted(Lines(held.texts + last, [*held.numbers, *[number] * len(last)]), True)[0]


def _decoded(
    path: Path, notify: Callable[[str], None], progress: Callable[[float], None] | None
) -> Generator[str, None, None]:
    try:
        with ExitStack() as stack:
            raw = stack.enter_context(path.open("rb"))
            size = max(1, path.stat().st_size)
            file = stack.enter_context(_unpacked(raw))
            data = file.read(PIECE_BYTES)
            decoder = io.IncrementalNewlineDecoder(
                codecs.getincrementaldecoder(_encoding(data, notify))(_STRAYS), translate=True
            )
            unpacked = 0
            while data:
                unpacked += len(data)
                if unpacked > ALWAYS_UNPACKED_BYTES + MOST_COMPRESSION * size:
                    raise InputError(
                        f"it unpacks to over {MOST_COMPRESSION:,} times its size, which no signal does; "
                        "if it is one all the same, unpack it first"
                    )
                # Fixed-width exports pad with NULs, and so does a card that lost power.
                yield decoder.decode(data).replace("\0", "").replace("\ufeff", "")
                if progress:
                    progress(min(1.0, raw.tell() / size))
                data = file.read(PIECE_BYTES)
            yield decoder.decode(b"", final=True)
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
        raise InputError(f"the compressed data is damaged or cut short ({error}); copy it again") from error
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from error


def _unpacked(raw: io.BufferedReader) -> io.BufferedIOBase:
    start = raw.peek(10)
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=raw)
    if start.startswith(b"\xfd7zXZ"):
        return lzma.LZMAFile(raw)
    return bz2.BZ2File(raw) if re.match(rb"BZh\d1AY", start) else raw


def _encoding(head: bytes, notify: Callable[[str], None]) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for start, what in _NOT_TEXT.items():
        if head.startswith(start):
            raise InputError(f"this is {what}")
    start = head[:4096]
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(_CONTROL.findall(start.rstrip(b"\0").decode("latin-1").replace("\0\0", ""))) > 4 + len(start) / 16:
        raise InputError("this is not text, nor of any format that can be read; save the signal as CSV")
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    broken = text.count("\ufffd")
    if not broken:
        return "utf-8"
    if len(text) - len(text.encode("ascii", "ignore")) >= 3 * broken:
        notify("read as UTF-8, though some bytes are not; those are read as cp1252")
        return "utf-8"
    encoding = _code_page(head)
    notify(f"not UTF-8, so read as {encoding}; if names look wrong, save the file as UTF-8")
    return encoding


def _code_page(head: bytes) -> str:
    # Statistics fail on a few accents or a µ. Those stand among ASCII letters; other scripts come in runs.
    if not re.search(rb"[\x80-\xff]{3}", head):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", head)[:500])
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _join_quoted(lines: Lines, final: bool) -> tuple[Lines, Lines]:
    """The lines that are complete, and those that may be continued by the next piece."""
    odd = [index for index, text in enumerate(lines.texts) if text.count('"') % 2]
    texts: list[str] = []
    numbers: list[int] = []
    done = 0
    stop = len(lines.texts)
    for first, last in zip(odd, [*odd[1:], None], strict=False):
        if first < done or not _OPEN_QUOTE.search(lines.texts[first].replace('""', "")):
            continue
        if last is None and not final and stop - first <= MAX_LINES_IN_CELL:
            stop = first
        elif last is not None and last - first <= MAX_LINES_IN_CELL:
            texts += [*lines.texts[done:first], " ".join(lines.texts[first : last + 1])]
            numbers += lines.numbers[done : first + 1]
            done = last + 1
    return Lines(texts + lines.texts[done:stop], [*numbers, *lines.numbers[done:stop]]), lines[stop:]
