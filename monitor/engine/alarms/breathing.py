"""The rules for breathing that has stopped, or can no longer be measured."""

from collections.abc import Set
from dataclasses import dataclass

from monitor.engine.alarms.observation import Observation
from monitor.engine.measures import RESP_RATE
from monitor.settings import Limits

# The respiration rate is often withheld for a shorter time than this, as in speech.
RESP_UNAVAILABLE_S = 60

# It is measured again after this long with a sure rate, so that one unclear spell alarms once.
RESP_AVAILABLE_S = 30


@dataclass
class BreathingRules:
    """Recordings store these fields by name."""

    had_breath: bool = False
    breath_s: int = 0
    no_breath_s: int = 0
    pause_timed: bool = False
    """Whether the last second was one of a pause, on a good pulse."""

    def judge(self, seen: Observation, limits: Limits, active: Set[str]) -> dict[str, bool]:
        """Whether each alarm holds in this second. `active` are those that held in the last."""
        self._count(seen)
        apnoea = self._apnoea(seen, limits, active)
        self.pause_timed = seen.breath_pause_s > 0 and not _without_pulse(seen)
        return {"apnoea": apnoea, "resp_unavailable": self._unavailable(seen, active, apnoea)}

    def _count(self, seen: Observation) -> None:
        if seen.resp_rate_per_min is None:
            self.breath_s = 0
            self.no_breath_s += 1
        else:
            self.had_breath = True
            self.breath_s += seen.is_sure(RESP_RATE)
            self.no_breath_s = 0

    def _unavailable(self, seen: Observation, active: Set[str], apnoea: bool) -> bool:
        if "resp_unavailable" in active:
            return self.breath_s < RESP_AVAILABLE_S
        if apnoea or _without_pulse(seen):
            return False
        return self.had_breath and self.no_breath_s >= RESP_UNAVAILABLE_S

    def _apnoea(self, seen: Observation, limits: Limits, active: Set[str]) -> bool:
        if "apnoea" not in active:
            return seen.breath_pause_s >= limits.apnoea_s
        if _without_pulse(seen) or seen.breath_pause_s > 0:
            return True
        # A pause that was lost from sight, and not seen to end, says nothing of the breathing.
        return not (self.pause_timed or seen.is_sure(RESP_RATE))


def _without_pulse(seen: Observation) -> bool:
    """Breathing is read from the pulse, so nothing is known of it then."""
    return seen.heart_rate_bpm is None or seen.status == "warming_up"
