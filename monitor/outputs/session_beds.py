"""This computer's sources, as beds for other rooms."""

from weakref import WeakKeyDictionary

from monitor.engine.annunciator import Shown
from monitor.engine.measures import MEASURES, Measure
from monitor.engine.session import Session
from monitor.engine.snapshot import Snapshot
from monitor.engine.track import Track
from monitor.outputs.beds import Acknowledgement, AlarmState, BedState, PulseStrip
from monitor.outputs.strip import StripFeed
from monitor.outputs.words import ORIGIN_TEXT, apnoea_warning


class SessionBeds:
    """It reads the session's snapshots, so it tells of a DSP thread that is stuck. One thread reads it."""

    notice = ""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._feeds: WeakKeyDictionary[Track, StripFeed] = WeakKeyDictionary()

    def states(self) -> list[BedState]:
        return [self._state(track, snapshot) for track, snapshot in self._session.snapshots().items()]

    def strip(self, label: str) -> PulseStrip | None:
        track = next((track for track in self._session.tracks if track.label == label), None)
        if track is None or track.stale or track.expired:
            return None
        if track not in self._feeds:
            self._feeds[track] = StripFeed()
        return self._feeds[track].strip(track)

    def acknowledge(self, acknowledgement: Acknowledgement) -> None:
        """Any thread may call this."""
        self._session.annunciator.acknowledge(acknowledgement.label, acknowledgement.alarms)

    def _state(self, track: Track, snapshot: Snapshot) -> BedState:
        may_sound = self._session.annunciator.may_sound
        alarms = tuple(
            AlarmState(
                name=alarm.name,
                text=alarm.text,
                priority=alarm.priority,
                acknowledged=alarm.acknowledged,
                active=alarm.active,
                audible=may_sound(Shown(track, alarm)),
            )
            for alarm in snapshot.alarms
        )
        values = {measure.column: snapshot.value(measure) for measure in MEASURES}
        return BedState(
            label=snapshot.label,
            time_s=snapshot.time_s,
            values={column: value for column, value in values.items() if value is not None},
            notes={measure.column: _note(snapshot, measure) for measure in MEASURES},
            alarms=alarms,
            words=" · ".join(filter(None, (snapshot.words, snapshot.warning, apnoea_warning(snapshot)))),
            not_live=ORIGIN_TEXT[snapshot.origin],
        )


def _note(snapshot: Snapshot, measure: Measure) -> str:
    reading = snapshot.readings[measure]
    if reading.value is None:
        return reading.reason
    low = getattr(snapshot.limits, measure.low) if measure.low else None
    high = getattr(snapshot.limits, measure.high) if measure.high else None
    if snapshot.limits.bench or not low:
        return "No limits"
    return f"Limits {low:g} to {high:g}" if high else f"Limit {low:g}"
