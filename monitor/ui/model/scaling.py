"""Fit a wave to the screen: a range that holds still, and no more points than there are pixels."""

import math

import numpy as np

from drivers.stream import Floats

# Room above and below a wave that has just been fitted, as a share of its height.
HEADROOM = 0.14

# A wave that fills less than this share of the range is too small.
LEAST_FILL = 0.42

# The range closes in once it has been so this many times in a row.
PATIENCE = 3


class SteadyRange:
    """Opens at once for a wave that outgrows it, and closes in only on one that stays small."""

    def __init__(self) -> None:
        self.low = -1.0
        self.high = 1.0
        self._fitted = False
        self._small = 0

    def fit(self, values: Floats, *, may_close: bool = True, least: float = 0.0) -> bool:
        """Look at recent values; returns whether the range changed. It leaves room for `least`."""
        finite = values[np.isfinite(values)]
        if not len(finite):
            return False
        low = float(finite.min())
        high = float(finite.max())
        if (short := least - (high - low)) > 0 and (not self._fitted or least > self.high - self.low):
            low = low - short / 2
            high = high + short / 2
        small = may_close and 0 < high - low < LEAST_FILL * (self.high - self.low)
        self._small = self._small + 1 if small else 0
        if self._fitted and self.low <= low and high <= self.high and self._small < PATIENCE:
            return False
        margin = HEADROOM * (high - low) or max(1.0, abs(low)) * 1e-9
        self.low = low - margin
        self.high = high + margin
        self._fitted = True
        self._small = 0
        return True

    def share(self, values: Floats) -> Floats:
        """Values as a share of the range, from 0 at its bottom to 1 at its top.

        What lies outside stays outside, since a line along the edge would look like a flat signal.
        """
        return np.clip((values - self.low) / (self.high - self.low), -1.0, 2.0)

    def ticks(self, most: float) -> list[tuple[float, str]]:
        """At most so many round values within the range, with as many digits as tell them apart."""
        if not self._fitted or most < 1:
            return []
        middle = (self.low + self.high) / 2
        span = self.high - self.low
        if span < 1e-8 * max(1.0, abs(middle)):
            return [(middle, f"{middle:.9g}")]
        power = math.floor(math.log10(span / most))
        step = next(one * 10.0**power for one in (1, 2, 5, 10) if one * 10.0**power >= span / most)
        values = [
            count * step for count in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        ]
        digits = 2 + max(0, math.floor(math.log10(max(abs(self.low), abs(self.high)))) - power)
        return [(value, f"{value:.{max(9, digits) if step >= 1 else digits}g}") for value in values]


def thin(times_s: Floats, values: Floats, pixels: int) -> tuple[Floats, Floats]:
    """The lowest and the highest value in each pixel's width, so that no spike is lost."""
    step = len(values) // max(1, pixels)
    if step < 3:
        return times_s, values
    starts = np.arange(0, len(values), step)
    extremes = [extreme.reduceat(values, starts) for extreme in (np.fmin, np.fmax)]
    return times_s[starts].repeat(2), np.column_stack(extremes).ravel()
