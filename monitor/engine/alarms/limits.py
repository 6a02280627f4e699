"""The one rule for every measure that has a limit."""

from dataclasses import dataclass

from monitor.engine.alarms.observation import Observation
from monitor.engine.measures import Limit, Measure
from monitor.settings import Limits

# An alarm ends after this long inside its limit by the hysteresis, so that a value that hovers alarms once.
SETTLED_S = 30

# A value that is this many times as far inside has plainly recovered.
WELL_INSIDE = 4

# Its alarm then ends after this long.
RECOVERY_S = 3

# A limit without a delay alarms on this many readings, since one alone may be a glitch.
FRESH_READINGS = 2

# A value must be far beyond its limit for this long to be high, since a few early beats pass sooner.
FAR_S = 3


@dataclass
class Breach:
    """How long a value has been beyond one limit, or back within it. Recordings store the fields by name."""

    beyond_s: int = 0
    within_s: int = 0
    active: bool = False
    far_s: int = 0

    def judge(self, measure: Measure, limit: Limit, seen: Observation, limits: Limits) -> None:
        """Count one second. A withheld or doubtful one does nothing to end a breach."""
        value = getattr(seen, measure.column)
        bound = limits.watched(limit.name)
        if bound is None:
            self.end()
            return
        if value is None:
            return
        excess = value - bound if limit.upper else bound - value
        if excess <= 0 and self.active and not seen.is_sure(measure):
            return
        if limit.delay:
            self._count(excess, getattr(limits, limit.delay), measure.hysteresis)
        elif excess <= 0 or measure.column not in seen.repeated:
            self._count(excess, FRESH_READINGS, measure.hysteresis)

    def judge_far(self, far: bool) -> None:
        """Count one second in which the value was, or was not, far beyond. That starts the breach at once."""
        if far:
            self.active = True
            self.within_s = 0
            self.far_s = min(FAR_S, self.far_s + 1)
        else:
            self.far_s = max(0, self.far_s - 1)

    @property
    def dangerous(self) -> bool:
        return self.far_s >= FAR_S

    def _count(self, excess: float, delay_s: int, hysteresis: float) -> None:
        if excess > 0:
            self.beyond_s = min(delay_s, self.beyond_s + 1)
        else:
            # The count drains and is not cleared, so a value that is mostly beyond the limit still alarms.
            self.beyond_s = max(0, self.beyond_s - 1)
        self._count_within(-excess, hysteresis)
        if self.within_s >= SETTLED_S:
            self.end()
        elif self.beyond_s >= delay_s:
            self.active = True

    def end(self) -> None:
        self.active = False
        self.beyond_s = 0

    def _count_within(self, inside: float, hysteresis: float) -> None:
        if inside >= WELL_INSIDE * hysteresis:
            self.within_s += SETTLED_S // RECOVERY_S
        elif inside >= hysteresis:
            self.within_s += 1
        else:
            self.within_s = 0
        self.within_s = min(SETTLED_S, self.within_s)
