"""Work out from the first rows of text which column is a clock, and in what unit."""

import math
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from drivers.protocols.base import Rows

UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

# A step between stamps is in the unit that gives a rate from this one to a thousand times it.
SLOWEST_RATE_HZ = 8.0

_TIME_NAME = re.compile(
    r"(.*[\W_])?(t|ts|time|timer|timestamp|stamp|millis|micros)([\W_].*)?|s|ms|us|sec|seconds", re.IGNORECASE
)
_COUNTER_NAME = re.compile(r"n|i|seq|count|counter|index|sample", re.IGNORECASE)
_UNIT_NAMES = {"ms": "ms", "millis": "ms", "us": "us", "µs": "us", "micros": "us", "ns": "ns"}


@dataclass(frozen=True)
class ClockColumn:
    """A column that numbers the rows. With no unit it counts them."""

    index: int
    unit: str | None


def find_clock(names: Sequence[str], rows: Rows) -> int | None:
    """A column named like a time that rises, or else a first column that rises evenly."""
    if len(names) < 2:
        return None
    for index, name in enumerate(names):
        steps = _steps(rows, index)
        named = _TIME_NAME.fullmatch(name) or _COUNTER_NAME.fullmatch(name)
        if named and steps and sum(step < 0 for step in steps) <= len(steps) / 8 < sum(map(bool, steps)):
            return index
    steps = _steps(rows, 0)
    if not steps or not names[0].isdecimal() or (usual := statistics.median(steps)) <= 0:
        return None
    slack = max(0.1 * usual, 1.0 if usual >= 2 and usual.is_integer() else 0.0)
    # A few rows may be lost or repeated.
    return 0 if sum(abs(step - usual) <= slack for step in steps) >= 0.85 * len(steps) else None


def clock_column(name: str, rows: Rows, index: int, unit: str | None) -> ClockColumn | None:
    """How to read the column, or None if it ticks too slowly to tell rows apart."""
    steps = _steps(rows, index)
    if sum(step > 0 for step in steps) <= 0.75 * len(steps):
        return None
    step = statistics.median(step for step in steps if step > 0)
    words = re.split(r"[\W_]+", name.lower())
    unit = unit or next((_UNIT_NAMES[word] for word in words if word in _UNIT_NAMES), None)
    if unit is None and step != 1:
        unit = next((unit for unit, s in UNITS_S.items() if step * s <= 1 / SLOWEST_RATE_HZ), "ns")
    return ClockColumn(index, unit)


def is_pulsesensor(rows: Rows) -> bool:
    """Whether rows are PulseSensor Playground's `bpm,ibi,signal`: two columns that change once a beat."""
    if any(len(row) != 3 or not all(value.is_integer() for value in row) for row in rows):
        return False
    changes = [sum(map(bool, _steps(rows, index))) for index in range(3)]
    in_range = all(0 <= bpm <= 300 and 200 <= interval_ms <= 3000 for bpm, interval_ms, _ in rows[1:])
    return in_range and max(changes[:2]) <= len(rows) / 8


def _steps(rows: Rows, index: int) -> list[float]:
    return [
        later - earlier for earlier, later in pairwise(r[index] for r in rows if not math.isnan(r[index]))
    ]
