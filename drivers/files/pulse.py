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
from drivers.files.reader import OpenFile, Reader, Request
from drivers.naming import Choice, is_bookkeeping, listing, without_no_accel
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
    file = reader(request)
    names, pulse, chosen = file.info.channels, file.choice.pulse, request.names_pulse(file.info.channels)
    if not chosen:
        pulse, why = decide(names, file.choice, _search(request, reader, file))
        if pulse and file.choice.candidates:
            # Which clock or rate the samples have may depend on the channel.
            notices.clear()
            notices += of_loading
            file = reader(replace(request, wanted=(*(names[index] for index in pulse), *request.wanted)))
        if len(names) > 1:
            notices.append(f"{why}; --channel chooses another" if pulse else why)
    info = replace(file.info, pulse=tuple(names[index] for index in pulse))
    if pulse and not wanted:
        same_clock = next((group for group in file.groups if pulse[0] in group), range(len(names)))
        info = with_accel_by_name(info, same_clock, Choice(pulse), notices.append)
    yield info
    used = request.chosen(names)[:1] if chosen else pulse
    yield from in_order(_checked(file, used, not chosen, request.notify), notices, file.info.rate_hz)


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
    own, others = PulseSearch(used, 2), PulseSearch(rest, WINDOWS)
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
