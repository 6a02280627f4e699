"""Twelve hours of one source's rates, alarms and markers, in constant memory."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from drivers.stream import Floats
from monitor.engine.alarms import CATALOGUE
from monitor.engine.row import Row

SPAN_S = 12 * 3600
MARKERS_KEPT = 1000


@dataclass(frozen=True, eq=False)
class TrendSpan:
    """A value for each second. NaN is a withheld rate; an alarm is its priority, or 0 for none."""

    times_s: Floats
    heart_bpm: Floats
    resp_per_min: Floats
    spo2_percent: Floats
    patient_alarm: Floats
    technical_alarm: Floats


def priorities(names: str) -> tuple[int, int]:
    """The highest priority of the patient's alarms and of the technical ones in a row's `alarms`."""
    highest = [0, 0]
    for name in names.split(";"):
        if name in CATALOGUE:
            alarm = CATALOGUE[name]
            highest[alarm.technical] = max(highest[alarm.technical], alarm.priority)
    return highest[0], highest[1]


class Trend:
    """A second's slot follows from its time, so a replay may jump about."""

    def __init__(self) -> None:
        self.markers: deque[tuple[float, str]] = deque(maxlen=MARKERS_KEPT)
        self._seconds = np.full(SPAN_S, -1)
        self._values = np.zeros((SPAN_S, 5), np.float32)

    def add(self, row: Row, *, overwrite: bool = True) -> None:
        """Keep one second."""
        second = round(row.time_s)
        if overwrite or self._seconds[second % SPAN_S] != second:
            heart = row.device_heart_rate_bpm if row.status == "no_waveform" else row.heart_rate_bpm
            rates = (
                np.nan if rate is None else rate
                for rate in (heart, row.resp_rate_per_min, row.device_spo2_percent)
            )
            self._values[second % SPAN_S] = (*rates, *priorities(row.alarms))
            self._seconds[second % SPAN_S] = second

    def mark(self, time_s: float, text: str) -> None:
        """Keep a marker, once however often a replay passes it."""
        if (time_s, text) not in self.markers.copy():
            self.markers.append((time_s, text))

    def stretch(self, end_s: float, span_s: int) -> TrendSpan:
        """The `span_s` seconds up to `end_s`."""
        seconds = np.arange(max(0, round(end_s) - span_s + 1), round(end_s) + 1)
        values = self._values[seconds % SPAN_S].astype(np.float64)
        values[self._seconds[seconds % SPAN_S] != seconds] = (np.nan, np.nan, np.nan, 0, 0)
        return TrendSpan(seconds.astype(np.float64), *values.T)
