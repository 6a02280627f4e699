"""Tell from a table's first rows which columns are clocks or counters, and in what unit."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from drivers.naming import kind_of, may_count, role_of, time_unit_in, words
from drivers.stream import Floats

LOWEST_RATE_HZ = 8.0

# A time column that gives a higher rate than this is taken to be in another unit than it seems.
HIGHEST_LIKELY_HZ = 20_000.0

# A column is judged by so many rows, so that a later fault does not change how the start is read.
JUDGED_ROWS = 4096

# No wave rises for so many rows. In fewer, a column that is not named as a time must rise very evenly.
PROOF_ROWS = 100

# Time columns whose rates differ by less than this share time the same rows.
SAME_RATE = 0.02

UNITS_S = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "minutes": 60.0, "hours": 3600.0, "days": 86_400.0}
_USUAL_UNITS = ("s", "ms", "µs", "ns")


@dataclass(frozen=True)
class ClockColumn:
    """A column that rises from row to row."""

    column: int
    named: bool
    unit: str | None
    """If its name or its form tells."""
    step: float
    """From row to row, in the column's own unit."""
    counts: bool
    unevenness: float
    start: float

    def rate_hz(self, unit: str) -> float:
        return 1 / (self.step * UNITS_S[unit])

    @property
    def epoch_unit(self) -> str | None:
        return _epoch_unit(self.start)

    def likely_units(self, hint_hz: float | None) -> list[str] | None:
        """The units that it may be in, the longest first; None if it only counts the rows."""
        epoch = self.epoch_unit
        if self.unit or self.counts:
            return [unit] if (unit := self.unit or epoch) else None
        serial_date = 30_000 < self.start < 80_000 and self.step < 2e-6
        rates = {unit: self.rate_hz(unit) for unit in (("days",) if serial_date else _USUAL_UNITS)}
        likely = [unit for unit, rate in rates.items() if 0.99 * LOWEST_RATE_HZ <= rate <= HIGHEST_LIKELY_HZ]
        if epoch and epoch in likely:
            return [epoch]
        # A device may be well off its nominal rate, but not by half.
        return [unit for unit, rate in rates.items() if 1 / 1.5 < rate / hint_hz < 1.5] if hint_hz else likely


def find_clocks(
    head: Floats, names: Sequence[str], units: Sequence[str], among: Collection[int], dated: Collection[int]
) -> tuple[list[ClockColumn], list[int]]:
    """The clocks, the best first, and the columns that are named as a time but do not rise."""
    clocks = []
    stuck = []
    for index in among:
        name = f"{names[index]} {units[index]}"
        if index in dated or role_of(names[index]) == "time":
            clock = as_clock(head, index, True, "s" if index in dated else time_unit_in(name))
            stuck += [] if clock else [index]
        elif len(names) > 1 and role_of(name) == "unknown" and _is_unix_time(head[:, index]):
            clock = as_clock(head, index, True, time_unit_in(units[index]))
        elif len(names) < 2 and role_of(name) != "counter":
            continue
        elif may_count(name):
            clock = as_clock(head, index, False, None)
            clock = clock if clock and (clock.counts or not words(names[index])) else None
        else:
            # Time under a name that is not known here, or just `x`, or with its unit in each cell.
            clock = as_clock(head, index, False, time_unit_in(units[index])) if index == 0 else None
            clock = (
                clock if clock and not (clock.counts or clock.unevenness >= 0.2 or kind_of(name)) else None
            )
        clocks += [clock] if clock else []
    return sorted(clocks, key=lambda clock: (not clock.named, clock.unevenness, clock.column)), stuck


def _epoch_unit(stamp: float) -> str | None:
    """The unit that makes the stamp a date from 2001 to 2096, counted from 1970."""
    return next((unit for unit in _USUAL_UNITS if 1e9 <= stamp * UNITS_S[unit] < 4e9), None)


def _is_unix_time(values: Floats) -> bool:
    """Whether a column is one of dates that all but never fall. It then needs no name, nor even steps."""
    known = values[:JUDGED_ROWS][np.isfinite(values[:JUDGED_ROWS])]
    steps = np.diff(known)
    if len(known) < 2 or _epoch_unit(float(known[0])) is None:
        return False
    return bool(np.sum(steps < 0) < 0.02 * np.sum(steps > 0) and known[-1] - known[0] < 1e-4 * known[0])


def own_clocks(
    clocks: Sequence[ClockColumn], names: Sequence[str], waves: Sequence[int]
) -> dict[int, list[int]]:
    """If channels have time columns of their own that run at different rates: each column's channels.

    A channel's clock is the one that shares most of its name, or else the nearest on the clocks' side of it.
    """
    timers = sorted((clock for clock in clocks if clock.named), key=lambda clock: clock.column)
    # Steps that differ by a power of 1,000 are one rate in two units.
    steps = np.log10([clock.step * UNITS_S[clock.unit or "s"] for clock in timers])
    if len(timers) < 2 or np.abs((steps - steps[0] + 1.5) % 3 - 1.5).max() < np.log10(1 + SAME_RATE):
        return {}
    side = 1 if timers[0].column < waves[0] else -1
    parts = [set(re.findall(r"[^\W\d_]+\d*|\d+", name.casefold())) for name in names]
    owners: dict[int, list[int]] = {}
    for wave in waves:
        ranks = {
            clock.column: (-len(parts[wave] & parts[clock.column]), side * (wave - clock.column) % len(names))
            for clock in timers
        }
        owners.setdefault(min(ranks, key=ranks.__getitem__), []).append(wave)
    return owners if len(owners) > 1 else {}


def as_clock(head: Floats, column: int, named: bool, unit: str | None) -> ClockColumn | None:
    """The column as a clock, if it behaves like one. Without a name it has to be flawless."""
    stamps = head[:, column]
    steps, rows = _steps(stamps)
    rising = steps[steps > 0]
    falling = steps[steps < 0]
    if not len(rising):
        return None
    # A counter may wrap as early as 16.
    counts = bool(np.mean(steps == 1) > 0.85) and rows == len(steps)
    if not counts and len(falling) > (
        0.5 * len(rising) if named else 0.002 * len(steps) + (rows < PROOF_ROWS)
    ):
        return None
    # Gaps and resets are not steps.
    usual = steps[np.abs(steps) <= 4 * np.quantile(rising, 0.98, method="lower")]
    step = 1.0 if counts else float(usual.sum()) / (rows - (len(steps) - len(usual)))
    if not step > 1e-30:
        return None
    if not named and not counts:
        middle = float(np.median(steps))
        even = np.abs(steps - middle) <= max(0.1 * middle, float(middle >= 2 and middle.is_integer()))
        if (
            len(rising) < 0.3 * len(steps)
            or usual.std() > 2 * step
            or (rows < PROOF_ROWS and even.mean() < 0.85)
        ):
            return None
    unevenness = float(np.abs(usual - step).mean()) / step + (rows - len(steps)) / rows
    return ClockColumn(
        column, named, unit, step, counts, round(unevenness, 2), float(stamps[np.isfinite(stamps)][0])
    )


def runs_backward(stamps: Floats) -> bool:
    """Whether the rows are sorted with the newest first."""
    steps, _ = _steps(stamps)
    return bool(np.sum(steps < 0) > 9 * np.sum(steps > 0) + 2)


def _steps(stamps: Floats) -> tuple[Floats, int]:
    """The steps between the first stamps, and over how many rows they go."""
    for rows in (JUDGED_ROWS, len(stamps)):
        known = np.flatnonzero(np.isfinite(stamps[:rows]))
        steps = np.diff(stamps[known])
        if np.count_nonzero(steps) >= 8:
            break
    return steps, int(known[-1] - known[0]) if len(steps) else 0
