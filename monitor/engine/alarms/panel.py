"""One source's alarms as people see them: those of the rules and those of the watchdog, as one list."""

from collections.abc import Iterable
from dataclasses import replace

from monitor.engine.alarms.catalogue import Alarm
from monitor.engine.alarms.watchdog import Watchdog


class Panel:
    """An acknowledgement shows here at once. The rules hear of it later, or never if they are stuck."""

    def __init__(self) -> None:
        self.watchdog = Watchdog()
        self._judged: tuple[Alarm, ...] = ()
        self._acknowledged: set[Alarm] = set()

    def update(self, judged: tuple[Alarm, ...]) -> None:
        """Take the rules' newest alarms."""
        self._judged = judged
        self._acknowledged &= set(judged)
        # Whoever has seen that the link is down need not be told again by the watchdog.
        self.watchdog.acknowledge([alarm.name for alarm in self._of_rules() if alarm.acknowledged])

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        """The most urgent first. Of two with one name, the more urgent stands for both."""
        by_name: dict[str, Alarm] = {}
        for alarm in sorted([*self._of_rules(), *self.watchdog.alarms], key=_gravity, reverse=True):
            by_name.setdefault(alarm.name, alarm)
        return tuple(sorted(by_name.values(), key=urgency))

    @property
    def of_watchdog(self) -> tuple[Alarm, ...]:
        """Those of `alarms` that only the wall clock shows."""
        of_rules = self._of_rules()
        return tuple(alarm for alarm in self.alarms if alarm not in of_rules)

    def acknowledge(self, names: Iterable[str]) -> None:
        names = set(names)
        self._acknowledged |= {alarm for alarm in self._judged if alarm.name in names}
        self.watchdog.acknowledge(names)

    def _of_rules(self) -> list[Alarm]:
        return [
            replace(alarm, acknowledged=True) if alarm in self._acknowledged else alarm
            for alarm in self._judged
            if alarm.active or alarm not in self._acknowledged
        ]


def urgency(alarm: Alarm) -> tuple[bool, int, bool, str]:
    """Sorts those that wait to be acknowledged first, and then by priority."""
    return alarm.acknowledged, -alarm.priority, not alarm.active, alarm.name


def _gravity(alarm: Alarm) -> tuple[bool, int, bool]:
    return alarm.active, alarm.priority, not alarm.acknowledged
