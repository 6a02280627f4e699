"""The interface of a format: a `Loader` is given a file once, and returns a `Reader` of its samples.

The reader may be called several times, as the pulse is looked for before the file is read.
"""

import importlib
import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

from drivers.errors import InputError, missing_extra
from drivers.naming import Choice, find_channel, listing, role_of
from drivers.stream import Event, Samples, StreamInfo

# Formats that are read whole may hold this much, unpacked.
MAX_BYTES = 500_000_000


class RateError(InputError):
    """The rows have no rate at which they could be a wave. They may yet hold a device's readings."""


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
    slow: bool = False
    """Whether an oximeter's readings are looked for, whose rows may come too seldom for a wave."""

    def chosen(self, channels: Sequence[str]) -> list[int]:
        """The wanted channels that exist. Whoever selects them reports the others, with the right flag."""
        return [index for name in self.wanted if (index := find_channel(name, channels)) is not None]

    def names_pulse(self, channels: Sequence[str]) -> bool:
        """Whether the user has chosen the pulse, rather than an accelerometer or nothing."""
        chosen = self.chosen(channels)
        return len(chosen) < len(self.wanted) or any(role_of(channels[i]) != "accel" for i in chosen)

    def quiet(self, files: ExitStack, *wanted: str) -> "Request":
        """For a look at the file that the user is not told of."""
        return replace(self, wanted=wanted, notify=lambda _: None, progress=lambda _: None, files=files)

    def group(self, channels: Sequence[str], choice: Choice, groups: Sequence[Sequence[int]]) -> int:
        """Which of these groups of channels, each on a clock of its own, is to be read."""
        chosen = [i for i in self.chosen(channels) if any(i in group for group in groups)]
        used = chosen if self.names_pulse(channels) and chosen else [*choice.pulse[:1], *chosen]
        own = [number for number, group in enumerate(groups) if set(group) & set(used)]
        if len(own) > 1:
            raise InputError(
                f"{listing(channels, used)} were sampled at different times; choose among those of one clock"
            )
        return own[0] if own else 0


@dataclass(frozen=True)
class OpenFile:
    """The samples are read as they are taken. Events among them are markers."""

    info: StreamInfo
    items: Iterator[Samples | Event]
    choice: Choice
    groups: Sequence[Sequence[int]] = ()
    """If channels are on several clocks: those of each. One group is read, and the others are NaN."""
    guess: str = ""
    """If the rate rests on a guess: that, and its remedy."""
    start_s: float | None = None
    """The first sample's time on the file's own clock, by which its parts are lined up."""
    has_more: bool = False
    """Whether the file has parts that are not among the channels."""

    def on_clock_of(self, channels: Sequence[int]) -> Sequence[int]:
        """The channels that are read along with these."""
        own = (group for group in self.groups if set(channels) & set(group))
        return next(own, range(len(self.info.channels)))


Reader = Callable[[Request], OpenFile]
Loader = Callable[[Request], Reader]


def library(name: str, purpose: str, extra: str) -> Any:
    """The module that an extra brings."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return importlib.import_module(name)
    except ImportError as error:
        raise missing_extra(purpose, extra) from error


@contextmanager
def translated(what: str) -> Iterator[None]:
    """A library meets a damaged file with whatever exception comes first."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except FileNotFoundError as error:
        name = Path(error.filename or "a signal file").name
        raise InputError(f"{name} is missing; put it in the same folder as the header") from error
    except BaseException as error:  # A panic in a Rust library is no Exception.
        cause = " ".join(str(error).split())
        raise InputError(f"the {what} is damaged or cut short ({cause:.100}); copy it again") from error


@contextmanager
def complaints(logger_name: str, request: Request) -> Iterator[None]:
    """A library that reads on past damage says so only in its log. Make that one notice."""
    logger = logging.getLogger(logger_name)
    handler = BufferingHandler(1000)
    handler.setLevel(logging.ERROR)
    usual = (logger.handlers, logger.propagate)
    logger.handlers = [handler]
    logger.propagate = False
    try:
        yield
    finally:
        logger.handlers, logger.propagate = usual
    if handler.buffer:
        request.notify(
            f"part of the file is damaged ({' '.join(handler.buffer[0].getMessage().split()):.100})"
        )


def check_size(size: float, limit: int = MAX_BYTES) -> None:
    """Refuse, before anything is unpacked, what would fill the memory or the disk."""
    if size > limit:
        raise InputError(
            f"it holds {size / 1e6:,.0f} MB and the limit for this format is {limit / 1e6:,.0f}; "
            "save the signal alone, or as CSV or EDF, which have no limit"
        )
