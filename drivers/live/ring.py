"""A preallocated ring of timed samples that tells a slow reader what it lost."""

import threading

import numpy as np

from drivers.stream import Samples


class RingBuffer:
    """One writer, any number of readers. A reader's position is the number of samples before it."""

    def __init__(self, capacity: int, channels: int) -> None:
        self._times = np.zeros(capacity)
        self._values = np.zeros((capacity, channels))
        self._lock = threading.Lock()
        self.written = 0

    def write(self, samples: Samples) -> None:
        """Append, overwriting the oldest samples. Never waits for a reader."""
        capacity = len(self._times)
        count = len(samples.times_s)
        kept = min(count, capacity)
        with self._lock:
            start = (self.written + count - kept) % capacity
            head = min(kept, capacity - start)
            for ring, new in (
                (self._times, samples.times_s[count - kept :]),
                (self._values, samples.values[count - kept :]),
            ):
                ring[start : start + head] = new[:head]
                ring[: kept - head] = new[head:]
            self.written += count

    def read(self, start: int, stop: int | None = None) -> tuple[Samples, int]:
        """A copy of what remains of positions `start` to `stop`, and how many of them were overwritten."""
        with self._lock:
            stop = self.written if stop is None else min(stop, self.written)
            first = min(stop, max(start, self.written - len(self._times)))
            slots = np.arange(first, stop) % len(self._times)
            return Samples(self._times[slots], self._values[slots]), max(0, first - start)

    def latest(self, count: int) -> Samples:
        """A copy of the newest `count` samples, or of all that there are."""
        return self.read(max(0, self.written - count))[0]
