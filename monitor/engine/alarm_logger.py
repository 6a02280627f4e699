"""Write what happens to a session's sources into its alarm log."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from drivers.stream import Event, Item
from monitor.engine.alarms import Alarm
from monitor.engine.alarms.log import AlarmLog, LogEntry, changes, limits_text
from monitor.engine.listener import Listener
from monitor.engine.track import Track
from monitor.settings import Limits, Settings

if TYPE_CHECKING:
    from monitor.engine.pipeline import Result


@dataclass
class _Logged:
    """What the log already says of one source."""

    limits: Limits
    epoch: int
    time_s: float = 0.0
    alarms: tuple[Alarm, ...] = ()
    watchdog: tuple[Alarm, ...] = ()


class AlarmLogger(Listener):
    """Hears every second, also those that pass between two looks of an output."""

    def __init__(self, log: AlarmLog, now: Callable[[], datetime]) -> None:
        self._log = log
        self._now = now
        self._logged: WeakKeyDictionary[Track, _Logged] = WeakKeyDictionary()
        self._lock = threading.Lock()

    def note(
        self, track: Track | None, text: str, time_s: float | None = None, alarm: Alarm | None = None
    ) -> None:
        """Add an entry, from any thread. Without a time it happens now."""
        if track is None:
            self._log.add(LogEntry(self._now(), text))
            return
        origin = track.source.origin
        signal_s = track.time_s if time_s is None else time_s
        when = track.time_of_day.at(signal_s)
        # A device's samples may have stalled, so its present is the computer's.
        if origin == "device" and (time_s is None or when is None):
            when = self._now()
        self._log.add(LogEntry(when, text, track.label, signal_s, alarm, origin))

    def note_watchdog(self, track: Track, alarms: tuple[Alarm, ...]) -> None:
        """Log the alarms of the wall clock, which no result carries."""
        logged = self._of(track)
        for alarm, change in changes(logged.watchdog, alarms):
            self.note(track, f"{alarm.text} {change}", alarm=alarm)
        logged.watchdog = alarms

    def on_items(self, track: Track, items: list[Item]) -> None:
        for event in (item for item in items if isinstance(item, Event)):
            if event.kind == "marker":
                self.note(track, f"Marker: {event.text}", event.time_s)
            elif event.kind == "settings":
                self._note_limits(track, Settings.from_json(event.text).limits, event.time_s)

    def on_results(self, track: Track, results: list["Result"]) -> None:
        logged = self._of(track)
        if logged.epoch != track.epoch:
            self._note_jump(track, logged, results[0].vitals.time_s)
        for result in results:
            logged.time_s = result.vitals.time_s
            for alarm, change in changes(logged.alarms, result.alarms):
                time_s = alarm.since_s if change == "began" else logged.time_s
                self.note(track, f"{alarm.text} {change}", time_s, alarm)
                if change == "began" and not alarm.active:
                    self._note_stored_end(track, alarm)
            logged.alarms = result.alarms

    def on_remove(self, track: Track) -> None:
        self.note(track, "Source closed")

    def _note_limits(self, track: Track, limits: Limits, time_s: float) -> None:
        logged = self._of(track)
        if limits != logged.limits:
            logged.limits = limits
            self.note(track, limits_text(limits), time_s)

    def _note_jump(self, track: Track, logged: _Logged, time_s: float) -> None:
        for alarm in logged.alarms:
            if alarm.active:
                self.note(track, f"{alarm.text} still held when the replay left here", logged.time_s, alarm)
        logged.epoch = track.epoch
        logged.alarms = ()
        self.note(track, "The replay jumped here", time_s)

    def _note_stored_end(self, track: Track, alarm: Alarm) -> None:
        """The alarm is latched from before a seek, so only the stored rows know when it ended."""
        for row in track.controls.rows() if track.controls else ():
            if alarm.since_s < row.time_s <= track.time_s and alarm.name not in row.alarms.split(";"):
                self.note(track, f"{alarm.text} ended", row.time_s, alarm)
                return

    def _of(self, track: Track) -> _Logged:
        with self._lock:
            if track not in self._logged:
                self._logged[track] = _Logged(track.first_settings.limits, track.epoch)
            return self._logged[track]
