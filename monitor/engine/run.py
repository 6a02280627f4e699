"""Sources in, results out: the one loop of `analyze`, `vitals`, `report` and `compare`."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from drivers.errors import InputError
from drivers.stream import Event, Item
from monitor.engine.alarms import Alarm
from monitor.engine.listener import Listener
from monitor.engine.notices import SignalNotices
from monitor.engine.opened import Opened
from monitor.engine.precompile import compiling_aside
from monitor.engine.row import Row, to_row
from monitor.engine.session import Session, log
from monitor.engine.track import Track

if TYPE_CHECKING:
    from monitor.engine.pipeline import Result

_EVENTS_KEPT = ("settings", "marker", "notice")


@dataclass(eq=False)
class Analysis:
    """What has come of one source. The windows of IMFs are let go, so a night needs little memory."""

    track: Track
    rows: list[Row] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    escalations: list[tuple[float, str]] = field(default_factory=list)
    """The time and name of each alarm that became high."""
    alarms: tuple[Alarm, ...] = ()
    """Those of the newest second."""
    findings: list[str] = field(default_factory=list)
    """Once the source has ended: what the estimator assumed, and why there is no rate if there is none."""

    def of_kind(self, kind: str) -> list[Event]:
        return [event for event in self.events if event.kind == kind]


class OfflineRun(Listener):
    """Sources that wait for their reader, taken to their ends on the caller's thread."""

    def __init__(
        self,
        sources: Iterable[Opened],
        *listeners: Listener,
        on_compile: Callable[[str], None] = log.info,
    ) -> None:
        self._sources = sources
        self._listeners = listeners
        self._on_compile = on_compile
        self._analyses: dict[Track, Analysis] = {}

    @property
    def analyses(self) -> list[Analysis]:
        """One for each source, as far as it has come."""
        return list(self._analyses.values())

    def finish(self) -> list[Analysis]:
        """Take every step."""
        for _ in self.steps():
            pass
        return self.analyses

    def steps(self) -> Iterator[None]:
        """Yield whenever there may be new rows. Raises `InputError`, at the end, if a source has failed."""
        session = Session()
        notices = SignalNotices()
        session.listeners += (self, notices, *self._listeners)
        with compiling_aside(self._on_compile), closing(session):
            for opened in self._sources:
                track = session.add(opened)
                self._analyses[track] = Analysis(track)
            while session.step():
                yield
        yield
        for track, analysis in self._analyses.items():
            if track.error:
                raise InputError(track.error)
            analysis.findings = notices.about(track)

    def on_items(self, track: Track, items: list[Item]) -> None:
        events = (item for item in items if isinstance(item, Event) and item.kind in _EVENTS_KEPT)
        self._analyses[track].events += events

    def on_results(self, track: Track, results: list["Result"]) -> None:
        analysis = self._analyses[track]
        for result in results:
            analysis.rows.append(to_row(result))
            for alarm in result.alarms:
                if alarm.active and alarm.escalated and alarm not in analysis.alarms:
                    analysis.escalations.append((result.vitals.time_s, alarm.name))
            analysis.alarms = result.alarms


def naming_file(path: str, message: str) -> str:
    """The message with the file's name in it, once."""
    return message if path in message or os.path.normpath(path) in message else f"{path}: {message}"
