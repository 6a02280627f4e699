"""The columns' names and units, from the lines just above a table."""

import re
from collections.abc import Sequence
from itertools import pairwise

from drivers.errors import InputError
from drivers.naming import MAX_CHANNELS, role_of
from drivers.text.cells import (
    BLANKS,
    COMMENT,
    DIGIT,
    NO_FINGER,
    SEPARATORS,
    cells_of,
    is_number,
    split,
    trimmed,
)

UNIT = re.compile(
    r"[(\[].*[)\]]|-*|%|(?:[mnuµμk]?[svag]|m?secs?|(?:milli|micro)?seconds?|min|hz|mmhg|k?pa|nu|a\.?u\.?|adu|adc"
    r"|bpm|counts?|(?:no.)?units?|raw|(?:milli)?volts?|c?m/s\S*|h+:mm\S*|samples?)",
    re.IGNORECASE,
)

_MESSAGE = re.compile(
    r"\b(ready|init\w*|start\w*|boot\w*|found|done|ok|fail\w*|error|example|please|place|waiting|connect\w*)\b"
    rf"|\w\w\w[.!?]+$|\b0x[0-9a-f]+|\ufffd|{NO_FINGER}",
    re.IGNORECASE,
)


def is_message(line: str) -> bool:
    """Whether a line is what a device says as it starts, rather than a header."""
    return bool(_MESSAGE.search(line)) and (not re.search(r"\S[,;\t|]\S", line) or "0x" in line)


def find_names(
    above: Sequence[str], separator: str, width: int, rows: Sequence[Sequence[str]]
) -> tuple[list[str], list[str]]:
    """The names and the units, where the lines above the table give them."""
    lines = [_uncommented(line) for line in above if line.strip(' \t,;|"-=#`')]
    for line in lines:
        if line.startswith("ChannelTitle="):  # LabChart leaves its time column unnamed.
            titles = trimmed(cells_of(line, separator or "\t"))[1:]
            return ["time (s)"] * (width > len(titles)) + titles, []
    if lines and (is_message(lines[-1]) or len(_names_in(lines[-1], separator, width)) == 1 < width):
        # Above a device's messages or a remark, only a line that is plainly a header is one.
        lines = [line for line in lines if is_plain_header(line, separator, width)]
    found = [_names_in(line, separator, width) for line in lines[-2:]]
    if not found:
        return [], []
    names = found[-1]
    units = []
    if len(found) == 2 and len(found[0]) >= width and _are_units(names):
        units = [unit.strip("()[]-") for unit in names]
        names = found[0]
    elif len(found) == 2 and len(found[0]) > 1 and len(set(names)) < len(names):
        groups = [*found[0], *[""] * len(names)]
        names = [f"{next(filter(None, groups[i::-1]), '')} {name}".strip() for i, name in enumerate(names)]
    if len(names) == width - 1 and _counts_rows([row[0] for row in rows]) and width > 2:
        return ["", *names], []  # R leaves its column of row numbers unnamed.
    whole = all(re.fullmatch(r"-?\d*", cell) for row in rows for cell in row)
    if (
        separator == ","
        and whole
        and 2 <= len(names) < width <= 2 * len(names)
        and not DIGIT.match(names[-1])
    ):
        raise InputError(
            f"the header has {len(names)} names but the rows have {width} cells; if commas mark both "
            "columns and decimals, save the file with semicolons or with decimal points"
        )
    # Rows may leave off their empty cells at the end, but a sentence with too many parts is a title.
    sentence = separator == BLANKS or (f"{separator} " in lines[-1] and len(names) > len(rows[0]))
    if len(names) == width or (width < len(names) <= MAX_CHANNELS and not sentence):
        return names, units
    return [], []


def _uncommented(line: str) -> str:
    mark = COMMENT.match(line)
    return line[mark.end() :] if mark else line


def is_plain_header(line: str, separator: str, width: int) -> bool:
    """Whether a line names the columns beyond doubt."""
    names = trimmed(cells_of(line, separator))
    parted = (width > 1 and separator != BLANKS) or any(role_of(name) in ("time", "pulse") for name in names)
    return parted and len(names) >= width and not any(map(is_number, names)) and not is_message(line)


def _are_units(cells: Sequence[str]) -> bool:
    return sum(bool(UNIT.fullmatch(cell)) for cell in cells) > len(cells) / 2 or not cells


def _names_in(line: str, separator: str, width: int) -> list[str]:
    names = trimmed(cells_of(line, separator))
    if len(names) == width or not separator:
        return [name.removesuffix(":") for name in names]
    known = separator == BLANKS or any(role_of(word) in ("time", "pulse") for word in line.split())
    # A header typed by hand, or as a comment, need not use the separator of the rows.
    for other in (
        *(trimmed(split(line, each)) for each in SEPARATORS),
        re.split(r"\s{2,}", line.strip()),
        re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]{0,20}[)\]])?", line) if known else [],
    ):
        if len(other) == width > 1:
            return [name.removesuffix(":") for name in other]
    return names


def _counts_rows(cells: Sequence[str]) -> bool:
    return all(cell.isdecimal() and len(cell) < 12 for cell in cells) and all(
        int(b) - int(a) == 1 for a, b in pairwise(cells)
    )
