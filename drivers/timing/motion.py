"""Put an accelerometer that has its own packets and its own rate onto the pulse's samples."""

import math
from collections import deque

import numpy as np

from drivers.protocols.base import Motion
from drivers.stream import Item, Samples
from drivers.timing.grid import regrid

# The pulse waits at most this long for the acceleration; a Verity Sense sends it every 1 to 2 s.
WAIT_S = 2.0

# An accelerometer that has been silent this long is not waited for.
ABSENT_S = 5.0

# Acceleration is kept this long.
KEPT_S = 10.0

# It is not interpolated over a longer hole than this.
WIDEST_HOLE_S = 0.15

AXES = 3


class MotionAligner:
    """Takes items whose samples end in a column of stamps, and gives them with three axes instead."""

    def __init__(self, tick_s: float) -> None:
        self._tick_s = tick_s
        self._heard_s = -math.inf
        self._stamps = np.empty(0)
        self._values = np.empty((0, AXES))
        self._previous: Motion | None = None
        self._steps: deque[float] = deque(maxlen=5)
        self._waiting: deque[tuple[float, Item]] = deque()

    def expect(self, arrival_s: float) -> None:
        """A link has opened, so acceleration is worth waiting for."""
        self._heard_s = arrival_s

    def add(self, motion: Motion, arrival_s: float) -> None:
        """Take a packet of acceleration."""
        previous = self._previous
        self._previous = motion
        self._heard_s = arrival_s
        if previous is None or motion.tick == previous.tick:
            return
        elapsed = motion.tick - previous.tick
        if 0 < elapsed * self._tick_s < KEPT_S:
            self._steps.append(elapsed / len(motion.rows))
        if self._steps:
            # The first packet could not be timed until now.
            for packet in (motion,) if len(self._stamps) else (previous, motion):
                self._store(packet, sorted(self._steps)[(len(self._steps) - 1) // 2])

    def align(self, items: list[Item], arrival_s: float) -> list[Item]:
        """Queue `items`, and return those whose wait is over; an infinite `arrival_s` ends every wait."""
        self._waiting += [(arrival_s, item) for item in items]
        absent = arrival_s - self._heard_s > ABSENT_S
        newest = self._stamps[-1] if len(self._stamps) else -math.inf
        ready: list[Item] = []
        while self._waiting:
            since_s, item = self._waiting[0]
            if isinstance(item, Samples):
                if item.values[-1, -1] > newest and not absent and arrival_s - since_s < WAIT_S:
                    break
                axes = regrid(item.values[:, -1], self._stamps, self._values, WIDEST_HOLE_S / self._tick_s)
                item = Samples(item.times_s, np.hstack([item.values[:, :-1], axes]))
            ready.append(item)
            self._waiting.popleft()
        return ready

    def _store(self, motion: Motion, step: float) -> None:
        stamps = float(motion.tick) - step * np.arange(len(motion.rows))[::-1]
        # After a reset of the clock, the old samples lie in the future and go too.
        keep = (self._stamps < stamps[0]) & (self._stamps > stamps[-1] - KEPT_S / self._tick_s)
        self._stamps = np.concatenate([self._stamps[keep], stamps])
        self._values = np.concatenate([self._values[keep], np.array(motion.rows)])
