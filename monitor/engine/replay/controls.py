"""Pause, speed, step, seek and loop, shared by the sources of one recording."""

import math
import threading
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from drivers.errors import InputError
from drivers.source import Source
from drivers.stream import Event
from monitor.engine.row import Row, row_from
from monitor.engine.time_of_day import TimeOfDay

if TYPE_CHECKING:
    from drivers.recording.reader import RecordedSource


class Playhead:
    """Where a replay should be, in seconds from the recording's start. Hold `lock` to use it."""

    def __init__(self, speed: float, clock: Callable[[], float]) -> None:
        self.lock = threading.RLock()
        self.speed = speed
        self.paused = False
        self.loop = False
        self.jumps = 0
        self.jumped_to_s = 0.0
        self.first_s = 0.0
        self.reached_s: dict[object, float] = {}
        """How far each source has come."""
        self.exhausted: set[object] = set()
        """The sources that have nothing more to give until the next jump."""
        self.stopped: set[object] = set()
        self._clock = clock
        self._anchor_s = 0.0
        self._anchored_at = clock()

    def due_s(self) -> float:
        """Counted from one fixed moment, so that delays do not add up."""
        if self.paused:
            return self._anchor_s
        if math.isinf(self.speed):
            return math.inf
        return self._anchor_s + (self._clock() - self._anchored_at) * self.speed

    def anchor(self, time_s: float | None = None) -> None:
        """Go on from `time_s`, or from where the sources really are."""
        if time_s is None:
            time_s = self._anchor_s if self.paused else max(self.reached_s.values(), default=self._anchor_s)
        self._anchor_s = time_s
        self._anchored_at = self._clock()

    def jump(self, time_s: float) -> None:
        """Make every source start again at `time_s`."""
        self.jumps = self.jumps + 1
        self.jumped_to_s = time_s
        self.reached_s = dict.fromkeys(self.reached_s, time_s)
        self.exhausted = set(self.stopped)
        self.anchor(time_s)


class ReplayControls:
    """For any thread. Times are those of this source's rows; the recording's other sources move with it."""

    def __init__(self, playhead: Playhead, recorded: "RecordedSource") -> None:
        self._playhead = playhead
        self._recorded = recorded
        self.start_s = recorded.start_s
        """Above 0 if recording began in mid-run."""
        self.duration_s = recorded.end_s
        """The time at which the recording ends."""
        self.time_of_day = TimeOfDay.recorded(recorded)
        self.was_live = bool(recorded.events("live"))
        """Whether the source was judged as a live device. Releases before 0.3 judged all sources alike."""
        self.lost = recorded.lost
        """What damage to the file has cost this source."""
        self.damage = ""
        """What it has cost the whole recording, in words."""
        self.cut_at_s = math.inf
        """Where a duration or an error ended the replay for good. The playhead may have gone beyond it."""
        self._rows: list[Row] | None = None

    @property
    def position_s(self) -> float:
        with self._playhead.lock:
            reached_s = self._playhead.reached_s.get(self._recorded, self._playhead.jumped_to_s)
        return min(self.duration_s, self.cut_at_s, max(self.start_s, reached_s - self._recorded.offset_s))

    @property
    def paused(self) -> bool:
        return self._playhead.paused

    @paused.setter
    def paused(self, paused: bool) -> None:
        with self._playhead.lock:
            self._playhead.anchor()
            self._playhead.paused = paused

    @property
    def speed(self) -> float:
        """Seconds of signal per second; `math.inf` is as fast as possible."""
        return self._playhead.speed

    @speed.setter
    def speed(self, speed: float) -> None:
        if not speed > 0:
            raise InputError(f"the speed must be above 0, not {speed:g}")
        with self._playhead.lock:
            self._playhead.anchor()
            self._playhead.speed = speed

    @property
    def loop(self) -> bool:
        return self._playhead.loop

    @loop.setter
    def loop(self, loop: bool) -> None:
        self._playhead.loop = loop

    def step(self) -> None:
        """Pause, and go on to the next whole second."""
        with self._playhead.lock:
            self.paused = True
            offset_s = self._recorded.offset_s
            self._playhead.anchor(math.floor(self._playhead.due_s() - offset_s + 1e-3) + 1 + offset_s)

    def seek(self, time_s: float) -> None:
        """Move to `time_s`, or to the nearer end."""
        with self._playhead.lock:
            time_s = min(math.ceil(self.duration_s), max(self.start_s, time_s))
            self._playhead.jump(time_s + self._recorded.offset_s)

    def rows(self) -> list[Row]:
        """The rows that were stored live, for a timeline and trends."""
        if self._rows is None:
            self._rows = [row_from(row) for row in self._recorded.rows()]
        return self._rows

    def escalated(self) -> dict[float, set[str]]:
        """The alarms that had become high, by the times of the stored rows that have any."""
        became_high: dict[float, set[str]] = {}
        for time_s, name in self._recorded.escalations():
            became_high.setdefault(time_s, set()).add(name)
        found: dict[float, set[str]] = {}
        high: set[str] = set()
        for row in self.rows() if became_high else ():
            high = (high | became_high.get(row.time_s, set())) & set(row.alarms.split(";"))
            if high:
                found[row.time_s] = high
        return found

    def markers(self) -> list[Event]:
        """The user's markers."""
        return self._recorded.events("marker")


class ControlledSource(Source):
    """A source that has controls."""

    controls: ReplayControls

    @abstractmethod
    def override(self, changes: Mapping[str, object]) -> None:
        """Let these settings win over the recorded ones from now on."""
