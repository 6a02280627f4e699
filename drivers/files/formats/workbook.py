"""Excel and OpenDocument workbooks. A sheet is written out as lines, and so read as any text is."""

import zipfile
from collections.abc import Generator, Iterator
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice
from pathlib import Path

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum

from drivers.errors import InputError
from drivers.files.formats.text import TextReader
from drivers.files.lines import Lines
from drivers.files.parts import one_of
from drivers.files.reader import Reader, Request, check_size, translated
from drivers.files.workbook_limits import check_workbook


def is_workbook(path: Path) -> bool:
    """Whether the file is an .xls, or a zip archive with the parts of an .xlsx, .xlsb or .ods."""
    with path.open("rb") as file:
        start = file.read(4)
    if start != b"PK\x03\x04":
        return start == b"\xd0\xcf\x11\xe0"
    with translated("archive"), zipfile.ZipFile(path) as archive:
        return not {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.isdisjoint(archive.namelist())


def load_workbook(request: Request) -> Reader:
    parts: list[tuple[str, Reader]] = [
        (name, TextReader(partial(_lines_with_progress, sheet)))
        for name, sheet in read_sheets(request.path).items()
    ]
    return one_of(request, parts)


def read_sheets(path: Path) -> dict[str, CalamineSheet]:
    """The sheets that are not empty, by name."""
    with translated("workbook"), path.open("rb") as file:
        check_size(path.stat().st_size)
        if zipfile.is_zipfile(path):
            check_workbook(path)
        book = CalamineWorkbook.from_filelike(file)
        names = [one.name for one in book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
        sheets = {name: sheet for name in names if (sheet := book.get_sheet_by_name(name)).height}
    if not sheets:
        raise InputError("the workbook is empty")
    return sheets


def sheet_lines(sheet: CalamineSheet) -> Generator[Lines, None, None]:
    """Its rows with their numbers. A sheet of one column may hold lines that were pasted into it."""
    rows = iter(sheet.iter_rows())
    number = 1
    while texts := ["\t".join(map(_text, row)) for row in islice(rows, 5000)]:
        yield Lines(texts, range(number, number := number + len(texts)))


def _lines_with_progress(sheet: CalamineSheet, request: Request) -> Iterator[Lines]:
    for lines in sheet_lines(sheet):
        request.progress(min(1.0, lines.numbers[-1] / sheet.height))
        yield lines


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime | time):
        return cell.isoformat(timespec="microseconds")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(cell).split())
