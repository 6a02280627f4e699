"""What a sketch says beside its samples: its own numbers, and whether a finger is on the sensor."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

from drivers.naming import reading_kind
from drivers.protocols.base import Reading
from drivers.readings import validity_flag
from drivers.text.cells import NO_FINGER
from drivers.text.labelled import variables_on

# The device's own numbers in a column are passed on when they change, and after this many rows.
REPEAT_EVERY = 50

# A finger is back after this many rows with no complaint, or twice as many as lay between the last two.
ROWS_WITH_FINGER = 10

# Complaints further apart than this are about two occasions.
MOST_ROWS_BETWEEN = 200

# PulseSensor's letters for a beat's rate and interval: with one sensor (S), and for the first of several.
_LETTERS = {"S": {"B": "bpm", "Q": "ibi"}, "a": {"A": "bpm", "M": "ibi"}}

_NO_FINGER = re.compile(NO_FINGER, re.IGNORECASE)
_FINGER = re.compile(r"finger (?:detected|found|on\b|placed)", re.IGNORECASE)


class Reports:
    """Is shown each line and each row, in order."""

    def __init__(self) -> None:
        self._names: Sequence[str] = ()
        self._columns: list[str] = []
        self._told: dict[str, tuple[float | None, int]] = {}
        self._rows = 0
        self._complaint_row = -MOST_ROWS_BETWEEN - 1
        self._back_at_row = math.inf

    def adopt(self, names: Sequence[str], pulse: Sequence[str]) -> None:
        """The rows' columns."""
        self._names = names
        self._columns = [name for name in names if reading_kind(name) and name not in pulse]

    def contact(self, text: str) -> Iterator[Reading]:
        """A line's word on the finger."""
        if "finger" not in (lower := text.lower()) and "contact" not in lower:
            return
        if _NO_FINGER.search(text):
            between = self._rows - self._complaint_row
            self._back_at_row = self._rows + max(
                ROWS_WITH_FINGER, 2 * between * (between <= MOST_ROWS_BETWEEN)
            )
            self._complaint_row = self._rows
            yield Reading("contact", 0.0, text.strip()[-80:])
        elif _FINGER.search(text):
            self._back_at_row = math.inf
            yield Reading("contact", 1.0)

    def on_line(self, text: str) -> Iterator[Reading]:
        """The numbers on a line, apart from those that are columns."""
        letters = next((_LETTERS[name] for name in _LETTERS if name in self._names), {})
        values = {letters.get(one.name, one.name): one.values[-1] for one in variables_on(text) if one.values}
        for name in values:
            if (kind := reading_kind(name)) and name not in self._names:
                yield Reading(kind, _value(name, values))

    def in_row(self, row: Sequence[float]) -> Iterator[Reading]:
        self._rows += 1
        if self._rows >= self._back_at_row:
            self._back_at_row = math.inf
            yield Reading("contact", 1.0)
        values = dict(zip(self._names, row, strict=False)) if self._columns else {}
        for name in self._columns:
            value = _value(name, values)
            (last, then) = self._told.get(name, (None, -REPEAT_EVERY))
            due = value != last or self._rows - then >= REPEAT_EVERY
            if due and (kind := reading_kind(name)) and not math.isnan(values[name]):
                self._told[name] = value, self._rows
                yield Reading(kind, value)
                if kind == "contact" and values[name] not in (0, 1):  # A wave from a finger, not a flag.
                    self._columns = [other for other in self._columns if other != name]


def _value(name: str, values: Mapping[str, float]) -> float | None:
    """None for what the sketch does not know, which it says with 0, -999 or `HRvalid=0`."""
    if reading_kind(name) == "contact":
        return float(values[name] != 0)
    flag = validity_flag(name, tuple(values))
    is_valid = flag is None or list(values.values())[flag] != 0
    return values[name] if is_valid and values[name] > 0 else None
