"""Which alarms to show, and when to flash and to sound."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from monitor.engine.alarms import Alarm, Priority
from monitor.engine.session import Session
from monitor.engine.track import Track
from monitor.ui.model.history import History

AUDIO_PAUSE_S = 120.0

# From the start of one burst to the next. A low alarm is silent.
REPEAT_S = {Priority.HIGH: 8.0, Priority.MEDIUM: 15.0}

# An alarm that was acknowledged but goes on sounds one burst this often, lest it be forgotten.
REMINDER_S = 120.0

FLASH_HZ = {Priority.HIGH: 2.0, Priority.MEDIUM: 0.6}


@dataclass(frozen=True)
class Shown:
    """An alarm, and whose it is."""

    track: Track
    alarm: Alarm

    @property
    def live(self) -> bool:
        return self.track.source.origin == "device"

    @property
    def key(self) -> tuple[Track, int, str, float]:
        """What stays the same for as long as it is the same alarm."""
        return self.track, self.track.epoch, self.alarm.name, self.alarm.since_s


class Annunciator:
    """Covers every source, whichever is on screen. It does not depend on the DSP thread being alive."""

    def __init__(self, session: Session, history: History, clock: Callable[[], float]) -> None:
        self.shown: list[Shown] = []
        """The live ones first; among them those not yet acknowledged, and then by urgency."""
        self._session, self._history, self._clock = session, history, clock
        self._watchdog: dict[Track, tuple[Alarm, ...]] = {}
        self._acknowledged: set[object] = set()
        self._sounded: set[object] = set()
        self._paused_until = self._burst_at = -math.inf

    @property
    def pause_left_s(self) -> float:
        return max(0.0, self._paused_until - self._clock())

    @property
    def has_sources(self) -> bool:
        return bool(self._session.tracks)

    @property
    def watching(self) -> bool:
        """Whether a device is open. Other sources' alarms then neither sound nor take an alarm's colours."""
        return any(track.source.origin == "device" for track in self._session.tracks)

    @property
    def unacknowledged(self) -> list[Shown]:
        return [shown for shown in self.shown if not shown.alarm.acknowledged]

    def of(self, track: Track) -> list[Alarm]:
        """One source's alarms."""
        return [shown.alarm for shown in self.shown if shown.track is track]

    def lit(self, alarm: Alarm) -> bool:
        """Whether the alarm is in the bright half of its flash. What does not flash is always lit."""
        return alarm.acknowledged or self._clock() * FLASH_HZ.get(alarm.priority, 0.0) % 1 < 0.5

    def update(self) -> None:
        """Read the session's alarms."""
        self._watchdog = {track: self._watch(track) for track in self._session.tracks}
        found = [
            Shown(track, alarm)
            for track, watchdog in self._watchdog.items()
            for alarm in {one.name: one for one in sorted(watchdog + track.alarms, key=_is_active)}.values()
        ]
        keys = {shown.key for shown in found}
        self._acknowledged &= keys
        self._sounded &= keys
        self.shown = [
            Shown(shown.track, replace(shown.alarm, acknowledged=True))
            if shown.key in self._acknowledged
            else shown
            for shown in found
            if shown.alarm.active or shown.key not in self._acknowledged
        ]
        self.shown.sort(
            key=lambda s: (not s.live, s.alarm.acknowledged, -s.alarm.priority, not s.alarm.active)
        )

    def acknowledge(self) -> None:
        """Acknowledge one source, that of the most urgent alarm, so that no other's goes unseen."""
        if not (waiting := self.unacknowledged):
            return
        track = waiting[0].track
        own = [shown for shown in waiting if shown.track is track]
        # The watchdog's alarm may lie behind the pipeline's of the same name.
        hidden = [Shown(track, alarm) for alarm in self._watchdog[track]]
        self._acknowledged |= {shown.key for shown in own + hidden}
        self._history.note(track, f"Acknowledged: {', '.join(shown.alarm.text for shown in own)}")
        if self._may_sound(waiting[0]):
            self._burst_at = self._clock()
            # What another source still has to say is said at once.
            self._sounded.clear()
        track.post("acknowledge")
        self.update()

    def toggle_pause(self) -> None:
        """Pause the sound, or end the pause."""
        pausing = not self.pause_left_s
        self._paused_until = self._clock() + AUDIO_PAUSE_S if pausing else -math.inf
        self._history.note(None, f"Audio paused for {AUDIO_PAUSE_S:.0f} s" if pausing else "Audio resumed")

    def burst_due(self) -> Priority | None:
        """The burst to start now, if any."""
        if self.pause_left_s:
            self._sounded.clear()
            return None
        audible = [
            shown for shown in self.shown if shown.alarm.priority in REPEAT_S and self._may_sound(shown)
        ]
        waiting = [shown for shown in audible if not shown.alarm.acknowledged]
        # A file that has ended is over, but a device that has failed leaves someone unwatched.
        watched = [shown for shown in audible if shown.live or not shown.track.ended]
        reminding = [shown for shown in watched if shown.alarm.acknowledged]
        if not waiting and not reminding:
            return None
        priority = (waiting or reminding)[0].alarm.priority
        new = any(s.alarm.priority == priority and s.key not in self._sounded for s in waiting)
        if not new and self._clock() - self._burst_at < (REPEAT_S[priority] if waiting else REMINDER_S):
            return None
        self._burst_at = self._clock()
        self._sounded |= {shown.key for shown in waiting}
        return priority

    def _may_sound(self, shown: Shown) -> bool:
        controls = shown.track.controls
        return shown.live or not (self.watching or (controls and controls.paused))

    def _watch(self, track: Track) -> tuple[Alarm, ...]:
        """The wall clock's alarms, latched as the pipeline latches its own."""
        # The DSP thread may replace the track's own alarms at any moment, so look on both sides.
        own, every = track.alarms, self._session.alarms(track)
        now = {alarm.name: alarm for alarm in every if alarm not in own and alarm not in track.alarms}
        for alarm in self._watchdog.get(track, ()):
            if alarm.name in now:
                now[alarm.name] = alarm if alarm.active else now[alarm.name]
            elif alarm.priority == Priority.HIGH and Shown(track, alarm).key not in self._acknowledged:
                now[alarm.name] = replace(alarm, active=False)
        self._history.note_watchdog(track, tuple(now.values()))
        return tuple(now.values())


def _is_active(alarm: Alarm) -> bool:
    return alarm.active
