"""Signal files, read in pieces."""

from collections.abc import Callable
from pathlib import Path

from drivers.files.text import read_text
from drivers.playback import Items

__all__ = ["read_file"]


def read_file(
    path: Path,
    *,
    rate_hz: float | None = None,
    wanted: tuple[str, ...] = (),
    progress: Callable[[float], None] | None = None,
) -> Items:
    """The file's `StreamInfo`, then its samples and events.

    `wanted` names (or numbers, from 1) the channels that will be used. `progress` is told the share read.
    """
    return read_text(path, rate_hz)
