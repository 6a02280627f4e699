"""Heart rate: beats timed on the cardiac reconstruction, checked against its periodicity."""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Floats
from dsp.vitals.beats import find_beats

SPAN_S = 8.0
LOWEST_BPM, HIGHEST_BPM = 28.0, 250.0

# Band-limited noise seldom repeats itself this well over the span.
LEAST_PERIODICITY = 0.5


@dataclass(frozen=True, eq=False)
class Heart:
    rate_bpm: float | None
    confidence: float
    beats: Floats
    """Fractional sample positions in the window."""


def estimate_heart(cardiac: Floats, rate_hz: float) -> Heart:
    """The mean rate of the beats in the last `SPAN_S`."""
    span = round(SPAN_S * rate_hz)
    recent = np.diff(cardiac[-span:])
    likeness = np.correlate(recent, recent, "full")[len(recent) - 1 :]
    shortest, longest = int(60 * rate_hz / HIGHEST_BPM), int(60 * rate_hz / LOWEST_BPM)
    if likeness[0] <= 0:
        return Heart(None, 0.0, np.empty(0))
    peak = likeness[shortest:longest].max()
    period = shortest + int(np.argmax(likeness[shortest:longest] >= 0.75 * peak))
    confidence = float(np.clip(peak / likeness[0] / (1 - period / len(recent)), 0, 1))
    beats = find_beats(cardiac, float(period))
    beats = beats[beats < len(cardiac) - 0.4 * period]
    counted = beats[beats > len(cardiac) - span]
    if confidence < LEAST_PERIODICITY or len(counted) < 3:
        return Heart(None, confidence, np.empty(0))
    return Heart(float(60 * rate_hz * (len(counted) - 1) / (counted[-1] - counted[0])), confidence, beats)
