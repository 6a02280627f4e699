"""Samples that run along the rows, as MATLAB writes a row vector: a row for each channel."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, zip_longest

from drivers.errors import InputError
from drivers.files.lines import MAX_ROW_CHARACTERS, Lines
from drivers.naming import MAX_CHANNELS
from drivers.text.cells import BLANKS, COMMENT, SEPARATORS, split

# A row of so many numbers may hold a wave.
LEAST_CELLS = 50

# It does if the file has this many times fewer rows than the row has numbers.
FLATNESS = 10

_NUMBER = re.compile(r'(?<![^\s,;|"\[(])[-+]?[\d.]*\d(?:[eE][-+]?\d+)?(?![^\s,;|"\])])')


def runs_sideways(head: Sequence[str]) -> bool:
    """Whether most of the numbers in a file's first lines are on a few long rows."""
    longest = _width(max(head, key=len, default=""))
    if longest < LEAST_CELLS:
        return False
    widths = [width for width in map(_width, head) if width]
    rows = [width for width in widths if width >= LEAST_CELLS]
    return len(widths) - len(rows) < LEAST_CELLS and (
        longest > MAX_CHANNELS or longest >= FLATNESS * len(rows)
    )


def turned(pieces: Iterable[Lines]) -> Iterator[Lines]:
    """The titles, and then a line for each sample. A row's label becomes its column's name."""
    titles: list[str] = []
    rows: list[list[str]] = []
    size = 0
    for line in (line for piece in pieces for line in piece.texts):
        if (size := size + len(line)) > MAX_ROW_CHARACTERS:
            raise InputError(
                f"its rows are longer than the limit of {MAX_ROW_CHARACTERS:,} characters; "
                "put each sample on a line of its own"
            )
        if _width(line) < LEAST_CELLS:
            titles += [] if rows else [line]
        elif len(rows) == MAX_CHANNELS:
            raise InputError(f"it has more rows and more columns than the limit of {MAX_CHANNELS} channels")
        else:
            separator = next((each for each in SEPARATORS if line.count(each) >= LEAST_CELLS / 2), BLANKS)
            if separator == "," and ", " not in line and line.count(" ") >= LEAST_CELLS / 2:
                separator = BLANKS
            cells = split(line.strip(" []()"), separator)
            # `ppg: 512,514` and `ppg = [512, 514]`
            label = re.fullmatch(r"([^\W\d][\w ]*?) *[:=][ \[]*(.+)", cells[0])
            cells = [*label.groups(), *cells[1:]] if label else cells
            rows.append([f'"{cell}"' if "," in cell else cell for cell in cells])
    yield Lines(titles, range(1, len(titles) + 1))
    samples = zip_longest(*rows, fillvalue="")
    number = 1
    while texts := ["\t".join(cells) + "\t" for cells in islice(samples, 10_000)]:
        yield Lines(texts, range(number, number := number + len(texts)))


def _width(line: str) -> int:
    """How many numbers the line holds, as far as that matters."""
    return 0 if line.lstrip().startswith("{") or COMMENT.match(line) else len(_NUMBER.findall(line[:100_000]))
