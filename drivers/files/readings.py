"""A file's own SpO2 and pulse rate as events: beside its wave, from its other parts, or with no wave."""

import heapq
import math
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from drivers.errors import InputError
from drivers.files.gaps import SHORTEST_GAP_S, in_order
from drivers.files.reader import OpenFile, Reader, Request
from drivers.files.reading_columns import (
    ReadingColumn,
    ReadingEvents,
    find_reading_columns,
    first_of_each_kind,
    named_as_readings,
)
from drivers.files.timing import LONGEST_GAP_S
from drivers.naming import kind_of
from drivers.stream import TIME_MARGIN_S, Event, Item, Samples, StreamInfo

NO_WAVEFORM = "no pulse wave is read, so there are only the device's own numbers, and no respiration rate"

_by_time = attrgetter("time_s")


@dataclass(frozen=True)
class ReadingLog:
    """A part of a file, on a clock of its own, that holds readings."""

    request: Request
    """Makes the file's reader open this part."""
    columns: list[ReadingColumn]
    has_wave: bool
    """If so, its readings belong to that wave, as to another trial's."""


def columns_beside(
    request: Request, reader: Reader, file: OpenFile, used: Sequence[int]
) -> list[ReadingColumn]:
    """The columns of readings that are on the clock of the `used` channels, and not among them."""
    among = _named_beside(file, used)
    if among:
        # What is wrong with the file will show when it is read.
        with ExitStack() as files, suppress(InputError):
            items = reader(request.quiet(files, *request.wanted)).items
            return find_reading_columns(file.info, among, file.choice, items)
    return []


def _named_beside(file: OpenFile, used: Sequence[int]) -> list[int]:
    beside = file.on_clock_of(used)
    return [index for index in named_as_readings(file.info) if index in beside and index not in used]


def with_all_readings(
    request: Request, reader: Reader, file: OpenFile, used: Sequence[int], items: Iterable[Samples | Event]
) -> Iterator[Samples | Event]:
    """The wave's `items` with the readings beside it. A kind that is not there may be in another part."""
    names = file.info.channels
    kinds = named_as_readings(file.info)
    columns = first_of_each_kind(names, columns_beside(request, reader, file, used), request.notify)
    for index in _named_beside(file, used):
        if all(column.kind != kinds[index] for column in columns):
            request.notify(f"{names[index]} is not used, as its values are unlike a device's readings")
    others: Iterable[Event] = ()
    if file.has_more or not kinds.keys() <= set(file.on_clock_of(used)):
        logs = [log for log in _find_logs(request, reader, None) if not log.has_wave]
        others = _events_of_logs(reader, logs, file.start_s, columns, request.notify)
    return with_readings(items, columns, file.info.rate_hz, others)


def find_logs_alone(request: Request, reader: Reader) -> list[ReadingLog]:
    """The logs of a file in which no wave was found, unless the user has named channels."""
    if request.wanted:
        return []
    logs = _find_logs(request, reader, None)
    if not logs and request.rate_hz:
        return _find_logs(request, reader, request.rate_hz)
    return logs


def _find_logs(request: Request, reader: Reader, rate_hz: float | None) -> list[ReadingLog]:
    """The parts that hold readings, those with an SpO2 first. `rate_hz` is for those that tell none."""
    request = replace(request, slow=True, rate_hz=rate_hz)
    logs = []
    with ExitStack() as files:
        try:
            whole = reader(request.quiet(files))
        except InputError:
            return []
        names = whole.info.channels
        named = named_as_readings(whole.info)
        for group in whole.groups or [range(len(names))]:
            among = [index for index in named if index in group]
            if not among:
                continue
            with suppress(InputError):
                part = reader(request.quiet(files, names[among[0]]))
                if columns := find_reading_columns(part.info, among, part.choice, part.items):
                    has_wave = any(kind_of(names[index]) for index in group if index not in named)
                    logs.append(ReadingLog(replace(request, wanted=(names[among[0]],)), columns, has_wave))
    return sorted(logs, key=lambda log: all(column.kind != "device_spo2" for column in log.columns))


def _events_of_logs(
    reader: Reader,
    logs: Sequence[ReadingLog],
    start_s: float | None,
    taken: Sequence[ReadingColumn],
    notify: Callable[[str], None],
) -> Iterator[Event]:
    """The logs' readings of the kinds that are not `taken`, timed from `start_s` on the file's own clock."""
    counts = Counter(kind for log in logs for kind in {column.kind for column in log.columns})
    lacking = counts.keys() - {column.kind for column in taken}
    if any(counts[kind] > 1 for kind in lacking):
        notify("several other parts hold an SpO2 or a pulse rate, so none is used; save one with the wave")
    streams = []
    for log in logs:
        columns = [column for column in log.columns if column.kind in lacking and counts[column.kind] == 1]
        if not columns:
            continue
        part = reader(log.request.quiet(log.request.files, *log.request.wanted))
        # Parts that state no start, such as arrays, begin together.
        offset_s = 0.0 if part.start_s is None or start_s is None else part.start_s - start_s
        if abs(offset_s) > LONGEST_GAP_S:
            notify(f"{part.info.channels[columns[0].index]} is not used, as it was recorded on another day")
        else:
            columns = first_of_each_kind(part.info.channels, columns, notify)
            streams.append(_events_of(part, columns, offset_s, notify))
    return heapq.merge(*streams, key=_by_time)


def _events_of(
    part: OpenFile, columns: Sequence[ReadingColumn], offset_s: float, notify: Callable[[str], None]
) -> Iterator[Event]:
    sources = [ReadingEvents(column, part.info.rate_hz) for column in columns]
    try:
        for item in part.items:
            if isinstance(item, Samples):
                for event in sorted((one for source in sources for one in source.of(item)), key=_by_time):
                    if event.time_s + offset_s >= 0:
                        yield replace(event, time_s=event.time_s + offset_s)
    except InputError as error:
        notify(f"the rest of {part.info.channels[columns[0].index]} is not used: {error}")


def with_readings(
    items: Iterable[Samples | Event],
    columns: Sequence[ReadingColumn],
    rate_hz: float,
    others: Iterable[Event] = (),
) -> Iterator[Samples | Event]:
    """`items`, with the readings of their own `columns` and the `others` put among them."""
    sources = [ReadingEvents(column, rate_hz) for column in columns]
    others = iter(others)
    upcoming = next(others, None)
    for item in items:
        if isinstance(item, Event):
            yield item
            continue
        events = [event for source in sources for event in source.of(item)]
        while upcoming and upcoming.time_s <= item.times_s[-1]:
            events.append(upcoming)
            upcoming = next(others, None)
        yield from _interleaved(item, sorted(events, key=_by_time))


def _interleaved(samples: Samples, events: Sequence[Event]) -> Iterator[Samples | Event]:
    """Each event follows the sample of its time, so that no row uses a reading that came after it."""
    times_s = samples.times_s
    done = 0
    for event in events:
        row = int(times_s.searchsorted(event.time_s - TIME_MARGIN_S))
        is_in_gap = times_s[row] - event.time_s > SHORTEST_GAP_S
        stop = row if is_in_gap else row + 1
        if stop > done:
            yield Samples(times_s[done:stop], samples.values[done:stop])
            done = stop
        if is_in_gap:
            yield Event(math.floor(event.time_s), "idle")
        yield event
    if done < len(times_s):
        yield Samples(times_s[done:], samples.values[done:])


def waveless_items(reader: Reader, logs: Sequence[ReadingLog], notices: deque[str]) -> Iterator[Item]:
    """The stream of a file that holds only readings, like that of a device that sends only numbers."""
    first, *rest = logs
    file = reader(first.request)
    rate_hz = file.info.rate_hz
    notices.append(NO_WAVEFORM)
    columns = first_of_each_kind(file.info.channels, first.columns, notices.append)
    others = _events_of_logs(reader, rest, file.start_s, columns, notices.append)
    yield StreamInfo((), 1.0)
    passed_s = 0.0
    end_s = 0.0
    for item in with_readings(in_order(file.items, notices, rate_hz), columns, rate_hz, others):
        if isinstance(item, Event):
            yield item
            continue
        seconds = np.unique(np.floor(item.times_s + TIME_MARGIN_S))
        yield from (Event(second, "idle") for second in seconds[seconds > passed_s].tolist())
        passed_s = float(seconds[-1])
        end_s = float(item.times_s[-1]) + 1 / rate_hz
    # The last reading holds for as long as the others did.
    yield Event(float(round(end_s)), "idle")
