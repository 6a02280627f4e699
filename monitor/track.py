"""One source in a session: its pipeline, and what the window may read of it from another thread."""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

from drivers.ring import RingBuffer
from drivers.stream import Event, EventKind, Item, RawBytes, Samples, StreamInfo, split_at
from monitor.alarms import Alarm
from monitor.settings import Settings
from monitor.sources import Opened

if TYPE_CHECKING:
    from monitor.pipeline import Pipeline, Result

# How much raw signal, how many raw chunks and how many events are kept for display.
RAW_SPAN_S, CONSOLE_CHUNKS, EVENTS_KEPT = 64.0, 2000, 2000

# The DSP thread is overloaded once it has been away from a paced source for this long.
OVERLOAD_S = 2.0

# With no result for this long by the wall clock, the newest one is stale and the watchdog sounds.
STALE_S = 5.0


class Track:
    """The DSP thread writes these attributes by replacing them whole, so any thread may read them."""

    def __init__(
        self, opened: Opened, duration_s: float = math.inf, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.label, self.source, self.settings = opened.label, opened.source, opened.settings
        self.info: StreamInfo | None = None
        self.raw: RingBuffer | None = None
        self.console: deque[RawBytes] = deque(maxlen=CONSOLE_CHUNKS)
        self.events: deque[Event] = deque(maxlen=EVENTS_KEPT)
        """Notices, markers, gaps and changes of the link. Copy it with `.copy()` before looping over it."""
        self.latest: Result | None = None
        self.alarms: tuple[Alarm, ...] = ()
        self.error: str | None = None
        """Why the source was given up."""
        self.time_s = 0.0
        """The newest time that the source has reached."""
        self.ended = False
        self.read_at = self.result_at = clock()
        """The wall clock when the source was last read, and when the newest result's last sample was."""
        self.pipeline: Pipeline | None = None
        self.backlog: deque[Item] = deque()
        """Items taken in but not yet processed, as while the kernels compile."""
        self._first_settings, self._duration_s, self._clock = opened.settings, duration_s, clock
        self._posted: deque[Event] = deque()

    @property
    def done(self) -> bool:
        """Whether the source has ended and all of it has been processed."""
        return self.ended and not self.backlog

    @property
    def stale(self) -> bool:
        """Whether results should be coming but are not."""
        return not self.ended and self._clock() - self.result_at > STALE_S

    def post(self, kind: EventKind, text: str = "", value: float | None = None) -> None:
        """From any thread: put an event into the stream, where it is recorded and replayed in order."""
        self._posted.append(Event(self.time_s, kind, text, value))

    def change(self, **changes: object) -> None:
        """From any thread: change settings while running. Raises `InputError` for a bad value."""
        self.settings = self.settings.updated(changes)
        self.post("settings", self.settings.to_json())

    def take_in(self) -> list[Item]:
        """Read the source, and return what joined the backlog."""
        items: list[Item] = [self._posted.popleft() for _ in range(len(self._posted))]
        if not self.ended:
            away_s, self.read_at = self._clock() - self.read_at, self._clock()
            fresh, before_s = self._within_duration(self.source.read()), self.time_s
            self.ended |= self.source.finished
            for item in fresh:
                self._note(item)
            if self.source.paced and away_s > OVERLOAD_S and self.time_s - before_s > OVERLOAD_S:
                items.append(Event(float(math.floor(self.time_s)), "skip"))
            items += fresh
        self.events.extend(item for item in items if isinstance(item, Event) and item.kind in _SHOWN)
        self.backlog.extend(items)
        return items

    def process(self) -> list["Result"]:
        """Run the backlog through the pipeline."""
        if self.pipeline is None:
            from monitor.pipeline import Pipeline

            self.pipeline = Pipeline(self.label, self._first_settings)
        results: list[Result] = []
        while self.backlog:
            results += self.pipeline.step(self.backlog.popleft())
        if results:
            self.latest, self.result_at = results[-1], self.read_at
        self.alarms = self.pipeline.alarms.alarms
        return results

    def _within_duration(self, items: list[Item]) -> list[Item]:
        for index, item in enumerate(items):
            if _end_s(item) >= self._duration_s - 1e-6:
                self.ended = True
                last = split_at(item, self._duration_s)[0] if isinstance(item, Samples) else None
                return [*items[:index], *([last] if last else []), Event(self._duration_s, "idle")]
        return items

    def _note(self, item: Item) -> None:
        self.time_s = max(self.time_s, _end_s(item))
        if isinstance(item, Samples) and self.raw:
            self.raw.write(item)
        elif isinstance(item, RawBytes):
            self.console.append(item)
        elif isinstance(item, StreamInfo) and item != self.info:
            self.raw, self.info = (
                RingBuffer(math.ceil(RAW_SPAN_S * max(item.rate_hz, 1)), len(item.channels)),
                item,
            )
        elif isinstance(item, Event) and item.kind == "settings":
            self.settings = Settings.from_json(item.text)


_SHOWN = ("notice", "marker", "gap", "connected", "disconnected")


def _end_s(item: Item) -> float:
    if isinstance(item, Samples):
        return float(item.times_s[-1])
    return item.time_s if isinstance(item, Event) and item.kind == "idle" else 0.0
