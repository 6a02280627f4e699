"""The vitals as CSV rows."""

import csv
from collections.abc import Sequence
from typing import TextIO

from drivers.safe_text import as_text
from monitor.engine.row import COLUMNS, FORMATS, Row


class RowWriter:
    """Writes the header before the first rows, and flushes each batch."""

    _FORMATS = tuple(FORMATS[column] for column in COLUMNS)

    def __init__(self, file: TextIO, *more_columns: str) -> None:
        self._header = (*COLUMNS, *more_columns)
        self._file = file
        self._csv = csv.writer(file, lineterminator="\n")
        self._started = False

    def write(self, rows: list[Row], *more_cells: Sequence[str | None]) -> None:
        """Append rows, and a cell of each further column; with none, only see that the header is there."""
        if not self._started:
            self._started = True
            self._csv.writerow(self._header)
        for row, *more in zip(rows, *more_cells, strict=True):
            cells = zip(row._replace(source=as_text(row.source)), self._FORMATS, strict=True)
            self._csv.writerow(
                [*("" if value is None else format(value, spec) for value, spec in cells), *more]
            )
        self._file.flush()
