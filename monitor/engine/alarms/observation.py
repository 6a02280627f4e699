"""What the rules are given to judge."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from monitor.engine.measures import MEASURES, Measure

if TYPE_CHECKING:
    from dsp.vitals.result import PulseState

# A value of less confidence than this is doubtful: it may start an alarm, but never ends one.
SURE_CONFIDENCE = 0.7


@dataclass
class Observation:
    """What is known at the end of one second. A value that is withheld is None."""

    time_s: float
    status: str
    heart_rate_bpm: float | None = None
    resp_rate_per_min: float | None = None
    breath_pause_s: float = 0.0
    connected: bool = True
    battery_percent: float | None = None
    spo2_percent: float | None = None
    pulse_state: "PulseState" = "hidden"
    recent_heart_rate_bpm: float | None = None
    on_body: bool = True
    """False while the device itself says that nothing is on it."""
    repeated: frozenset[str] = frozenset()
    """The measures whose value is still the device's report from an earlier second, by their columns."""
    heart_confidence: float = 1.0
    resp_confidence: float = 1.0
    absence_confidence: float = 1.0

    @property
    def attached(self) -> bool:
        """Whether new samples come from a sensor on the body. If not, an alarm of its own says so."""
        return self.connected and self.on_body and self.status != "frozen"

    def as_shown(self) -> "Observation":
        """Rounded as on screen, so that no alarm sounds beside a number that is at its limit."""
        rounded = replace(self)
        for measure in MEASURES:
            if measure.limits and (value := getattr(self, measure.column)) is not None:
                setattr(rounded, measure.column, round(value, measure.shown_decimals))
        return rounded

    def is_sure(self, measure: Measure) -> bool:
        """Whether the measure has a value that is good enough to end an alarm."""
        if getattr(self, measure.column) is None:
            return False
        return not measure.confidence_column or getattr(self, measure.confidence_column) >= SURE_CONFIDENCE
