"""One source from start to end: a value of each vital for every second, and what happened."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from drivers.stream import Event, Floats
from monitor.engine.alarms import CATALOGUE, AlarmType, Priority
from monitor.engine.measures import MEASURES, Measure
from monitor.engine.row import Row, value_of
from monitor.engine.time_of_day import TimeOfDay
from monitor.recordings.review.waves import Span, Wave
from monitor.settings.limits import BENCH_NOTICE, Limits

# These two are charted and summed up as the measures are.
QUALITY = Measure(
    column="quality",
    title="Quality",
    short_title="Quality",
    unit="%",
    decimals=0,
    colour="#93a1b0",
    paper_colour="#5b6876",
    least_span=100.0,
)
RMSSD = replace(QUALITY, column="rmssd_ms", title="RMSSD", short_title="RMSSD", unit="ms")

# An alarm begins some seconds after its cause, so the wave is shown from this long before it.
LEAD_S = 25.0

# And for this long after.
TRAIL_S = 10.0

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
    escalated: bool = False
    """Whether it became high at some time."""

    @property
    def priority(self) -> Priority:
        return Priority.HIGH if self.escalated else _described(self.name).priority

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
    escalations: Sequence[tuple[float, str]] = ()
    """Times at which an alarm held that had become high, each with its name."""

    def __post_init__(self) -> None:
        seconds = np.array([round(row.time_s) for row in self.rows], np.int64)
        first, last = (seconds.min(), seconds.max()) if len(seconds) else (1, 0)
        self.times_s: Floats = np.arange(first, last + 1, dtype=np.float64)
        self.start_s = float(first - 1)
        self.end_s = float(last)
        self._places = seconds - first
        self.status = self._by_second([row.status for row in self.rows], "gap", object)
        self.by_device = self.status == "no_waveform"
        """The seconds whose heart rate is the device's own, for want of a wave."""
        self.values: dict[Measure, Floats] = {
            measure: self._by_second([value_of(measure, row) for row in self.rows], np.nan, np.float64)
            for measure in (*MEASURES, QUALITY, RMSSD)
        }
        self.values[QUALITY] = np.where(
            np.isin(self.status, _WITHOUT_QUALITY), np.nan, 100 * self.values[QUALITY]
        )
        if any(limits.bench for _, limits in self.limits) and BENCH_NOTICE not in self.notices:
            self.notices = [*self.notices, BENCH_NOTICE]

    @cached_property
    def vitals(self) -> list[Measure]:
        """The measures to show."""
        return [one for one in MEASURES if one.always_shown or np.isfinite(self.values[one]).any()]

    def limit(self, name: str | None) -> Floats:
        """The limit in force in each second; NaN where there is none."""
        values = np.array([limits.watched(name) for _, limits in self.limits], np.float64)
        return values[np.searchsorted([time_s for time_s, _ in self.limits[1:]], self.times_s)]

    @cached_property
    def episodes(self) -> list[Episode]:
        """Every alarm, in the order of their starts."""
        cells = self._by_second([row.alarms for row in self.rows], "", object)
        listed = {cell: cell.split(";") for cell in set(cells) if cell}
        found = []
        for name in {name for names in listed.values() for name in names}:
            holds = np.isin(cells, [cell for cell, names in listed.items() if name in names])
            found += [self._episode(name, first, stop) for first, stop in runs(holds)]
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

    def _episode(self, name: str, first: int, stop: int) -> Episode:
        start_s = self.times_s.item(first)
        end_s = start_s + stop - first
        escalated = any(one == name and start_s <= time_s < end_s for time_s, one in self.escalations)
        episode = Episode(name, start_s, end_s, escalated=escalated)
        for measure in MEASURES:
            values = self.values[measure][first:stop]
            for limit in measure.limits:
                if limit.name == name and np.isfinite(values).any():
                    extreme = np.nanmax(values) if limit.upper else np.nanmin(values)
                    return replace(episode, extreme=float(extreme), unit=measure.unit)
        return episode

    def _by_second(self, cells: Sequence[object], missing: object, kind: type) -> np.ndarray:
        """A cell of each row, laid out over every second."""
        column: np.ndarray = np.full(len(self.times_s), missing, kind)
        column[self._places] = [missing if cell is None else cell for cell in cells]
        return column


def runs(holds: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The (first, stop) indices of each run of true values."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _described(name: str) -> AlarmType:
    """An alarm of a later release keeps its name, and is not played down."""
    return CATALOGUE.get(name, AlarmType(name, Priority.MEDIUM))
