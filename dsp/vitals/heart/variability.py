"""Pulse-rate variability from the intervals between beats."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dsp.arrays import Floats
from dsp.jit import kernel
from dsp.vitals.result import Variability

# Fewer differences than this say nothing about their spread.
LEAST_DIFFERENCES = 4


def variability(intervals_s: ArrayLike) -> Variability | None:
    """The usual time-domain figures; NaN marks a break between runs of beats. None if there are too few."""
    differences, mean_s, sdnn_s, rmssd_s, pnn50 = _figures(np.array(intervals_s, np.float64))
    if differences < LEAST_DIFFERENCES:
        return None
    return Variability(1000 * mean_s, 1000 * sdnn_s, 1000 * rmssd_s, pnn50)


@kernel
def _figures(intervals_s: Floats) -> tuple[float, float, float, float, float]:
    """How many successive differences there are, and then the fields of `Variability`, in seconds."""
    known = total = squares = steps = step_squares = large = 0.0
    before = first = math.nan
    for i in range(len(intervals_s)):
        interval = intervals_s[i]
        if not math.isnan(interval):
            # Summing departures from the first keeps the precision of a small spread.
            first = first if known else interval
            known += 1
            total += interval - first
            squares += (interval - first) ** 2
            if not math.isnan(before):
                steps += 1
                step_squares += (interval - before) ** 2
                large += abs(1000 * interval - 1000 * before) > 50
        before = interval
    sdnn = math.sqrt(abs(squares - total * total / known) / (known - 1))
    return steps, first + total / known, sdnn, math.sqrt(step_squares / steps), large / steps
