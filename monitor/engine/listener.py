"""How the rest of the program hears a session."""

from typing import TYPE_CHECKING

from drivers.stream import Item
from monitor.engine.snapshot import Snapshot, snapshot_after
from monitor.engine.track import Track

if TYPE_CHECKING:
    from monitor.engine.pipeline import Result


class Listener:
    """Hears a session on the DSP thread, and so must not wait for anything."""

    def on_items(self, track: Track, items: list[Item]) -> None:
        """Items in the order that the pipeline will take them, before it does."""

    def on_results(self, track: Track, results: list["Result"]) -> None:
        """New results, with their waves and IMFs."""

    def on_remove(self, track: Track) -> None:
        """The track has left the session."""

    def on_close(self) -> None:
        """The sources have stopped and nothing more will come."""


class Output(Listener):
    """Shows or sends every second's state, and decides nothing."""

    def on_results(self, track: Track, results: list["Result"]) -> None:
        self.on_snapshots(track, [snapshot_after(track, result, result.alarms) for result in results])

    def on_snapshots(self, track: Track, snapshots: list[Snapshot]) -> None:
        """One for each new second."""
        raise NotImplementedError
