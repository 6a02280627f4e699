"""What the clock on the wall showed at each moment of a source's signal."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from drivers.recording.reader import RecordedSource

# A smaller difference may be the link's delay, and not the clock's drift.
DRIFT_S = 3.0

# Every time zone changes its offset at a multiple of this.
ZONE_STEP_S = 900

_TICK_STEPS_S = (0.2, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400)


def local_now() -> datetime:
    """The present, with this computer's offset from UTC."""
    return datetime.now().astimezone()


class TimeOfDay:
    """Readings of the clock, each of which holds until the next. With none, times are elapsed times."""

    def __init__(self, readings: Iterable[tuple[float, datetime]] = ()) -> None:
        self.readings = list(readings)
        """(signal time, what the clock showed). Only ever appended to, so any thread may read it."""

    @staticmethod
    def recorded(source: "RecordedSource") -> "TimeOfDay":
        """A recording without readings counts from its start, in this computer's zone if that fits it."""
        if source.clock_readings:
            return TimeOfDay(source.clock_readings)
        started = source.started
        found = TimeOfDay([(-source.offset_s, started)])
        if started.year > 1970 and started.astimezone().utcoffset() == started.utcoffset():
            first_s = -source.offset_s - started.timestamp() % ZONE_STEP_S + ZONE_STEP_S
            for time_s in (first_s + step for step in range(0, int(source.end_s - first_s) + 1, ZONE_STEP_S)):
                # Half a second on, so that rounding cannot leave it just before the change.
                zone = (started + timedelta(seconds=time_s + source.offset_s + 0.5)).astimezone().tzinfo
                found.observe(
                    time_s, (started + timedelta(seconds=time_s + source.offset_s)).astimezone(zone)
                )
        return found

    def observe(self, time_s: float, now: datetime) -> None:
        """Keep this reading if it is the first, or the clock has drifted or changed its offset."""
        if (expected := self.at(time_s)) is None or (
            time_s > self.readings[-1][0]
            and (expected.utcoffset() != now.utcoffset() or abs((now - expected).total_seconds()) > DRIFT_S)
        ):
            self.readings.append((time_s, now))

    def at(self, time_s: float) -> datetime | None:
        """The date and time, with the offset from UTC that held then."""
        if not self.readings:
            return None
        read_s, shown = self.readings[self._index(time_s)]
        return shown + timedelta(seconds=time_s - read_s)

    def text(self, time_s: float, layout: str = "%H:%M:%S") -> str:
        """The time of day to the nearest second, or else the elapsed time."""
        moment = self.at(time_s)
        return f"{moment + timedelta(seconds=0.5):{layout}}" if moment else elapsed_text(time_s + 0.5)

    def iso(self, time_s: float) -> str | None:
        """The date and time to the nearest second, in ISO 8601 with the offset from UTC."""
        moment = self.at(time_s)
        return (moment + timedelta(seconds=0.5)).isoformat(timespec="seconds") if moment else None

    def ticks(self, start_s: float, end_s: float, most: float) -> list[tuple[float, str]]:
        """About `most` or fewer round times for an axis, with their words."""
        step = next((step for step in _TICK_STEPS_S if step * most >= end_s - start_s), _TICK_STEPS_S[-1])
        layout = _tick_layout(step)
        readings = self.readings[self._index(start_s) : self._index(end_s) + 1]
        edges_s = [start_s, *(read_s for read_s, _ in readings[1:]), end_s]
        shifts_s = [
            (shown - shown.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds() - read_s
            for read_s, shown in readings
        ]
        ticks: list[tuple[float, str]] = []
        for low_s, high_s, shift_s in zip(edges_s, edges_s[1:], shifts_s or [0.0], strict=False):
            for count in range(
                math.ceil((low_s + shift_s) / step), math.floor((high_s + shift_s) / step) + 1
            ):
                if not ticks or count * step - shift_s - ticks[-1][0] >= 0.75 * step:
                    # A tick at the very moment that the clocks change is named by the new time.
                    time_s = count * step - shift_s
                    changing = step >= 60 and high_s < end_s and high_s - time_s < DRIFT_S
                    words = self.text(high_s if changing else time_s, layout)
                    if step < 1:
                        words = f"{self.text(time_s - 0.45)}.{round(10 * count * step) % 10}"
                    ticks.append((time_s, words))
        # Samples that outrun the clock may pass no round time.
        return ticks or [(middle_s := (start_s + end_s) / 2, self.text(middle_s))]

    def _index(self, time_s: float) -> int:
        return max(0, bisect_right(self.readings, time_s, key=lambda reading: reading[0]) - 1)


def elapsed_text(time_s: float) -> str:
    """Such as 4:07 or 1:04:07."""
    minutes, seconds = divmod(int(max(0.0, time_s)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if minutes >= 60 else f"{minutes}:{seconds:02}"


def _tick_layout(step_s: float) -> str:
    if step_s < 60:
        return "%H:%M:%S"
    return "%H:%M" if step_s < 12 * 3600 else "%a %H:%M"
