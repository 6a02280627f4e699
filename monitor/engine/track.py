"""One source in a session: its pipeline, and what the window may read of it from another thread."""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

from drivers.errors import InputError
from drivers.live.ring import RingBuffer
from drivers.playback import Playback
from drivers.stream import (
    TIME_MARGIN_S,
    Event,
    EventKind,
    Item,
    RawBytes,
    Samples,
    StreamInfo,
    reached_s,
    split_at,
)
from monitor.engine.alarms import Alarm
from monitor.engine.channels import JUDGED_SPAN_S, PulseChannels
from monitor.engine.opened import Opened
from monitor.engine.replay.controls import ControlledSource
from monitor.engine.selection import select
from monitor.engine.time_of_day import TimeOfDay
from monitor.settings import Settings
from monitor.settings.limits import ALARM_KEYS, BENCH_NOTICE

if TYPE_CHECKING:
    from monitor.engine.pipeline import Pipeline, Result

# This much raw signal is kept for display.
RAW_SPAN_S = 64.0

# The console scrolls back through this many raw chunks.
CONSOLE_CHUNKS = 2000

# So many notices, markers and gaps are kept for display.
EVENTS_KEPT = 2000

# The DSP thread is overloaded once it has been away from a paced source for this long.
OVERLOAD_S = 2.0

# With no result for this long by the wall clock, the newest one is stale and the watchdog sounds.
STALE_S = 5.0

# This much signal may wait for the kernels to compile.
BACKLOG_S = 120.0

# Bytes that give no samples take up no time, so the items are bounded too.
BACKLOG_ITEMS = 200_000


class Track:
    """The DSP thread writes these attributes by replacing them whole, so any thread may read them."""

    def __init__(
        self, opened: Opened, duration_s: float = math.inf, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.label = opened.label
        self.source = opened.source
        self.settings = opened.settings
        self.controls = self.source.controls if isinstance(self.source, ControlledSource) else None
        """Pause, speed, seek and loop, if the source is a recording."""
        self.judged_as_live = self.controls.was_live if self.controls else self.source.origin == "device"
        """Whether it is a device, or the replay of one, which must decide as the live run did."""
        self.time_of_day = self.controls.time_of_day if self.controls else TimeOfDay()
        self.mended = 0
        """How many faults of the sensor have been taken out of the pulse."""
        self.epoch = 0
        """Counts the jumps of a replay, after each of which time may have run backward."""
        self.info: StreamInfo | None = None
        self.raw: RingBuffer | None = None
        self.console: deque[RawBytes] = deque(maxlen=CONSOLE_CHUNKS)
        self.events: deque[Event] = deque(maxlen=EVENTS_KEPT)
        """Notices, markers, gaps and changes of the link. Copy it with `.copy()` before looping over it."""
        self.latest: Result | None = None
        self.alarms: tuple[Alarm, ...] = ()
        """Those of the rules. A snapshot has the watchdog's too."""
        self.channels = PulseChannels()
        self.error: str | None = None
        """Why the source was given up."""
        self.time_s = self.controls.position_s if self.controls else 0.0
        """The newest time that the source has reached."""
        self.ended = False
        self.read_at = clock()
        """The wall clock when the source was last read."""
        self.result_at = self.read_at
        """The wall clock when the newest result's last sample was read."""
        self.pipeline: Pipeline | None = None
        self.first_settings = opened.settings
        self._in_force = self.first_settings
        self.backlog: deque[Item] = deque()
        """Items taken in but not yet processed, as while the kernels compile."""
        self._clock = clock
        self._last_s = self.time_s + duration_s
        self._processed_s = self.time_s
        self._processed_at = clock()
        self._posted: deque[Event] = deque()
        self._wanted: deque[Settings] = deque(maxlen=1)
        self._closed = False
        self._interrupted = False
        if opened.settings.limits.bench:
            self.post("notice", BENCH_NOTICE)

    @property
    def done(self) -> bool:
        """Whether the source has ended and all of it has been processed."""
        return self.ended and not self.backlog

    @property
    def stale(self) -> bool:
        """Whether results should be coming but are not. A replay keeps its own time, and never is."""
        speed = min(1.0, self.source.speed) if isinstance(self.source, Playback) else 1.0
        return not self.ended and not self.controls and (self._clock() - self.result_at) * speed > STALE_S

    @property
    def expired(self) -> bool:
        """Whether it is done, and its last result, if any, has been shown for long enough."""
        return self.done and (self.latest is None or self._clock() - self._processed_at > STALE_S)

    @property
    def full(self) -> bool:
        """Whether the backlog has reached its bound."""
        return self.time_s - self._processed_s > BACKLOG_S or len(self.backlog) > BACKLOG_ITEMS

    def post(self, kind: EventKind, text: str = "", value: float | None = None) -> None:
        """From any thread: put an event into the stream, where it is recorded and replayed in order."""
        self._posted.append(Event(self.time_s, kind, text, value))

    def change(self, **changes: object) -> None:
        """From any thread: change settings while running. Raises `InputError` for a bad value."""
        settings = self.settings.updated(changes)
        info = self.info
        if info and info.channels:
            select(info, settings)
        if isinstance(self.source, ControlledSource):
            self.source.override(changes)
        self.settings = settings
        self._wanted.append(settings)

    def interrupt(self, why: str) -> None:
        """Raise `processing_stopped` for the next result, after which it stays until it is acknowledged."""
        self.post("notice", why)
        self.post("fault", "processing_stopped", 1)
        self._interrupted = True

    def end(self, error: str | None = None) -> None:
        """Read no more of the source, for good."""
        if error is not None:
            self.post("notice", error)
            self.error = error
        if self.controls:
            self.controls.cut_at_s = self.time_s
        self.ended = True
        self._closed = True

    def take_in(self, usable: Callable[[Settings], bool] = lambda _: True) -> list[Item]:
        """Read the source, and return what joined the backlog. New settings wait until they are `usable`."""
        items: list[Item] = [self._posted.popleft() for _ in range(len(self._posted))]
        if self._wanted and (settings := self._next_settings(usable)) != self._in_force:
            self._in_force = settings
            items.append(Event(self.time_s, "settings", settings.to_json()))
        self.events.extend(item for item in items if isinstance(item, Event) and item.kind in _SHOWN)
        self.backlog.extend(items)
        if self._closed or (self.ended and self.source.finished):
            return items
        return items + self._read()

    def process(self) -> list["Result"]:
        """Run the backlog through the pipeline."""
        if self.pipeline is None:
            from monitor.engine.pipeline import Pipeline

            self.pipeline = Pipeline(self.label, self.first_settings, live=self.judged_as_live)
        results: list[Result] = []
        while self.backlog:
            try:
                results += self.pipeline.step(self.backlog.popleft())
            except InputError as error:
                self.end(str(error))
                self.backlog.clear()
        self._posted.extend(self.pipeline.resets)
        self.pipeline.resets.clear()
        if results:
            self._judge_channels(results[-1])
            self.latest = results[-1]
            self.result_at = self.read_at
            self.mended += sum(result.vitals.mended for result in results)
            if self._interrupted:
                self._interrupted = False
                self.post("fault", "processing_stopped", 0)
        self.alarms = self.pipeline.alarms.alarms
        self._processed_s = self.time_s
        self._processed_at = self._clock()
        return results

    def checkpoint(self) -> list[Item]:
        """Between two steps: the items that, with those taken in from now on, give the results to come."""
        if self.pipeline is None:
            return [Event(0.0, "settings", self.first_settings.to_json()), *self.backlog]
        # The live pipeline starts again from these very items, so a replay has nothing to guess.
        self.backlog.extendleft(reversed(self.pipeline.checkpoint()))
        return list(self.backlog)

    def _judge_channels(self, result: "Result") -> None:
        selection = self.pipeline.selection if self.pipeline else None
        columns = tuple(selection.pulse) if selection else ()
        if columns != self.channels.columns:
            self.channels = PulseChannels(columns)
        if len(columns) > 1 and self.raw and self.info:
            raw = self.raw.latest(math.ceil(JUDGED_SPAN_S * self.info.rate_hz))
            self.channels = self.channels.judged(raw, self.info.channels, result.vitals)

    def _next_settings(self, usable: Callable[[Settings], bool]) -> Settings:
        if usable(wanted := self._wanted[0]):
            return self._wanted.pop()
        # The alarm limits need no kernel, and the window shows them as being in force.
        return self._in_force.updated({key: getattr(wanted, key) for key in ALARM_KEYS})

    def _read(self) -> list[Item]:
        away_s = self._clock() - self.read_at
        self.read_at = self._clock()
        before_s = self.time_s
        try:
            fresh = self.source.read()
        except InputError as error:
            self.end(str(error))
            return []
        items: list[Item] = []
        over = False
        for item in fresh:
            if over := reached_s(item) >= self._last_s - TIME_MARGIN_S:
                last = split_at(item, self._last_s)[0] if isinstance(item, Samples) else None
                items += [self._note(one) for one in (last, Event(self._last_s, "idle")) if one]
                break
            items.append(self._note(item))
        # A replay that falls behind only runs late: it skips where the live run did, and nowhere else.
        if self.source.paced and not self.controls and min(away_s, self.time_s - before_s) > OVERLOAD_S:
            items.insert(0, Event(float(math.floor(self.time_s)), "skip"))
        self.backlog.extend(items)
        if over:
            self.end()
        self.ended = self._closed or self.source.finished
        return items

    def _note(self, item: Item) -> Item:
        self.time_s = max(self.time_s, reached_s(item))
        if isinstance(item, Samples):
            if self.raw:
                self.raw.write(item)
        elif isinstance(item, RawBytes):
            self.console.append(item)
        elif isinstance(item, StreamInfo):
            if item != self.info:
                self.raw = RingBuffer(math.ceil(RAW_SPAN_S * max(item.rate_hz, 1)), len(item.channels))
                self.info = item
        elif item.kind in _SHOWN:
            self.events.append(item)
        elif item.kind == "settings":
            self.settings = Settings.from_json(item.text)
            self._in_force = self.settings
        elif item.kind == "jump":
            self._jump(item.time_s)
        return item

    def _jump(self, time_s: float) -> None:
        # A duration counts the signal that has been played, wherever it lay.
        self._last_s += time_s - self.time_s
        self.time_s = time_s
        self._processed_s = time_s
        self.raw = None
        self.info = None
        self.latest = None
        self.mended = 0
        self.backlog.clear()
        self.console.clear()
        self.events.clear()
        self.epoch += 1


_SHOWN = ("notice", "marker", "gap", "connected", "disconnected")
