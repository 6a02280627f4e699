"""Twelve hours of one source's rates, alarms and markers, in constant memory."""

from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from drivers.stream import Floats
from monitor.engine.alarms import CATALOGUE, Alarm
from monitor.engine.measures import MEASURES, Measure
from monitor.engine.row import Row, value_of

SPAN_S = 12 * 3600
MARKERS_KEPT = 1000


@dataclass(frozen=True, eq=False)
class TrendSpan:
    """A value for each second. NaN is a withheld rate; an alarm is its priority, or 0 for none."""

    times_s: Floats
    values: Mapping[Measure, Floats]
    patient_alarm: Floats
    technical_alarm: Floats


def priorities(names: str, escalated: Collection[str] = ()) -> tuple[int, int]:
    """The highest priority of the patient's alarms and of the technical ones in a row's `alarms`."""
    alarms = [Alarm(name, 0.0, escalated=name in escalated) for name in names.split(";") if name in CATALOGUE]
    patient = max((alarm.priority for alarm in alarms if not alarm.technical), default=0)
    technical = max((alarm.priority for alarm in alarms if alarm.technical), default=0)
    return patient, technical


class Trend:
    """A second's slot follows from its time, so a replay may jump about."""

    def __init__(self) -> None:
        self.markers: deque[tuple[float, str]] = deque(maxlen=MARKERS_KEPT)
        self._seconds = np.full(SPAN_S, -1)
        self._values = np.zeros((SPAN_S, len(MEASURES)), np.float32)
        self._priorities = np.zeros((SPAN_S, 2), np.int8)

    def add(self, row: Row, escalated: Collection[str] = (), *, overwrite: bool = True) -> None:
        """Keep one second, in which the `escalated` alarms had become high."""
        second = round(row.time_s)
        slot = second % SPAN_S
        if overwrite or self._seconds[slot] != second:
            self._values[slot] = [value_of(measure, row) for measure in MEASURES]
            self._priorities[slot] = priorities(row.alarms, escalated)
            self._seconds[slot] = second

    def mark(self, time_s: float, text: str) -> None:
        """Keep a marker, once however often a replay passes it."""
        if (time_s, text) not in self.markers.copy():
            self.markers.append((time_s, text))

    def stretch(self, end_s: float, span_s: int) -> TrendSpan:
        """The `span_s` seconds up to `end_s`."""
        seconds = np.arange(max(0, round(end_s) - span_s + 1), round(end_s) + 1)
        slots = seconds % SPAN_S
        kept = (self._seconds[slots] == seconds)[:, None]
        values = np.where(kept, self._values[slots], np.nan).astype(np.float64)
        alarms = np.where(kept, self._priorities[slots], 0).astype(np.float64)
        return TrendSpan(seconds.astype(np.float64), dict(zip(MEASURES, values.T, strict=True)), *alarms.T)
