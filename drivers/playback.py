"""Deliver stored or generated items at a chosen speed."""

import math
import time
from collections.abc import Callable, Generator

from drivers.errors import InputError
from drivers.source import Origin, Source
from drivers.stream import Event, Item, Samples, reached_s, split_at

Items = Generator[Item, None, None]

# One read returns at most this much signal, which bounds memory and keeps the reader responsive.
LARGEST_READ_S = 16.0


class Feed:
    """Hands out items in their order, up to a given time."""

    def __init__(self, items: Items) -> None:
        self.exhausted = False
        self._items = items
        self._held: Item | None = None
        self._failure: InputError | None = None

    def until(self, time_s: float) -> list[Item]:
        """The items due by `time_s`. Bad input is raised only after everything before it has been given."""
        items: list[Item] = []
        while item := self._next():
            if isinstance(item, Samples):
                due, self._held = split_at(item, time_s)
                items += [due] if due else []
            elif isinstance(item, Event) and item.time_s > time_s:
                self._held = item
            else:
                items.append(item)
            if self._held:
                return items
        if self._failure and not items:
            raise self._failure
        self.exhausted = self._failure is None
        return items

    def close(self) -> None:
        """Release whatever the items come from."""
        self._held = None
        self._items.close()

    def _next(self) -> Item | None:
        held = self._held
        self._held = None
        try:
            return held or next(self._items, None)
        except InputError as error:
            self._failure = error
            return None


class Playback(Source):
    """Paced against absolute time, so that delays do not add up. An infinite `speed` is unpaced."""

    def __init__(
        self, items: Items, origin: Origin, speed: float = 1.0, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.origin = origin
        self.speed = speed
        self.paced = math.isfinite(speed)
        self._feed = Feed(items)
        self._clock = clock
        self._started = 0.0
        self._position_s = 0.0
        self._reached_s = 0.0

    def start(self) -> None:
        self._started = self._clock()

    def read(self) -> list[Item]:
        due_s = (self._clock() - self._started) * self.speed if self.paced else math.inf
        self._position_s = min(due_s, self._position_s + LARGEST_READ_S)
        items = self._feed.until(self._position_s)
        self.finished = self._feed.exhausted
        self._reached_s = max([self._reached_s, *map(reached_s, items)])
        if not items and not self.finished and self._position_s >= self._reached_s + 2:
            # Time passes in a hole too, so that it shows as a gap while it lasts.
            self._reached_s = math.floor(self._position_s) - 1.0
            items.append(Event(self._reached_s, "idle"))
        return items

    def stop(self) -> None:
        self._feed.close()
