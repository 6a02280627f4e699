"""What the lines above a table say about it."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from drivers.text.cells import to_number
from drivers.text.dates import is_time

_NUMBER = r"(\d{1,9}(?:[.,]\d{1,12})?(?:e[-+]?\d\d?)?)"
_THEN = r"""(?:\s?[(\[_/]?\s?({units})\b[)\]]?)?[\s"':=,;]{{0,12}}(?:of |is )?{number}\s?({units})?\b"""
_RATE_UNITS, _INTERVAL_UNITS = "k?hz|sps", "[mu\u00b5\u03bc]?s(?:ec(?:ond)?s?)?"
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|samples per second|abtast(?:rate|frequenz)"
    r"|\b(?:fs|sfreq|srate)|^\W{0,4}(?:rate|frequency))" + _THEN.format(units=_RATE_UNITS, number=_NUMBER),
    re.IGNORECASE,
)
_INTERVAL = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:interval|period)|^\W{0,4}(?:interval|dt))"
    + _THEN.format(units=_INTERVAL_UNITS, number=_NUMBER),
    re.IGNORECASE,
)
_PER_SAMPLE = re.compile(rf"(){_NUMBER} ?({_INTERVAL_UNITS})/sample", re.IGNORECASE)
_ANY_HERTZ = re.compile(rf"()(?<![\d.,-]){_NUMBER} ?(k?hz|samples/s)", re.IGNORECASE)
_OTHER_HERTZ = re.compile("filter|pass|notch|cut|mains|line|band|[hl]pf?\\b|stim|modul", re.IGNORECASE)


@dataclass(frozen=True)
class Titles:
    """Clues to a table's rate and columns."""

    rates_hz: list[float] = field(default_factory=list)
    """Every different rate that is stated."""
    names: list[str] = field(default_factory=list)
    sensors: dict[int, str] = field(default_factory=dict)
    """What is plugged into a column whose name does not tell."""


def read_titles(lines: Sequence[str]) -> Titles:
    """Rates in the usual wordings, and the columns of an OpenSignals header."""
    rates = [rate for line in lines for rate in _rates(line, _RATE)]
    for pattern in (_INTERVAL, _PER_SAMPLE):
        rates += [1 / interval for line in lines for interval in _intervals(line, pattern)]
    if not rates:
        rates = [rate for line in lines if not _OTHER_HERTZ.search(line) for rate in _rates(line, _ANY_HERTZ)]
    different = {float(f"{rate:.3g}"): rate for rate in reversed(rates)}
    return Titles(sorted(different.values()), *_open_signals(lines))


def empatica_rate(cells: Sequence[str]) -> float | None:
    """The rate, if a column opens as the Empatica E4's do: with its start time, then its rate."""
    if len(cells) < 3:
        return None
    start, rate, first = (to_number(cell, "") for cell in cells[:3])
    dated = 1e9 < start < 4e9 or (is_time(cells[0]) and len(cells[0]) > 15)
    return rate if dated and 1 <= rate <= 4096 and rate % 1 == 0 and abs(first) < 1e6 else None


def _rates(line: str, pattern: re.Pattern[str]) -> list[float]:
    return [
        value * (1000 if "khz" in (before.lower(), after.lower()) else 1)
        for before, number, after in pattern.findall(line)
        if (value := to_number(number, "." if re.search(r",\d{3}$", number) else "")) > 0
    ]


def _intervals(line: str, pattern: re.Pattern[str]) -> list[float]:
    return [
        value * {"s": 1, "m": 1e-3}.get((before or after)[0].lower(), 1e-6)
        for before, number, after in pattern.findall(line)
        if (before or after) and (value := to_number(number, "")) > 0
    ]


def _open_signals(lines: Sequence[str]) -> tuple[list[str], dict[int, str]]:
    """Its second line is JSON with an entry for each device, whose columns stand side by side."""
    names: list[str] = []
    sensors: dict[int, str] = {}
    try:
        line = next(line for line in lines if line.startswith("# {"))
        for device in json.loads(line[2:].rstrip("\t,; ")).values():
            columns = [str(name) for name in device["column"]]
            for label, sensor in zip(device.get("label", ()), device.get("sensor", ()), strict=False):
                if label in columns:
                    sensors[len(names) + columns.index(label)] = str(sensor)
            names += columns
    except (StopIteration, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return [], {}
    return names, sensors
