"""Rows of named columns as a signal. The clock and the rate are judged from the start, and then held."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from drivers.errors import InputError
from drivers.files.reader import OpenFile, Request
from drivers.files.rows import Rows
from drivers.files.timebase import find_time_base
from drivers.files.timing import timed
from drivers.naming import choose_pulse, kind_of, rate_owner, split_unit
from drivers.stream import Floats, Samples, StreamInfo
from drivers.text.clock import find_clocks, own_clocks
from drivers.text.layout import NO_NUMBERS

# The time base is judged from the first so many rows.
HEAD_ROWS = 1 << 16

# Of a wide table, only so many cells are held for that.
HEAD_CELLS = 1 << 21


@dataclass(frozen=True)
class Columns:
    """Every column is a channel, so that channel numbers are column numbers."""

    channels: tuple[str, ...]
    meanings: Sequence[str]
    """The name by which each is judged; empty where the file gives none."""
    units: Sequence[str]
    parts: Iterator[Rows]
    reading: list[int]
    """The columns that may hold numbers. Those that turn out not to be needed are taken out."""
    dated: Sequence[int] = ()
    stated_hz: Sequence[float] = ()


def open_columns(request: Request, table: Columns) -> OpenFile:
    channels = table.channels
    chosen = request.chosen(table.channels)
    first = _head_rows(table.parts)
    head = first.values[:HEAD_ROWS]
    filled = [index for index in table.reading if np.isfinite(head[:, index]).any()]
    clocks, stuck = find_clocks(head, table.meanings, table.units, filled, table.dated)
    waves = sorted(set(table.reading) - {*stuck, *table.dated, *(clock.column for clock in clocks)})
    # A lone column that does not rise is a wave, whatever title stands above it.
    waves += stuck if len(channels) == 1 else []
    choice = choose_pulse(table.meanings, waves)
    owners = own_clocks(clocks, table.meanings, waves) if waves else {}
    unused = list[int]()
    if groups := list(owners.values()):
        own = list(owners)[request.group(channels, choice, groups)]
        clocks = [clock for clock in clocks if clock.column == own]
        unused = [index for index in waves if index not in owners[own]]
    base = find_time_base(
        head,
        channels,
        clocks,
        stuck,
        table.dated,
        given_hz=request.rate_hz,
        stated_hz=table.stated_hz or _rate_column(channels, head),
        slow=request.slow,
        notify=request.notify,
    )
    if times := [index for index in chosen if index == base.column or index in table.dated]:
        name = channels[times[0]]
        raise InputError(f"{name} is the time, not a signal; choose another channel (they count from 1)")
    if not waves:
        raise InputError("there is a time column but no column of numbers beside it")
    unused += [index for index in table.dated if index != base.column]
    table.reading[:] = [index for index in table.reading if index not in unused]

    used = chosen or [index for index in choice.pulse if index not in unused]
    kinds = {kind_of(table.meanings[i]) for i in used if not kind_of(channels[i])} - {None}
    units = tuple(unit or split_unit(name)[1] for unit, name in zip(table.units, channels, strict=True))
    info = StreamInfo(channels, base.rate_hz, units, kinds.pop() if len(kinds) == 1 else None)
    faults = _Faults(request.notify)
    parts = (_without(rows, unused, base.column if groups else None) for rows in chain([first], table.parts))
    # A column of readings may well be empty throughout.
    needed = [] if request.slow else used
    checked = _checked(parts, channels, needed, [*used, base.column], faults)
    samples = faults.summed_up(timed(checked, base, faults.report))
    return OpenFile(info, samples, choice, groups, base.guess, base.start_s)


def _without(rows: Rows, unused: Sequence[int], own_clock: int | None) -> Rows:
    """A channel with a clock of its own may end before the others do."""
    rows.values[:, unused] = np.nan
    kept = slice(None) if own_clock is None else np.isfinite(rows.values[:, own_clock])
    return replace(rows, values=rows.values[kept], places=rows.places[kept], lines=rows.lines[kept])


class _Faults:
    """Tells of the first fault of each kind at once, and at the end how many there were."""

    def __init__(self, notify: Callable[[str], None]) -> None:
        self.notify = notify
        self._counts = Counter[str]()

    def report(self, kind: str, description: str) -> None:
        self._counts[kind] += 1
        if self._counts[kind] == 1:
            self.notify(description)

    def summed_up(self, samples: Iterator[Samples]) -> Iterator[Samples]:
        yield from samples
        for kind, count in self._counts.items():
            if count > 1:
                self.notify(f"in all, {count:,} {kind}")


def _head_rows(parts: Iterator[Rows]) -> Rows:
    taken: list[Rows] = []
    rows = 0
    faults = 0
    for part in parts:
        taken.append(part)
        rows += len(part.values)
        faults += len(part.unreadable)
        if rows >= HEAD_ROWS or rows * part.values.shape[1] >= HEAD_CELLS or faults >= HEAD_ROWS:
            break
    if not rows:
        raise InputError(NO_NUMBERS)
    return Rows.joined(taken)


def _rate_column(channels: Sequence[str], head: Floats) -> list[float]:
    return [
        float(head[0, index])
        for index, name in enumerate(channels)
        if rate_owner(name) == set() and head[0, index] > 0
    ]


def _checked(
    parts: Iterator[Rows],
    channels: Sequence[str],
    needed: Sequence[int],
    watched: Sequence[int | None],
    faults: _Faults,
) -> Iterator[Rows]:
    """Report the cells that cannot be read, and refuse if no needed column ever holds a number."""
    missing = np.zeros(len(needed), dtype=np.int64)
    count = 0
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
        if (missing == count).all():
            raise InputError(f"{channels[column]} holds no numbers; choose another column with --channel")
        if holes:
            faults.notify(f"{channels[column]} has no value in {holes:,} of {count:,} rows")
