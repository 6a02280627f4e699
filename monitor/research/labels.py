"""The table that names each file's subject and label."""

import logging
import os
import unicodedata
from pathlib import Path
from typing import NamedTuple

from drivers.errors import InputError
from drivers.files.table import read_table
from monitor.settings.source_strings import parse

log = logging.getLogger("pulsesift")

COLUMNS = ("file", "subject", "label")


class Case(NamedTuple):
    spec: str
    """The file, found from the table's folder, with any options that follow it."""
    subject: str
    label: str


def read_labels(path: Path) -> list[Case]:
    """Every row, or an error that names the line: a wrong subject would make the score look too good."""
    table = read_table(path, COLUMNS)
    for notice in table.notices:
        log.warning("%s: %s", path, notice)
    columns = [table.texts(name) for name in COLUMNS]
    cases: list[Case] = []
    listed: dict[tuple[Path, str], int] = {}
    spellings: dict[tuple[str, str], tuple[str, int]] = {}
    for line, *cells in zip(table.lines, *columns, strict=True):
        for name, cell in zip(COLUMNS, cells, strict=True):
            if not cell:
                raise InputError(f"{path}: line {line} has no {name}; fill it in or delete the line")
            if name != "file":
                first, first_line = spellings.setdefault((name, _plain(cell)), (cell, line))
                if first != cell:
                    raise InputError(
                        f"{path}: line {line} has the {name} {cell!r}, and line {first_line} has {first!r}; "
                        "spell them alike if they are the same, or further apart if not"
                    )
        spec = _located(path.parent, cells[0])
        target, options = parse(spec)
        if (
            first_line := listed.setdefault((Path(target).resolve(), repr(sorted(options.items()))), line)
        ) != line:
            raise InputError(f"{path}: lines {first_line} and {line} both list {cells[0]}; keep one")
        cases.append(Case(spec, cells[1], cells[2]))
    if not cases:
        raise InputError(f"{path}: there are no rows under the header")
    return cases


def _plain(text: str) -> str:
    """Without the differences that slips of the hand and spreadsheets make."""
    words = unicodedata.normalize("NFKC", text).casefold().split()
    return " ".join(words).removesuffix(".0").rstrip(".").lstrip("0")


def _located(folder: Path, name: str) -> str:
    """The table may have been written on Windows, or its files named on macOS."""
    forms = (name, name.replace("\\", "/"), unicodedata.normalize("NFD", name))
    specs = [str(folder / form) for form in forms]
    return next((spec for spec in specs if os.path.isfile(parse(spec)[0])), specs[0])
