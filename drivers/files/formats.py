"""Choose the reader for a file."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

from drivers.errors import InputError
from drivers.files.choice import tell_choice
from drivers.files.companions import with_companion
from drivers.files.edf import BLOCK, is_edf, open_edf
from drivers.files.gaps import in_order
from drivers.files.text import open_text
from drivers.files.wfdb_record import header_of, open_wfdb
from drivers.playback import Items
from drivers.stream import Event, Samples


def items_of(
    path: Path,
    rate_hz: float | None,
    wanted: tuple[str, ...],
    progress: Callable[[float], None],
    files: ExitStack,
) -> Items:
    """EDF and BDF are known by their content, WFDB by its header's name; all else is text."""
    notices: deque[str] = deque()
    items: Iterator[Samples | Event]
    with path.open("rb") as file:
        start = file.read(BLOCK)
    if header := header_of(path):
        info, items = open_wfdb(header, rate_hz, wanted, notices.append, progress)
    elif is_edf(start):
        info, items = open_edf(path, rate_hz, wanted, notices.append, progress)
    elif path.suffix.lower() in (".edf", ".bdf"):
        raise InputError("it does not start with an EDF or BDF header; if it is text, rename it to .csv")
    else:
        signal = open_text(path, rate_hz, wanted, notices.append, progress, files=files)
        signal = with_companion(path, signal, notices.append, files)
        info, items = signal.info, signal.samples
    tell_choice(info.channels, [info.channels.index(name) for name in info.pulse], wanted, notices.append)
    yield info
    yield from in_order(items, notices, info.rate_hz)
