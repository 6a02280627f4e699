"""The one rule for every measure that has a limit."""

from dataclasses import dataclass

from monitor.engine.alarms.observation import Observation
from monitor.settings import Limits

# An alarm ends after this long inside its limit by the hysteresis, so that a value that hovers alarms once.
SETTLED_S = 30

# A value that is this many times as far inside has plainly recovered.
WELL_INSIDE = 4

# Its alarm then ends after this long.
RECOVERY_S = 3


@dataclass(frozen=True)
class Limit:
    """One limit of one measure. Its alarm and its setting share its name."""

    name: str
    column: str
    upper: bool
    delay_s: int
    hysteresis: float

    def excess(self, seen: Observation, limits: Limits) -> float | None:
        """How far the value is beyond the limit; negative inside it, and None if it is withheld."""
        value: float | None = getattr(seen, self.column)
        if value is None:
            return None
        over: float = value - getattr(limits, self.name)
        return over if self.upper else -over


# The heart rate is an 8 s mean, which makes 13 s at most.
# SpO2 waits longer than one report from a device is shown, so that a single bad one cannot alarm.
LIMITS = (
    Limit("heart_rate_low", "heart_rate_bpm", upper=False, delay_s=5, hysteresis=3.0),
    Limit("heart_rate_high", "heart_rate_bpm", upper=True, delay_s=5, hysteresis=3.0),
    Limit("resp_rate_low", "resp_rate_per_min", upper=False, delay_s=10, hysteresis=1.0),
    Limit("resp_rate_high", "resp_rate_per_min", upper=True, delay_s=10, hysteresis=1.0),
    Limit("spo2_low", "spo2_percent", upper=False, delay_s=10, hysteresis=1.0),
)


@dataclass
class Breach:
    """How long a value has been beyond one limit, or back within it. Recordings store the fields by name."""

    beyond_s: int = 0
    within_s: int = 0
    active: bool = False

    def update(self, excess: float | None, delay_s: int, hysteresis: float) -> None:
        """Count one second. A withheld one neither ends a breach nor clears the count toward one."""
        if excess is None:
            return
        if excess > 0:
            self.beyond_s = min(delay_s, self.beyond_s + 1)
        else:
            # The count drains and is not cleared, so a value that is mostly beyond the limit still alarms.
            self.beyond_s = max(0, self.beyond_s - 1)
        self._count_within(-excess, hysteresis)
        if self.within_s >= SETTLED_S:
            self.active = False
            self.beyond_s = 0
        elif self.beyond_s >= delay_s:
            self.active = True

    def start(self) -> None:
        """Begin without the delay."""
        self.active = True
        self.within_s = 0

    def _count_within(self, inside: float, hysteresis: float) -> None:
        if inside >= WELL_INSIDE * hysteresis:
            self.within_s += SETTLED_S // RECOVERY_S
        elif inside >= hysteresis:
            self.within_s += 1
        else:
            self.within_s = 0
        self.within_s = min(SETTLED_S, self.within_s)
