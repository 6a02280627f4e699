"""Lists, arrays, pandas columns and signals as a source, so that they take the path that files take."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.choice import decide, with_accel_by_name, with_pulse
from drivers.errors import ArgumentError
from drivers.files.columns import HEAD_ROWS
from drivers.files.gaps import in_order
from drivers.files.reading_columns import (
    find_reading_columns,
    first_of_each_kind,
    named_as_readings,
    without_readings,
)
from drivers.files.readings import with_readings
from drivers.files.rows import Rows
from drivers.files.timebase import AGREEMENT, TimeBase, measure_pace
from drivers.files.timing import LONGEST_GAP_S, timed
from drivers.naming import MAX_CHANNELS, Choice, choose_pulse, distinct, find_channel, kind_of
from drivers.playback import Items, Playback
from drivers.stream import Floats, Samples, StreamInfo
from monitor.engine.opened import Opened
from monitor.settings import RANGES, Settings
from pulsesift._signal import Signal

# The input is converted this many samples at a time, and never copied whole.
PIECE = 2**14


def open_array(x: Any, accel: Any, times_s: Any, settings: Settings) -> tuple[Opened, float]:
    """The source, and the time on the caller's clock at which its own clock starts."""
    notices: deque[str] = deque()
    signal = x if isinstance(x, Signal) else None
    columns = _columns("the samples", signal.samples if signal else x)
    length = len(columns[0])
    info = _described(x, len(columns))
    if signal:
        if times_s is not None or settings.rate is not None:
            raise ArgumentError("a Signal has its own times; give rate_hz to read, or pass its samples")
        accel = signal.accel if accel is None else accel
        times_s = signal.times_s
        notices += signal.notices
    elif times_s is None and settings.rate is None and _is_clock(getattr(x, "index", None)):
        times_s = x.index
    if accel is not None:
        axes = _columns("accel", accel, length)
        channels = distinct([*info.channels, *(f"accel {axis}" for axis in range(1, len(axes) + 1))])
        info = replace(info, channels=channels, accel=channels[len(columns) :])
        columns = columns + axes

    origin_s = 0.0
    times = None if times_s is None else _seconds(times_s, length)
    if times is None:
        if settings.rate is None:
            raise ArgumentError("the sampling rate is unknown; give rate_hz or times_s")
        base = TimeBase(settings.rate)
    elif signal:
        base = TimeBase(signal.rate_hz)
        origin_s = float(math.floor(times[0]))
    else:
        base = _time_base(times, settings.rate, notices.append)
    pieces = _pieces(columns if times is None else [*columns, times])
    samples: Iterator[Samples]
    if signal:
        samples = (Samples(rows.values[:, -1] - origin_s, rows.values) for rows in pieces)
    else:
        samples = timed(pieces, base, lambda _, text: notices.append(text))

    def even() -> Iterator[Samples]:
        return (Samples(rows.places / base.rate_hz, rows.values) for rows in _pieces(columns))

    info = replace(info, rate_hz=base.rate_hz)
    taken = {find_channel(name, info.channels) for name in (*info.pulse, *settings.channel)}
    named = [index for index in named_as_readings(info) if index not in taken]
    readings = find_reading_columns(info, named, choose_pulse(info.channels, range(len(columns))), even())
    if not info.pulse and not settings.channel:
        others = (i for i, name in enumerate(info.channels) if name not in (*info.accel, *settings.accel))
        choice = without_readings(info.channels, choose_pulse(info.channels, others), readings)
        pulse, why = decide(info.channels, choice, with_pulse(even(), choice.candidates))
        # Like an array's columns, several that are named as a pulse are views of one.
        pulse = pulse or [index for index in choice.candidates if kind_of(info.channels[index])]
        if choice.candidates:
            notices.append(why)
        info = replace(info, pulse=tuple(info.channels[index] for index in pulse))
        if pulse and not settings.accel:
            info = with_accel_by_name(info, range(len(info.channels)), Choice(pulse), notices.append)

    def items() -> Items:
        yield info
        waves = (Samples(one.times_s, one.values[:, : len(columns)]) for one in samples)
        used = first_of_each_kind(info.channels, readings, notices.append)
        yield from with_readings(in_order(waves, notices, base.rate_hz), used, base.rate_hz)

    label = signal.label if signal else "signal"
    return Opened(label, Playback(items(), "file", math.inf), settings), origin_s


def _described(x: Any, count: int) -> StreamInfo:
    """All columns are the pulse, except in a data frame, which may hold anything."""
    if isinstance(x, Signal):
        if len(x.channels) != count:
            raise ArgumentError(f"the Signal names {len(x.channels)} channels, but has samples of {count}")
        return StreamInfo(x.channels, x.rate_hz, kind=x.kind, pulse=x.channels, inverted=x.inverted)
    if hasattr(x, "columns"):
        names = distinct(map(str, x.columns))
        return StreamInfo(names, 0.0)
    own = getattr(x, "name", None)
    names = distinct([own] if isinstance(own, str) and count == 1 else [""] * count)
    return StreamInfo(names, 0.0, pulse=names)


def _columns(name: str, given: Any, length: int | None = None) -> list[NDArray[Any]]:
    if hasattr(given, "columns") and hasattr(given, "iloc"):
        # Text and dates are no channel, but keep their place so that numbers count as in a file.
        absent = np.broadcast_to(np.nan, len(given))
        columns: list[NDArray[Any]] = [absent] * given.shape[1]
        for place in range(len(columns)):
            with suppress(ArgumentError):
                columns[place] = _numbers(name, given.iloc[:, place])
        if all(column is absent for column in columns):
            raise ArgumentError(f"{name} must be real numbers, but no column holds any")
    else:
        array = _numbers(name, given)
        if array.ndim not in (1, 2) or (array.ndim == 2 and array.shape[1] > min(len(array), MAX_CHANNELS)):
            advice = "; transpose it" if array.ndim == 2 else ""
            raise ArgumentError(f"{name} must have shape (n,) or (n, channels), not {array.shape}{advice}")
        columns = [array] if array.ndim == 1 else list(array.T)
    if not columns or not len(columns[0]):
        raise ArgumentError(f"{name} must not be empty")
    if length not in (None, len(columns[0])):
        raise ArgumentError(f"{name} has {len(columns[0]):,} rows, but there are {length:,} samples")
    return columns


def _numbers(name: str, given: Any) -> NDArray[Any]:
    """None, a masked value and pandas' NA are NaN."""
    try:
        array = np.asarray(given)
        if array.dtype.kind == "O" and not _is_clock(given):
            pandas = hasattr(given, "iloc")
            array = given.to_numpy(np.float64, na_value=np.nan) if pandas else array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ArgumentError(f"{name} must be real numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        raise ArgumentError(f"{name} must be real numbers, not {array.dtype.name}")
    return np.where(given.mask, np.nan, array) if isinstance(given, np.ma.MaskedArray) else array


def _is_clock(given: Any) -> bool:
    return getattr(getattr(given, "dtype", None), "kind", "") in ("m", "M")


def _seconds(given: Any, length: int) -> Floats:
    if _is_clock(given) and len(given):
        # This is UTC where pandas has a time zone.
        stamps = np.asarray(given, given.dtype.base)
        given = (stamps - stamps[0]) / np.timedelta64(1, "s")
    first, *others = _columns("times_s", given, length)
    if others:
        raise ArgumentError(f"times_s must be one column, not {1 + len(others)}")
    times = first.astype(np.float64, copy=False)
    with np.errstate(invalid="ignore"):
        steps = np.diff(times, prepend=times[0])
    if not (sound := (steps >= 0) & (steps <= LONGEST_GAP_S)).all():
        bad = int(sound.argmin())
        raise ArgumentError(
            f"times_s must not fall, nor leap by over a day, but sample {bad} is at {times[bad]:.12g}; "
            "correct it, or give only rate_hz"
        )
    return times


def _time_base(times: Floats, stated_hz: float | None, notify: Callable[[str], None]) -> TimeBase:
    """That of a file whose last column holds these times."""
    pace = measure_pace(times[:HEAD_ROWS] - times[0])
    (least, most) = RANGES["rate"]
    if pace is None:
        raise ArgumentError("times_s advances too seldom to tell a rate; give only rate_hz")
    if not least <= pace.rate_hz <= most:
        raise ArgumentError(
            f"times_s gives {pace.rate_hz:.3g} Hz, not {least:g} to {most:,g}; it must be in seconds"
        )
    if pace.batched:
        notify("times_s is coarse or comes in bursts, so the samples are spaced evenly")
    if stated_hz and abs(stated_hz / pace.rate_hz - 1) > AGREEMENT:
        notify(f"times_s gives {pace.rate_hz:.5g} Hz, which is used in place of {stated_hz:g} Hz")
    return TimeBase(pace.rate_hz, -1, 1.0, pace)


def _pieces(columns: list[NDArray[Any]]) -> Iterator[Rows]:
    for start in range(0, len(columns[0]), PIECE):
        values = np.column_stack([column[start : start + PIECE] for column in columns]).astype(np.float64)
        values[np.isinf(values)] = np.nan
        places = start + np.arange(len(values))
        yield Rows(values, places, places + 1, [])
