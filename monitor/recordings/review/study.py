"""One source from start to end: a value of each vital for every second, and what happened."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.stream import Event, Floats
from monitor.engine.alarms import CATALOGUE, AlarmType, Priority
from monitor.engine.row import Row
from monitor.engine.time_of_day import TimeOfDay
from monitor.recordings.review.waves import Span, Wave
from monitor.settings import Limits


class Vital(NamedTuple):
    """A column of the rows. Its limits are named like their alarms."""

    column: str
    title: str
    unit: str
    low: str = ""
    high: str = ""


HEART = Vital("heart_rate_bpm", "Heart rate", "bpm", "heart_rate_low", "heart_rate_high")
BREATHING = Vital("resp_rate_per_min", "Breathing", "/min", "resp_rate_low", "resp_rate_high")
SPO2 = Vital("device_spo2_percent", "Device's SpO₂", "%", "spo2_low")
QUALITY = Vital("quality", "Quality", "%")
RMSSD = Vital("rmssd_ms", "RMSSD", "ms")
VITALS = (HEART, BREATHING, SPO2)

LEAD_S, TRAIL_S = 25.0, 10.0

# Quality means nothing in a second with one of these, as on the Bedside view.
_WITHOUT_QUALITY = ("gap", "skipped", "no_waveform", "no_pulse")


@dataclass(frozen=True)
class Episode:
    """One alarm, from the first second in which it held to the first in which it did not."""

    name: str
    start_s: float
    end_s: float
    extreme: float | None = None
    """The furthest that its vital went, for a limit alarm."""
    unit: str = ""

    @property
    def priority(self) -> Priority:
        return _described(self.name).priority

    @property
    def technical(self) -> bool:
        return _described(self.name).technical

    @property
    def text(self) -> str:
        return _described(self.name).text

    @property
    def span(self) -> Span:
        """Where its cause shows in the wave: an alarm begins some seconds after that."""
        return self.start_s - LEAD_S, self.start_s + TRAIL_S

    @property
    def gravity(self) -> tuple[bool, Priority, float]:
        """Sorts the patient's alarms above technical ones, then by priority, then by length."""
        return not self.technical, self.priority, self.end_s - self.start_s


@dataclass(eq=False)
class Study:
    """Times are the source's own. The row at `t` stands for the second that ends there."""

    label: str
    rows: Sequence[Row]
    limits: Sequence[tuple[float, Limits]]
    """When each set came into force. The first also holds before its time."""
    time_of_day: TimeOfDay
    waves: Callable[[Sequence[Span]], list[Wave]]
    """Reads the pulse in each of these spans."""
    markers: list[Event] = field(default_factory=list)
    notes: list[Event] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    """What the reader must know, such as that part of the file was lost."""

    def __post_init__(self) -> None:
        seconds = np.array([round(row.time_s) for row in self.rows], np.int64)
        first, last = (seconds.min(), seconds.max()) if len(seconds) else (1, 0)
        self.times_s: Floats = np.arange(first, last + 1, dtype=np.float64)
        self.start_s, self.end_s = float(first - 1), float(last)
        self._places = seconds - first
        self.status = self._column("status", "gap", object)
        self.by_device = self.status == "no_waveform"
        """The seconds whose heart rate is the device's own, for want of a wave."""
        self.values: dict[Vital, Floats] = {
            vital: self._column(vital.column, np.nan, np.float64) for vital in (*VITALS, QUALITY, RMSSD)
        }
        reported = self._column("device_heart_rate_bpm", np.nan, np.float64)
        self.values[HEART][self.by_device] = reported[self.by_device]
        self.values[QUALITY] = np.where(
            np.isin(self.status, _WITHOUT_QUALITY), np.nan, 100 * self.values[QUALITY]
        )
        # Release 0.1 stored a sketch's 0 or -999 for no reading as it came.
        self.values[SPO2][(self.values[SPO2] <= 0) | (self.values[SPO2] > 100)] = np.nan

    @cached_property
    def vitals(self) -> list[Vital]:
        """Those to show: SpO2 only if the device reported it."""
        return [vital for vital in VITALS if vital != SPO2 or np.isfinite(self.values[SPO2]).any()]

    def limit(self, name: str) -> Floats:
        """The limit in force in each second; NaN where there is none."""
        values = np.array(
            [(name and getattr(limits, name)) or np.nan for _, limits in self.limits], np.float64
        )
        return values[np.searchsorted([time_s for time_s, _ in self.limits[1:]], self.times_s)]

    @cached_property
    def episodes(self) -> list[Episode]:
        """Every alarm, in the order of their starts."""
        cells, found = self._column("alarms", "", object), []
        listed = {cell: cell.split(";") for cell in set(cells) if cell}
        for name in {name for names in listed.values() for name in names}:
            vital = next((vital for vital in VITALS if name in (vital.low, vital.high)), None)
            for first, stop in runs(
                np.isin(cells, [cell for cell, names in listed.items() if name in names])
            ):
                start_s, extreme = self.times_s.item(first), None
                if vital and np.isfinite(values := self.values[vital][first:stop]).any():
                    extreme = float(np.nanmin(values) if name == vital.low else np.nanmax(values))
                found.append(
                    Episode(name, start_s, start_s + stop - first, extreme, vital.unit if vital else "")
                )
        return sorted(found, key=lambda episode: (episode.start_s, episode.name))

    @cached_property
    def by_name(self) -> dict[str, list[Episode]]:
        """The episodes of each alarm, the gravest alarm first."""
        groups: dict[str, list[Episode]] = {}
        for episode in sorted(self.episodes, key=lambda episode: episode.gravity, reverse=True):
            groups.setdefault(episode.name, []).append(episode)
        return groups

    @property
    def marks(self) -> list[Event]:
        """The markers and the notes, in order."""
        return sorted(self.markers + self.notes, key=lambda mark: mark.time_s)

    def _column(self, name: str, missing: object, kind: type) -> np.ndarray:
        column: np.ndarray = np.full(len(self.times_s), missing, kind)
        index = Row._fields.index(name)
        column[self._places] = [missing if row[index] is None else row[index] for row in self.rows]
        return column


def runs(holds: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The (first, stop) indices of each run of true values."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _described(name: str) -> AlarmType:
    """An alarm of a later release keeps its name, and is not played down."""
    return CATALOGUE.get(name, AlarmType(name, Priority.MEDIUM))
