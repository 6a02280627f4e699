"""Tables in which each row names its sensor, as in `12.5,bvp,0.42` and then `12.5,emg,0.51`."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from drivers.naming import is_bookkeeping, kind_of, role_of, simplified, words
from drivers.text.cells import cells_of, is_number, to_number, trimmed
from drivers.text.delimited import Delimited
from drivers.text.grammar import Grammar

# Sensors take turns, so each name comes back at least this often among the first rows.
LEAST_TURNS = 3

# A column with more different words than this holds notes.
MOST_SENSORS = 32

# From one sensor to another, the values step this many times further than within one.
APART = 3

JUDGED_LINES = 1000

_SENSOR_WORD = re.compile("sensor|channel|stream|topic|variable")


@dataclass(frozen=True)
class Sensors:
    """Makes a table of its own from each sensor's rows."""

    separator: str
    column: int
    headers: dict[str, str]
    """For each sensor, the commonest first, the header of its table."""

    def sensor_of(self, line: str) -> str | None:
        """None for a line that is no sensor's row."""
        name = _name_in(cells_of(line, self.separator), self.column)
        if name in self.headers:
            return name
        return next((known for known in self.headers if simplified(known) == simplified(name)), None)

    def row(self, line: str) -> str:
        """The line as a row of its sensor's table."""
        cells = cells_of(line, self.separator)
        del cells[self.column]
        return "\t".join(cells)


def find_sensors(head: Sequence[str], grammar: Grammar) -> Sensors | None:
    """None unless a column before the values says whose they are."""
    if not isinstance(grammar, Delimited):
        return None
    forms = [column.form for column in grammar.columns]
    last_value = max((index for index, form in enumerate(forms) if form.holds == "number"), default=0)
    for column in range(last_value):
        is_titled = any(map(_SENSOR_WORD.fullmatch, words(grammar.names[column])))
        # `sensor_id` numbers the sensors, but `sensor1` and `channel 2` hold waves.
        is_numbered = is_titled and "id" in words(grammar.names[column])
        if forms[column].holds != "text" and not is_numbered:
            continue
        lines = head[grammar.first_row : grammar.first_row + JUDGED_LINES]
        rows = [trimmed(cells_of(line, grammar.separator)) for line in lines]
        rows = [row for row in rows if any(map(is_number, row[column + 1 :]))]
        names = _taking_turns([_name_in(row, column) for row in rows])
        rows = [row for row in rows if _name_in(row, column) in names]
        # A state, such as `inhale` and `exhale`, takes turns too.
        if len(names) > 1 and (is_titled or any(map(kind_of, names)) or _lie_apart(rows, column)):
            headers = {name: _header(name, rows, column, grammar.names) for name in names}
            return Sensors(grammar.separator, column, headers)
    return None


def _name_in(cells: Sequence[str], column: int) -> str:
    return cells[column].rstrip(":=") if column < len(cells) else ""


def _taking_turns(names: Sequence[str]) -> list[str]:
    turns = Counter(name for name, _ in groupby(names))
    if len(turns) > MOST_SENSORS:
        return []
    return [name for name, _ in Counter(names).most_common() if name and turns[name] >= LEAST_TURNS]


def _lie_apart(rows: Sequence[Sequence[str]], column: int) -> bool:
    """Whether the last values are rougher as one wave than as a wave for each name."""
    values = np.array([to_number(row[-1], "") for row in rows])
    names = np.array([_name_in(row, column) for row in rows])
    names = names[np.isfinite(values)]
    values = values[np.isfinite(values)]
    between = np.abs(np.diff(values))[names[1:] != names[:-1]]
    within = np.concatenate([[], *(np.abs(np.diff(values[names == name])) for name in set(names))])
    return bool(len(between) and len(within) and np.median(between) > APART * np.mean(within))


def _header(sensor: str, rows: Sequence[Sequence[str]], column: int, titles: Sequence[str]) -> str:
    """The values are named after the sensor. Times and counters keep their titles."""
    own = [row for row in rows if _name_in(row, column) == sensor]
    width = Counter(map(len, own)).most_common(1)[0][0]
    own = [row for row in own if len(row) == width]
    header = [*titles, *[""] * width][:width]
    values = [
        index
        for index in range(column + 1, width)
        if is_number(own[0][index])
        and not is_bookkeeping(header[index])
        and (index == width - 1 or not _rises([row[index] for row in own]))
    ]
    name = f"sensor {sensor}" if is_number(sensor) else sensor
    if len(values) == 1:
        header[values[0]] = name
    else:
        has_axes = len(values) == 3 and role_of(name) in ("accel", "other")
        for place, index in enumerate(values):
            header[index] = f"{name} {'xyz'[place] if has_axes else place + 1}"
    del header[column]
    return "\t".join(header)


def _rises(cells: Sequence[str]) -> bool:
    values = [to_number(cell, "") for cell in cells]
    return values[0] < values[-1] and all(earlier <= later for earlier, later in pairwise(values))
