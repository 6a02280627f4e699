"""Decide what times a table's rows: a time column, a sample counter or only a rate."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from drivers.errors import InputError
from drivers.files.columns import Column
from drivers.files.pace import TimeSteps, measure_pace
from drivers.naming import kind_of, words
from drivers.stream import Floats

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 8.0, 200_000.0

# A time column that gives a higher rate than this is taken to be in another unit than it seems.
HIGHEST_LIKELY_HZ = 20_000.0

# Rates that differ by less than this share agree.
AGREEMENT = 0.01

# A column is judged by so many rows, so that a later fault does not change how the start is read.
JUDGED_ROWS = 4096

# No wave rises evenly for so many rows.
PROOF_ROWS = 100

_UNITS_S = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "minutes": 60.0, "hours": 3600.0, "days": 86_400.0}
_UNIT_WORDS = {
    "ms": "ms msec msecs millis millisec millisecond milliseconds",
    "µs": "us \u03bcs usec \u03bcsec micros microsecond microseconds",
    "ns": "ns nsec nanos nanosecond nanoseconds",
    "s": "s sec secs second seconds sek sekunden",
    "minutes": "min mins minute minutes",
    "hours": "hour hours",
}
_UNIT_OF_WORD = {word: unit for unit, known in _UNIT_WORDS.items() for word in known.split()}
_TIME_WORD = re.compile(
    r"t|ts|times?|timer|\w*timestamps?|stamp|date(time)?|elapsed|epoch|unix|utc|clock|ticks?"
    r"|zeit(stempel)?|temps|tiempo|tempo|tijd|tid|czas|время|时间戳?|時間|시간"
)
_ROW_NUMBER_WORD = re.compile("n|no|nr|num(ber)?|idx|index|n?seq(uence)?|counter|row|frame|unnamed")
# These may name the wave as well, so they are taken for a counter only if they count.
_COUNTER_WORD = re.compile(f"{_ROW_NUMBER_WORD.pattern}|i|samples?|count|id|packet")


@dataclass(frozen=True)
class TimeBase:
    """With no `column`, a row's time is its place over the rate."""

    rate_hz: float
    column: int | None = None
    unit_s: float = 1.0
    pace: TimeSteps | None = None
    """How the stamps of a time column advance. A counter has none."""


@dataclass(frozen=True)
class _Clock:
    column: int
    named: bool
    unit: str | None
    step: float
    """From row to row, in the column's own unit."""
    counts: bool
    unevenness: float


def is_bookkeeping(name: str) -> bool:
    """Whether a column's name is that of a time or a row number."""
    own = words(name)
    return _names_time(name) or (bool(own) and all(map(_ROW_NUMBER_WORD.fullmatch, own)))


def find_time_base(
    head: Floats,
    names: Sequence[str],
    units: Sequence[str],
    columns: Sequence[Column],
    *,
    among: Sequence[int],
    given_hz: float | None,
    stated_hz: Sequence[float],
    notify: Callable[[str], None],
) -> tuple[TimeBase, list[int]]:
    """The time base, and all the columns that are clocks or counters. An empty name is a missing one.

    A time column is a measurement, so it wins over `given_hz` (the user's), and that over `stated_hz`.
    """
    clocks, stuck = [], []
    for index in among:
        dated = columns[index].form.holds == "time"
        name = f"{names[index]} {units[index]}"
        named = dated or _names_time(names[index])
        if named or all(map(_COUNTER_WORD.fullmatch, words(name))):
            clock = _judge(head[:, index], index, named, "s" if dated else _unit_in(name) if named else None)
            if clock and (named or clock.counts or not words(names[index])):
                clocks.append(clock)
            elif named:
                stuck.append(index)
        elif index == 0 and len(among) > 1 and len(head) >= PROOF_ROWS and not kind_of(name):
            # Time under a name that is not known here, or just `x`.
            clock = _judge(head[:, index], index, False, None)
            clocks += [clock] if clock and not clock.counts and clock.unevenness < 0.2 else []
    label = {index: names[index] or f"column {index + 1}" for index in among}
    claimed_hz = given_hz or (stated_hz[0] if len(stated_hz) == 1 else None)
    spent = [clock.column for clock in clocks] + stuck
    if not clocks and (falling := [index for index in stuck if _falls(head[:, index])]):
        raise InputError(f"{label[falling[0]]} runs backward; sort the rows with the oldest first")

    known = [1 / (clock.step * _UNITS_S[clock.unit]) for clock in clocks if clock.unit]
    hint_hz = claimed_hz or next(iter(known), None)
    why = f"{label[stuck[0]]} does not rise steadily" if stuck else "there is no time column"
    for clock in sorted(clocks, key=lambda clock: (not clock.named, clock.unevenness, clock.column)):
        name, stamps = label[clock.column], head[:, clock.column]
        if clock.counts and not clock.unit and _epoch_unit(stamps) is None:
            why = f"{name} only counts the rows"
            continue
        units_left = [clock.unit] if clock.unit else _likely_units(clock, stamps, hint_hz)
        if len(units_left) != 1:
            choices = " or ".join(f"{1 / (clock.step * _UNITS_S[u]):.6g} Hz if in {u}" for u in units_left)
            why = f"{name} has no unit" + (f" ({choices})" if choices else "")
            continue
        unit_s = _UNITS_S[units_left[0]]
        pace = measure_pace((stamps - stamps[np.isfinite(stamps)][0]) * unit_s)
        if pace is None or not 0.99 * LOWEST_RATE_HZ <= pace.rate_hz <= max(
            HIGHEST_LIKELY_HZ, 1.5 * (claimed_hz or 0)
        ):
            why = f"{name} advances too seldom"
            if pace:
                why = (
                    f"{name} gives {pace.rate_hz:.5g} rows a second, where a pulse wave has "
                    f"{LOWEST_RATE_HZ:g} to {HIGHEST_LIKELY_HZ:,.0f}"
                )
            continue
        how = "dates or times of day" if columns[clock.column].form.holds == "time" else units_left[0]
        notify(
            f"{pace.rate_hz:.5g} Hz, from {name} {'in' if clock.unit else 'taken to be in'} {how}"
            + ("; its stamps are coarse or come in bursts, so the samples are spaced evenly" * pace.batched)
        )
        if claimed_hz and abs(claimed_hz / pace.rate_hz - 1) > AGREEMENT:
            notify(
                f"{'--rate' if given_hz else 'the header'} says {claimed_hz:g} Hz, but {name} shows "
                f"{pace.rate_hz:.5g} Hz and is used; if that column is wrong, remove it"
            )
        return TimeBase(pace.rate_hz, clock.column, unit_s, pace), spent

    if claimed_hz is None:
        if stated_hz:
            why = f"the header states {' and '.join(f'{rate:g}' for rate in stated_hz[:8])} Hz"
        raise InputError(f"no usable sampling rate, as {why}; if the file holds a wave, give --rate HZ")
    rate_hz = declared_rate(stated_hz[0] if len(stated_hz) == 1 else None, given_hz, notify)
    if not given_hz:
        notify(f"{rate_hz:g} Hz, as the header states")
    counter = next((clock.column for clock in clocks if clock.counts), None)
    if spent and counter is None:
        notify(f"the rows are taken to be evenly spaced, as {why}")
    return TimeBase(rate_hz, counter), spent


def declared_rate(stated_hz: float | None, given_hz: float | None, notify: Callable[[str], None]) -> float:
    """The user's rate if there is one, else the header's."""
    rate_hz = given_hz or stated_hz or math.nan
    if given_hz and stated_hz and abs(given_hz / stated_hz - 1) > AGREEMENT:
        notify(f"the header says {stated_hz:g} Hz, but --rate {given_hz:g} is used")
    if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        raise InputError(
            f"the header states {rate_hz:g} Hz, where a pulse wave needs {LOWEST_RATE_HZ:g} to "
            f"{HIGHEST_RATE_HZ:,.0f}; choose another signal, or correct the rate with --rate"
        )
    return rate_hz


def _names_time(name: str) -> bool:
    own = words(name)
    if any(map(_TIME_WORD.fullmatch, own)):
        return True
    return bool(own) and all(word in _UNIT_OF_WORD for word in own) and own != ["s"]


def _unit_in(name: str) -> str | None:
    return next((_UNIT_OF_WORD[word] for word in reversed(words(name)) if word in _UNIT_OF_WORD), None)


def _steps(stamps: Floats) -> tuple[Floats, int]:
    """The steps between the first stamps, and over how many rows they go."""
    for rows in (JUDGED_ROWS, len(stamps)):
        known = np.flatnonzero(np.isfinite(stamps[:rows]))
        steps = np.diff(stamps[known])
        if np.count_nonzero(steps) >= 8:
            break
    return steps, int(known[-1] - known[0]) if len(steps) else 0


def _falls(stamps: Floats) -> bool:
    steps, _ = _steps(stamps)
    return bool(np.sum(steps < 0) > 9 * np.sum(steps > 0) + 2)


def _judge(stamps: Floats, column: int, named: bool, unit: str | None) -> _Clock | None:
    """The column as a clock, if it behaves like one. Without a name it has to be flawless."""
    steps, rows = _steps(stamps)
    rising, falling = steps[steps > 0], steps[steps < 0]
    if not len(rising):
        return None
    # A counter may wrap as early as 16.
    counts = bool(np.mean(steps == 1) > 0.85) and rows == len(steps)
    if not counts and len(falling) > (0.5 * len(rising) if named else 0.002 * len(steps)):
        return None
    if not counts and not named and len(rising) < 0.3 * len(steps):
        return None
    # Gaps and resets are not steps.
    usual = steps[np.abs(steps) <= 4 * np.quantile(rising, 0.98, method="lower")]
    step = 1.0 if counts else float(usual.sum()) / (rows - (len(steps) - len(usual)))
    if not step > 1e-30 or (not named and not counts and usual.std() > 2 * step):
        return None
    unevenness = float(np.abs(usual - step).mean()) / step + (rows - len(steps)) / rows
    return _Clock(column, named, unit, step, counts, round(unevenness, 2))


def _epoch_unit(stamps: Floats) -> str | None:
    """The unit that makes these stamps a date from 2001 to 2096, counted from 1970."""
    first = float(stamps[np.isfinite(stamps)][0])
    return next((unit for unit in ("s", "ms", "µs", "ns") if 1e9 <= first * _UNITS_S[unit] < 4e9), None)


def _likely_units(clock: _Clock, stamps: Floats, hint_hz: float | None) -> list[str]:
    rates = {unit: 1 / (clock.step * _UNITS_S[unit]) for unit in ("s", "ms", "µs", "ns")}
    if 30_000 < stamps[np.isfinite(stamps)][0] < 80_000 and clock.step < 2e-6:
        rates = {"days": 1 / (clock.step * _UNITS_S["days"])}  # A spreadsheet's serial date.
    likely = [unit for unit, rate in rates.items() if 0.99 * LOWEST_RATE_HZ <= rate <= HIGHEST_LIKELY_HZ]
    epoch = _epoch_unit(stamps)
    if epoch in likely or (epoch and clock.counts):
        return [epoch]
    if hint_hz:
        # A device may be well off its nominal rate, but not by half.
        return [unit for unit, rate in rates.items() if 1 / 1.5 < rate / hint_hz < 1.5]
    return likely
