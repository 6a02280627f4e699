"""Deliver stored or generated items at a chosen speed."""

import math
import time
from collections.abc import Callable, Generator

from drivers.source import Origin, Source
from drivers.stream import Event, Item, Samples, split_at

Items = Generator[Item, None, None]

# One read returns at most this much signal, which bounds memory and keeps the reader responsive.
LARGEST_READ_S = 16.0


class Playback(Source):
    """Paced against absolute time, so that delays do not add up. An infinite `speed` is unpaced."""

    def __init__(
        self, items: Items, origin: Origin, speed: float = 1.0, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.origin, self.paced = origin, math.isfinite(speed)
        self._items, self._speed, self._clock = items, speed, clock
        self._held: Item | None = None
        self._started = self._position_s = 0.0

    def start(self) -> None:
        self._started = self._clock()

    def read(self) -> list[Item]:
        due_s = (self._clock() - self._started) * self._speed if self.paced else math.inf
        self._position_s = until_s = min(due_s, self._position_s + LARGEST_READ_S)
        items: list[Item] = []
        while item := self._held or next(self._items, None):
            self._held = None
            if isinstance(item, Samples):
                due, self._held = split_at(item, until_s)
                items += [due] if due else []
            elif isinstance(item, Event) and item.time_s > until_s:
                self._held = item
            else:
                items.append(item)
            if self._held:
                return items
        self.finished = True
        return items

    def stop(self) -> None:
        self._items.close()
