"""Decide what times a table's rows: a time column, a sample counter or only a rate."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from drivers.errors import InputError
from drivers.files.pace import TimeSteps, measure_pace
from drivers.stream import Floats
from drivers.text.clock import HIGHEST_LIKELY_HZ, LOWEST_RATE_HZ, UNITS_S, Clock, runs_backward

HIGHEST_RATE_HZ = 200_000.0

# Rates that differ by less than this share agree.
AGREEMENT = 0.01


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


def find_time_base(
    head: Floats,
    labels: Sequence[str],
    clocks: Sequence[Clock],
    stuck: Sequence[int],
    dated: Collection[int],
    *,
    given_hz: float | None,
    stated_hz: Sequence[float],
    notify: Callable[[str], None],
) -> TimeBase:
    """A time column is a measurement, so it wins over `given_hz` (the user's), and that over `stated_hz`."""
    claimed_hz = given_hz or (stated_hz[0] if len(stated_hz) == 1 else None)
    if not clocks and (falling := [index for index in stuck if runs_backward(head[:, index])]):
        raise InputError(f"{labels[falling[0]]} runs backward; sort the rows with the oldest first")
    hint_hz = claimed_hz or next((clock.rate_hz(clock.unit) for clock in clocks if clock.unit), None)
    why = f"{labels[stuck[0]]} does not rise steadily" if stuck else "there is no time column"
    for clock in clocks:
        name, units = labels[clock.column], clock.likely_units(hint_hz)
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
        return TimeBase(pace.rate_hz, clock.column, unit_s, pace, guess)

    if claimed_hz is None:
        if stated_hz:
            why = f"the header states {' and '.join(f'{rate:g}' for rate in stated_hz[:8])} Hz"
        raise InputError(f"no usable sampling rate, as {why}; if the file holds a wave, give --rate HZ")
    rate_hz = declared_rate(stated_hz[0] if len(stated_hz) == 1 else None, given_hz, notify)
    if not given_hz:
        notify(f"{rate_hz:g} Hz, as the header states")
    counter = next((clock.column for clock in clocks if clock.counts), None)
    if (clocks or stuck) and counter is None:
        notify(f"the rows are taken to be evenly spaced, as {why}")
    guess = "" if given_hz else "it is taken from the header; give --rate HZ"
    return TimeBase(rate_hz, counter, 1 / rate_hz, guess=guess)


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
