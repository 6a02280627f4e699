"""Put samples on other times than their own. A hole stays a hole."""

import numpy as np

from drivers.stream import TIME_MARGIN_S, Floats

# A step this many times the usual one lacks a sample; one missing sample makes it 2.
HOLE_STEPS = 1.9


def usual_step_s(times_s: Floats, otherwise: float) -> float:
    """The time from one sample to the next, holes aside."""
    steps = np.diff(times_s)
    return float(steps[steps <= HOLE_STEPS * np.median(steps)].mean()) if len(steps) else otherwise


def regrid(at_s: Floats, times_s: Floats, values: Floats, widest_s: float, reach_s: float = 0.0) -> Floats:
    """`values[sample, channel]` at other times, on straight lines.

    NaN before the first sample, after the last and in a step over `widest_s`, except within `reach_s` of one.
    """
    if not len(times_s):
        return np.full((len(at_s), values.shape[1]), np.nan)
    edges_s = np.concatenate([[-np.inf], times_s, [np.inf]])
    after = times_s.searchsorted(at_s)
    low_s = edges_s[after]
    high_s = edges_s[after + 1]
    known = (high_s - low_s <= widest_s) | (
        np.minimum(at_s - low_s, high_s - at_s) <= reach_s + TIME_MARGIN_S
    )
    lines = np.column_stack([np.interp(at_s, times_s, channel) for channel in values.T])
    return np.where(known[:, None], lines, np.nan)
