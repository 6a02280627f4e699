"""What the rules are given to judge."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dsp.vitals.result import PulseState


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

    @property
    def attached(self) -> bool:
        """Whether the link is up and the sensor on the body. If not, an alarm of its own says so."""
        return self.connected and self.on_body
