"""Choose the reader for a file, and the pulse among its channels."""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from drivers.choice import PulseSearch, decide
from drivers.errors import InputError
from drivers.files.companions import with_companion
from drivers.files.edf import BLOCK, is_edf, open_edf
from drivers.files.gaps import in_order
from drivers.files.reader import OpenFile, Request
from drivers.files.text import open_text
from drivers.files.wfdb_record import header_of, open_wfdb
from drivers.naming import role_of
from drivers.playback import Items
from drivers.stream import Samples

# The pulse is looked for in so many windows at a time, and in no more than the second number.
WINDOWS, MOST_WINDOWS = 5, 100


def items_of(
    path: Path,
    rate_hz: float | None,
    wanted: tuple[str, ...],
    progress: Callable[[float], None],
    files: ExitStack,
) -> Items:
    notices: deque[str] = deque()
    request = Request(path, rate_hz, wanted, notices.append, progress, files)
    file = _open(request)
    names, pulse = file.info.channels, file.choice.pulse
    if not request.names_pulse(names):
        pulse, why = decide(names, file.choice, _search(request, names, file.choice.candidates))
        if pulse and file.choice.candidates:
            # Which clock or rate the samples have may depend on the channel.
            notices.clear()
            file = _open(replace(request, wanted=(*(names[index] for index in pulse), *wanted)))
        if len(names) > 1:
            notices.append(f"{why}; --channel chooses another" if pulse else why)
    axes = [name for name in names if role_of(name) == "accel"]
    if pulse and not wanted and len(axes) == 3 and not file.info.accel:
        notices.append(f"to allow for movement, add --accel {','.join(axes)}")
    yield replace(file.info, pulse=tuple(names[index] for index in pulse))
    yield from in_order(file.items, notices, file.info.rate_hz)


def _open(request: Request) -> OpenFile:
    """EDF and BDF are known by their content, WFDB by its header's name; all else is text."""
    with request.path.open("rb") as file:
        start = file.read(BLOCK)
    if header := header_of(request.path):
        return open_wfdb(replace(request, path=header))
    if is_edf(start):
        return open_edf(request)
    if request.path.suffix.lower() in (".edf", ".bdf"):
        raise InputError("it does not start with an EDF or BDF header; if it is text, rename it to .csv")
    return with_companion(request, open_text(request))


def _search(request: Request, names: Sequence[str], among: Sequence[int]) -> list[int]:
    """Those of the channels that have a pulse, where the first of them has."""
    search = PulseSearch(among, WINDOWS)
    with ExitStack() as files:
        quiet = replace(request, notify=lambda _: None, progress=lambda _: None, files=files)
        for item in _open(quiet).items if among else ():
            if isinstance(item, Samples) and (search.add(item) or search.judged >= MOST_WINDOWS):
                break
    if not search.judged:
        search.judge()
    return search.found
