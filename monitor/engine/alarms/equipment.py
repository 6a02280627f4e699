"""The rules for the link, the sensor's contact and samples, its battery and the computer's load."""

from collections.abc import Set
from dataclasses import dataclass

from monitor.engine.alarms.observation import Observation
from monitor.settings import Limits

# A skipped second is told for this long, so that it can be read.
BEHIND_HOLD_S = 10

# A device has recovered after this long without repeating itself, by when it can have a heart rate again.
UNFROZEN_S = 8

LOW_BATTERY_PERCENT = 15

# A battery's reading wavers, so the alarm ends only above this.
BATTERY_RECOVERED_PERCENT = 20


@dataclass
class EquipmentRules:
    """Recordings store these fields by name."""

    behind_s: int = 0
    frozen_s: int = 0
    """How many more seconds of new samples it takes to end `signal_frozen`."""

    def judge(self, seen: Observation, limits: Limits, active: Set[str]) -> dict[str, bool]:
        """Whether each alarm holds in this second. `active` are those that held in the last."""
        if seen.status == "skipped":
            self.behind_s = BEHIND_HOLD_S
        else:
            self.behind_s = max(0, self.behind_s - 1)
        if seen.status == "frozen":
            self.frozen_s = UNFROZEN_S
        elif seen.status != "gap":
            self.frozen_s = max(0, self.frozen_s - 1)
        too_low = BATTERY_RECOVERED_PERCENT if "low_battery" in active else LOW_BATTERY_PERCENT
        return {
            "disconnected": not seen.connected,
            "sensor_off": not seen.on_body and (seen.connected or "sensor_off" in active),
            "signal_frozen": self.frozen_s > 0,
            "processing_behind": self.behind_s > 0,
            "low_battery": seen.battery_percent is not None and seen.battery_percent <= too_low,
        }
