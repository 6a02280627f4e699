"""When an alarm that nobody answers becomes high. It applies to live sources only."""

from collections.abc import Iterable
from dataclasses import dataclass

from monitor.engine.alarms.catalogue import CATALOGUE, Alarm, Priority
from monitor.engine.alarms.observation import Observation


@dataclass
class Escalation:
    """Recordings store these fields by name."""

    unmonitored_s: int = 0
    """Seconds without a heart rate that nobody has answered for. One alarm may follow another in them."""

    def overdue(self, seen: Observation, alarms: Iterable[Alarm], escalation_s: float) -> set[str]:
        """Count one second, and name the medium alarms that have gone unacknowledged for too long."""
        holding = [alarm for alarm in alarms if alarm.active]
        causes = [alarm for alarm in holding if CATALOGUE[alarm.name].stops_monitoring]
        if causes and all(alarm.acknowledged for alarm in causes):
            self.unmonitored_s = 0
        elif seen.heart_rate_bpm is None:
            self.unmonitored_s += 1
        elif not causes:
            self.unmonitored_s = 0
        return {
            alarm.name
            for alarm in holding
            if alarm.priority == Priority.MEDIUM
            and not alarm.acknowledged
            and self._waited_s(alarm, seen.time_s) >= escalation_s
        }

    def _waited_s(self, alarm: Alarm, time_s: float) -> float:
        if not alarm.technical:
            return time_s - alarm.since_s
        # Other trouble, as with an output or the recording, leaves the patient watched.
        return self.unmonitored_s if CATALOGUE[alarm.name].stops_monitoring else 0.0
