"""Find a table's columns of SpO2 and pulse rate, and turn their rows into about one event a second."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from drivers.naming import Choice, choose_pulse, kind_of, reading_kind, simplified, split_unit
from drivers.readings import HIGHEST, as_readings, is_filler, validity_flag
from drivers.stream import TIME_MARGIN_S, Event, EventKind, Floats, Item, Samples, StreamInfo, joined
from drivers.text.clock import LOWEST_RATE_HZ

# A column is judged by this much of the file's start, which leaves time to put the sensor on.
JUDGED_S = 600.0

# So that a very fast file takes little memory, by no more rows than this.
JUDGED_ROWS = 1 << 19

# No pulse or saturation is typically lower. Such a column is a share of 1, a flag or a wave.
LOWEST_TYPICAL = 10

# A device renews a reading once a beat at most. A wave changes more often than this in a second.
MOST_CHANGES_PER_S = 5

# A reading that was interpolated changes all the time, but by less than this in a typical second.
WIDEST_SWING = 5.0

# Where rows are further apart, a reading is repeated this often, so that it does not go stale between them.
REPEAT_S = 5.0


@dataclass(frozen=True)
class ReadingColumn:
    kind: EventKind
    index: int
    flag: int | None
    """The column that is 0 while this one holds no reading."""


def named_as_readings(info: StreamInfo) -> dict[int, EventKind]:
    """The channels whose names are those of an SpO2 or a pulse rate."""
    units = info.units or ("",) * len(info.channels)
    kinds = [reading_kind(name) for name in info.channels]
    # Alone, `pulse` is more often a wave.
    pulse_is_rate = "device_spo2" in kinds or info.rate_hz < LOWEST_RATE_HZ
    named: dict[int, EventKind] = {}
    for index, (name, unit, kind) in enumerate(zip(info.channels, units, kinds, strict=True)):
        is_pulse = simplified(split_unit(name)[0].rpartition(".")[2]) in ("pulse", "puls")
        if is_pulse and (pulse_is_rate or simplified(unit) == "bpm"):
            kind = "device_heart_rate"
        if kind in HIGHEST:
            named[index] = kind
    return named


def find_reading_columns(
    info: StreamInfo, among: Sequence[int], choice: Choice, items: Iterable[Item]
) -> list[ReadingColumn]:
    """Those of `among`, all of which are `named_as_readings`, whose values behave as readings do."""
    if not among:
        return []
    kinds = named_as_readings(info)
    start = _start_of(items, among)
    columns = []
    for place, index in enumerate(among):
        # Without an SpO2 beside it, a column such as `hr` that may be the wave gets no benefit of the doubt.
        may_be_wave = index in choice.pulse and "device_spo2" not in kinds.values()
        may_be_wave &= info.rate_hz >= LOWEST_RATE_HZ
        if _is_reading(kinds[index], start.times_s, start.values[:, place], may_be_wave):
            flag = validity_flag(info.channels[index], info.channels)
            columns.append(ReadingColumn(kinds[index], index, flag))
    return columns


def _start_of(items: Iterable[Item], among: Sequence[int]) -> Samples:
    pieces = [Samples(np.empty(0), np.empty((0, len(among))))]
    rows = 0
    for item in items:
        if isinstance(item, Samples):
            kept = item.times_s < JUDGED_S
            pieces.append(Samples(item.times_s[kept], item.values[kept][:, among]))
            rows += len(item.times_s)
            if rows >= JUDGED_ROWS or not kept.all():
                break
    return joined(pieces)


def _is_reading(kind: EventKind, times_s: Floats, values: Floats, may_be_wave: bool) -> bool:
    given = ~is_filler(kind, values)
    if not given.any():
        return not may_be_wave
    times_s = times_s[given]
    values = values[given]
    if not LOWEST_TYPICAL <= np.median(values) <= HIGHEST[kind] + 1:
        return False
    _, starts = np.unique(np.floor(times_s), return_index=True)
    if np.count_nonzero(np.diff(values)) <= MOST_CHANGES_PER_S * len(starts):
        return True
    swings = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
    return not may_be_wave and bool(np.median(swings) < WIDEST_SWING)


def without_readings(names: Sequence[str], choice: Choice, columns: Sequence[ReadingColumn]) -> Choice:
    """What remains of `choice`. A channel that is left over must be named as a pulse, or show one."""
    offered = sorted({*choice.pulse, *choice.candidates})
    rest = [index for index in offered if all(index != column.index for column in columns)]
    if rest == offered:
        return choice
    if any(kind_of(names[index]) for index in rest):
        return choose_pulse(names, rest)
    return Choice((), rest)


def first_of_each_kind(
    names: Sequence[str], columns: Iterable[ReadingColumn], notify: Callable[[str], None]
) -> list[ReadingColumn]:
    """The columns that are used, of which the user is told."""
    first: dict[EventKind, ReadingColumn] = {}
    for column in columns:
        first.setdefault(column.kind, column)
    for kind, column in first.items():
        what = "SpO2" if kind == "device_spo2" else "device's own pulse rate"
        notify(f"the {what} is read from {names[column.index]}")
    return list(first.values())


class ReadingEvents:
    """One column's events: the first reading of each second, and None as soon as the readings end."""

    def __init__(self, column: ReadingColumn, rate_hz: float) -> None:
        self._column = column
        self._period_s = 1 / rate_hz
        self._is_slow = rate_hz < LOWEST_RATE_HZ
        self._filled_before = np.zeros(2, dtype=bool)
        self._last = Event(-1.0, column.kind)

    def of(self, samples: Samples) -> list[Event]:
        """The events of the next rows."""
        times_s, values = self._news(samples)
        seconds = np.floor(times_s + TIME_MARGIN_S)
        valid = np.isfinite(values)
        # Only a row that begins a second, or a run of readings or of fillers, can give an event.
        begins = np.ones(len(times_s), dtype=bool)
        begins[1:] = (np.diff(seconds) > 0) | (valid[1:] != valid[:-1])
        events: list[Event] = []
        for time_s, value in zip(times_s[begins].tolist(), values[begins].tolist(), strict=True):
            events += self._repeats(time_s)
            if math.isnan(value):
                is_due = self._last.value is not None
            else:
                is_due = math.floor(time_s + TIME_MARGIN_S) > self._last.time_s + TIME_MARGIN_S
            if is_due:
                self._last = Event(time_s, self._column.kind, value=None if math.isnan(value) else value)
                events.append(self._last)
        return events

    def _news(self, samples: Samples) -> tuple[Floats, Floats]:
        """The rows that say something, with NaN for a filler.

        An empty cell is a filler after two full ones. Otherwise it only waits for the next reading, as in a
        fast table that gives one each second.
        """
        cells = samples.values[:, self._column.index]
        values = as_readings(self._column.kind, cells)
        if self._column.flag is not None:
            values[samples.values[:, self._column.flag] == 0] = np.nan
        filled = np.concatenate([self._filled_before, np.isfinite(cells)])
        self._filled_before = filled[-2:]
        says = filled[2:] | (filled[1:-1] & filled[:-2]) | self._is_slow
        return samples.times_s[says], values[says]

    def _repeats(self, next_row_s: float) -> list[Event]:
        """The last reading again, until the next row was due."""
        until_s = min(next_row_s, self._last.time_s + self._period_s)
        if self._last.value is None:
            return []
        times_s = np.arange(self._last.time_s + REPEAT_S, until_s - TIME_MARGIN_S, REPEAT_S)
        return [Event(time_s, self._last.kind, value=self._last.value) for time_s in times_s.tolist()]
