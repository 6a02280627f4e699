"""The hand-over from a device's own thread to the reader."""

import math
import threading
from collections import deque
from collections.abc import Callable

from drivers.errors import InputError
from drivers.live.ring import RingBuffer
from drivers.source import Origin, Source, host_clock
from drivers.stream import Event, Item, RawBytes, Samples, StreamInfo

# The reader may be away this long before samples are overwritten.
BUFFER_S = 120.0

# However slow the rate, one read of a port can hold thousands of samples.
SMALLEST_BUFFER = 2**13

# However fast it is, memory is finite.
LARGEST_BUFFER = 2**22

# Events and raw chunks that may wait. Past this, new ones are dropped and counted, raw chunks first.
MAX_WAITING = 50_000

# Time moves on without a device that has been silent this long; the slowest straps send every 2 s.
IDLE_AFTER_S = 3.0


class LiveSource(Source):
    """Base of sources that a device drives. Its thread calls `publish`; the reader calls `read`."""

    origin: Origin = "device"

    def __init__(self, clock: Callable[[], float] = host_clock) -> None:
        self.clock = clock
        self._lock = threading.Lock()
        self._ring: RingBuffer | None = None
        # An item, or a run of samples as [ring, start, stop].
        self._waiting: deque[Item | tuple[RingBuffer, list[int]]] = deque()
        self._dropped = 0
        self._failure: InputError | None = None
        self._newest: tuple[float, float] | None = None
        self._settled_s = -math.inf

    def now_s(self) -> float:
        """The present on the source's time base: 0 until it starts, then carried on by the host's clock."""
        newest = self._newest
        return 0.0 if newest is None else newest[0] + self.clock() - newest[1]

    def publish(self, item: Item) -> None:
        """Hand an item to the reader. A `StreamInfo` comes before any samples."""
        with self._lock:
            if isinstance(item, Samples):
                self._publish_samples(item)
            elif isinstance(item, StreamInfo):
                capacity = min(LARGEST_BUFFER, max(SMALLEST_BUFFER, math.ceil(BUFFER_S * item.rate_hz)))
                self._ring = RingBuffer(capacity, len(item.channels))
                self._newest = self._newest or (0.0, self.clock())
                self._waiting.append(item)
            elif len(self._waiting) < (MAX_WAITING // 2 if isinstance(item, RawBytes) else MAX_WAITING):
                self._waiting.append(item)
            else:
                self._dropped += 1

    def fail(self, error: InputError) -> None:
        """Give up: the reader gets `error` after the items published so far."""
        self._failure = error

    def read(self) -> list[Item]:
        failure = self._failure
        with self._lock:
            waiting = self._waiting
            self._waiting = deque()
            dropped = self._dropped
            self._dropped = 0
            idle = self._idle()
        items: list[Item] = []
        for entry in waiting:
            items += self._collect(*entry) if isinstance(entry, tuple) else [entry]
        if dropped:
            items.append(
                Event(self.now_s(), "notice", f"{dropped} raw chunks and events were not read in time")
            )
        if failure and not items:
            raise failure
        return items + idle

    def _publish_samples(self, samples: Samples) -> None:
        assert self._ring is not None, "samples before their StreamInfo"
        start = self._ring.written
        self._ring.write(samples)
        self._newest = (float(samples.times_s[-1]), self.clock())
        last = self._waiting[-1] if self._waiting else None
        if isinstance(last, tuple):
            last[1][1] = self._ring.written
        else:
            self._waiting.append((self._ring, [start, self._ring.written]))

    def _collect(self, ring: RingBuffer, span: list[int]) -> list[Item]:
        samples, lost = ring.read(*span)
        items: list[Item] = []
        if lost:
            items.append(Event(max(0.0, self._settled_s), "gap", "the reader fell behind", lost))
        if len(samples.times_s):
            items.append(samples)
            self._settled_s = max(self._settled_s, float(samples.times_s[-1]))
        return items

    def _idle(self) -> list[Item]:
        if self._newest is None:
            return []
        passed_s = math.floor(self.now_s() - IDLE_AFTER_S)
        if passed_s <= max(self._newest[0], self._settled_s):
            return []
        self._settled_s = passed_s
        return [Event(float(passed_s), "idle")]
