"""Cut timed samples into one-second hops at the working rate, whatever chunks they came in."""

import math
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats
from dsp.jit import kernel
from dsp.vitals.conditioning import JumpRemover

# A hole this short, such as one corrupt frame, is bridged; a longer one is a gap.
BRIDGED_S = 0.2

# Sample times that should be whole seconds may be off by rounding.
TIME_TOLERANCE_S = 1e-6


class Hop(NamedTuple):
    """The second that ends at `time_s`."""

    time_s: float
    raw_times_s: Floats
    raw: Floats
    """[sample, channel], as they came."""
    repaired: Floats
    """[channel, sample] of the pulse, without its jumps."""
    resampled: Floats
    """[channel, sample], running `HopCutter.delay_s` late. NaN only in a gap or an absent channel."""
    gap: bool
    mended: int
    """How many spikes, dropouts and steps were taken out of `resampled`."""


@kernel
def _rising(times: Floats, after_s: float) -> bool:
    for i in range(len(times)):
        if not after_s <= times[i] < math.inf:
            return False
        after_s = times[i]
    return True


@kernel
def _holes(times: Floats, values: Floats, channels: int, valid_s: float, end_s: float) -> tuple[float, float]:
    """The longest time from `valid_s` to `end_s` without a sample, and the time of the last sample."""
    longest_s = 0.0
    for i in range(len(times)):
        for channel in range(channels):
            if math.isfinite(values[i, channel]):
                longest_s = max(longest_s, times[i] - valid_s)
                valid_s = times[i]
    return max(longest_s, end_s - valid_s), valid_s


@kernel
def _resample(
    times: Floats, values: Floats, first_s: float, step_s: float, knot_s: float, out: Floats
) -> bool:
    """Average under a cubic B-spline, which needs no even spacing and has a null at 1 / `knot_s`.

    Returns whether every point had a sample within reach; the others are NaN.
    """
    low = 0
    whole = True
    for j in range(out.shape[1]):
        centre = first_s + j * step_s
        while low < len(times) and times[low] <= centre - 2 * knot_s:
            low += 1
        for channel in range(out.shape[0]):
            total = 0.0
            weights = 0.0
            level = np.nan
            i = low
            while i < len(times) and times[i] < centre + 2 * knot_s:
                value = values[i, channel]
                u = abs(times[i] - centre) / knot_s
                if math.isfinite(value):
                    # Summing differences from one of the samples keeps a constant exactly constant.
                    level = value if weights == 0.0 else level
                    weight = 4 - 6 * u * u + 3 * u * u * u if u < 1 else (2 - u) * (2 - u) * (2 - u)
                    total += weight * (value - level)
                    weights += weight
                i += 1
            out[channel, j] = level + total / weights if weights > 0 else np.nan
            whole &= weights > 0
    return whole


class HopCutter:
    """A hop holds the samples before its end, and closes as soon as the next one cannot belong to it."""

    def __init__(
        self,
        rate_hz: float,
        working_rate_hz: int,
        channels: int,
        pulse_channels: int,
        start_s: float,
        remover: JumpRemover | None = None,
    ) -> None:
        self._remover = remover
        self._period_s = 1 / rate_hz
        self._count = working_rate_hz
        self._pulse_channels = pulse_channels
        self._knot_s = max(self._period_s, 1 / working_rate_hz)
        self.delay_s = 2 * self._knot_s
        self._end_s = math.floor(start_s) + 1.0
        self._last_valid_s = start_s - self._period_s
        self._times = np.empty(0)
        self._values = np.empty((0, channels))
        self._used = 0
        self._newest_s = -math.inf

    def push(self, times_s: Floats, values: Floats) -> list[Hop]:
        """Add samples `[sample, channel]` with rising times. A value that is not finite is missing."""
        times = np.concatenate([self._times, times_s])
        if not _rising(times[len(self._times) :], self._newest_s):
            raise ValueError("times_s must be finite, and must not run backward within or between calls")
        self._times = times
        self._values = np.ascontiguousarray(np.concatenate([self._values, values]))
        self._newest_s = times.item(-1) if len(times_s) else self._newest_s
        hops: list[Hop] = []
        while self._used < len(self._times):
            due = self._times.searchsorted(self._end_s - self._period_s - TIME_TOLERANCE_S)
            closing = max(self._used, int(due))
            if closing == len(self._times):
                break
            hops.append(self._close(closing + (self._times.item(closing) < self._end_s - TIME_TOLERANCE_S)))
        return hops

    def advance(self, time_s: float) -> list[Hop]:
        """Close every hop that ends by `time_s`, as no more samples will come for them."""
        return [self._close(len(self._times)) for _ in range(math.floor(time_s - self._end_s) + 1)]

    def _close(self, stop: int) -> Hop:
        times = self._times[self._used : stop]
        raw = self._values[self._used : stop].copy()
        hole_s, self._last_valid_s = _holes(times, raw, self._pulse_channels, self._last_valid_s, self._end_s)
        gap = hole_s > BRIDGED_S + self._period_s + TIME_TOLERANCE_S

        faults = 0
        pulses = np.s_[self._used : stop, : self._pulse_channels]
        repaired = self._values[pulses].T.copy()
        if self._remover:
            repaired, faults = self._remover.remove(repaired)
            self._values[pulses] = repaired.T
        resampled = np.empty((raw.shape[1], self._count))
        first_s = self._end_s - 1 - self.delay_s
        whole = _resample(self._times[:stop], self._values, first_s, 1 / self._count, self._knot_s, resampled)
        if not gap and not whole:
            for channel in resampled:
                known = np.flatnonzero(~np.isnan(channel))
                if known.size:
                    channel[:] = np.interp(np.arange(self._count), known, channel[known])

        hop = Hop(self._end_s, times, raw, repaired, resampled, gap, faults)
        keep = min(stop, int(self._times.searchsorted(self._end_s - 2 * self.delay_s)))
        self._times = self._times[keep:]
        self._values = self._values[keep:]
        self._used = stop - keep
        self._end_s += 1
        return hop
