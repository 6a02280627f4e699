"""Arrays in memory as a signal. Those of one length and rate are the columns of one table."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InputError
from drivers.files.columns import Columns, open_columns
from drivers.files.parts import one_of
from drivers.files.reader import OpenFile, Reader, Request
from drivers.files.rows import PIECE_CELLS, Rows
from drivers.naming import MAX_CHANNELS, distinct, rate_owner, role_of, words
from drivers.stream import Event
from drivers.text.cells import LARGEST

# Shorter arrays are settings or results, not waves.
SHORTEST = 16

_LABELS = {"label", "labels", "channels", "names", "columns"}


@dataclass(frozen=True, eq=False)
class ChannelArray:
    """One channel."""

    name: str
    values: NDArray[Any]
    unit: str = ""
    rates_hz: tuple[float, ...] = ()
    """Every rate that the file states for it."""
    named: bool = True
    """False for a column of a matrix whose name says nothing of it."""


def open_series(request: Request, series: Sequence[ChannelArray], markers: Sequence[Event] = ()) -> OpenFile:
    """Channels of one length. The markers' times count from the first sample."""
    if len(series) > MAX_CHANNELS:
        raise InputError(f"it has {len(series):,} channels and the limit is {MAX_CHANNELS}; save fewer")
    length = len(series[0].values)
    step = PIECE_CELLS // 8 // len(series)

    def parts() -> Iterator[Rows]:
        for start in range(0, length, step):
            with np.errstate(all="ignore"):
                values = np.column_stack([one.values[start : start + step].astype(float) for one in series])
            places = start + np.arange(len(values))
            request.progress(min(1.0, (start + step) / length))
            yield Rows(np.where(np.abs(values) < LARGEST, values, np.nan), places, places + 1, [])

    table = Columns(
        distinct(one.name for one in series),
        [one.name if one.named else "" for one in series],
        [one.unit for one in series],
        parts(),
        list(range(len(series))),
        stated_hz=series[0].rates_hz,
    )
    file = open_columns(request, table)
    return replace(file, items=chain(markers, file.items))


def series_reader(request: Request, series: Sequence[ChannelArray], markers: Sequence[Event] = ()) -> Reader:
    """A reader of channels of any lengths and rates."""
    groups: dict[object, list[ChannelArray]] = {}
    for one in series:
        groups.setdefault((len(one.values), one.rates_hz), []).append(one)
    if not groups:
        raise InputError(f"it holds no vector or matrix of real numbers with {SHORTEST} samples or more")
    parts: list[tuple[str, Reader]] = []
    for group in groups.values():
        label = next((one.name for one in group if role_of(one.name) in ("pulse", "light")), group[-1].name)
        parts.append((label, partial(open_series, series=group, markers=markers)))
    return one_of(request, parts)


def series_of(variables: Mapping[str, NDArray[Any]]) -> list[ChannelArray]:
    """The waves among a program's variables, with the rates and labels that other variables give them."""
    arrays = {name: np.squeeze(array) for name, array in variables.items()}
    numeric = {name: array for name, array in arrays.items() if array.dtype.kind in "fiu"}
    waves = {
        name: np.atleast_2d(array.T if array.shape[0] > array.shape[-1] else array)
        for name, array in numeric.items()
        if array.ndim in (1, 2) and max(array.shape) >= SHORTEST and array.size
    }
    rates = {name: float(array) for name, array in numeric.items() if array.ndim == 0 and array > 0}
    series = []
    for name, matrix in waves.items():
        if len(matrix) > MAX_CHANNELS:
            raise InputError(
                f"{name} has {len(matrix):,} channels and the limit is {MAX_CHANNELS}; save fewer"
            )
        alike = [other for other in waves if waves[other].shape[1] == matrix.shape[1]]
        rates_hz = _rates_of(alike, list(waves), rates)
        labels = [
            [str(label).strip() for label in array]
            for other, array in arrays.items()
            if array.dtype.kind == "U" and array.shape == (len(matrix),) and _LABELS & set(words(other)[-1:])
        ]
        numbered = [f"{name} {n}" if name else "" for n in range(1, len(matrix) + 1)]
        names = labels[0] if labels else numbered if len(matrix) > 1 else [name]
        named = bool(labels) or len(matrix) == 1 or role_of(name) != "unknown"
        series += [
            ChannelArray(one, row, "", rates_hz, named) for one, row in zip(names, matrix, strict=True)
        ]
    return series


def _rates_of(
    names: Sequence[str], all_names: Sequence[str], scalars: Mapping[str, float]
) -> tuple[float, ...]:
    """`fs_ppg` or `ppg.fs` is the rate of `ppg` and of no other wave; `fs` is that of any."""

    def shared(owner: set[str], waves: Sequence[str]) -> int:
        return max(len(owner.intersection(words(name))) for name in waves)

    ranks: dict[int, set[float]] = {}
    for name, rate_hz in scalars.items():
        owner = rate_owner(re.sub(r"(?i)(?<![^.])rate(_hz)?$", "fs", name))
        if owner is not None and shared(owner, names) == shared(owner, all_names):
            ranks.setdefault(shared(owner, names), set()).add(rate_hz)
    return tuple(sorted(ranks[max(ranks)])) if ranks else ()
