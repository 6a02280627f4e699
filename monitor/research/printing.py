"""CSV on standard output, and what a batch of files has to say on standard error."""

import csv
import logging
import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from drivers.errors import InputError
from drivers.safe_text import as_text
from dsp.arrays import Floats

log = logging.getLogger("pulsesift")

Cell = str | float | bool | None
Waves = Mapping[str, Floats]

ROWS_AT_ONCE = 4096


def print_rows(rows: Iterable[Sequence[Cell]]) -> None:
    """Text stays text in a spreadsheet, and NaN is an empty cell."""
    csv.writer(sys.stdout, lineterminator="\n").writerows(map(_text, row) for row in rows)
    sys.stdout.flush()


def print_waves(names: Sequence[str], stretches: Iterable[Waves]) -> None:
    """A header, and a row for each sample. A stretch that lacks a column leaves it empty."""
    print_rows([names])
    for waves in stretches:
        template = ",".join("%.12g" if name in waves else "" for name in names) + "\n"
        table = np.column_stack([waves[name] for name in names if name in waves])
        for start in range(0, len(table), ROWS_AT_ONCE):
            sys.stdout.write(
                "".join(template % tuple(row) for row in table[start : start + ROWS_AT_ONCE].tolist())
            )
    sys.stdout.flush()


def column(channels: Sequence[str], index: int, name: str) -> str:
    """A column's name, which begins with its channel's when there are several."""
    if len(channels) == 1:
        return name
    return f"{channels[index]}_{name}" if len(set(channels)) == len(channels) else f"{index + 1}_{name}"


class Batch:
    """Lets a bad file be reported without stopping the rest."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.failures = 0

    @contextmanager
    def attempt(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if self.size == 1:
                raise
            self.failures += 1
            log.error("pulsesift: %s", error)

    def finish(self) -> None:
        """End with exit status 2 if any failed."""
        if self.failures:
            raise InputError(
                f"{self.failures} of {self.size} inputs could not be used, for the reasons above"
            )


def _text(cell: Cell) -> str:
    if isinstance(cell, str):
        return as_text(cell)
    if isinstance(cell, bool):
        return str(cell).lower()
    return "" if cell is None or not math.isfinite(cell) else f"{cell:.9g}"
