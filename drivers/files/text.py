"""Delimited text as a signal. The layout and the rate are judged from the start, and then held."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain

import numpy as np

from drivers.errors import InputError
from drivers.files.lines import Lines, read_lines
from drivers.files.reader import OpenFile, Request
from drivers.files.rows import RowParser, Rows
from drivers.files.timebase import find_time_base
from drivers.files.timing import timed
from drivers.files.titles import Titles, empatica_rate, read_titles
from drivers.naming import choose_pulse, distinct, kind_of, simplified, split_unit
from drivers.stream import Floats, Samples, StreamInfo
from drivers.text.cells import DIGIT, cells_of
from drivers.text.clock import find_clocks
from drivers.text.delimited import Delimited
from drivers.text.grammar import Grammar
from drivers.text.layout import HEAD_LINES, NO_NUMBERS, find_grammar

# The search for the table ends here.
MAX_HEAD_LINES, MAX_HEAD_CHARACTERS = 100_000, 8_000_000

# The time base is judged from the first so many rows, or fewer if they are wide.
HEAD_ROWS, HEAD_CELLS = 1 << 16, 1 << 21

_RATE_COLUMNS = ("fs", "fshz", "samplerate", "sampleratehz", "samplingrate", "samplingratehz")


def open_text(request: Request) -> OpenFile:
    """Every column is a channel, so that channel numbers are column numbers."""
    pieces = request.files.enter_context(closing(read_lines(request.path, request.notify, request.progress)))
    head = _head_lines(pieces)
    grammar, titles = _grammar_and_titles(head.texts)
    for notice in grammar.notices:
        request.notify(notice)
    channels = distinct(grammar.names)
    chosen = request.chosen(channels)
    valued = [index for index, column in enumerate(grammar.columns) if column.form.is_value]
    dated = [index for index in valued if grammar.columns[index].form.holds == "time"]
    # A wave's column may be empty for a long time before its sensor is put on.
    grammar.reading = sorted({*valued, *chosen, *(i for i, name in enumerate(channels) if kind_of(name))})
    parts = RowParser(grammar).parse(chain([head[grammar.first_row :]], pieces))
    first = _head_rows(parts)
    clocks, stuck = find_clocks(first.values[:HEAD_ROWS], grammar.names, grammar.units, valued, dated)
    base = find_time_base(
        first.values[:HEAD_ROWS],
        channels,
        clocks,
        stuck,
        dated,
        given_hz=request.rate_hz,
        stated_hz=titles.rates_hz or _rate_column(channels, first.values),
        notify=request.notify,
    )
    if times := [index for index in chosen if index == base.column or index in dated]:
        name = channels[times[0]]
        raise InputError(f"{name} is the time, not a signal; choose another channel (they count from 1)")
    grammar.reading = [index for index in grammar.reading if index not in dated or index == base.column]
    first.values[:, [index for index in dated if index != base.column]] = np.nan

    waves = sorted(set(grammar.reading) - {*stuck, *(clock.column for clock in clocks)})
    if not waves:
        raise InputError("there is a time column but no column of numbers beside it")
    meanings = [titles.sensors.get(index, name) for index, name in enumerate(grammar.names)]
    choice = choose_pulse(meanings, [index for index in waves if index in titles.sensors] or waves)
    used = chosen or choice.pulse
    kinds = {kind_of(titles.sensors[index]) for index in used if index in titles.sensors} - {None}
    units = tuple(unit or split_unit(name)[1] for unit, name in zip(grammar.units, channels, strict=True))
    info = StreamInfo(channels, base.rate_hz, units, kinds.pop() if len(kinds) == 1 else None)
    faults = _Faults(request.notify)
    checked = _checked(chain([first], parts), channels, used, [*used, base.column], faults)
    return OpenFile(info, faults.summed_up(timed(checked, base, faults.report)), choice)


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


def _grammar_and_titles(head: list[str]) -> tuple[Grammar, Titles]:
    grammar = find_grammar(head)
    # A start time written as a date has been taken for the header, and one in seconds for the first row.
    filled = [index for index, line in enumerate(head[: grammar.first_row + 8]) if line.strip()]
    first = filled.index(grammar.first_row)
    separator = grammar.separator if isinstance(grammar, Delimited) else ""
    for rows in (filled[first : first + 3], filled[max(0, first - 1) : first + 2]):
        if rate_hz := empatica_rate([cells_of(head[index], separator)[0] for index in rows]):
            return find_grammar([""] * rows[2] + head[rows[2] :]), Titles([rate_hz])
    titles = read_titles(head[: min(grammar.first_row, HEAD_LINES)])
    if len(titles.names) != len(grammar.columns):
        return grammar, replace(titles, sensors={})
    grammar.names = titles.names
    return grammar, titles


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
            if column is None:
                faults.report("messages", f"line {line}: {text!r:.50} is taken for a message, not a sample")
            elif column in watched:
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
