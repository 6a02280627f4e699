"""Cut a line into cells, and read numbers as people spell them."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Literal

Decimal = Literal[".", ",", ""]
"""A column's decimal mark. With none known, whichever comes is taken for it."""

# In order of preference: a comma is the likeliest to be something else.
SEPARATORS = ("\t", ";", "|", ",")
BLANKS = " "
"""As a separator: any run of spaces and tabs."""
MIXED = ",; "
"""As a separator: any run of those, commas and semicolons, as the Arduino plotter reads it."""

COMMENT = re.compile(r'\s*"?(#(?![A-Z/0]+[!?]|N/A)|//|%|```)')
SUMMARY = re.compile(r"(total|sum|mean|average)s?:?", re.IGNORECASE)
DIGIT = re.compile(r"\d")
WORD = re.compile(r"[^\W\d_]{2}")

# Loggers write the largest float for "no value", and no filter survives it.
LARGEST = 1e30

# The Arduino serial monitor puts this between its time stamp and each line.
ARROW = " -> "

NO_FINGER = (
    r"no\s?finger|no (?:skin )?contact|finger (?:not|off|out|removed)|(?:place|put) (?:\w+ ){0,2}finger"
)

# Around a row: the brackets of a tuple or a list. After it: what sketches remark of a sample.
_BRACKETED = re.compile(rf"(^|{ARROW})\s*(?:\((?!\d+,\d{{3}}\.)([^()]*,[^()]*)\)|\[([^\[\]:]*)\],?)\s*$")
_REMARK = re.compile(rf"(?<=\d)(?:[\s,;]+(?:{NO_FINGER}|beat\b)| +(?:<-|[*#]|//)).*", re.IGNORECASE)

_MISSING = frozenset(
    ("", "-", "--", ".", "?", "na", "n/a", "#n/a", "nan", "-nan", "nat", "<na>", "null", "none", "nil", "ovf")
)
_GROUPING = "\u00a0\u202f\u2009 '\u2019"
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{marks}]\d{{3}})+(?:[{decimal}]\d*)?")
    for mark, marks, decimal in ((",", ",", "."), (".", ".", ","), (" ", _GROUPING, ".,"))
}
_PLAIN = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_BETWEEN_BLANKS = re.compile(r'"[^"]*"|[^ \t]+')


def split(line: str, separator: str) -> list[str]:
    """The line's cells, without their quotes and the spaces around them. No separator gives one cell."""
    if separator in (BLANKS, MIXED):
        line = re.sub("[,;]", " ", line) if separator == MIXED else line
        cells = [cell.strip('"') for cell in _BETWEEN_BLANKS.findall(line)]
    elif not separator:
        cells = [line.strip().strip('"')]
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def cells_of(line: str, separator: str) -> list[str]:
    """The cells of a line of the table."""
    cells = split(line.replace(ARROW, separator, 1) if separator else line, separator)
    return [cell.strip("'") for cell in cells] if "'" in line else cells


def row_cells(line: str, separator: str) -> list[str]:
    """The cells of a row, without brackets around them or a remark after them."""
    if line[-1:].isdigit():
        return cells_of(line, separator)
    line = _BRACKETED.sub(lambda match: match[1] + (match[2] or match[3] or "").rstrip(", "), line)
    return cells_of(_REMARK.sub("", line), separator)


def trimmed(cells: Sequence[str]) -> list[str]:
    """Without the empty cells at the end."""
    return list(cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)])


def uncoloured(text: str) -> str:
    """Without a terminal's colour codes, which ESP32 logs have."""
    return re.sub(r"\x1b\[[0-9;]*m", "", text) if "\x1b" in text else text


def wording(line: str) -> str:
    """A line without its numbers, by which a message is known again."""
    return re.sub(r"[-\d.\s]+", "", line)


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or one of the usual words for that."""
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """Whether the cell is a number under some convention."""
    cell = _plain(cell)
    return bool(_PLAIN.fullmatch(cell)) or any(pattern.fullmatch(cell) for pattern in _GROUPED.values())


def to_number(cell: str, decimal: Decimal) -> float:
    """The cell's value, or NaN if it is not a finite number."""
    cell = _plain(cell)
    if decimal and _GROUPED[other := "," if decimal == "." else "."].fullmatch(cell):
        cell = cell.replace(other, "")
    elif not _PLAIN.fullmatch(cell):
        mark = next((mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(cell)), None)
        if mark is None:
            return math.nan
        cell = re.sub(f"[{_GROUPING}]", "", cell).replace(mark, "")
    value = float(cell.replace(",", "."))
    return value if abs(value) < LARGEST else math.nan


def decimal_mark(cells: Iterable[str]) -> Decimal:
    """The decimal mark that these cells prove. `1,234` alone proves none."""
    votes = {".": 0, ",": 0}
    for cell in map(_plain, cells):
        if ("." in cell or "," in cell) and not _EITHER.fullmatch(cell) and is_number(cell):
            last = cell[max(cell.rfind("."), cell.rfind(","))]
            votes[last if cell.count(last) == 1 else "," if last == "." else "."] += 1
    return "" if not any(votes.values()) else "," if votes[","] > votes["."] else "."


def doubtful(cells: Iterable[str]) -> str | None:
    """The first cell whose mark could part either thousands or decimals."""
    return next((cell for cell in cells if _EITHER.fullmatch(cell)), None)


def _plain(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").strip()
    # Accounting formats write -5 as (5) or 5-.
    if cell.endswith((")", "-")) and (match := _NEGATIVE.fullmatch(cell)):
        return f"-{match[1] or match[2]}"
    return cell
