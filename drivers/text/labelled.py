"""Values that come with their names: `IR=512`, JSON, Teleplot, PulseSensor's letters, EmotiBit's packets."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from drivers.naming import role_of
from drivers.text.cells import ARROW, LARGEST, is_number, to_number
from drivers.text.columns import Column, Form
from drivers.text.dates import Calendar, is_time
from drivers.text.grammar import Grammar, ParsedLine

_NUMBER = r"(?:[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|-?(?i:nan|inf|ovf))"
_PAIR = re.compile(
    rf"(?<![^\s,;|])([^\W\d][\w ()\[\]./%-]{{0,39}}?) *[:=]\s*({_NUMBER})"
    r"(?: ?([^\W\d][\w/]*|%)(?=[,;|\t]|$))?(?![^\s,;|])"
)
_IN_BRACKETS = re.compile(rf"(?<=\w)\[({_NUMBER})\](?! *[:=])")
_WORD_AND_NUMBER = re.compile(rf"([A-Za-z_]+)[ ,]({_NUMBER})|([A-Za-z])(-?[0-9]+)")
_TELEPLOT = re.compile(r">([^:|>]+):([^§|]+)(?:§([^|]*))?(?:\|(.*))?")
_POINT = re.compile(rf"(?:({_NUMBER}):)?({_NUMBER})")

# Stamp, number, length, tag, version, reliability, values. Tags other than the lights have other rates.
_EMOTIBIT = re.compile(r"([0-9]{1,12}),[0-9]+,[0-9]+,([A-Z][A-Z0-9%]),1,[0-9]+(?:,(.*))?")
_EMOTIBIT_LIGHTS = {"PI": "ir", "PR": "red", "PG": "green"}

# No sketch prints a longer line of pairs, and searching it would be slow.
LONGEST_PAIRS = 10_000

# Names that come less or more often than the leading one, by this factor, are not columns of its rows.
SAME_RATE = 0.6


class Variable(NamedTuple):
    """One name's values on a line; a batch has several, which may have stamps in ms."""

    name: str
    values: Sequence[float]
    stamps_ms: Sequence[float] = ()
    unit: str = ""


def variables_on(line: str) -> list[Variable]:
    """None, unless every number on the line has a name. A time stamp before it is left out."""
    text = _unstamped(line)[1].strip()
    if text.startswith(">"):
        return _teleplot(text)
    if text.startswith("{"):
        try:
            return list(_members(json.loads(text.rstrip(","), parse_int=float), ""))
        except (ValueError, RecursionError):
            text = text.strip("{},").replace("'", "")  # As Python prints a dictionary.
    if len(text) > LONGEST_PAIRS:
        return []
    if match := _EMOTIBIT.fullmatch(text):
        values = [to_number(cell, ".") for cell in (match[3] or "").split(",")]
        stamps = [*[math.nan] * (len(values) - 1), float(match[1])]
        return [Variable(_EMOTIBIT_LIGHTS[match[2]], values, stamps)] if match[2] in _EMOTIBIT_LIGHTS else []
    text = _IN_BRACKETS.sub(r"=\1", text.replace('"', "").rstrip(",;\t "))
    match = _WORD_AND_NUMBER.fullmatch(text)
    # `rest,512` is a row with a note, but `BPM,72` is not.
    if match and ("," not in text or role_of(match[1]) == "other"):
        return [Variable(match[1] or match[3], [_number(match[2] or match[4])])]
    parts = _PAIR.split(text) if ":" in text or "=" in text else [""]
    if re.search(r"\d", "".join(parts[::4])) or len(set(parts[1::4])) < len(parts) // 4:
        return []
    pairs = zip(parts[1::4], parts[2::4], parts[3::4], strict=True)
    return [Variable(name, [_number(value)], (), unit or "") for name, value, unit in pairs]


@dataclass(eq=False)
class Labelled(Grammar):
    """The names of a row may come on one line or on a line each. A value that never came is NaN."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._calendar = Calendar() if self.columns[0].form.holds == "time" else None
        self._labels = self.names[bool(self._calendar) : self.stamp]
        self._waiting: dict[str, Variable] = {}
        self._time_s = math.nan
        pairs = (re.escape(name) + r"[:=] ?(-?[0-9]{1,20}(?:\.[0-9]*)?)" for name in self.names)
        self._plain = re.compile("(?:, ?| )".join(pairs)) if self._labels == self.names else None

    def read(self, line: str) -> ParsedLine:
        if self._plain and not self._waiting and (match := self._plain.fullmatch(line)):
            return ParsedLine("data", [list(map(float, match.groups()))])
        fresh = {variable.name: variable for variable in variables_on(line) if variable.name in self._labels}
        if not fresh:
            if _EMOTIBIT.fullmatch(line):
                return ParsedLine("comment")
            damaged = re.match(rf">?{re.escape(self._labels[0])} *[:=]", _unstamped(line)[1].strip())
            return (
                ParsedLine("damaged", (), [(i, line) for i in self.reading])
                if damaged
                else ParsedLine("message")
            )
        rows = self.drain() if fresh.keys() & self._waiting.keys() else []
        self._waiting |= fresh
        if self._calendar:
            self._time_s = self._calendar.seconds(_unstamped(line)[0])
        rows += self.drain() if len(self._waiting) == len(self._labels) else []
        return ParsedLine("data", rows, more=True)

    def drain(self) -> list[list[float]]:
        waiting = self._waiting
        self._waiting = {}
        columns = [waiting[name].values if name in waiting else () for name in self._labels]
        if self.stamp is not None:
            columns.append(max((variable.stamps_ms for variable in waiting.values()), key=len, default=()))
        before = [self._time_s] if self._calendar else []
        return [[*before, *row] for row in zip_longest(*columns, fillvalue=math.nan)]


def find_labels(head: Sequence[str], parsed: Sequence[list[Variable]]) -> Labelled | None:
    """The commonest names in the later half of `head` as columns, unless more lines are bare numbers."""
    counts = Counter[str]()
    last = dict[str, Variable]()
    bare = 0
    half = len(head) // 2
    for line, variables in zip(head[half:], parsed[half:], strict=True):
        bare += not (variables or _EMOTIBIT.fullmatch(line)) and any(
            map(is_number, re.split(r"[\s,;|()\[\]\"]+", line))
        )
        for variable in variables:
            counts[variable.name] += len(variable.values)
            last[variable.name] = variable
    most = max(counts.values(), default=0)
    if most <= 3 * bare and all(counts[name] <= bare or role_of(name) == "other" for name in counts):
        return None
    # Listening may begin anywhere in a row, so the order is a full line's, or else the alphabet's.
    fullest = max(reversed(parsed), key=len)
    order = dict.fromkeys([*(variable.name for variable in fullest if len(fullest) > 1), *sorted(counts)])
    # An accelerometer may well come faster than the pulse; a few lines of `Pulse: 72` are no wave.
    waves = [n for name, n in counts.items() if role_of(name) in ("pulse", "light") and n > most / 10]
    lead = max(waves, default=most)
    names = [name for name in order if SAME_RATE < counts[name] / lead < 1 / SAME_RATE]
    first = next(index for index, own in enumerate(parsed) if any(one.name in names for one in own))
    units = [last[name].unit for name in names]
    forms = [Form("number")] * len(names)
    if stamped := all(last[name].stamps_ms for name in names):
        names = [*names, "time_ms"]
        units = [*units, "ms"]
        forms = [*forms, Form("number")]
    if _unstamped(head[first])[0]:
        names = ["", *names]
        units = ["", *units]
        forms = [Form("time"), *forms]
    return Labelled([*map(Column, forms)], names, units, first, stamp=len(names) - 1 if stamped else None)


def _unstamped(line: str) -> tuple[str, str]:
    """The time of day that a terminal put before the line, if any, and the rest."""
    stamp, mark, rest = line.partition("] " if line.startswith("[") else ARROW)
    return (stamp, rest) if mark and is_time(stamp) else ("", line)


def _number(text: str) -> float:
    # Arduino prints "ovf" for a float that is too large.
    value = math.nan if text[-1] in "fF" else float(text)
    return value if abs(value) < LARGEST else math.nan


def _members(value: object, name: str) -> Iterator[Variable]:
    """The numbers in a JSON value. A list is a batch of samples, or the axes of a motion sensor."""
    if isinstance(value, dict):
        for key, member in value.items():
            yield from _members(member, f"{name}.{key}" if name else key)
    elif isinstance(value, list) and len(value) == 3 and role_of(name) in ("accel", "other"):
        yield from _members(dict(zip("xyz", value, strict=True)), name)
    elif isinstance(value, str) and is_time(value):
        yield Variable(name, [Calendar().seconds(value)], unit="s")
    elif name and (batch := value if isinstance(value, list) else [value]):
        cells = [repr(float(one)) if isinstance(one, bool | float) else one for one in batch]
        if all(
            cell is None or (isinstance(cell, str) and (is_number(cell) or cell == "nan")) for cell in cells
        ):
            yield Variable(name, [to_number(str(cell), ".") for cell in cells])


def _teleplot(text: str) -> list[Variable]:
    match = _TELEPLOT.fullmatch(text)
    if not match or re.search(r"xy|t", match[4] or ""):
        return []
    points = [_POINT.fullmatch(point) for point in match[2].strip("; ").split(";")]
    values = [_number(point[2]) for point in points if point]
    stamps = [_number(point[1]) for point in points if point and point[1]]
    if len(values) < len(points) or len(stamps) not in (0, len(values)):
        return []
    return [Variable(match[1], values, stamps, match[3] or "")]
