"""Breathing faster than half the heart rate, which the beats fold down to a slower rate."""

import math

import numpy as np

from dsp.arrays import Floats
from dsp.emd.sliding import Window
from dsp.vitals.respiration.cues import SPAN_S

# A little wider than 4 to 60, so that a rate at either end does not flicker.
LOWEST_PER_MIN, HIGHEST_PER_MIN = 3.5, 62.0

# The networks read breathing up to this share of the heart rate. Beyond, they read the heart rate less it.
DIRECT_SHARE = 0.6

# Breathing seldom leaps this far to its own fold, so for this long such a finding only withholds the rate.
LEAP_PER_MIN, DOUBT_S = 6.0, 16

# The wave is averaged down to this rate, which still holds the fastest pulse's upper sideband.
REDUCED_HZ, POINTS = 10, 1024

# A line is sought this near to where it is expected.
REACH_PER_MIN = 1.0

# Modulated beats have a line on each side of the heart rate; a moving baseline has the lower one alone.
# These are the ratios of power by which a line must exceed its twin, and the slower rate's own line.
OVER_TWIN, OVER_SLOWER = 30.0, 4.0


class Unfolder:
    """Remembers the last rate that was reported, and when."""

    def __init__(self) -> None:
        self._last = -math.inf, 0.0

    def read(self, rate_per_min: float, beats_per_min: float, window: Window) -> float | None:
        """The true rate, if it is in range and not in doubt."""
        found: float | None = rate_per_min
        foldable = DIRECT_SHARE * beats_per_min - 2 < beats_per_min - rate_per_min <= HIGHEST_PER_MIN
        if foldable or abs(rate_per_min - beats_per_min / 2) < REACH_PER_MIN:
            found = unfold(rate_per_min, beats_per_min, window.signal, window.rate_hz)
        if not found or not LOWEST_PER_MIN <= found <= HIGHEST_PER_MIN:
            return None
        time_s, (last_s, last_per_min) = window.end / window.rate_hz, self._last
        mirrored = abs(beats_per_min - found - last_per_min) < 2 * REACH_PER_MIN
        if mirrored and abs(found - last_per_min) > LEAP_PER_MIN and time_s - last_s <= DOUBT_S:
            return None
        self._last = time_s, found
        return found


def unfold(rate_per_min: float, beats_per_min: float, signal: Floats, rate_hz: float) -> float | None:
    """The rate in the wave that the beats see as `rate_per_min`, or None if they merely alternate."""
    block = round(rate_hz / REDUCED_HZ)
    count = min(len(signal), round(SPAN_S * rate_hz)) // block
    wave = signal[-count * block :].reshape(count, block) @ np.ones(block)
    wave = (wave - wave.sum() / count) * np.sin(np.arange(count) * (np.pi / count)) ** 2
    power, step_per_min = np.abs(np.fft.rfft(wave, POINTS)) ** 2, 60 * rate_hz / block / POINTS

    def line(near_per_min: float) -> tuple[float, float]:
        low, high = (round((near_per_min + side * REACH_PER_MIN) / step_per_min) for side in (-1, 1))
        index = low + int(power[low : high + 1].argmax())
        return index * step_per_min, float(power[index])

    if abs(rate_per_min - beats_per_min / 2) < REACH_PER_MIN:
        return rate_per_min if line(beats_per_min / 2)[1] > OVER_TWIN * line(1.5 * beats_per_min)[1] else None
    found, strength = line(beats_per_min - rate_per_min)
    twin, slower = line(beats_per_min + rate_per_min)[1], line(rate_per_min)[1]
    return found if strength > max(OVER_TWIN * twin, OVER_SLOWER * slower) else rate_per_min
