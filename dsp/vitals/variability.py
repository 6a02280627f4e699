"""Pulse-rate variability from the intervals between beats."""

import math
from collections.abc import Iterable
from itertools import pairwise

from dsp.vitals.result import Variability

# Fewer differences than this say nothing about their spread.
LEAST_DIFFERENCES = 4


def variability(intervals_s: Iterable[float]) -> Variability | None:
    """The usual time-domain figures; NaN marks a break between runs of beats. None if there are too few."""
    given = [1000 * interval for interval in intervals_s]
    steps = [step for a, b in pairwise(given) if not math.isnan(step := b - a)]
    if len(steps) < LEAST_DIFFERENCES:
        return None
    known = [interval for interval in given if not math.isnan(interval)]
    mean = sum(known) / len(known)
    return Variability(
        mean_interval_ms=mean,
        sdnn_ms=math.dist(known, [mean] * len(known)) / math.sqrt(len(known) - 1),
        rmssd_ms=math.hypot(*steps) / math.sqrt(len(steps)),
        pnn50=sum(abs(step) > 50 for step in steps) / len(steps),
    )
