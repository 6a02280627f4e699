"""The alarm log: what began, ended and was done about it."""

import threading
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

from monitor.engine.alarms.catalogue import Alarm
from monitor.settings import Limits

ENTRIES_KEPT = 5000

Change = Literal["began", "escalated", "ended"]


@dataclass(frozen=True)
class LogEntry:
    """One line of the log."""

    clock_time: datetime | None
    """When it happened: for a replay, when it was recorded. A file has no time of day."""
    text: str
    source: str = ""
    time_s: float | None = None
    alarm: Alarm | None = None
    origin: str = "device"
    number: int = 0
    """Its place in the log, from 1."""


class AlarmLog:
    """The newest entries, for any thread."""

    def __init__(self) -> None:
        self._count = 0
        self._entries: deque[LogEntry] = deque(maxlen=ENTRIES_KEPT)
        self._lock = threading.Lock()

    def add(self, entry: LogEntry) -> None:
        with self._lock:
            self._count += 1
            self._entries.append(replace(entry, number=self._count))

    def entries(self, after: int = 0) -> list[LogEntry]:
        """Those with a number above `after`, oldest first."""
        with self._lock:
            if after >= self._count:
                return []
            return [entry for entry in self._entries if entry.number > after]


def changes(before: Sequence[Alarm], now: Sequence[Alarm]) -> Iterator[tuple[Alarm, Change]]:
    """What has happened between two lists of one source's alarms."""
    earlier = {(alarm.name, alarm.since_s): alarm for alarm in before}
    for alarm in now:
        was = earlier.get((alarm.name, alarm.since_s))
        if was is None or (alarm.active and not was.active):
            yield alarm, "began"
        elif alarm.priority > was.priority:
            yield alarm, "escalated"
    holding = {(alarm.name, alarm.since_s) for alarm in now if alarm.active}
    for key, alarm in earlier.items():
        if alarm.active and key not in holding:
            yield alarm, "ended"


def limits_text(limits: Limits) -> str:
    """The entry for a change of limits."""
    if limits.bench:
        return "Limits set: none, in bench mode"
    spo2 = " and ".join(f"{limit:g} %" for limit in (limits.spo2_low, limits.spo2_very_low) if limit)
    return (
        f"Limits set: heart {limits.heart_rate_low:g} to {limits.heart_rate_high:g} "
        f"for {limits.heart_rate_delay_s} s, breathing {limits.resp_rate_low:g} to {limits.resp_rate_high:g} "
        f"for {limits.resp_rate_delay_s} s, apnoea {limits.apnoea_s:g} s, "
        f"SpO₂ {spo2 or 'none'} for {limits.spo2_delay_s} s, high after {limits.escalation_s} s"
    )
