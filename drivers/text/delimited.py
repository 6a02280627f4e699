"""Rows of cells between separators."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from drivers.stream import Floats
from drivers.text.cells import (
    BLANKS,
    COMMENT,
    DIGIT,
    LARGEST,
    MIXED,
    WORD,
    cells_of,
    row_cells,
    to_number,
    trimmed,
)
from drivers.text.columns import bare, form_of
from drivers.text.dates import Calendar
from drivers.text.grammar import Grammar, ParsedLine


@dataclass(eq=False)
class Delimited(Grammar):
    separator: str
    cells_per_line: int
    titles: Collection[str]
    """The lines above the table, which a logger may write again."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._calendars = [Calendar() for _ in self.columns]
        self._valued = [index for index, column in enumerate(self.columns) if column.form.is_value]
        self._numbers = [index for index in self._valued if self.columns[index].form.holds == "number"]
        self._delimiter = None if self.separator == BLANKS else self.separator or "\0"
        marks = {self.columns[index].decimal for index in self._valued}
        self._commas = "," in marks
        self._plain = self._numbers == self._valued and not (self._commas and "." in marks)

    def read(self, line: str) -> ParsedLine:
        width = len(self.columns)
        if self._plain and line and (plain := self._plain_row(line)):
            return ParsedLine("data", [plain])
        if line in self.titles or COMMENT.match(line):
            return ParsedLine("comment")
        given = row_cells(line, self.separator)
        cells = trimmed(given)
        row = [math.nan] * width
        unreadable = []
        for index in self.reading:
            if index < len(cells) and cells[index]:
                row[index] = self._value(cells[index], index)
                if math.isnan(row[index]) and form_of(cells[index]).holds != "nothing":
                    unreadable.append((index, cells[index]))
        short = len(given) <= self._valued[-1]
        # Blanks part the words of a sentence too, which may well begin with a number.
        telling = self._numbers if self.separator in (BLANKS, MIXED) else self._numbers[:1]
        telling = [self._valued[0], *telling]
        if any(i in telling and (WORD.search(cell) or not DIGIT.search(cell)) for i, cell in unreadable):
            return ParsedLine("message")
        # An event has words where the samples have nothing, and at most a time before them.
        waves = [index for index in self._numbers if index or short]
        worded = (short and WORD.search(line)) or (len(waves) > 1 and len(cells) > self._valued[-1] + 1)
        if worded and not unreadable and all(math.isnan(row[index]) for index in waves):
            return ParsedLine("message")
        # A note in the last column may hold the separator. Anywhere else, the columns would have slipped.
        slipped = self.columns[-1].form.is_value and any(form_of(cell).is_value for cell in cells[width:])
        if slipped or (short and self.separator == BLANKS):
            return ParsedLine("damaged", (), [(index, line) for index in self.reading])
        return ParsedLine("short" if short else "data", [row], unreadable) if cells else ParsedLine("damaged")

    def read_all(self, lines: list[str]) -> Floats | None:
        separator = self.separator
        text = "\n".join(lines)
        timed = [index for index in self.reading if self.columns[index].form.holds == "time"]
        plain = [index for index in self.reading if index not in timed]
        cells = len(text.split()) if separator == BLANKS else len(lines) + text.count(separator or "\0")
        if not plain or cells != len(lines) * self.cells_per_line or "#" in text or not text.strip():
            return None
        marks = {self.columns[index].decimal for index in plain}
        if "," in marks and ("." in text or "." in marks or timed):
            return None
        numbers = text.replace(",", ".").split("\n") if "," in marks and separator != "," else lines
        values = np.full((len(lines), len(self.columns)), np.nan)
        try:
            parsed = np.loadtxt(
                numbers, delimiter=self._delimiter, usecols=plain, comments=None, quotechar='"', ndmin=2
            )
            if len(parsed) != len(lines):
                return None
            values[:, plain] = np.where(np.abs(parsed) < LARGEST, parsed, np.nan)
            for index in timed:
                stamps = [cells_of(line, separator)[index] for line in lines]
                if not all(":" in stamp for stamp in stamps):
                    return None
                values[:, index] = list(map(self._calendars[index].seconds, stamps))
        except (ValueError, IndexError, TypeError):
            return None
        return values

    def _plain_row(self, line: str) -> list[float] | None:
        """The row on a line of bare numbers, some of which may be missing; several times faster."""
        if "_" in line or '"' in line or line[0] in "#/%" or (self._commas and "." in line):
            return None
        cells = (line.replace(",", ".") if self._commas else line).split(self._delimiter)
        row = [math.nan] * len(self.columns)
        total = 0.0
        try:
            for index in self.reading:
                if cells[index]:
                    row[index] = float(cells[index])
                    total += abs(row[index])
        except (ValueError, IndexError):
            return None
        filled = any(cells[1 : self._numbers[-1] + 1]) or len(self._numbers) == 1
        return (
            row if len(cells) == self.cells_per_line and total < LARGEST and filled and any(cells) else None
        )

    def _value(self, cell: str, index: int) -> float:
        column = self.columns[index]
        if column.form.holds == "time":
            return self._calendars[index].seconds(cell)
        # Among whole numbers on their own, `512,300` is a line of two.
        if column.whole and not self.separator and "," in cell:
            return math.nan
        return to_number(bare(cell, column.form), column.decimal)
