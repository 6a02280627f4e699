"""Alarms on the wall clock, for what the sample clock cannot see: a dead thread or a silent source."""

from collections.abc import Collection

from monitor.engine.alarms.catalogue import Alarm
from monitor.engine.alarms.latch import Latch
from monitor.settings import Limits


class Watchdog:
    """One source's. Its alarms latch and escalate as the rules' do."""

    def __init__(self) -> None:
        self._latch = Latch()
        self._began_at = 0.0

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        return self._latch.alarms

    def check(self, cause: str | None, time_s: float, now: float, limits: Limits) -> None:
        """Take the name of the alarm that holds, if any. `time_s` is the source's time; `now` the clock's."""
        if cause not in self._latch.active:
            self._began_at = now
        self._latch.update({cause} if cause else set(), time_s)
        if now - self._began_at >= limits.escalation_s and not limits.bench:
            self._latch.escalate(alarm.name for alarm in self.alarms if not alarm.acknowledged)

    def acknowledge(self, names: Collection[str]) -> None:
        self._latch.acknowledge(names)
