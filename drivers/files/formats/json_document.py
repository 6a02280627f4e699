"""One JSON document: arrays under their names, or a list of records. A record on each line is text."""

import json
import math
import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InputError
from drivers.files.arrays import series_of, series_reader
from drivers.files.lines import read_lines
from drivers.files.reader import OpenFile, Reader, Request, check_size
from drivers.naming import MAX_CHANNELS, Choice
from drivers.text.cells import to_number
from drivers.text.dates import Calendar, is_time

Variables = dict[str, NDArray[Any]]

# As Python's objects, a document takes about ten times its size.
MAX_CHARACTERS = 100_000_000

# Values within values are followed this deep.
DEEPEST = 8

_START = re.compile(r'\s*(\[\s*[\[{]|\{\s*")')

# A list that is spread over several lines, within another value.
_OPEN_LIST = re.compile(r"\S\s*\[[ \t]*\n")

# Polar's SDK gives each sample as three lights and then the ambient light.
_POLAR_CHANNEL = re.compile(r"(.*\.)?channelSamples [1-4]")


def is_json_document(request: Request) -> bool:
    """Whether the file is JSON that cannot be read line by line."""
    with closing(read_lines(request.path, lambda _: None)) as pieces:
        start = next(pieces, None)
        text = "\n".join(start.texts) if start else ""
        if not _START.match(text):
            return False
        if _OPEN_LIST.search(text):
            return True
        return "\n" not in text.strip() and next(pieces, None) is None


def load_json(request: Request) -> Reader:
    reader = series_reader(request, series_of(_variables("", _document(request))))

    def read(later: Request) -> OpenFile:
        file = reader(later)
        polar = [index for index, name in enumerate(file.info.channels) if _POLAR_CHANNEL.fullmatch(name)]
        return replace(file, choice=Choice(polar[:3])) if len(polar) == 4 else file

    return read


def _document(request: Request) -> object:
    """Several values in a row, as a board prints them, are a list."""
    parts: list[str] = []
    for piece in read_lines(request.path, request.notify):
        parts.append("\n".join(piece.texts))
        check_size(sum(map(len, parts)), MAX_CHARACTERS)
    text = "\n".join(parts).rstrip()
    decoder = json.JSONDecoder(parse_int=float)
    between = re.compile(r"[\s,]*")
    values = []
    end = 0
    try:
        while (start := between.match(text, end)) and start.end() < len(text):
            value, end = decoder.raw_decode(text, start.end())
            values.append(value)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the JSON is damaged or cut short ({error!s:.80}); save it again") from error
    return values[0] if len(values) == 1 else values


def _variables(name: str, value: object, depth: int = 0) -> Variables:
    """Each number, text and array within `value`, under a name such as `trial.ppg`."""
    if depth > DEEPEST:
        return {}
    if isinstance(value, dict):
        members = (_variables(f"{name}.{key}".lstrip("."), one, depth + 1) for key, one in value.items())
        return {key: array for member in members for key, array in member.items()}
    if not isinstance(value, list):
        return {name: np.asarray(value)}
    if value and all(isinstance(one, dict) for one in value):
        return _variables(name, value[0], depth + 1) if len(value) == 1 else _columns(name, value)
    if value and all(isinstance(one, list) for one in value):
        is_matrix = len(set(map(len, value))) == 1
        return {name: np.array([_numbers(row) for row in value])} if is_matrix else {}
    numbers = _numbers(value)
    return {name: numbers if np.isfinite(numbers).any() else np.array([str(one) for one in value])}


def _columns(name: str, records: list[dict[str, Any]]) -> Variables:
    """A column for each key. A list in each record is several channels, or else a batch of samples."""
    flat = [dict(_leaves(name, record, 0)) for record in records]
    columns: Variables = {}
    batches: Variables = {}
    sizes: list[int] = []
    for key in list(dict.fromkeys(key for record in flat for key in record))[:MAX_CHANNELS]:
        cells = [record.get(key) for record in flat]
        if not any(isinstance(cell, list) for cell in cells):
            columns[key] = _numbers(cells)
            continue
        lists = [_numbers(cell if isinstance(cell, list) else []) for cell in cells]
        if _are_channels(lists):
            columns[key] = np.array(lists)
        else:
            batches[key] = np.concatenate(lists)
            sizes = sizes or [len(one) for one in lists]
    if batches:
        # A record's stamp stands for each sample of its batch.
        columns = {key: np.repeat(column, sizes, axis=0) for key, column in columns.items()}
    return {key: column for key, column in (columns | batches).items() if np.isfinite(column).any()}


def _leaves(name: str, record: dict[str, Any], depth: int) -> Iterator[tuple[str, object]]:
    for key, value in record.items():
        if not isinstance(value, dict):
            yield f"{name}.{key}".lstrip("."), value
        elif depth < DEEPEST:
            yield from _leaves(f"{name}.{key}", value, depth + 1)


def _are_channels(lists: list[NDArray[Any]]) -> bool:
    """Whether the values change less from record to record than along each list."""
    if len(set(map(len, lists))) > 1 or len(lists[0]) < 2:
        return False
    table = np.nan_to_num(np.array(lists))
    return bool(np.abs(np.diff(table, axis=0)).mean() < np.abs(np.diff(table, axis=1)).mean())


def _numbers(cells: list[Any]) -> NDArray[np.float64]:
    """NaN for whatever is neither a number nor a time."""
    calendar = Calendar()

    def number(cell: object) -> float:
        if isinstance(cell, str):
            return calendar.seconds(cell) if is_time(cell) else to_number(cell, ".")
        return float(cell) if isinstance(cell, float | bool) else math.nan

    return np.array([number(cell) for cell in cells], dtype=np.float64)
