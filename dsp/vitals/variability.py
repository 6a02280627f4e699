"""Pulse-rate variability from the intervals between beats."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dsp.vitals.result import Variability

# Fewer differences than this say nothing about their spread.
LEAST_DIFFERENCES = 4


def variability(intervals_s: ArrayLike) -> Variability | None:
    """The usual time-domain figures; NaN marks a break between runs of beats. None if there are too few."""
    given = 1000 * np.asarray(intervals_s, np.float64)
    steps = given[1:] - given[:-1]
    steps, known = steps[~np.isnan(steps)], given[~np.isnan(given)]
    if len(steps) < LEAST_DIFFERENCES:
        return None
    mean = float(known.sum()) / len(known)
    known -= mean
    return Variability(
        mean_interval_ms=mean,
        sdnn_ms=math.sqrt(known @ known / (len(known) - 1)),
        rmssd_ms=math.sqrt(steps @ steps / len(steps)),
        pnn50=int(np.count_nonzero(abs(steps) > 50)) / len(steps),
    )
