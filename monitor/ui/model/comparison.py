"""A comparison that runs in the background, and the stretches in which its two sides differ."""

from dataclasses import dataclass, field

from drivers.errors import InputError
from monitor.recordings.compare.inputs import ComparedVitals, load_pair
from monitor.recordings.compare.judge import Difference, Outcome, Tolerances, judge
from monitor.ui.model.jobs import Jobs

# Differences this close together are stepped through as one.
JOINED_S = 3


@dataclass
class DifferenceSpan:
    """`firsts` holds the first difference in each column."""

    start_s: int
    end_s: int
    firsts: dict[str, Difference] = field(default_factory=dict)


def stretches(outcome: Outcome) -> list[DifferenceSpan]:
    found: list[DifferenceSpan] = []
    for difference in outcome.differences:
        if not found or difference.time_s > found[-1].end_s + JOINED_S:
            found.append(DifferenceSpan(difference.time_s, difference.time_s))
        found[-1].end_s = difference.time_s
        found[-1].firsts.setdefault(difference.column, difference)
    return found


class Comparison:
    """`outcomes` is replaced whenever there is something else to show."""

    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs
        self.sides: tuple[ComparedVitals, ComparedVitals] | None = None
        self.outcomes: list[Outcome] = []
        self.problem = ""
        self.share: float | None = None
        """How far the work has come, while it goes on."""
        self._tolerances = Tolerances()
        self._run = 0

    def start(self, first: str, second: str | None, *, replay: bool) -> None:
        """As `pulsesift compare` takes them. An earlier run is given up."""
        self.stop()
        run = self._run
        self.share = 0.0
        self.problem = ""
        self.sides = None
        self.outcomes = []

        def progress(share: float) -> None:
            if run != self._run:
                raise InputError("stopped")
            self.share = share

        def ended(sides: tuple[ComparedVitals, ComparedVitals] | None, problem: str = "") -> None:
            if run == self._run:
                self.share = None
                self.sides = sides
                self.problem = problem
                self.tolerate(self._tolerances)

        self._jobs.start(
            lambda: load_pair(first, second, {}, replay=replay, progress=progress),
            ended,
            lambda problem: ended(None, problem),
        )

    def stop(self) -> None:
        self._run += 1
        self.share = None

    def tolerate(self, tolerances: Tolerances) -> None:
        """Judge the same two sides anew, which needs no replay."""
        self._tolerances = tolerances
        if self.sides:
            try:
                self.outcomes = judge(*self.sides, tolerances)
                self.problem = ""
            except InputError as error:
                self.outcomes = []
                self.problem = str(error)
