"""The rule for an SpO2 that was there and no longer is. Oximeters often give up just as it falls."""

from collections.abc import Set
from dataclasses import dataclass

from monitor.engine.alarms.observation import Observation
from monitor.settings import Limits

# Movement often costs an oximeter its reading for a shorter time than this.
LOST_S = 30

# When the last reading was low or falling, its loss may be the patient's doing.
LOST_WHILE_WORRYING_S = 10

# It is back after this long, which is longer than a single report is shown.
BACK_S = 10

# A healthy SpO2 wavers by up to this much.
WAVERING_PERCENT = 2.0

# The usual level follows a rise at once, but a fall only by a point a minute.
SETTLING_PERCENT_PER_S = 1 / 60


@dataclass
class OxygenRules:
    """Recordings store these fields by name."""

    usual_spo2_percent: float | None = None
    """None until there has been a reading."""
    spo2_worrying: bool = False
    """Whether the last reading was low or falling."""
    spo2_s: int = 0
    no_spo2_s: int = 0
    """Seconds since the last fresh reading."""

    def judge(self, seen: Observation, limits: Limits, active: Set[str]) -> dict[str, bool]:
        """Whether each alarm holds in this second. `active` are those that held in the last."""
        self._count(seen, limits)
        if "spo2_lost" in active:
            return {"spo2_lost": self.spo2_s < BACK_S}
        if self.usual_spo2_percent is None or seen.spo2_percent is not None:
            return {"spo2_lost": False}
        return {"spo2_lost": self.no_spo2_s >= (LOST_WHILE_WORRYING_S if self.spo2_worrying else LOST_S)}

    def _count(self, seen: Observation, limits: Limits) -> None:
        spo2 = seen.spo2_percent
        self.spo2_s = 0 if spo2 is None else self.spo2_s + 1
        if spo2 is not None:
            settled = (self.usual_spo2_percent or spo2) - SETTLING_PERCENT_PER_S
            self.usual_spo2_percent = max(spo2, settled)
            falling = self.usual_spo2_percent - spo2 > WAVERING_PERCENT
            self.spo2_worrying = falling or spo2 < limits.spo2_low
        if spo2 is not None and "spo2_percent" not in seen.repeated:
            self.no_spo2_s = 0
        elif seen.attached or self.spo2_worrying:
            self.no_spo2_s += 1
        else:
            # Another alarm says why a healthy reading has gone, and one cause should alarm once.
            self.no_spo2_s = 0
