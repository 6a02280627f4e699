"""A file's items, with the pulse chosen, and each guess checked against the signal."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from drivers.choice import (
    MOST_WINDOWS,
    WINDOW_S,
    WINDOWS,
    PulseSearch,
    decide,
    with_accel_by_name,
    with_pulse,
)
from drivers.errors import InputError
from drivers.files.detect import load
from drivers.files.gaps import in_order
from drivers.files.reader import OpenFile, RateError, Reader, Request
from drivers.files.reading_columns import without_readings
from drivers.files.readings import columns_beside, find_logs_alone, waveless_items, with_all_readings
from drivers.naming import Choice, is_bookkeeping, kind_of, listing, without_no_accel
from drivers.playback import Items
from drivers.stream import Event, Samples


def items_of(
    path: Path,
    rate_hz: float | None,
    wanted: tuple[str, ...],
    progress: Callable[[float], None],
    files: ExitStack,
) -> Items:
    notices: deque[str] = deque()
    request = Request(path, rate_hz, without_no_accel(wanted), notices.append, progress, files)
    reader = load(request)
    of_loading = list(notices)

    def forget_assumptions() -> None:
        """Before the file is opened in another way."""
        notices.clear()
        notices.extend(of_loading)

    try:
        file = reader(request)
    except RateError as error:
        logs = find_logs_alone(request, reader)
        if not logs:
            raise
        forget_assumptions()
        if logs[0].has_wave:
            notices.append(str(error))
        yield from waveless_items(reader, logs, notices)
        return

    names = file.info.channels
    if request.names_pulse(names):
        yield replace(file.info, pulse=tuple(names[index] for index in file.choice.pulse))
        items = _checked(file, request.chosen(names)[:1], False, request.notify)
        used = request.chosen(names)
        yield from with_all_readings(request, reader, file, used, in_order(items, notices, file.info.rate_hz))
        return

    choice = without_readings(names, file.choice, columns_beside(request, reader, file, ()))
    found = _search(request, reader, replace(file, choice=choice))
    pulse, why = decide(names, choice, found)
    may_have_wave = pulse or found or any(kind_of(names[index]) for index in choice.candidates)
    if not may_have_wave and (logs := find_logs_alone(request, reader)):
        forget_assumptions()
        if choice.candidates:
            notices.append(f"{why}; --channel reads one all the same")
        yield from waveless_items(reader, logs, notices)
        return

    if pulse and file.choice.candidates:
        # Which clock or rate the samples have may depend on the channel.
        request = replace(request, wanted=(*(names[index] for index in pulse), *request.wanted))
        forget_assumptions()
        file = reader(request)
    if len(names) > 1:
        notices.append(f"{why}; --channel chooses another" if pulse else why)
    info = replace(file.info, pulse=tuple(names[index] for index in pulse))
    if pulse and not wanted:
        info = with_accel_by_name(info, file.on_clock_of(pulse), Choice(pulse), notices.append)
    yield info
    items = _checked(file, pulse, True, request.notify)
    yield from with_all_readings(request, reader, file, pulse, in_order(items, notices, info.rate_hz))


def _search(request: Request, reader: Reader, file: OpenFile) -> list[int]:
    """The candidates that have a pulse, where the first of them has. Each clock's are read apart."""
    found: list[int] = []
    for group in file.groups or [file.choice.candidates]:
        if among := [index for index in file.choice.candidates if index in group]:
            wanted = [file.info.channels[among[0]]] if file.groups else request.wanted
            # What is wrong with the channel that is chosen will show when that is read.
            with ExitStack() as files, suppress(InputError):
                found += with_pulse(reader(request.quiet(files, *wanted)).items, among)
    return found


def _checked(
    file: OpenFile, used: Sequence[int], guessed: bool, notify: Callable[[str], None]
) -> Iterator[Samples | Event]:
    """The file's items. If its start shows no pulse, a notice says which guess to doubt."""
    names = file.info.channels
    rest = [i for i, name in enumerate(names) if guessed and i not in used and not is_bookkeeping(name)]
    own = PulseSearch(used, 2)
    others = PulseSearch(rest, WINDOWS)
    for item in file.items if used and (rest or file.guess) else ():
        yield item
        if isinstance(item, Samples):
            if own.add(item):
                break
            others.add(item)
            if own.judged >= MOST_WINDOWS:
                break
    if own.judged >= 2 and not own.sure:
        doubts = [f"the rate of {file.info.rate_hz:.5g} Hz: {file.guess}"] if file.guess else []
        if others.found:
            doubts = [f"the channel: one shows in {listing(names, others.found)}; give --channel"]
        elif rest:
            doubts.append("the channel: give --channel")
        span = f"{listing(names, used)} in the first {own.judged * WINDOW_S:,.0f} s"
        notify(f"no clear pulse shows in {span}; doubt {', or '.join(doubts)}")
    yield from file.items
