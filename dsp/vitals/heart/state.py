"""From the filter's belief to the state: a pulse whose rate is shown, a hidden pulse, or none."""

from dsp.vitals.filter import Belief
from dsp.vitals.heart.beats import Beats
from dsp.vitals.kinds import HIGHEST_BPM, LOWEST_BPM
from dsp.vitals.result import PulseState
from dsp.vitals.sensor import Sensor

# A rate appears at this confidence, and stays on show down to the second.
LEAST_CONFIDENCE, KEPT_CONFIDENCE = 0.55, 0.45

# In fibrillation it is often just over 5 bpm off, and withholding it then would hide a tachycardia. So this
# confidence will do where beats of this quality count to within this of it.
COUNTED_CONFIDENCE, COUNTED_QUALITY, COUNTED_BPM = 0.25, 0.1, 3.0

# Noise now and then falls into a rhythm. So a rate needs this confidence to appear if no pulse has been found
# for this long, or if the raw samples are less smooth than this, as white noise is.
CONFIDENCE_IN_NOISE, LONG_ABSENT_S, WHITE = 0.85, 4, -0.6

# Signs that there is no pulse count against a rate for no longer than this.
ABSENCE_MEMORY_S = 30

# A sensor may not be on anyone yet, so the first rate needs more unless it is counted.
FIRST_CONFIDENCE = 0.7

# The pulse is called absent if that is this likely, and after two such seconds down to the second chance.
LEAST_ABSENCE, KEPT_ABSENCE = 0.5, 0.3


class PulseStates:
    """Remembers enough of the last states that they do not flicker."""

    def __init__(self, sensor: Sensor) -> None:
        self._sensor, self._absent_s = sensor, 0
        self._shown = self._found = False

    def next(self, belief: Belief, beats: Beats) -> PulseState:
        """Judge one second."""
        least = self._least_confidence(beats, belief.rate)
        self._shown = belief.confidence >= least and LOWEST_BPM <= belief.rate <= HIGHEST_BPM
        if self._shown:
            self._found, self._absent_s = True, 0
            return "pulse"
        absent = belief.none >= (KEPT_ABSENCE if self._absent_s >= 2 else LEAST_ABSENCE)
        self._absent_s = min(self._absent_s + 1, ABSENCE_MEMORY_S) if absent else max(self._absent_s - 1, 0)
        return "absent" if absent else "hidden"

    def _least_confidence(self, beats: Beats, rate_bpm: float) -> float:
        counted = beats.quality > COUNTED_QUALITY and abs(beats.rates_bpm[0] - rate_bpm) <= COUNTED_BPM
        if self._shown:
            return COUNTED_CONFIDENCE if counted else KEPT_CONFIDENCE
        if self._absent_s >= LONG_ABSENT_S or self._sensor.texture().smoothness < WHITE:
            return CONFIDENCE_IN_NOISE
        if self._found:
            return COUNTED_CONFIDENCE if counted else LEAST_CONFIDENCE
        return LEAST_CONFIDENCE if counted else FIRST_CONFIDENCE
