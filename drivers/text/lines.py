"""Read one line of text: bare numbers, labelled ones, Teleplot, or PulseSensor's letters."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

_NUMBER = r"(?:[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?|-?(?i:nan|inf|ovf))"
_BARE = re.compile(rf"{_NUMBER}(?:[,;\s]+{_NUMBER})*", re.ASCII)
_DECIMAL_COMMAS = re.compile(r"[-+]?\d+(?:,\d+)?(?:[;\t] *[-+]?\d+(?:,\d+)?)+", re.ASCII)
_SEPARATORS = re.compile(r"[,;\s]+")
_EMPTY_CELL = re.compile(r"(?<=[,;])(?=[,;])")
_LABELLED = re.compile(
    rf"([^\W\d][\w ()\[\]./%-]{{0,39}}?) *[:=]\s*({_NUMBER})(?: ?([^\W\d][\w/]*|%)(?=[,;\t]|$))?(?:[,;\s]+|$)"
)
_WORD_AND_NUMBER = re.compile(rf"([A-Za-z_]+) ({_NUMBER})|([A-Za-z])(-?\d+)", re.ASCII)
_MIXED_CELL = re.compile(rf"({_NUMBER})(?: ?([A-Za-zµ°%][\w/]{{0,7}}))?|[A-Za-z_][\w /-]*")
_TELEPLOT = re.compile(r">([^:|>]+):([^§|]+)(?:§([^|]*))?(?:\|(.*))?")
_POINT = re.compile(rf"(?:({_NUMBER}):)?({_NUMBER})", re.ASCII)

WORD = "word in place of a number"


class Variable(NamedTuple):
    """One name's values on a line; Teleplot may send several, each with a stamp in ms."""

    name: str
    values: Sequence[float]
    stamps_ms: Sequence[float] = ()
    unit: str = ""


class ParsedLine(NamedTuple):
    """Either `numbers` or `variables`; a message has neither."""

    text: str
    numbers: Sequence[float] = ()
    variables: Sequence[Variable] = ()
    shape: tuple[str, ...] = ()
    """For each of `numbers`: its unit, nothing, or `WORD`."""


def parse_line(data: bytes) -> ParsedLine:
    """Never raises: what is not data is a message."""
    text = data.decode("utf-8", "replace").strip("\ufeff \t")
    cells = text.replace('"', "").rstrip(",; \t")
    if _DECIMAL_COMMAS.fullmatch(cells):
        cells = cells.replace(",", ".")
    cells = _EMPTY_CELL.sub("nan", cells)
    if _BARE.fullmatch(cells):
        numbers = [_number(cell) for cell in _SEPARATORS.split(cells)]
        return ParsedLine(text, numbers, shape=("",) * len(numbers))
    if variables := _teleplot(text) if text.startswith(">") else _labelled(text):
        return ParsedLine(text, (), variables)
    return _mixed(text, cells)


def header_names(text: str) -> list[str]:
    """The labels on a line that may be a header."""
    parts = re.split(r"[,;\t]" if re.search(r"[,;\t]", text) else r"\s+", text.lstrip("# ").rstrip(",; \t"))
    names = [part.strip(' ":') for part in parts]
    plain = all(re.fullmatch(r"[^\W\d][\w ()\[\]/%-]{0,39}", name) for name in names)
    return names if plain and len(set(names)) == len(names) else []


def _number(text: str) -> float:
    # Arduino prints "ovf" for a float that is too large.
    value = math.nan if text[-1] in "fF" else float(text)
    return value if math.isfinite(value) else math.nan


def _mixed(text: str, cells: str) -> ParsedLine:
    """Numbers with units or words among them, such as `512 mV,ok`."""
    parts = re.split(r" *[,;\t] *", cells)
    matches = [match for part in parts if (match := _MIXED_CELL.fullmatch(part))]
    if len(matches) < len(parts) or not any(match[1] for match in matches):
        return ParsedLine(text)
    numbers = [_number(match[1]) if match[1] else math.nan for match in matches]
    return ParsedLine(text, numbers, shape=tuple(match[2] or "" if match[1] else WORD for match in matches))


def _labelled(text: str) -> list[Variable]:
    if match := _WORD_AND_NUMBER.fullmatch(text):
        return [Variable(match[1] or match[3], [_number(match[2] or match[4])])]
    variables, at = [], 0
    while at < len(text):
        match = _LABELLED.match(text, at)
        if not match:
            return []
        variables.append(Variable(match[1], [_number(match[2])], (), match[3] or ""))
        at = match.end()
    return variables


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
