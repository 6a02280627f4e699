"""Cut timed samples into one-second hops at the working rate, whatever chunks they came in."""

import math
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Floats
from dsp.jit import kernel

# A hole this short, such as one corrupt frame, is bridged; a longer one is a gap.
BRIDGED_S = 0.2

# Sample times that should be whole seconds may be off by rounding.
TIME_TOLERANCE_S = 1e-6


@dataclass(frozen=True, eq=False)
class Hop:
    """The second that ends at `time_s`."""

    time_s: float
    raw_times_s: Floats
    raw: Floats
    """[sample, channel], as they came."""
    resampled: Floats
    """[channel, sample], running `HopCutter.delay_s` late. NaN only in a gap or an absent channel."""
    gap: bool


@kernel
def _resample(
    times: Floats, values: Floats, first_s: float, step_s: float, knot_s: float, out: Floats
) -> None:
    """Average under a cubic B-spline, which needs no even spacing and has a null at 1 / `knot_s`."""
    low = 0
    for j in range(out.shape[1]):
        centre = first_s + j * step_s
        while low < len(times) and times[low] <= centre - 2 * knot_s:
            low += 1
        for channel in range(out.shape[0]):
            total, weights, level, i = 0.0, 0.0, np.nan, low
            while i < len(times) and times[i] < centre + 2 * knot_s:
                value, u = values[i, channel], abs(times[i] - centre) / knot_s
                if math.isfinite(value):
                    # Summing differences from one of the samples keeps a constant exactly constant.
                    level = value if weights == 0.0 else level
                    weight = 4 - 6 * u * u + 3 * u * u * u if u < 1 else (2 - u) ** 3
                    total, weights = total + weight * (value - level), weights + weight
                i += 1
            out[channel, j] = level + total / weights if weights > 0 else np.nan


class HopCutter:
    """A hop holds the samples before its end, and closes as soon as the next one cannot belong to it."""

    def __init__(
        self, rate_hz: float, working_rate_hz: int, channels: int, pulse_channels: int, start_s: float
    ) -> None:
        self._period_s, self._count, self._pulse_channels = 1 / rate_hz, working_rate_hz, pulse_channels
        self._knot_s = max(self._period_s, 1 / working_rate_hz)
        self.delay_s = 2 * self._knot_s
        self._end_s = math.floor(start_s) + 1.0
        self._last_valid_s = start_s - self._period_s
        self._times, self._values = np.empty(0), np.empty((0, channels))
        self._used = 0

    def push(self, times_s: Floats, values: Floats) -> list[Hop]:
        """Add samples `[sample, channel]` with rising times."""
        self._times = np.concatenate([self._times, times_s])
        self._values = np.concatenate([self._values, values])
        hops: list[Hop] = []
        while True:
            closing = self._used + int(
                self._times[self._used :].searchsorted(self._end_s - self._period_s - TIME_TOLERANCE_S)
            )
            if closing == len(self._times):
                return hops
            hops.append(self._close(closing + int(self._times[closing] < self._end_s - TIME_TOLERANCE_S)))

    def advance(self, time_s: float) -> list[Hop]:
        """Close every hop that ends by `time_s`, as no more samples will come for them."""
        return [self._close(len(self._times)) for _ in range(math.floor(time_s - self._end_s) + 1)]

    def _close(self, stop: int) -> Hop:
        times, raw = self._times[self._used : stop], self._values[self._used : stop]
        valid = times[np.isfinite(raw[:, : self._pulse_channels]).any(axis=1)]
        edges = np.concatenate([[self._last_valid_s], valid, [self._end_s]])
        gap = bool((edges[1:] - edges[:-1]).max() > BRIDGED_S + self._period_s + TIME_TOLERANCE_S)
        self._last_valid_s = float(edges[-2])

        resampled = np.empty((raw.shape[1], self._count))
        first_s = self._end_s - 1 - self.delay_s
        _resample(self._times[:stop], self._values[:stop], first_s, 1 / self._count, self._knot_s, resampled)
        if not gap and math.isnan(resampled.sum()):
            for channel in resampled:
                known = np.flatnonzero(~np.isnan(channel))
                if known.size:
                    channel[:] = np.interp(np.arange(self._count), known, channel[known])

        hop = Hop(self._end_s, times, raw, resampled, gap)
        keep = min(stop, int(self._times.searchsorted(self._end_s - 2 * self.delay_s)))
        self._times, self._values, self._used = self._times[keep:], self._values[keep:], stop - keep
        self._end_s += 1
        return hop
