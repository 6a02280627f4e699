"""The rules for the link, the sensor's contact, its battery and the computer's load."""

from collections.abc import Set
from dataclasses import dataclass

from monitor.engine.alarms.observation import Observation
from monitor.settings import Limits

# A skipped second is told for this long, so that it can be read.
BEHIND_HOLD_S = 10

LOW_BATTERY_PERCENT = 15

# A battery's reading wavers, so the alarm ends only above this.
BATTERY_RECOVERED_PERCENT = 20


@dataclass
class EquipmentRules:
    """Recordings store these fields by name."""

    behind_s: int = 0

    def judge(self, seen: Observation, limits: Limits, active: Set[str]) -> dict[str, bool]:
        """Whether each alarm holds in this second. `active` are those that held in the last."""
        if seen.status == "skipped":
            self.behind_s = BEHIND_HOLD_S
        else:
            self.behind_s = max(0, self.behind_s - 1)
        too_low = BATTERY_RECOVERED_PERCENT if "low_battery" in active else LOW_BATTERY_PERCENT
        return {
            "disconnected": not seen.connected,
            "sensor_off": seen.connected and not seen.on_body,
            "processing_behind": self.behind_s > 0,
            "low_battery": seen.battery_percent is not None and seen.battery_percent <= too_low,
        }
