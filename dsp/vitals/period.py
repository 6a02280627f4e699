"""The length of the cardiac cycle, from how a wave repeats itself."""

import math

import numpy as np

from dsp.arrays import Floats
from dsp.jit import kernel
from dsp.reductions import dot
from dsp.vitals.kinds import BEAT_RATE_HZ, HIGHEST_BPM, LOWEST_BPM

SHORTEST, LONGEST = 60 * BEAT_RATE_HZ / HIGHEST_BPM, 60 * BEAT_RATE_HZ / LOWEST_BPM

# A wave repeats after any number of cycles. The cycle is the shortest lag that matches nearly as well as
# the best: in the slope alone, or less well there but in the wave too. Alternating beats pass the second
# test; a dicrotic wave fails it, since it starts from half-way down the beat.
SLOPE_MATCH, WEAKER_SLOPE_MATCH, WAVE_MATCH = 0.8, 0.6, 0.2


def find_period(wave: Floats, slope: Floats, limit: float, two_sounds: bool) -> tuple[float, float]:
    """The cycle in samples, and the slope's correlation with itself a cycle later; zeros for none.

    The slope is held within `limit`, so that one artefact does not outweigh the beats.
    """
    lags = min(int(LONGEST) + 2, 2 * len(slope) // 3)
    match, peaks = autocorrelation(slope, lags, limit).tolist(), []
    for lag in [lag for lag in range(1, lags) if match[lag - 1] < match[lag] >= match[lag + 1]]:
        before, here, after = match[lag - 1 : lag + 2]
        if here > 0:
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


def autocorrelation(x: Floats, lags: int, limit: float = math.inf) -> Floats:
    """For lags from 0 to `lags`, as shares of the energy, with `x` held within `limit`."""
    match = np.empty(lags + 1)
    _correlate(x, limit, np.empty(len(x)), match)
    return match


@kernel
def _correlate(x: Floats, limit: float, held: Floats, out: Floats) -> None:
    for i in range(len(x)):
        held[i] = max(-limit, min(x[i], limit))
    energy = dot(held, held)
    for lag in range(len(out)):
        out[lag] = dot(held[lag:], held) / energy if energy > 0 else 0.0
