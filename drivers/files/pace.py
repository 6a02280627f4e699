"""Measure from the first time stamps how fast the samples come, and how regularly."""

from dataclasses import dataclass

import numpy as np

from drivers.stream import Floats

# The rate is measured over this much signal, so a file cut anywhere later is read the same way.
FINE_SPAN_S = 5.0

# Stamps that are coarse or come in bursts need longer to show it.
BATCHED_SPAN_S = 10.0

# Bursts are compared this far apart, so that their jitter weighs little.
BASELINE_S = 3.0


@dataclass(frozen=True)
class TimeSteps:
    """How a time column advances."""

    rate_hz: float
    batched: bool
    """Whether the stamps tell when groups of samples arrived, rather than when each was taken."""
    stride_s: float
    """The longest step that is no gap."""


def filled_forward(stamps: Floats, before: float) -> Floats:
    """A row without a stamp takes the last one given, as in files that stamp each packet once."""
    known = np.where(np.isfinite(stamps), np.arange(1, len(stamps) + 1), 0)
    return np.concatenate([[before], stamps])[np.maximum.accumulate(known)]


def measure_pace(stamps_s: Floats) -> TimeSteps | None:
    """From stamps that start at 0; None if they advance too seldom to tell."""
    all_steps = np.diff(filled_forward(stamps_s[np.isfinite(stamps_s).argmax() :], 0.0))
    steps = _first(all_steps, FINE_SPAN_S)
    rising = steps[steps > 0]
    if not len(rising):
        return None
    usual = steps[np.abs(steps) <= max(5 * float(np.median(rising)), 0.1)]
    period_s = float(usual.mean())
    if period_s > 0 and np.sum(usual <= 0) <= 0.02 * len(usual) + 1 and np.mean(usual < period_s / 5) < 0.3:
        fine = steps[(steps >= 0) & (steps <= 5 * max(period_s, float(np.median(rising))))]
        # A burst too long to pass for a step leaves only the steps within it, which add up to nothing.
        long = rising[rising > fine.max()]
        if len(long) < 4 or fine.sum() > 0.1 * np.minimum(long, 1).sum():
            # The odd lost or doubled row is no part of the rate.
            near = fine[np.abs(fine - np.median(fine)) <= 0.75 * np.median(fine)]
            typical = near if len(near) > 0.97 * len(fine) else fine
            return TimeSteps(_rate(float(typical.mean())), False, float(fine.max()))
    return _batched(_first(all_steps, BATCHED_SPAN_S))


def slow_pace(stamps_s: Floats, period_s: float) -> TimeSteps:
    """Of rows that come too seldom to be a wave. Each is taken at its own stamp."""
    steps = np.diff(stamps_s[np.isfinite(stamps_s)])
    return TimeSteps(_rate(period_s), False, max(period_s, float(np.median(steps[steps > 0]))))


def _first(steps: Floats, span_s: float) -> Floats:
    """The steps of the first `span_s` of signal, in which a gap counts for a second at most."""
    elapsed = np.maximum.accumulate(np.cumsum(np.clip(steps, -1, 1)))
    return steps[: int(elapsed.searchsorted(span_s - 1e-6)) + 1]


def _batched(steps: Floats) -> TimeSteps | None:
    rising = np.sort(steps[steps > 0])
    if len(rising) < 2:
        return None
    # The few longest may be gaps.
    stride_s = float(rising[-min(4, (len(rising) + 1) // 2)])
    ends = np.flatnonzero(steps > stride_s / 4)
    stamps = np.concatenate([[0], np.cumsum(np.where(steps < -2 * stride_s, 0, steps))])[ends]
    stamps = np.maximum.accumulate(stamps)
    later = stamps.searchsorted(stamps + min(BASELINE_S, (stamps[-1] - stamps[0]) / 3) + 1e-9)
    (paired,) = np.nonzero(later < len(ends))
    paired = paired[later[paired] > paired]
    if not len(paired):
        return None
    rows = ends[later[paired]] - ends[paired]
    spans_s = stamps[later[paired]] - stamps[paired]
    # A pair with a gap between its ends shows too long a period.
    gaps_before = np.flatnonzero(steps > 2.5 * stride_s).searchsorted(ends)
    whole = np.equal(gaps_before[later[paired]], gaps_before[paired])
    periods_s = (spans_s / rows)[whole if whole.any() else slice(None)]
    return TimeSteps(_rate(float(np.median(periods_s))), True, stride_s)


def _rate(period_s: float) -> float:
    """To six digits, so that steps of 8 ms give 125 Hz however they were written."""
    return float(f"{1 / max(period_s, 1e-30):.6g}")
