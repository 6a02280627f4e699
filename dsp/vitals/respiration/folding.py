"""Breathing faster than half the heart rate, which the beats fold down to a slower rate.

The networks read what the beats see. The wave between the beats then says which of the two it is: modulated
beats have a spectral peak on each side of the heart rate, but a moving baseline has the lower one alone.
"""

import numpy as np

from dsp.arrays import Floats
from dsp.vitals.respiration.modulations import SPAN_S

# A little wider than 4 to 80, so that a rate at either end does not flicker.
LOWEST_PER_MIN = 3.5
HIGHEST_PER_MIN = 82.0

# The wave is averaged down to this rate, which still holds the peak above the heart rate.
REDUCED_HZ = 10
POINTS = 1024

# A peak is sought this near to where it is expected.
REACH_PER_MIN = 1.0

# These are ratios of size. The lower peak must be this many times its twin above the heart rate,
OVER_TWIN = 5.0

# this many times that of the slower rate,
OVER_SLOWER = 2.0

# and this share of the pulse's own, which is more than a modulation gives.
OF_PULSE = 0.25


def folded(rate_per_min: Floats, beats_per_min: float) -> Floats:
    """The rate at which beats see this breathing."""
    return np.minimum(rate_per_min, beats_per_min - rate_per_min)


def unfolded(rate_per_min: float, beats_per_min: float, signal: Floats, rate_hz: float) -> float | None:
    """The rate in the wave that the beats see as `rate_per_min`, if it is in range.

    None also if the beats merely alternate.
    """
    faster_per_min = beats_per_min - rate_per_min
    found = rate_per_min
    if rate_per_min - 2 * REACH_PER_MIN < faster_per_min <= HIGHEST_PER_MIN:
        expected = faster_per_min, beats_per_min + rate_per_min, rate_per_min, beats_per_min
        rates, (lower, twin, slower, pulse) = _peaks(signal, rate_hz, expected)
        stands_alone = lower > OVER_TWIN * twin and lower > OF_PULSE * pulse
        if faster_per_min < rate_per_min + 2 * REACH_PER_MIN:
            if not stands_alone:
                return None
        elif stands_alone and lower > OVER_SLOWER * slower:
            found = rates[0]
    return found if LOWEST_PER_MIN <= found <= HIGHEST_PER_MIN else None


def _peaks(signal: Floats, rate_hz: float, expected: tuple[float, ...]) -> tuple[list[float], list[float]]:
    """The rate and the size of the spectrum's peak near each expected rate."""
    block = round(rate_hz / REDUCED_HZ)
    count = min(len(signal), round(SPAN_S * rate_hz)) // block
    wave = signal[-count * block :].reshape(count, block) @ np.ones(block)
    wave = (wave - wave.sum() / count) * np.sin(np.arange(count) * (np.pi / count)) ** 2
    sizes = np.abs(np.fft.rfft(wave, POINTS))
    step_per_min = 60 * rate_hz / block / POINTS
    places = []
    for near_per_min in expected:
        low = round((near_per_min - REACH_PER_MIN) / step_per_min)
        high = round((near_per_min + REACH_PER_MIN) / step_per_min)
        places.append(low + int(sizes[low : high + 1].argmax()))
    return [place * step_per_min for place in places], sizes[places].tolist()
