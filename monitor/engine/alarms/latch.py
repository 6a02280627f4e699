"""From causes to alarms: when each began, whether it was acknowledged, and which outlast their cause."""

from collections.abc import Collection, Iterable, Set
from dataclasses import replace

from monitor.engine.alarms.catalogue import Alarm, Priority


class Latch:
    """A high alarm stays after its cause has gone, until it is acknowledged."""

    def __init__(self, alarms: Iterable[Alarm] = ()) -> None:
        self._alarms = {alarm.name: alarm for alarm in alarms}

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        """The alarms to show, most urgent first."""
        return tuple(sorted(self._alarms.values(), key=lambda alarm: (-alarm.priority, alarm.name)))

    @property
    def active(self) -> set[str]:
        """The names of those whose cause holds."""
        return {alarm.name for alarm in self._alarms.values() if alarm.active}

    def update(self, holding: Set[str], time_s: float) -> None:
        """Take the names of the alarms whose cause holds at `time_s`."""
        active = self.active
        for name in active - holding:
            self._end(self._alarms[name])
        for name in holding - active:
            self._alarms[name] = Alarm(name, time_s)

    def escalate(self, names: Iterable[str]) -> None:
        """Make these alarms high. One that was acknowledged as medium must be acknowledged anew."""
        for name in names:
            alarm = self._alarms.get(name)
            if alarm and alarm.priority < Priority.HIGH:
                self._alarms[name] = replace(alarm, escalated=True, acknowledged=False)

    def acknowledge(self, names: Collection[str] | None = None) -> None:
        """Of these alarms, or of all, drop the latched ones; those that still hold stay, marked as seen."""
        for alarm in self.alarms:
            if names is not None and alarm.name not in names:
                continue
            if alarm.active:
                self._alarms[alarm.name] = replace(alarm, acknowledged=True)
            else:
                del self._alarms[alarm.name]

    def _end(self, alarm: Alarm) -> None:
        if alarm.priority == Priority.HIGH and not alarm.acknowledged:
            self._alarms[alarm.name] = replace(alarm, active=False)
        else:
            del self._alarms[alarm.name]
