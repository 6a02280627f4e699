"""Signal files, read in pieces."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from drivers.errors import InputError

if TYPE_CHECKING:
    from drivers.playback import Items

__all__ = ["read_file"]


def read_file(
    path: Path,
    *,
    rate_hz: float | None = None,
    wanted: tuple[str, ...] = (),
    progress: Callable[[float], None] | None = None,
) -> "Items":
    """The file's `StreamInfo`, then its samples and events. Notices say what was assumed.

    `wanted` names (or numbers, from 1) the channels that will be used. `progress` is told the share read.
    Raises `InputError`, which names the file, for whatever cannot be read.
    """
    from drivers.files.pulse import items_of

    try:
        # An error that is kept holds on to the readers, and Windows lets nobody replace an open file.
        with ExitStack() as files:
            yield from items_of(path, rate_hz, wanted, progress or (lambda _: None), files)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from error
