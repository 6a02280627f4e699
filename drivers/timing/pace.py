"""Measure a device's pace from when its samples arrive.

A sample can arrive late but never early, so the earliest arrivals lie on a line whose slope is the
period. Where they do not, as when a file is poured in bursts, the arrivals say nothing about the rate.
"""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from drivers.stream import Floats

# This span follows drift precisely.
LONG_SPAN_S = 32.0

# This one takes over after the pace has changed.
SHORT_SPAN_S = 10.0

# No line is fitted to a shorter span, or to fewer arrivals.
LEAST_SPAN_S = 2.0
LEAST_POINTS = 5

# A span is cut into this many parts, each of which gives its earliest arrival.
PARTS = 8

# How far those may lie from the line, as a share of the span and in seconds. A stream with no pause
# longer than `FLOWING_S` is surely a device's; bursts must be more exact, or chance would line them up.
FLOWING_S = 0.15
FLOWING_TOLERANCE = (0.01, 0.15)
BURST_TOLERANCE = (0.0025, 0.04)

# They must also stretch over this share of the span. A backlog has many arrivals in little time.
LEAST_COVER = 0.5

# Arrivals closer than this are one burst.
BURST_S = 0.004

# No arrival time is more exact than this, since ports are polled.
RESOLUTION_S = 0.01


@dataclass(frozen=True)
class Fit:
    """The line through the earliest arrivals: sample `position` was due at `arrival_s`."""

    period_s: float
    position: float
    arrival_s: float
    uncertainty: float
    """Of the period, as a share of it."""
    jitter_s: float
    """How late arrivals are: the 95th percentile."""
    steady: bool
    span_s: float

    @property
    def mature(self) -> bool:
        return self.span_s >= LONG_SPAN_S


class ArrivalFitter:
    """Keeps the recent arrivals, and fits them now and then."""

    def __init__(self) -> None:
        self._points: deque[tuple[float, float]] = deque()
        self._fitted_s = -np.inf

    def restart(self) -> None:
        """Forget the arrivals so far, as those to come are not on their line."""
        self._points.clear()

    def add(self, position: float, arrival_s: float) -> Fit | None:
        """Note that sample `position` had come by `arrival_s`; return a new fit if one is due."""
        points = self._points
        if points and arrival_s - points[-1][1] < BURST_S:
            # One burst, read in pieces. This also bounds the number of points.
            arrival_s = points.pop()[1]
        points.append((position, arrival_s))
        while len(points) > LEAST_POINTS and arrival_s - points[1][1] >= LONG_SPAN_S:
            points.popleft()
        span_s = arrival_s - points[0][1]
        if span_s < LEAST_SPAN_S or len(points) < LEAST_POINTS or arrival_s - self._fitted_s < span_s / 12:
            return None
        self._fitted_s = arrival_s
        positions, arrivals = np.array(points).T
        fit = _fit(positions, arrivals)
        recent = arrivals >= arrival_s - SHORT_SPAN_S
        if not fit.steady and span_s > SHORT_SPAN_S and recent.sum() >= PARTS:
            short = _fit(positions[recent], arrivals[recent])
            return short if short.steady else fit
        return fit


def _fit(positions: Floats, arrivals: Floats) -> Fit:
    x = positions - positions[-1]
    y = arrivals - arrivals[-1]
    span_s = -y[0]
    period_s = y[0] / x[0]
    edges = np.linspace(0, len(x), min(PARTS, len(x)) + 1).astype(int)
    first, second = np.triu_indices(len(edges) - 1, 1)
    for _ in range(2):
        late = y - x * period_s
        earliest = [low + int(late[low:high].argmin()) for low, high in pairwise(edges)]
        ex = x[earliest]
        ey = y[earliest]
        # Theil and Sen's slope: the median over all pairs.
        period_s = _quantile((ey[second] - ey[first]) / (ex[second] - ex[first]), 0.5)
    offset_s = _quantile(ey - ex * period_s, 0.5)
    misses = np.abs(ey - ex * period_s - offset_s)
    spread_s = float(np.sort(misses)[-2 if len(misses) == PARTS else -1])
    covered_s = np.ptp(ey[misses <= spread_s])
    share, most_s = FLOWING_TOLERANCE if _quantile(np.diff(y), 0.95) < FLOWING_S else BURST_TOLERANCE
    return Fit(
        period_s,
        float(positions[-1]),
        float(arrivals[-1]) + offset_s,
        uncertainty=float(2 * (spread_s + RESOLUTION_S) / span_s),
        jitter_s=max(0.0, _quantile(y - x * period_s - offset_s, 0.95)),
        steady=bool(spread_s <= min(share * span_s, most_s) and covered_s >= LEAST_COVER * span_s),
        span_s=float(span_s),
    )


def _quantile(values: Floats, share: float) -> float:
    return float(np.sort(values)[int(share * len(values))])
