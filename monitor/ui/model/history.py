"""What has happened in a session: each source's trend, and the alarm log."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from drivers.stream import Event, Item
from monitor.engine.alarms import Alarm
from monitor.engine.row import to_row
from monitor.engine.session import Listener
from monitor.engine.track import Track
from monitor.ui.model.heights import Heights
from monitor.ui.model.trend import Trend

if TYPE_CHECKING:
    from monitor.engine.pipeline import Result

ENTRIES_KEPT = 5000


@dataclass(frozen=True)
class LogEntry:
    """One line of the log."""

    number: int
    clock_time: datetime | None
    """When it happened: for a replay, when it was recorded. A file has no time of day."""
    source: str
    time_s: float | None
    text: str
    alarm: Alarm | None = None
    origin: str = "device"


@dataclass
class _Past:
    trend: Trend = field(default_factory=Trend)
    heights: Heights = field(default_factory=Heights)
    alarms: tuple[Alarm, ...] = ()
    watchdog: tuple[Alarm, ...] = ()
    epoch: int = 0
    time_s: float = 0.0


class History(Listener):
    """Hears every second, also those that pass between two frames of the window. All of it is bounded."""

    def __init__(self, now: Callable[[], datetime]) -> None:
        self._now = now
        self.logged = 0
        """How many entries there have been."""
        self._entries: deque[LogEntry] = deque(maxlen=ENTRIES_KEPT)
        self._pasts: WeakKeyDictionary[Track, _Past] = WeakKeyDictionary()
        self._lock = threading.Lock()

    def trend(self, track: Track) -> Trend:
        return self._past(track).trend

    def heights(self, track: Track) -> Heights:
        return self._past(track).heights

    def entries(self) -> list[LogEntry]:
        """The log, oldest first."""
        with self._lock:
            return list(self._entries)

    def note(
        self, track: Track | None, text: str, time_s: float | None = None, alarm: Alarm | None = None
    ) -> None:
        """Add to the log, from any thread."""
        origin = track.source.origin if track else "device"
        # What is live and has no time of its own happens now, even if its samples have stalled.
        when = self._now() if origin == "device" and time_s is None else None
        if track:
            time_s = track.time_s if time_s is None else time_s
            when = when or track.time_of_day.at(time_s) or (self._now() if origin == "device" else None)
        with self._lock:
            self.logged += 1
            entry = LogEntry(self.logged, when, track.label if track else "", time_s, text, alarm, origin)
            self._entries.append(entry)

    def note_watchdog(self, track: Track, alarms: tuple[Alarm, ...]) -> None:
        """Log the alarms of the wall clock, which no result carries."""
        past = self._past(track)
        self._compare(track, past.watchdog, alarms, None)
        past.watchdog = alarms

    def on_items(self, track: Track, items: list[Item]) -> None:
        for item in items:
            if isinstance(item, Event) and item.kind == "marker":
                self.trend(track).mark(item.time_s, item.text)
                self.note(track, f"Marker: {item.text}", item.time_s)

    def on_results(self, track: Track, results: list["Result"]) -> None:
        past = self._past(track)
        if past.epoch != track.epoch:
            for alarm in (alarm for alarm in past.alarms if alarm.active):
                self.note(track, f"{alarm.text} still held when the replay left here", past.time_s, alarm)
            past.epoch, past.alarms = track.epoch, ()
            self.note(track, "The replay jumped here", results[0].vitals.time_s)
        past.heights.add(track, results[-1].vitals)
        for result in results:
            past.trend.add(to_row(result))
            self._compare(track, past.alarms, result.alarms, result.vitals.time_s)
            past.alarms, past.time_s = result.alarms, result.vitals.time_s

    def _compare(
        self, track: Track, before: tuple[Alarm, ...], now: tuple[Alarm, ...], time_s: float | None
    ) -> None:
        if before == now:
            return
        known = {(alarm.name, alarm.since_s) for alarm in before}
        started = [alarm for alarm in now if (alarm.name, alarm.since_s) not in known]
        holding = {(alarm.name, alarm.since_s) for alarm in now if alarm.active}
        for alarm in started:
            self.note(track, f"{alarm.text} began", None if time_s is None else alarm.since_s, alarm)
            if not alarm.active and track.controls:
                # It is latched from before a seek, so only the stored rows know when it ended.
                rows = (row for row in track.controls.rows() if alarm.since_s < row.time_s <= track.time_s)
                if ended := next((row for row in rows if alarm.name not in row.alarms.split(";")), None):
                    self.note(track, f"{alarm.text} ended", ended.time_s, alarm)
        for alarm in (*(alarm for alarm in before if alarm.active), *(() if track.controls else started)):
            if (alarm.name, alarm.since_s) not in holding:
                self.note(track, f"{alarm.text} ended", time_s, alarm)

    def _past(self, track: Track) -> _Past:
        with self._lock:
            if track not in self._pasts:
                self._pasts[track] = _Past(epoch=track.epoch)
            return self._pasts[track]
