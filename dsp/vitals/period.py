"""The length of the cardiac cycle, from how a wave repeats itself."""

import numpy as np

from dsp.arrays import Floats
from dsp.vitals.kinds import BEAT_RATE_HZ, HIGHEST_BPM, LOWEST_BPM

SHORTEST, LONGEST = 60 * BEAT_RATE_HZ / HIGHEST_BPM, 60 * BEAT_RATE_HZ / LOWEST_BPM

# A wave repeats after any number of cycles. The cycle is the shortest lag that matches nearly as well as
# the best: in the slope alone, or less well there but in the wave too. Alternating beats pass the second
# test; a dicrotic wave fails it, since it starts from half-way down the beat.
SLOPE_MATCH, WEAKER_SLOPE_MATCH, WAVE_MATCH = 0.8, 0.6, 0.2


def find_period(wave: Floats, slope: Floats, two_sounds: bool) -> tuple[float, float]:
    """The cycle in samples, and the slope's correlation with itself a cycle later; zeros for none."""
    lags = min(int(LONGEST) + 2, 2 * len(slope) // 3)
    match = autocorrelation(slope, lags)
    middle = match[1:-1]
    found = np.flatnonzero((middle > match[:-2]) & (middle >= match[2:]) & (middle > 0)) + 1
    peaks = []
    for lag in found.tolist():
        before, here, after = match[lag - 1 : lag + 2].tolist()
        shift = 0.5 * (before - after) / (before - 2 * here + after)
        peaks.append((lag + shift, here - 0.25 * (before - after) * shift))
    if not peaks:
        return 0.0, 0.0
    best = max(height for _, height in peaks)
    for lag, height in peaks:
        if height >= SLOPE_MATCH * best:
            break
        if height >= WEAKER_SLOPE_MATCH * best and lag >= SHORTEST and not two_sounds:
            centred, shift = wave - wave.mean(), round(lag)
            if centred[shift:] @ centred[:-shift] >= WAVE_MATCH * (centred @ centred):
                break
    if lag < SHORTEST:
        # Hum or tremor, whose every few cycles would pass for a beat.
        return lag, 0.0
    return lag, best


def autocorrelation(x: Floats, lags: int) -> Floats:
    """For lags from 0 to `lags`, as shares of the energy."""
    products = np.correlate(np.concatenate([x, np.zeros(lags)]), x)
    return products / products[0] if products[0] > 0 else products
