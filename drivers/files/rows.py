"""Turn the lines of a table into arrays: all at once where they are clean, else cell by cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.files.cells import BLANKS, COMMENT, SUMMARY, cells_of, is_missing, to_number, trimmed
from drivers.files.columns import bare
from drivers.files.dates import Calendar
from drivers.files.layout import RowFormat
from drivers.files.lines import Lines
from drivers.stream import Floats

Indices = NDArray[np.int64]

# Loggers write the largest float for "no value", and no filter survives it.
LARGEST = 1e30

# One blank line with no other in so many rows before it is a slip of editing, not a missing sample.
# If that is wrong, the rate is off by one part in this number at most.
LONE_ROWS = 1000


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows of a table. Empty rows are left out, but counted in `places`."""

    values: Floats
    """[row, column], with NaN for whatever is not a number."""
    places: Indices
    """How many samples, present or missing, came before each row."""
    lines: Indices
    unreadable: list[tuple[int, int, str]]
    """The line, the column and the text of each cell that is neither a value nor empty."""

    @staticmethod
    def joined(parts: Sequence["Rows"]) -> "Rows":
        return Rows(
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.places for part in parts]),
            np.concatenate([part.lines for part in parts]),
            [cell for part in parts for cell in part.unreadable],
        )


class RowParser:
    """Parses successive pieces of one file. Only the columns in `reading` are looked at."""

    def __init__(self, layout: RowFormat, reading: Sequence[int], titles: Sequence[str]) -> None:
        self.reading = list(reading)
        self._layout, self._titles = layout, {line for line in titles if line.strip(' \t,;|"')}
        self._calendars = [Calendar() for _ in layout.columns]
        self._rows = self._missing = self._blank_lines = 0
        self._last_blank = -2 * LONE_ROWS

    def parse(self, lines: Lines) -> Rows:
        """The rows among these lines, which follow those of the last call."""
        texts, numbers = lines.texts, np.asarray(lines.numbers, dtype=np.int64)
        kept = np.arange(len(texts))
        values = self._parse_clean(texts)
        unreadable: list[tuple[int, int, str]] = []
        filled: NDArray[np.bool_] | slice = slice(None)
        blank = np.zeros(len(texts), dtype=np.int64)
        if values is None:
            blank[:] = [not text.strip() for text in texts]
            kept = np.array([i for i in np.flatnonzero(blank == 0) if self._is_row(texts[i])], dtype=np.int64)
            texts = [texts[index] for index in kept]
            values = self._parse_clean(texts) if len(texts) < len(numbers) else None
            if values is None:
                values, filled, unreadable = self._parse_cells(texts, numbers[kept])
        values[~(np.abs(values) < LARGEST)] = np.nan
        places = self._places(blank, kept)
        return Rows(values[filled], places[filled], numbers[kept][filled], unreadable)

    def _is_row(self, line: str) -> bool:
        return line not in self._titles and not COMMENT.match(line)

    def _places(self, blank: Indices, kept: Indices) -> Indices:
        so_far = self._blank_lines + np.cumsum(blank)
        runs = np.diff(so_far[kept], prepend=0)
        self._blank_lines += int(blank.sum() - runs.sum())
        if self._layout.double_spaced:
            runs = np.maximum(runs - 1, 0) // 2
        rows, after = self._rows + np.arange(len(kept)), np.flatnonzero(runs)
        if len(after):
            lone = (runs[after] == 1) & (np.diff(rows[after], prepend=self._last_blank) > LONE_ROWS)
            runs[after[lone]], self._last_blank = 0, int(rows[after[-1]])
        places: Indices = rows + self._missing + np.cumsum(runs)
        self._rows, self._missing = self._rows + len(kept), self._missing + int(runs.sum())
        return places

    def _parse_clean(self, texts: list[str]) -> Floats | None:
        """The values, unless some line needs a closer look."""
        layout, separator, text = self._layout, self._layout.separator, "\n".join(texts)
        timed = [index for index in self.reading if layout.columns[index].form.holds == "time"]
        plain = [index for index in self.reading if index not in timed]
        if separator == BLANKS:
            cells = len(text.split())
        else:
            cells = len(texts) + (text.count(separator) if separator else 0)
        if not plain or cells != len(texts) * layout.cells_per_line or "#" in text or not text.strip():
            return None
        marks = {layout.columns[index].decimal for index in plain}
        if "," in marks and "." in text and not timed:
            return None
        numbers = text.replace(",", ".").split("\n") if "," in marks and separator != "," else texts
        if "," in marks and ("." in marks or timed):
            return None
        values = np.full((len(texts), len(layout.columns)), np.nan)
        try:
            delimiter = None if separator == BLANKS else separator or "\0"
            parsed = np.loadtxt(
                numbers, delimiter=delimiter, usecols=plain, comments=None, quotechar='"', ndmin=2
            )
            if len(parsed) != len(texts):
                return None
            values[:, plain] = parsed
            for index in timed:
                stamps = [cells_of(line, separator)[index] for line in texts]
                if not all(":" in stamp for stamp in stamps):
                    return None
                values[:, index] = list(map(self._calendars[index].seconds, stamps))
        except (ValueError, IndexError):
            return None
        return values

    def _parse_cells(
        self, texts: list[str], numbers: Indices
    ) -> tuple[Floats, NDArray[np.bool_], list[tuple[int, int, str]]]:
        layout, width = self._layout, len(self._layout.columns)
        rows = [trimmed(cells_of(text, layout.separator)) for text in texts]
        unreadable = []
        # A note in the last column may hold the separator. Anywhere else, the columns would have slipped.
        open_ended = layout.columns[-1].form.holds in ("text", "nothing")
        shortest = max(self.reading) + 1 if layout.separator == BLANKS else 0
        for place, row in enumerate(rows):
            if row and layout.columns[0].form.is_value and SUMMARY.fullmatch(row[0]):
                rows[place] = []
            elif (len(row) > width and not open_ended) or 0 < len(row) < shortest:
                unreadable += [(int(numbers[place]), index, texts[place]) for index in self.reading]
                rows[place] = []
        values = np.full((len(rows), width), np.nan)
        for index in self.reading:
            cells = [row[index] if index < len(row) else "" for row in rows]
            values[:, index] = self._parse_column(cells, index)
            unreadable += (
                (int(numbers[place]), index, cells[place])
                for place in np.flatnonzero(~np.isfinite(values[:, index]))
                if not is_missing(cells[place])
            )
        return values, np.array([bool(row) for row in rows], dtype=bool), sorted(unreadable)

    def _parse_column(self, cells: list[str], index: int) -> list[float]:
        column = self._layout.columns[index]
        if column.form.holds == "time":
            return list(map(self._calendars[index].seconds, cells))
        if column.form.label or column.form.unit:
            cells = [bare(cell, column.form) for cell in cells]
        text = "\n".join(cells)
        if "_" not in text and not (column.decimal == "," and "." in text):
            try:
                pointed = text.replace(",", ".").split("\n") if column.decimal == "," and cells else cells
                return [float(cell or "nan") for cell in pointed]
            except ValueError:
                pass
        return [to_number(cell, column.decimal) for cell in cells]
