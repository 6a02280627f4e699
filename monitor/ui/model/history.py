"""What the window keeps of each source's past: its trend, and how tall its waves usually are."""

import threading
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from drivers.stream import Event, Item
from monitor.engine.listener import Output
from monitor.engine.snapshot import Snapshot
from monitor.engine.track import Track
from monitor.ui.model.heights import Heights
from monitor.ui.model.trend import Trend

if TYPE_CHECKING:
    from monitor.engine.pipeline import Result


@dataclass
class _Past:
    trend: Trend = field(default_factory=Trend)
    heights: Heights = field(default_factory=Heights)


class History(Output):
    """Hears every second, also those that pass between two frames of the window. All of it is bounded."""

    def __init__(self) -> None:
        self._pasts: WeakKeyDictionary[Track, _Past] = WeakKeyDictionary()
        self._lock = threading.Lock()

    def trend(self, track: Track) -> Trend:
        return self._past(track).trend

    def heights(self, track: Track) -> Heights:
        return self._past(track).heights

    def on_items(self, track: Track, items: list[Item]) -> None:
        for item in items:
            if isinstance(item, Event) and item.kind == "marker":
                self.trend(track).mark(item.time_s, item.text)

    def on_results(self, track: Track, results: list["Result"]) -> None:
        self.heights(track).add(track, results[-1].vitals)
        super().on_results(track, results)

    def on_snapshots(self, track: Track, snapshots: list[Snapshot]) -> None:
        trend = self.trend(track)
        for snapshot in snapshots:
            escalated = [alarm.name for alarm in snapshot.alarms if alarm.escalated]
            trend.add(snapshot.row, escalated)

    def _past(self, track: Track) -> _Past:
        with self._lock:
            if track not in self._pasts:
                self._pasts[track] = _Past()
            return self._pasts[track]
