"""A smooth time to draw at, for samples that come in bursts and at any speed."""

import math
from collections import deque

# The pace and the size of bursts are judged over this much wall time.
MEMORY_S = 6.0

# The playhead keeps this many of the longest recent waits behind the samples, so as not to run dry.
RESERVE = 1.25

# The slowest straps send every 4 s; a longer wait is an outage, which should not add to the delay.
LONGEST_WAIT_S = 4.5

# How quickly the playhead is drawn to where it should be.
EASING_S = 0.7


class DisplayClock:
    """Follows a source's newest time, never passing it and never running backward unless that does."""

    def __init__(self) -> None:
        self.time_s = 0.0
        self._arrivals: deque[tuple[float, float]] = deque()
        self._at = 0.0
        self._wait_s = 0.0

    def follow(self, newest_s: float, now: float) -> float:
        """The time to draw at, given the newest sample's time and the wall clock."""
        arrivals = self._arrivals
        passed = now - self._at
        self._at = now
        if not arrivals or newest_s < arrivals[-1][1] or now - arrivals[-1][0] > LONGEST_WAIT_S:
            return self.jump(newest_s, now)
        if newest_s > arrivals[-1][1]:
            wait_s = now - arrivals[-1][0]
            self._wait_s = max(wait_s, self._wait_s * math.exp(-wait_s / MEMORY_S))
            arrivals.append((now, newest_s))
        while len(arrivals) > 2 and arrivals[0][0] < now - MEMORY_S:
            arrivals.popleft()
        (first_at, first_s) = arrivals[0]
        last_at = arrivals[-1][0]
        if last_at <= first_at:
            self.time_s = newest_s
            return newest_s
        pace = (newest_s - first_s) / (last_at - first_at)
        ideal_s = newest_s + pace * min(0.0, now - last_at - RESERVE * self._wait_s)
        ahead_s = self.time_s + pace * passed
        ahead_s += (ideal_s - ahead_s) * min(1.0, passed / EASING_S)
        self.time_s = min(newest_s, max(self.time_s, ahead_s))
        return self.time_s

    def jump(self, newest_s: float, now: float) -> float:
        """Go straight to `newest_s`."""
        self._arrivals.clear()
        self._arrivals.append((now, newest_s))
        self.time_s = newest_s
        self._at = now
        self._wait_s = 0.0
        return newest_s
