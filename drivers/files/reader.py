"""What the reader of a format is given, and what it gives."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from drivers.naming import Choice, find_channel, role_of
from drivers.stream import Event, Samples, StreamInfo


@dataclass(frozen=True)
class Request:
    path: Path
    rate_hz: float | None
    """The user's."""
    wanted: tuple[str, ...]
    """The channels that will be used, by name or by number from 1."""
    notify: Callable[[str], None]
    progress: Callable[[float], None]
    files: ExitStack
    """Closes what the reader opens."""

    def chosen(self, channels: Sequence[str]) -> list[int]:
        """The wanted channels that exist. Whoever selects them reports the others, with the right flag."""
        return [index for name in self.wanted if (index := find_channel(name, channels)) is not None]

    def names_pulse(self, channels: Sequence[str]) -> bool:
        """Whether the user has chosen the pulse, rather than an accelerometer or nothing."""
        chosen = self.chosen(channels)
        return len(chosen) < len(self.wanted) or any(role_of(channels[i]) != "accel" for i in chosen)


@dataclass(frozen=True)
class OpenFile:
    """The samples are read as they are taken. Events among them are markers."""

    info: StreamInfo
    items: Iterator[Samples | Event]
    choice: Choice
