"""Cut the pulse of a few short spans out of a stream."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from drivers.errors import InputError
from drivers.stream import Floats, Item, Samples, reached_s
from monitor.engine.chosen import ChannelChoice
from monitor.settings import Settings

Span = tuple[float, float]

# A step this many times the usual one is a hole, which no line crosses.
HOLE_STEPS = 2.5


@dataclass(frozen=True, eq=False)
class Wave:
    """The first pulse channel as it was recorded, turned over if the source or the user said so."""

    times_s: Floats
    values: Floats
    """NaN marks a hole."""
    channel: str = ""


def cut_waves(items: Iterable[Item], settings: Settings, spans: Sequence[Span]) -> list[Wave]:
    """One pass, which ends with the last span."""
    pieces: list[list[Floats]] = [[np.empty((2, 0))] for _ in spans]
    names = [""] * len(spans)
    last_s = max((end_s for _, end_s in spans), default=0.0)
    choice = ChannelChoice(settings)
    for item in items:
        # Where the live run could not choose either, its rows say so.
        with suppress(InputError):
            choice.follow(item)
        if isinstance(item, Samples) and choice.selection and len(item.times_s):
            column = choice.selection.pulse[0]
            sign = -1 if choice.selection.invert else 1
            for index, (start_s, end_s) in enumerate(spans):
                if item.times_s[0] <= end_s and item.times_s[-1] >= start_s:
                    inside = (item.times_s >= start_s) & (item.times_s <= end_s)
                    pieces[index].append(np.array([item.times_s[inside], sign * item.values[inside, column]]))
                    names[index] = choice.info.channels[column]
        if reached_s(item) >= last_s:
            break
    return [_joined(own, name) for own, name in zip(pieces, names, strict=True)]


def _joined(pieces: list[Floats], channel: str) -> Wave:
    times_s, values = np.hstack(pieces)
    times_s, firsts = np.unique(times_s, return_index=True)
    values = np.where(np.isfinite(values), values, np.nan)[firsts]
    steps = np.diff(times_s)
    holes = np.flatnonzero(steps > HOLE_STEPS * np.median(steps)) + 1 if len(steps) else np.empty(0, np.int64)
    return Wave(np.insert(times_s, holes, times_s[holes]), np.insert(values, holes, np.nan), channel)
