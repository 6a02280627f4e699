"""The rules for a pulse that is lost or hidden, and for a heart rate far beyond its limit."""

from collections.abc import Set
from dataclasses import dataclass

from monitor.engine.alarms.observation import Observation
from monitor.settings import Limits

# The filter takes about 4 s from the last beat to find the pulse absent, and must then hold that this long.
PULSE_LOST_S = 2

# After the sensor or its link is back, the pulse has this long to be found.
SEARCH_S = 8

# The pulse is back after this long with a rate. One stray number among withheld ones is not enough.
PULSE_BACK_S = 3

# Movement often hides the pulse for a shorter time than this.
POOR_SIGNAL_S = 20

# The signal is good again after this long with a rate, so that one restless spell alarms once.
GOOD_SIGNAL_S = 10

# A heart rate this far under its limit is too slow to wait for the mean.
FAR_UNDER_BPM = 10.0

# Fast rates vary more from beat to beat, so this margin is wider.
FAR_OVER_BPM = 20.0


@dataclass
class HeartRules:
    """Recordings store these fields by name."""

    had_pulse: bool = False
    pulse_s: int = 0
    no_pulse_s: int = 0
    unexplained_s: int = 0
    """Seconds in which the pulse was absent, less those in which it may have been hidden."""

    def judge(self, seen: Observation, limits: Limits, active: Set[str]) -> dict[str, bool]:
        """Whether each alarm holds in this second. `active` are those that held in the last."""
        self._count(seen)
        pulse_lost = self._pulse_lost(active)
        return {"pulse_lost": pulse_lost, "poor_signal": self._poor_signal(seen, active, pulse_lost)}

    def far_beyond(self, seen: Observation, limits: Limits) -> str | None:
        """The limit that the last few beats are far beyond, if any. Its alarm then starts at once."""
        rate = seen.recent_heart_rate_bpm or seen.heart_rate_bpm
        # Ticks from a sensor on a desk can pass for a few beats, though never for a heart rate.
        if rate is None or not self.had_pulse:
            return None
        if rate <= limits.heart_rate_low - FAR_UNDER_BPM:
            return "heart_rate_low"
        if rate >= limits.heart_rate_high + FAR_OVER_BPM:
            return "heart_rate_high"
        return None

    def _count(self, seen: Observation) -> None:
        self.pulse_s = 0 if seen.heart_rate_bpm is None else self.pulse_s + 1
        if self.pulse_s and not self.had_pulse:
            # Until now the sensor may not have been on anyone.
            self.had_pulse = True
            self.unexplained_s = 0
        if not seen.attached:
            self.no_pulse_s = 0
            self.unexplained_s = -SEARCH_S
        elif self.pulse_s >= PULSE_BACK_S:
            self.no_pulse_s = 0
            self.unexplained_s = 0
        elif not self.pulse_s:
            self.no_pulse_s += 1
            searching = self.unexplained_s < 0
            if searching or seen.pulse_state == "absent":
                self.unexplained_s += 1
            elif self.unexplained_s > 0:
                self.unexplained_s -= 1

    def _pulse_lost(self, active: Set[str]) -> bool:
        if "pulse_lost" in active and self.pulse_s < PULSE_BACK_S:
            return True
        return self.had_pulse and self.unexplained_s >= PULSE_LOST_S

    def _poor_signal(self, seen: Observation, active: Set[str], pulse_lost: bool) -> bool:
        if "poor_signal" in active:
            return seen.attached and self.pulse_s < GOOD_SIGNAL_S
        return self.no_pulse_s >= POOR_SIGNAL_S and not pulse_lost
