"""A small table of text with a header, read whole: labels, reference rates, vitals."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from drivers.errors import InputError
from drivers.files.formats.workbook import is_workbook, read_sheets, sheet_lines
from drivers.files.lines import Lines, read_lines
from drivers.naming import simplified
from drivers.text.cells import (
    BLANKS,
    SEPARATORS,
    SUMMARY,
    decimal_mark,
    doubtful,
    is_missing,
    is_number,
    split,
    to_number,
    trimmed,
)
from drivers.text.header import UNIT

MAX_CHARACTERS = 50_000_000

# The header is looked for among this many lines.
HEAD_LINES = 200

_NOT_A_ROW = re.compile(r"\s*(```|#(\s|$)|\"?sep=.\"?\s*$)")


@dataclass(frozen=True)
class SmallTable:
    """Every row has a cell for each name. Errors name the file, the line and the cell."""

    path: Path
    names: tuple[str, ...]
    rows: list[list[str]]
    lines: list[int]
    """The line of each row in the file, from 1."""
    notices: tuple[str, ...]
    """What was assumed, for the user."""

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that there is, whatever its case and punctuation."""
        own = [simplified(name) for name in self.names]
        return next((own.index(name) for name in map(simplified, names) if name in own), None)

    def texts(self, *names: str) -> list[str]:
        """The cells of that column."""
        column = self.find(*names)
        if column is None:
            found = ", ".join(self.names)
            raise InputError(f"{self.path}: there is no column {names[0]}; the header has {found:.300}")
        return [row[column] for row in self.rows]

    def numbers(self, *names: str) -> list[float]:
        """The values of that column, with NaN for an empty cell."""
        cells = self.texts(*names)
        decimal = decimal_mark(cells) or decimal_mark(cell for row in self.rows[:1000] for cell in row)
        if not decimal and (cell := doubtful(cell for cell in cells if "," in cell)):
            raise InputError(
                f"{self.path}: line {self.lines[cells.index(cell)]}: the comma in {cell} could mark "
                "decimals or thousands; save the file with decimal points and no thousands marks"
            )
        values = [to_number(cell, decimal) for cell in cells]
        for line, cell, value in zip(self.lines, cells, values, strict=True):
            if math.isnan(value) and not is_missing(cell):
                raise InputError(
                    f"{self.path}: line {line}: {cell!r:.60} under {names[0]} is not a number; "
                    "correct it or leave the cell empty"
                )
        return values


def read_table(path: Path, expected: Sequence[str] = ()) -> SmallTable:
    """Read a table in any usual encoding, with any usual separator, below any titles.

    `expected` are names that the header may have; they tell it from titles and from rows of text.
    """
    notices: list[str] = []
    try:
        lines = _all_lines(path, expected, notices)
        separator, header = _find_header([text for _, text in lines[:HEAD_LINES]], expected)
        names = trimmed(split(lines[header][1], separator))
        rows = []
        numbers = []
        for number, text in lines[header + 1 :]:
            cells = trimmed(split(text, separator))
            if len(cells) > len(names):
                raise InputError(
                    f"line {number} has {len(cells)} cells under a header of {len(names)}; "
                    "name every column, and put quotes around a cell that holds the separator"
                )
            if cells and cells != names:
                rows.append(cells + [""] * (len(names) - len(cells)))
                numbers.append(number)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from error
    for place, what in _not_data(rows):
        notices.append(f"line {numbers.pop(place)} is taken for {what} and left out")
        del rows[place]
    return SmallTable(path, tuple(names), rows, numbers, tuple(notices))


def _not_data(rows: list[list[str]]) -> list[tuple[int, str]]:
    found = []
    if (
        len(rows) > 1
        and SUMMARY.fullmatch(rows[-1][0])
        and not any(SUMMARY.fullmatch(row[0]) for row in rows[:-1])
    ):
        found.append((-1, "totals"))
    # Names and labels may be as short as units, but those do not stand above numbers.
    if len(rows) > 2 and all(map(UNIT.fullmatch, rows[0])):
        pairs = list(zip(rows[0], rows[1], strict=True))
        if any(own and is_number(below) for own, below in pairs) or all(map(is_missing, rows[0])):
            found.append((0, "units"))
    return found


def _sheet_with(path: Path, expected: Sequence[str], notices: list[str]) -> Generator[Lines, None, None]:
    """The first of the sheets whose top holds most of the expected names."""
    sheets = read_sheets(path)
    known = set(map(simplified, expected))
    tops = {name: "\t".join(next(sheet_lines(sheet)).texts[:HEAD_LINES]) for name, sheet in sheets.items()}
    best = max(sheets, key=lambda name: len(known.intersection(map(simplified, tops[name].split("\t")))))
    if len(sheets) > 1:
        notices.append(f"of its {len(sheets)} sheets, only {best} is read")
    return sheet_lines(sheets[best])


def _all_lines(path: Path, expected: Sequence[str], notices: list[str]) -> list[tuple[int, str]]:
    lines: list[tuple[int, str]] = []
    size = 0
    source = _sheet_with(path, expected, notices) if is_workbook(path) else read_lines(path, notices.append)
    with closing(source) as pieces:
        for piece in pieces:
            size += sum(map(len, piece.texts)) + len(piece.texts)
            if size > MAX_CHARACTERS:
                raise InputError(f"it is longer than the limit of {MAX_CHARACTERS:,} characters; split it")
            lines += (
                (number, unicodedata.normalize("NFC", text))
                for number, text in zip(piece.numbers, piece.texts, strict=True)
                if text.strip(' \t,;|"') and not _NOT_A_ROW.match(text)
            )
    if not lines:
        raise InputError("the file is empty")
    return lines


def _find_header(head: list[str], expected: Sequence[str]) -> tuple[str, int]:
    """The separator, and the header's place in `head`."""
    known = set(map(simplified, expected))
    best = (0, False, 0)
    choice = ("", 0)
    for separator in (*SEPARATORS, "", BLANKS):
        rows = [trimmed(split(text, separator)) for text in head]
        width = Counter(len(split(text, separator)) for text in head).most_common(1)[0][0]
        filled = min(width, Counter(map(len, rows)).most_common(1)[0][0])
        for index, cells in enumerate(rows):
            matches = len(known.intersection(map(simplified, cells)))
            fits = len(cells) >= filled and all(cells[1:]) and not any(map(is_number, cells))
            # Spaces part columns only if that reveals expected names, since any title has spaces.
            score = (matches, fits, width > 1 and separator != BLANKS)
            if cells and (matches or fits) and score > best:
                best = score
                choice = (separator, index)
    if not any(best):
        wish = f", such as {', '.join(expected[:4])}" if expected else ""
        raise InputError(f"there is no header; add a first line with the names of the columns{wish}")
    return choice
