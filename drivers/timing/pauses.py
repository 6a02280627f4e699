"""After a pause in the arrivals, wait to see whether the samples were held up or lost, and where."""

from collections import deque
from dataclasses import dataclass

from drivers.timing.sequence import SampleRun

# Samples that are still late when they have gained nothing for this long were lost.
CATCH_UP_S = 0.6

# A backlog gains at least this much on the clock in each second. Jitter gains less.
LEAST_GAIN = 0.25


@dataclass(frozen=True)
class Schedule:
    """When samples are due: `position` at `arrival_s`, and the others `period_s` apart."""

    position: float
    arrival_s: float
    period_s: float
    tolerance_s: float
    """Samples that are no later than this are on time."""

    def late_s(self, position: float, arrival_s: float) -> float:
        return arrival_s - self.arrival_s - (position - self.position) * self.period_s


class Pause:
    """Follows the runs that arrive after a pause, against the schedule from before it."""

    def __init__(self, schedule: Schedule, arrival_s: float, packet_s: float, *, link_was_down: bool) -> None:
        """`packet_s` is how much signal came at a time before the pause."""
        self.schedule = schedule
        self.link_was_down = link_was_down
        self.late_s = float("inf")
        """The least lateness so far, which is how much time is missing."""
        self.numbered = True
        """Whether the device's ticks vouch for every run."""
        self._packet_s = packet_s
        self._checked_s = arrival_s
        self._late_when_checked_s: float | None = None
        # The runs from `first_fresh_run` on, each with the lateness of its first sample.
        self._starts: deque[tuple[SampleRun, float]] = deque()

    @property
    def caught_up(self) -> bool:
        return self.late_s <= self.schedule.tolerance_s

    def add(self, runs: list[SampleRun], arrival_s: float) -> bool:
        """Take the next runs, and return whether the wait is over."""
        self._starts += [(run, self.schedule.late_s(run.positions[0], arrival_s)) for run in runs]
        self.late_s = min(self.late_s, self.schedule.late_s(runs[-1].positions[-1], arrival_s))
        self.numbered &= all(run.numbered for run in runs)
        while len(self._starts) > 1 and self._starts[0][1] > self.late_s + self._packet_s + CATCH_UP_S:
            self._starts.popleft()
        if self._late_when_checked_s is None:
            self._late_when_checked_s = self.late_s
        if self.caught_up:
            return True
        waited_s = arrival_s - self._checked_s
        if waited_s < CATCH_UP_S:
            return False
        gained_s = self._late_when_checked_s - self.late_s
        self._checked_s = arrival_s
        self._late_when_checked_s = self.late_s
        return gained_s < LEAST_GAIN * waited_s

    @property
    def first_fresh_run(self) -> SampleRun:
        """Any loss lies before this run, and after the backlog: a full buffer keeps its oldest bytes."""
        return self._starts[0][0]
