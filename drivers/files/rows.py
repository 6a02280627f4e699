"""Turn a file's lines into arrays, and count the samples that are missing among them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.files.lines import Lines
from drivers.stream import Floats
from drivers.text.cells import wording
from drivers.text.grammar import Grammar

Indices = NDArray[np.int64]

# One blank line with no other in so many rows before it is a slip of editing, not a missing sample.
# If that is wrong, the rate is off by one part in this number at most.
LONE_ROWS = 1000

# One message so many times running, such as "No finger", is printed in place of the samples.
REPEATED = 3

# Rows are parsed so many cells at a time, which bounds the memory that short lines under a wide header take.
PIECE_CELLS = 1 << 19


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows of a table. Empty rows are left out, but counted in `places`."""

    values: Floats
    """[row, column], with NaN for whatever is not a number."""
    places: Indices
    """How many samples, present or missing, came before each row."""
    lines: Indices
    unreadable: list[tuple[int, int | None, str]]
    """The line, the column and the text of each cell that is no value; with no column, of each message."""

    @staticmethod
    def joined(parts: Sequence["Rows"]) -> "Rows":
        return Rows(
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.places for part in parts]),
            np.concatenate([part.lines for part in parts]),
            [cell for part in parts for cell in part.unreadable],
        )


class RowParser:
    """Parses the successive pieces of one file."""

    def __init__(self, grammar: Grammar) -> None:
        self._grammar = grammar
        self._place = 0
        self._blanks = 0
        self._repeats = 0
        self._message: str | None = None
        self._last_blank = -2 * LONE_ROWS

    def parse(self, pieces: Iterable[Lines]) -> Iterator[Rows]:
        width = len(self._grammar.columns)
        number = 0
        for piece in pieces:
            if not any(piece.texts):
                self._blanks += len(piece.texts)
                continue
            for start in range(0, len(piece.texts), PIECE_CELLS // width):
                lines = piece[start : start + PIECE_CELLS // width]
                values = self._grammar.read_all(lines.texts)
                number = lines.numbers[-1]
                if values is None:
                    yield self._one_by_one(lines)
                else:
                    yield Rows(
                        values,
                        self._take(len(values)).start + np.arange(len(values)),
                        np.array(lines.numbers),
                        [],
                    )
        if last := self._grammar.drain():
            yield Rows(np.array(last), np.array(self._take(len(last))), np.full(len(last), number), [])

    def _one_by_one(self, lines: Lines) -> Rows:
        rows: list[list[float]] = []
        places: list[int] = []
        numbers: list[int] = []
        unreadable: list[tuple[int, int | None, str]] = []
        for number, text in zip(lines.numbers, lines.texts, strict=True):
            if not text.strip():
                self._blanks += 1
                continue
            line = self._grammar.read(text)
            if line.kind == "message":
                unreadable.append((number, None, text))
                self._repeats = self._repeats + 1 if wording(text) == self._message else 1
                self._message = wording(text)
            elif line.kind == "comment":
                self._message = self._message or ""
            else:
                places += self._take(len(line.rows) + (line.kind == "damaged"))[: len(line.rows)]
                rows += line.rows
                numbers += [number] * len(line.rows)
                unreadable += [(number, *cell) for cell in line.unreadable]
        values = np.array(rows).reshape(-1, len(self._grammar.columns))
        return Rows(values, np.array(places, np.int64), np.array(numbers, np.int64), unreadable)

    def _take(self, count: int) -> range:
        """The places of the next rows, after the missing ones. Blank lines beside a message are none."""
        if self._message is not None:
            self._place += self._repeats if self._repeats >= REPEATED else 0
        elif self._blanks >= (per_row := self._grammar.blanks_per_row) * 2 - 1 > 0:
            missing = (self._blanks - per_row + 1) // per_row
            lone = missing == 1 and self._place - self._last_blank > LONE_ROWS
            self._place += missing - lone
            self._last_blank = self._place
        self._blanks = 0
        self._repeats = 0
        self._message = None
        self._place += count
        return range(self._place - count, self._place)
