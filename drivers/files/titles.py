"""What the lines above a table say about it."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from drivers.text.cells import to_number
from drivers.text.dates import Calendar, is_time

_NUMBER = r"(\d{1,9}(?:[.,]\d{1,12})?(?:e[-+]?\d\d?)?)"
_THEN = r"""(?:\s?[(\[_/]?\s?({units})\b[)\]]?)?[\s"':=,;]{{0,12}}(?:of |is )?{number}\s?({units})?\b"""
_RATE_UNITS = "k?hz|sps"
_INTERVAL_UNITS = "[mu\u00b5\u03bc]?s(?:ec(?:ond)?s?)?"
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

_E4_RATES_HZ = (1, 4, 32, 64)


@dataclass(frozen=True)
class Titles:
    """Clues to a table's rate and columns."""

    rates_hz: list[float] = field(default_factory=list)
    """Every different rate that is stated."""
    names: list[str] = field(default_factory=list)
    sensors: dict[int, str] = field(default_factory=dict)
    """What is plugged into a column whose name does not tell."""
    channels: list[tuple[str, str]] = field(default_factory=list)
    """The names and units of the last columns."""
    start_s: float | None = None
    """The time of the first row."""


def read_titles(lines: Sequence[str]) -> Titles:
    """Rates in the usual wordings, and the columns of an OpenSignals or AcqKnowledge header."""
    rates = [rate for line in lines for rate in _rates(line, _RATE)]
    for pattern in (_INTERVAL, _PER_SAMPLE):
        rates += [1 / interval for line in lines for interval in _intervals(line, pattern)]
    if not rates:
        rates = [rate for line in lines if not _OTHER_HERTZ.search(line) for rate in _rates(line, _ANY_HERTZ)]
    different = {float(f"{rate:.3g}"): rate for rate in reversed(rates)}
    return Titles(sorted(different.values()), *_open_signals(lines), _acqknowledge(lines))


def empatica_rate(cells: Sequence[str]) -> float | None:
    """The rate, if a column opens as the Empatica E4's do: with its start time, then its rate.

    Other loggers put the first sample there, so the rate must be written unlike the samples, or be the E4's
    own and lie apart from them.
    """
    if len(cells) < 4:
        return None
    start, rate, *samples = (to_number(cell, "") for cell in cells)
    dated = 1e9 < start < 4e9 or (is_time(cells[0]) and len(cells[0]) > 15)
    if not (dated and 1 <= rate <= 4096 and rate % 1 == 0 and abs(samples[0]) < 1e6):
        return None
    own, *others = (len(cell.replace(",", ".").partition(".")[2]) for cell in cells[1:])
    usual_step = max(abs(b - a) for a, b in pairwise(samples[:6]))
    apart = abs(rate - samples[0]) > 3 * usual_step + 1
    unlike = own > max(others) or 0 < own < min(others)
    return rate if unlike or (apart and rate in _E4_RATES_HZ) else None


def empatica_start_s(cell: str) -> float:
    """From the first cell of such a column."""
    return Calendar().seconds(cell) if is_time(cell) else to_number(cell, "")


def _acqknowledge(lines: Sequence[str]) -> list[tuple[str, str]]:
    """Below `2 channels`, a line for each name and each unit."""
    texts = [line.strip(' \t,;"') for line in lines]
    for index, text in enumerate(texts):
        if match := re.fullmatch(r"([0-9]{1,3}) channels?", text):
            block = texts[index + 1 : index + 1 + 2 * int(match[1])]
            return list(zip(block[::2], block[1::2], strict=True)) if len(block) == 2 * int(match[1]) else []
    return []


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
            # The digital inputs and outputs.
            sensors |= {
                len(names) + i: "status" for i, name in enumerate(columns) if re.fullmatch(r"DI|[IO]\d", name)
            }
            names += columns
    except (StopIteration, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return [], {}
    return names, sensors
