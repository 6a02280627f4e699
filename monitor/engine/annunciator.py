"""The alarms of all sources together: what is shown, what sounds, and the commands that answer them."""

import threading
from collections.abc import Callable, Collection
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from monitor.engine.alarm_logger import AlarmLogger
from monitor.engine.alarms import Alarm, Priority
from monitor.engine.alarms.audio import PAUSE_S, Audible, Audio
from monitor.engine.alarms.panel import Panel, urgency
from monitor.engine.track import Track


@dataclass(frozen=True)
class Shown:
    """An alarm, and whose it is."""

    track: Track
    alarm: Alarm

    @property
    def live(self) -> bool:
        return self.track.source.origin == "device"


class Annunciator:
    """Any thread may call any method. None waits for the DSP thread, or needs it to be alive."""

    def __init__(
        self,
        tracks: Callable[[], tuple[Track, ...]],
        stalled: Callable[[], bool],
        logger: AlarmLogger,
        clock: Callable[[], float],
    ) -> None:
        self.shown: tuple[Shown, ...] = ()
        """The live ones first; among them those not yet acknowledged, and then by priority."""
        self._tracks = tracks
        self._stalled = stalled
        self._logger = logger
        self._clock = clock
        self._audio = Audio(clock)
        self._panels: WeakKeyDictionary[Track, Panel] = WeakKeyDictionary()
        self._lock = threading.RLock()

    @property
    def pause_left_s(self) -> float:
        return self._audio.pause_left_s

    @property
    def watching(self) -> bool:
        """Whether a device is open. Other sources' alarms then neither sound nor take an alarm's colours."""
        return any(track.source.origin == "device" for track in self._tracks())

    @property
    def unacknowledged(self) -> list[Shown]:
        return [shown for shown in self.shown if not shown.alarm.acknowledged]

    def of(self, track: Track) -> tuple[Alarm, ...]:
        """One source's alarms, the most urgent first."""
        return tuple(shown.alarm for shown in self.shown if shown.track is track)

    def update(self) -> None:
        """Run the watchdog, and bring `shown` up to now."""
        with self._lock:
            found = [Shown(track, alarm) for track in self._tracks() for alarm in self._check(track)]
            self.shown = tuple(sorted(found, key=lambda one: (not one.live, urgency(one.alarm))))
            if higher := self._audio.breaking_through(self._audible()):
                self._audio.resume()
                self._logger.note(None, f"Audio resumed for a higher alarm: {higher.alarm.text}")

    def acknowledge(self, label: str | None = None, names: Collection[str] | None = None) -> None:
        """Acknowledge what is shown of the source with this label, or of every source: all, or `names`."""
        with self._lock:
            for track in self._tracks():
                if label in (None, track.label):
                    self._acknowledge(track, names)
            self.update()

    def acknowledge_most_urgent(self) -> None:
        """Acknowledge one source, that of the most urgent alarm, so that no other's goes unseen."""
        if waiting := self.unacknowledged:
            self.acknowledge(waiting[0].track.label)

    def pause_audio(self) -> None:
        """Silence the alarms for a while, unless a higher one comes."""
        with self._lock:
            self._audio.pause(self._audible())
            self._logger.note(None, f"Audio paused for {PAUSE_S:.0f} s")

    def resume_audio(self) -> None:
        with self._lock:
            if self.pause_left_s:
                self._audio.resume()
                self._logger.note(None, "Audio resumed")

    def burst_due(self) -> Priority | None:
        """For whoever has the loudspeaker: the burst to start now, if any."""
        with self._lock:
            return self._audio.burst_due(self._audible())

    def may_sound(self, shown: Shown) -> bool:
        """Whether the alarm is one to call somebody for, here or in another room."""
        if shown.live:
            # Even a device that has failed for good leaves someone unwatched.
            return True
        track = shown.track
        paused = track.controls is not None and track.controls.paused
        over = track.ended and shown.alarm.acknowledged
        return not (self.watching or paused or over)

    def _check(self, track: Track) -> tuple[Alarm, ...]:
        if track not in self._panels:
            self._panels[track] = Panel()
        panel = self._panels[track]
        latest = track.latest
        time_s = latest.vitals.time_s if latest else 0.0
        panel.watchdog.check(self._watchdog_cause(track), time_s, self._clock(), track.settings.limits)
        panel.update(track.alarms)
        self._logger.note_watchdog(track, panel.of_watchdog)
        return panel.alarms

    def _watchdog_cause(self, track: Track) -> str | None:
        if self._stalled():
            return "processing_stopped"
        if track.source.origin != "device":
            return None
        silent = track.stale and track.latest is not None
        return "disconnected" if silent or track.error or track.source.trouble() else None

    def _acknowledge(self, track: Track, seen: Collection[str] | None) -> None:
        waiting = [alarm for alarm in self.of(track) if not alarm.acknowledged]
        if seen is not None:
            waiting = [alarm for alarm in waiting if alarm.name in seen]
        if not waiting:
            return
        # By name, so that an alarm which starts before the rules hear of this is not taken as seen.
        names = [alarm.name for alarm in waiting]
        self._panels[track].acknowledge(names)
        track.post("acknowledge", ";".join(names))
        self._logger.note(track, f"Acknowledged: {', '.join(alarm.text for alarm in waiting)}")
        if any(one.source == (track, track.epoch) for one in self._audible()):
            self._audio.acknowledged()

    def _audible(self) -> list[Audible]:
        return [Audible((one.track, one.track.epoch), one.alarm) for one in self.shown if self.may_sound(one)]
