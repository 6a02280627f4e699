"""Gather lines of text into rows of a table whose columns are learnt from the first lines."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from drivers.protocols.base import Frame, Reading
from drivers.text.lines import WORD, ParsedLine, Variable, header_names
from drivers.text.roles import is_pulse, reading_kind

# PulseSensor's letters for a beat's rate and interval: with one sensor (S), and for the first of several.
_ONE_SENSOR = {"B": "bpm", "Q": "ibi"}
_SEVERAL_SENSORS = {"A": "bpm", "M": "ibi"}

_PLAIN_NUMBER = r"(-?\d{1,20}(?:\.\d*)?)"


class RowAssembler:
    """The commonest form among `lines`. Rare names and other forms are messages, not columns."""

    def __init__(self, lines: Sequence[ParsedLine]) -> None:
        shapes = Counter(line.shape for line in lines if line.numbers)
        counts: Counter[str] = Counter()
        variables: dict[str, Variable] = {}
        for line in lines:
            for variable in line.variables:
                counts[variable.name] += len(variable.values)
                variables.setdefault(variable.name, variable)
        self._shape, self.length = shapes.most_common(1)[0] if shapes else ((), 0)
        self.width = len(self._shape)
        """How many bare numbers a line has; 0 if they are labelled. `length` is how many rows were seen."""
        self.units = tuple("" if unit == WORD else unit for unit in self._shape)
        self.stamped = False
        if (most := max(counts.values(), default=0)) > self.length:
            self.width, self.length = 0, most
            # Listening may begin anywhere in a row, so the order is a full line's, or else the alphabet's.
            fullest = max((line.variables for line in reversed(lines)), key=len)
            names = dict.fromkeys([*(v.name for v in fullest if len(fullest) > 1), *sorted(counts)])
            self.names = tuple(name for name in names if counts[name] > 0.6 * most)
            self.units = tuple(variables[name].unit for name in self.names)
            self.stamped = all(variables[name].stamps_ms for name in self.names)
        else:
            self.names = self._header(lines) or tuple(str(number + 1) for number in range(self.width))
        self._letters = _ONE_SENSOR if "S" in self.names else _SEVERAL_SENSORS if "a" in self.names else {}
        self._waiting: dict[str, Variable] = {}
        self._may_be_plain = not (any(self._shape) if self.width else self.stamped)
        labels = [""] * self.width or [f"{re.escape(name)}: ?" for name in self.names]
        self._plain = re.compile("(?:, ?| )".join(label + _PLAIN_NUMBER for label in labels).encode())

    @property
    def words(self) -> list[str]:
        """The columns that hold words, and so only NaN."""
        return [self.names[index] for index in range(self.width) if self._shape[index] == WORD]

    def plain_row(self, data: bytes) -> list[float] | None:
        """The row on a line of the plainest form, read several times faster than by `parse_line`."""
        match = self._plain.fullmatch(data) if self._may_be_plain and not self._waiting else None
        return list(map(float, match.groups())) if match else None

    def fits(self, line: ParsedLine) -> bool:
        """Whether the line holds any of the columns."""
        if self.width:
            return line.shape == self._shape
        return any(variable.name in self.names for variable in line.variables)

    def take(self, line: ParsedLine) -> Iterator[Frame]:
        """The rows that a fitting line completes. A value that never came is NaN."""
        if self.width:
            yield Frame([line.numbers])
            return
        fresh = {variable.name: variable for variable in line.variables if variable.name in self.names}
        if fresh.keys() & self._waiting.keys():
            yield from self.drain()
        self._waiting |= fresh
        if len(self._waiting) == len(self.names):
            yield from self.drain()

    def drain(self) -> Iterator[Frame]:
        """The rows begun so far."""
        waiting, self._waiting = self._waiting, {}
        columns = [waiting[name].values if name in waiting else () for name in self.names]
        stamps = max((variable.stamps_ms for variable in waiting.values()), key=len, default=())
        for index, row in enumerate(zip_longest(*columns, fillvalue=math.nan)):
            stamp = stamps[index] if index < len(stamps) else math.nan
            yield Frame([list(row)], stamp if self.stamped else None)

    def readings(self, line: ParsedLine) -> Iterator[Reading]:
        """The device's own numbers on a line, apart from those that are columns."""
        for variable in line.variables:
            kind = reading_kind(self._letters.get(variable.name, variable.name))
            if kind and variable.name not in self.names:
                yield Reading(kind, variable.values[-1] if variable.values[-1] > 0 else None)

    def _header(self, lines: Sequence[ParsedLine]) -> tuple[str, ...]:
        first = next((i for i, line in enumerate(lines) if self.fits(line)), 0)
        text = lines[first - 1].text if first else ""
        names = header_names(text)
        # "Sensor ready" is a message, though it has as many words as there are columns.
        evident = any(mark in text for mark in ",;\t:") or any(map(is_pulse, names))
        return tuple(names) if evident and len(names) == self.width else ()
