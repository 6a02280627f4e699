"""One source, as the window sees it in this frame."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from monitor.engine.measures import MEASURES, Measure
from monitor.engine.snapshot import Snapshot
from monitor.engine.track import Track
from monitor.outputs.waves import PulseFeed
from monitor.ui.model.display_clock import DisplayClock
from monitor.ui.model.health import Timings

if TYPE_CHECKING:
    from monitor.engine.pipeline import Result


@dataclass(eq=False)
class Bed:
    """The numbers, words and alarms come from `snapshot`; only the waves come from `track`."""

    track: Track
    snapshot: Snapshot
    spec: str = ""
    """What would open it again."""
    playhead: DisplayClock = field(default_factory=DisplayClock)
    pulse: PulseFeed = field(default_factory=PulseFeed)
    timings: Timings = field(default_factory=Timings)
    epoch: int = -1
    remembered: bool = False
    measures: tuple[Measure, ...] = tuple(measure for measure in MEASURES if measure.always_shown)
    """Those to show. One that the source has ever given keeps its place."""

    @property
    def live(self) -> bool:
        return self.snapshot.origin == "device"

    @property
    def result(self) -> "Result | None":
        """The newest result, unless it is stale."""
        return self.track.latest if self.snapshot.current else None

    def show(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.measures = tuple(
            measure for measure in MEASURES if measure in self.measures or snapshot.value(measure) is not None
        )
