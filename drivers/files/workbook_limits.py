"""Refuse a small workbook that unfolds into a huge one, before the library ends the process over it."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.parsers import expat

from drivers.errors import InputError
from drivers.files.reader import check_size

# The library holds every cell from the first to the last one that is filled, at 32 bytes each.
MAX_CELLS = 15_000_000

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')
_SHARED_TEXT_CELL = re.compile(rb' t="s"[^>]*>\s*<(?:\w+:)?v>(\d{1,9})')
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si\b")


def check_workbook(path: Path) -> None:
    """Raises `InputError` for an .xlsx or .ods that is over a limit."""
    with zipfile.ZipFile(path) as archive:
        check_size(sum(member.file_size for member in archive.infolist()))
        if "content.xml" in archive.namelist():
            _OpenDocumentSize().check(archive)
        else:
            _check_excel(archive)


def _check_excel(archive: zipfile.ZipFile) -> None:
    """One stray cell may lie far away, and each cell gets its own copy of a text that it shares."""
    names = archive.namelist()
    shared = archive.read("xl/sharedStrings.xml") if "xl/sharedStrings.xml" in names else b""
    lengths = dict(enumerate(map(len, _SHARED_TEXT.split(shared)[1:])))
    text_bytes = 0
    for name in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, names):
        column = b"A"
        row = 0
        for piece in _overlapping_pieces(archive, name):
            cells = _FILLED_CELL.findall(piece)
            column = max({column, *(cell[0] for cell in cells)}, key=lambda each: (len(each), each))
            row = max(row, int(cells[-1][1])) if cells else row
            text_bytes += sum(lengths.get(int(number), 0) for number in _SHARED_TEXT_CELL.findall(piece))
        width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(column)))
        _check_cells(width * row, f"{column.decode()}{row}")
        check_size(text_bytes)


def _overlapping_pieces(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    rest = b""
    with archive.open(name) as file:
        while piece := file.read(1 << 22):
            yield rest + piece
            rest = piece[-200:]


def _check_cells(count: int, last_cell: str) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"a sheet reaches to {last_cell}, which is over the limit of {MAX_CELLS:,} cells; "
            "delete stray cells, or save the sheet as CSV"
        )


class _OpenDocumentSize:
    """A row or a cell may say that it is repeated a million times. Empty ones at the end always do."""

    def __init__(self) -> None:
        self._row = 0
        self._column = 0
        self._width = 0
        self._row_repeats = 1
        self._cell_repeats = 1
        self._text_bytes = 0

    def check(self, archive: zipfile.ZipFile) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.CharacterDataHandler = self._text
        with archive.open("content.xml") as file:
            parser.ParseFile(file)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._row = 0
            self._width = 0
        elif tag == "table:table-row":
            self._row_repeats = int(attributes.get("table:number-rows-repeated", 1))
            self._row += self._row_repeats
            self._column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self._cell_repeats = int(attributes.get("table:number-columns-repeated", 1))
            self._column += self._cell_repeats
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                self._width = max(self._width, self._column)
                _check_cells(self._width * self._row, f"row {self._row:,} and column {self._width:,}")
                self._text(attributes.get("office:string-value", ""))

    def _text(self, text: str) -> None:
        if text.strip():
            self._text_bytes += len(text) * self._row_repeats * self._cell_repeats
            check_size(self._text_bytes)
