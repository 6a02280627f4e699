"""The rules for a pulse that is lost or hidden, and for a heart rate far beyond its limit."""

from collections.abc import Set
from dataclasses import dataclass

from monitor.engine.alarms.observation import Observation
from monitor.engine.measures import HEART_RATE
from monitor.settings import Limits

# The filter takes about 4 s from the last beat to find the pulse absent, and must then hold that this long.
PULSE_LOST_S = 2

# A second counts if the absence is this sure. A knock on the sensor often makes it merely likely.
SURELY_ABSENT = 0.91

# After the sensor or its link is back, the pulse has this long to be found.
SEARCH_S = 8

# The pulse is back after this long with a sure rate. One stray number among withheld ones is not enough.
PULSE_BACK_S = 3

# Movement often hides the pulse for a shorter time than this.
POOR_SIGNAL_S = 20

# The signal is good again after this long with a sure rate, so that one restless spell alarms once.
GOOD_SIGNAL_S = 10

# A pulse that has seemed to be there for this long, though hidden by artefact, can be lost too.
HIDDEN_PULSE_S = 12

# A heart rate this far under its limit is too slow to wait for the mean.
FAR_UNDER_BPM = 10.0

# Fast rates vary more from beat to beat, so this margin is wider.
FAR_OVER_BPM = 20.0


@dataclass
class HeartRules:
    """Recordings store these fields by name."""

    had_pulse: bool = False
    hidden_s: int = 0
    """Seconds in which artefact hid it, since it was last surely absent."""
    pulse_s: int = 0
    """Seconds with a sure rate since the last without any."""
    no_pulse_s: int = 0
    unexplained_s: int = 0
    """Seconds in which the pulse was absent, less those in which it may have been hidden."""
    spo2_alone: bool = False
    """Whether the source has given an SpO2, but neither a wave nor a heart rate. It then has none to lose."""

    def judge(self, seen: Observation, limits: Limits, active: Set[str]) -> dict[str, bool]:
        """Whether each alarm holds in this second. `active` are those that held in the last."""
        self._count(seen)
        pulse_lost = self._pulse_lost(seen, limits, active)
        return {"pulse_lost": pulse_lost, "poor_signal": self._poor_signal(active, pulse_lost)}

    def far_beyond(self, seen: Observation, limits: Limits) -> str | None:
        """The limit that the rate or the last few beats are far beyond. Its alarm then starts at once.

        The rate on screen must be beyond it too, since a few beats may be early, missed or mere artefact.
        """
        shown = seen.heart_rate_bpm
        if shown is None:
            return None
        rates = shown, seen.recent_heart_rate_bpm or shown
        if shown < limits.heart_rate_low and min(rates) <= limits.heart_rate_low - FAR_UNDER_BPM:
            return "heart_rate_low"
        if shown > limits.heart_rate_high and max(rates) >= limits.heart_rate_high + FAR_OVER_BPM:
            return "heart_rate_high"
        return None

    def _count(self, seen: Observation) -> None:
        shown = seen.heart_rate_bpm is not None
        self.pulse_s = self.pulse_s + seen.is_sure(HEART_RATE) if shown else 0
        too_slow = seen.status == "too_slow" and seen.pulse_state == "absent"
        surely_absent = seen.pulse_state == "absent" and seen.absence_confidence >= SURELY_ABSENT
        self.hidden_s = 0 if surely_absent else self.hidden_s + (seen.attached and seen.status == "motion")
        if (shown or too_slow or self.hidden_s >= HIDDEN_PULSE_S) and not self.had_pulse:
            # Until now the sensor may not have been on anyone.
            self.had_pulse = True
            self.unexplained_s = 0
        waveless = seen.status == "no_waveform" and not self.had_pulse
        self.spo2_alone = waveless and (self.spo2_alone or seen.spo2_percent is not None)
        if not seen.attached:
            self.no_pulse_s = 0
            self.unexplained_s = -SEARCH_S
        elif self.pulse_s >= PULSE_BACK_S:
            self.no_pulse_s = 0
            self.unexplained_s = 0
        elif not shown:
            self.no_pulse_s += 1
            searching = self.unexplained_s < 0
            if searching or surely_absent:
                self.unexplained_s += 1
            elif seen.pulse_state != "absent" and self.unexplained_s > 0:
                self.unexplained_s -= 1

    def _pulse_lost(self, seen: Observation, limits: Limits, active: Set[str]) -> bool:
        if "pulse_lost" in active and (self.pulse_s < PULSE_BACK_S or _alarm_is_due(seen, limits, active)):
            return True
        return self.had_pulse and self.unexplained_s >= PULSE_LOST_S

    def _poor_signal(self, active: Set[str], pulse_lost: bool) -> bool:
        if self.spo2_alone:
            return False
        if "poor_signal" in active:
            return self.pulse_s < GOOD_SIGNAL_S
        return self.no_pulse_s >= POOR_SIGNAL_S and not pulse_lost


def _alarm_is_due(seen: Observation, limits: Limits, active: Set[str]) -> bool:
    """Whether the rate is beyond a limit whose alarm still waits out its delay. No silence comes between."""
    rate = seen.heart_rate_bpm
    if rate is None or active & {"heart_rate_low", "heart_rate_high"}:
        return False
    return not limits.heart_rate_low <= rate <= limits.heart_rate_high
