"""Decide what times a table's rows: a time column, a sample counter or only a rate. And measure its pace."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from drivers.errors import InputError
from drivers.files.reader import RateError
from drivers.naming import reading_kind, role_of, simplified
from drivers.stream import Floats
from drivers.text.clock import HIGHEST_LIKELY_HZ, LOWEST_RATE_HZ, UNITS_S, ClockColumn, runs_backward

HIGHEST_RATE_HZ = 200_000.0

# A device's own readings come at least once a minute.
SLOWEST_READINGS_HZ = 0.99 / 60

# Oximeters store a reading every 1 to 4 s. That tells the unit of a time column that names none.
USUAL_READING_STEPS_S = (0.5, 5.0)

# Rates that differ by less than this share agree.
AGREEMENT = 0.01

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


@dataclass(frozen=True)
class TimeBase:
    """With no `column`, a row's time is its place over the rate."""

    rate_hz: float
    column: int | None = None
    unit_s: float = 1.0
    pace: TimeSteps | None = None
    """How the stamps of a time column advance. A counter has none."""
    guess: str = ""
    """What the rate rests on, if that is a guess, and the remedy."""
    start_s: float | None = None
    """The first row's stamp."""


def _slow_time_base(
    head: Floats, labels: Sequence[str], clocks: Sequence[ClockColumn], notify: Callable[[str], None]
) -> TimeBase | None:
    """That of the first time column whose rows come too seldom for a wave, if there is one."""
    for clock in clocks:
        unit = clock.unit or clock.epoch_unit or _oximeters_unit(clock, labels)
        if unit is None or not SLOWEST_READINGS_HZ <= clock.rate_hz(unit) < 0.99 * LOWEST_RATE_HZ:
            continue
        unit_s = UNITS_S[unit]
        pace = _slow_pace(head[:, clock.column] * unit_s, clock.step * unit_s)
        assumed = "" if clock.unit else f", taken to be in {unit}"
        notify(f"a row every {1 / pace.rate_hz:.3g} s, from {labels[clock.column]}{assumed}")
        return TimeBase(pace.rate_hz, clock.column, unit_s, pace, start_s=clock.start * unit_s)
    return None


def _oximeters_unit(clock: ClockColumn, labels: Sequence[str]) -> str | None:
    """The unit of a time column that names none, in a table that holds only an oximeter's numbers."""
    if not clock.named or not _has_spo2(labels) or _possible_waves(labels):
        return None
    shortest_s, longest_s = USUAL_READING_STEPS_S
    return next((unit for unit in ("s", "ms") if shortest_s <= 1 / clock.rate_hz(unit) <= longest_s), None)


def _has_spo2(labels: Sequence[str]) -> bool:
    return any(reading_kind(label) == "device_spo2" for label in labels)


def _possible_waves(labels: Sequence[str]) -> set[str]:
    others = (label for label in labels if reading_kind(label) is None)
    return {simplified(label) for label in others if role_of(label) not in ("time", "counter", "other")}


def find_time_base(
    head: Floats,
    labels: Sequence[str],
    clocks: Sequence[ClockColumn],
    stuck: Sequence[int],
    dated: Collection[int],
    *,
    given_hz: float | None,
    stated_hz: Sequence[float],
    slow: bool,
    notify: Callable[[str], None],
) -> TimeBase:
    """A time column is a measurement, so it wins over `given_hz` (the user's), and that over `stated_hz`."""
    if slow and (base := _slow_time_base(head, labels, clocks, notify)):
        return base
    claimed_hz = given_hz or (stated_hz[0] if len(stated_hz) == 1 else None)
    if not clocks and (falling := [index for index in stuck if runs_backward(head[:, index])]):
        raise InputError(f"{labels[falling[0]]} runs backward; sort the rows with the oldest first")
    hint_hz = claimed_hz or next((clock.rate_hz(clock.unit) for clock in clocks if clock.unit), None)
    why = f"{labels[stuck[0]]} does not rise steadily" if stuck else "there is no time column"
    for clock in clocks:
        name = labels[clock.column]
        units = clock.likely_units(hint_hz)
        if units is None:
            why = f"{name} only counts the rows"
            continue
        if len(units) != 1:
            choices = " or ".join(f"{clock.rate_hz(unit):.6g} Hz if in {unit}" for unit in units)
            why = f"{name} has no unit" + (f" ({choices})" if choices else "")
            continue
        unit_s = UNITS_S[units[0]]
        pace = measure_pace((head[:, clock.column] - clock.start) * unit_s)
        if pace is None or not 0.99 * LOWEST_RATE_HZ <= pace.rate_hz <= max(
            HIGHEST_LIKELY_HZ, 1.5 * (claimed_hz or 0)
        ):
            why = f"{name} advances too seldom"
            if pace:
                why = (
                    f"{name} gives {pace.rate_hz:.5g} rows a second, where a pulse wave has "
                    f"{LOWEST_RATE_HZ:g} to {HIGHEST_LIKELY_HZ:,.0f}"
                )
            # A stated rate may correct a column that only numbers the rows, but must not speed a night up.
            is_log = _has_spo2(labels) and (clock.column in dated or _possible_waves(labels) <= {"pulse"})
            if pace and clock.unit and is_log:
                raise RateError(f"there is no pulse wave, as {why}")
            continue
        how = "dates or times of day" if clock.column in dated else units[0]
        notify(
            f"{pace.rate_hz:.5g} Hz, from {name} {'in' if clock.unit else 'taken to be in'} {how}"
            + ("; its stamps are coarse or come in bursts, so the samples are spaced evenly" * pace.batched)
        )
        if claimed_hz and abs(claimed_hz / pace.rate_hz - 1) > AGREEMENT:
            notify(
                f"{'--rate' if given_hz else 'the header'} says {claimed_hz:g} Hz, but {name} shows "
                f"{pace.rate_hz:.5g} Hz and is used; if that column is wrong, remove it"
            )
        guess = "" if clock.unit else f"{name} is taken to be in {how}; put its unit in its name"
        return TimeBase(pace.rate_hz, clock.column, unit_s, pace, guess, clock.start * unit_s)

    if claimed_hz is None:
        if stated_hz:
            why = f"the header states {' and '.join(f'{rate:g}' for rate in stated_hz[:8])} Hz"
        raise RateError(f"no usable sampling rate, as {why}; if the file holds a wave, give --rate HZ")
    rate_hz = declared_rate(stated_hz[0] if len(stated_hz) == 1 else None, given_hz, notify, slow=slow)
    if not given_hz:
        notify(f"{rate_hz:g} Hz, as the header states")
    counter = next((clock.column for clock in clocks if clock.counts), None)
    if (clocks or stuck) and counter is None:
        notify(f"the rows are taken to be evenly spaced, as {why}")
    guess = "" if given_hz else "it is taken from the header; give --rate HZ"
    return TimeBase(rate_hz, counter, 1 / rate_hz, guess=guess)


def declared_rate(
    stated_hz: float | None, given_hz: float | None, notify: Callable[[str], None], *, slow: bool
) -> float:
    """The user's rate if there is one, else the header's."""
    rate_hz = given_hz or stated_hz or math.nan
    if given_hz and stated_hz and abs(given_hz / stated_hz - 1) > AGREEMENT:
        notify(f"the header says {stated_hz:g} Hz, but --rate {given_hz:g} is used")
    lowest_hz = SLOWEST_READINGS_HZ if slow else LOWEST_RATE_HZ
    if not lowest_hz <= rate_hz <= HIGHEST_RATE_HZ:
        raise RateError(
            f"the header states {rate_hz:g} Hz, where a pulse wave needs {LOWEST_RATE_HZ:g} to "
            f"{HIGHEST_RATE_HZ:,.0f}; choose another signal, or correct the rate with --rate"
        )
    return rate_hz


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


def _slow_pace(stamps_s: Floats, period_s: float) -> TimeSteps:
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
