"""Delimited text as a signal. The layout and the rate are judged from the start, and then held."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.files.cells import DIGIT, cells_of
from drivers.files.choice import named_by_user, obvious_pulse
from drivers.files.layout import HEAD_LINES, NO_NUMBERS, RowFormat, find_layout
from drivers.files.lines import Lines, read_lines
from drivers.files.rows import RowParser, Rows
from drivers.files.timebase import find_time_base, is_bookkeeping
from drivers.files.timing import timed
from drivers.files.titles import Titles, empatica_rate, read_titles
from drivers.naming import distinct, kind_of, simplified, split_unit
from drivers.stream import Floats, Samples, StreamInfo

# The search for the table ends here.
MAX_HEAD_LINES, MAX_HEAD_CHARACTERS = 100_000, 8_000_000

# The time base is judged from the first so many rows, or fewer if they are wide.
HEAD_ROWS, HEAD_CELLS = 1 << 16, 1 << 21

# Rows are parsed so many cells at a time, which bounds the memory that short lines under a wide header take.
PIECE_CELLS = 1 << 19

_RATE_COLUMNS = ("fs", "fshz", "samplerate", "sampleratehz", "samplingrate", "samplingratehz")


@dataclass(frozen=True)
class TextSignal:
    """An open file. Every column is a channel, so that channel numbers are column numbers."""

    info: StreamInfo
    samples: Iterator[Samples]


def open_text(
    path: Path,
    rate_hz: float | None,
    wanted: Sequence[str],
    notify: Callable[[str], None],
    progress: Callable[[float], None] | None = None,
    *,
    files: ExitStack,
) -> TextSignal:
    """Read the start of the file. The rest is read as the samples are taken, until `files` closes it."""
    pieces = files.enter_context(closing(read_lines(path, notify, progress)))
    head = _head_lines(pieces)
    layout, titles = _layout_and_titles(head.texts)
    for notice in layout.notices:
        notify(notice)
    channels = distinct(layout.names)
    chosen = named_by_user(wanted, channels)
    valued = [index for index, column in enumerate(layout.columns) if column.form.is_value]
    dated = [index for index in valued if layout.columns[index].form.holds == "time"]
    # A wave's column may be empty for a long time before its sensor is put on.
    waves = [index for index, name in enumerate(channels) if kind_of(name)]
    parser = RowParser(layout, sorted({*valued, *chosen, *waves}), head.texts[: layout.first_row])
    step = PIECE_CELLS // len(channels)
    parts = (
        rows
        for lines in chain([head[layout.first_row :]], pieces)
        for start in range(0, len(lines.texts), step)
        if len((rows := parser.parse(lines[start : start + step])).values) or rows.unreadable
    )
    first = _head_rows(parts)
    base, clocks = find_time_base(
        first.values[:HEAD_ROWS],
        layout.names,
        layout.units,
        layout.columns,
        among=valued if len(channels) > 1 or is_bookkeeping(layout.names[0]) else dated,
        given_hz=rate_hz,
        stated_hz=titles.rates_hz or _rate_column(channels, first.values),
        notify=notify,
    )
    if base.column in chosen or set(chosen) & set(dated):
        name = channels[next(index for index in chosen if index == base.column or index in dated)]
        raise InputError(f"{name} is the time, not a signal; choose another channel (they count from 1)")
    parser.reading = [index for index in parser.reading if index not in dated or index == base.column]
    first.values[:, [index for index in dated if index != base.column]] = np.nan

    candidates = [index for index in parser.reading if index not in clocks and index not in dated]
    if not candidates:
        raise InputError("there is a time column but no column of numbers beside it")
    candidates = [index for index in candidates if not is_bookkeeping(layout.names[index])] or candidates
    meanings = [titles.sensors.get(index, name) for index, name in enumerate(channels)]
    pulse = obvious_pulse(meanings, sorted(titles.sensors.keys() & set(candidates)) or candidates)
    kinds = {kind_of(titles.sensors[index]) for index in chosen or pulse if index in titles.sensors} - {None}
    info = StreamInfo(
        channels,
        base.rate_hz,
        units=tuple(unit or split_unit(name)[1] for unit, name in zip(layout.units, channels, strict=True)),
        kind=kinds.pop() if len(kinds) == 1 else None,
        pulse=tuple(channels[index] for index in pulse),
    )
    faults = _Faults(notify)
    used = chosen or pulse
    checked = _checked(chain([first], parts), channels, used, [*used, base.column], faults)
    return TextSignal(info, faults.summed_up(timed(checked, base, faults.report)))


class _Faults:
    """Tells of the first fault of each kind at once, and at the end how many there were."""

    def __init__(self, notify: Callable[[str], None]) -> None:
        self.notify, self._counts = notify, Counter[str]()

    def report(self, kind: str, description: str) -> None:
        self._counts[kind] += 1
        if self._counts[kind] == 1:
            self.notify(description)

    def summed_up(self, samples: Iterator[Samples]) -> Iterator[Samples]:
        yield from samples
        for kind, count in self._counts.items():
            if count > 1:
                self.notify(f"in all, {count:,} {kind}")


def _head_lines(pieces: Iterator[Lines]) -> Lines:
    texts: list[str] = []
    numbers: list[int] = []
    with_digits = characters = 0
    for piece in pieces:
        texts += piece.texts
        numbers += piece.numbers
        with_digits += sum(map(bool, map(DIGIT.search, piece.texts)))
        characters += sum(map(len, piece.texts))
        if with_digits >= HEAD_LINES or len(texts) > MAX_HEAD_LINES or characters > MAX_HEAD_CHARACTERS:
            break
    return Lines(texts, numbers)


def _layout_and_titles(head: list[str]) -> tuple[RowFormat, Titles]:
    layout = find_layout(head)
    # A start time written as a date has been taken for the header, and one in seconds for the first row.
    filled = [index for index, line in enumerate(head[: layout.first_row + 8]) if line.strip()]
    first = filled.index(layout.first_row)
    for rows in (filled[first : first + 3], filled[max(0, first - 1) : first + 2]):
        if rate_hz := empatica_rate([cells_of(head[index], layout.separator)[0] for index in rows]):
            return find_layout([""] * rows[2] + head[rows[2] :]), Titles([rate_hz])
    titles = read_titles(head[: min(layout.first_row, HEAD_LINES)])
    if len(titles.names) == len(layout.columns):
        return replace(layout, names=titles.names), titles
    return layout, replace(titles, sensors={})


def _head_rows(parts: Iterator[Rows]) -> Rows:
    taken: list[Rows] = []
    rows = faults = 0
    for part in parts:
        taken.append(part)
        rows, faults = rows + len(part.values), faults + len(part.unreadable)
        if rows >= HEAD_ROWS or rows * part.values.shape[1] >= HEAD_CELLS or faults >= HEAD_ROWS:
            break
    if not rows:
        raise InputError(NO_NUMBERS)
    return Rows.joined(taken)


def _rate_column(channels: Sequence[str], head: Floats) -> list[float]:
    return [
        float(head[0, index])
        for index, name in enumerate(channels)
        if simplified(name) in _RATE_COLUMNS and head[0, index] > 0
    ]


def _checked(
    parts: Iterator[Rows],
    channels: Sequence[str],
    needed: Sequence[int],
    watched: Sequence[int | None],
    faults: _Faults,
) -> Iterator[Rows]:
    """Report the cells that cannot be read, and refuse a needed column that never holds a number."""
    missing, count = np.zeros(len(needed), dtype=np.int64), 0
    for rows in parts:
        for line, column, text in rows.unreadable:
            if column in watched:
                faults.report(
                    "cells that could not be read",
                    f"line {line}: {text!r:.50} is no value for {channels[column]}, so it counts as missing",
                )
        missing += np.isnan(rows.values[:, needed]).sum(axis=0)
        count += len(rows.values)
        if len(rows.values):
            yield rows
    for column, holes in zip(needed, missing, strict=True):
        if holes == count:
            raise InputError(f"{channels[column]} holds no numbers; choose another column with --channel")
        if holes:
            faults.notify(f"{channels[column]} has no value in {holes:,} of {count:,} rows")
