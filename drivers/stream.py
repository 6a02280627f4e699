"""What a source delivers: an ordered stream of items.

Everything that can change a result is an item, so feeding the same items again gives the same results.
Times are seconds on the source's own time base, from its first sample.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# A sample meant for exactly some time counts as being at it, despite rounding.
TIME_MARGIN_S = 1e-6


@dataclass(frozen=True)
class StreamInfo:
    """Describes the samples that follow. A device that sends no waveform has no channels."""

    channels: tuple[str, ...]
    rate_hz: float
    """The rate as known so far. The samples' own times are what counts."""
    units: tuple[str, ...] = ()
    kind: str | None = None
    """This and the rest are what the source knows; the user's settings override them."""
    pulse: tuple[str, ...] = ()
    accel: tuple[str, ...] = ()
    inverted: bool | None = None
    accel_by_name: bool = False
    """Whether only their names tell `accel`. Such channels are left out if the user chooses the pulse."""


@dataclass(frozen=True, eq=False)
class Samples:
    """One or more samples `[sample, channel]` with rising times. A gap is a jump in time, or NaN."""

    times_s: Floats
    values: Floats


EventKind = Literal[
    # From the source.
    "connected",
    "disconnected",  # text: the cause
    "idle",  # no samples will come for the time before time_s
    "gap",  # value: how many samples are missing from time_s on; text: why
    "notice",  # text: what was assumed or found, for the user
    "battery",  # value: percent
    "device_heart_rate",  # value: bpm, by the device's own reckoning
    "device_interval",  # value: ms between beats
    "device_spo2",  # value: percent
    "contact",  # value: 0 when the device says that no finger or skin is on it, 1 when it says that one is
    # From the application.
    "skip",  # estimate nothing before time_s
    "settings",  # text: the source's new settings, as JSON
    "marker",  # text: the user's note
    "acknowledge",  # text: the alarms that the user has seen, joined by semicolons; empty for all
    "fault",  # text: a technical alarm's name; value: 1 when it starts, 0 when it ends
    "reset",  # value: the second whose estimate failed, after which the estimates start cold; text: why
    "resume",  # start afresh at time_s with the state in text; samples before time_s are only context
    "jump",  # a replay has moved to time_s: forget everything, and report nothing before it
]


@dataclass(frozen=True)
class Event:
    """Something that happened beside the samples."""

    time_s: float
    kind: EventKind
    text: str = ""
    value: float | None = None


@dataclass(frozen=True)
class RawBytes:
    """Bytes as the device sent them, or as they were sent to it, for the console and the recording."""

    arrival_s: float
    """Seconds on the host's steady clock, from when the source was started."""
    data: bytes
    route: str = ""
    """Which of the device's outputs they came from, where it has several."""
    outgoing: bool = False


Item = StreamInfo | Samples | Event | RawBytes


def split_at(samples: Samples, time_s: float) -> tuple[Samples | None, Samples | None]:
    """The samples before `time_s`, and the rest."""
    cut = int(samples.times_s.searchsorted(time_s - TIME_MARGIN_S))
    before, after = (Samples(samples.times_s[s], samples.values[s]) for s in (slice(cut), slice(cut, None)))
    return (before if cut else None), (after if cut < len(samples.times_s) else None)


def by_second(samples: Samples) -> Iterator[tuple[int, Samples]]:
    """The samples cut at whole seconds, each piece with the second at which it starts."""
    times_s = samples.times_s + TIME_MARGIN_S
    start = 0
    while start < len(times_s):
        second = math.floor(times_s.item(start))
        stop = max(start + 1, int(times_s.searchsorted(second + 1.0)))
        yield second, Samples(samples.times_s[start:stop], samples.values[start:stop])
        start = stop


def joined(pieces: list[Samples]) -> Samples:
    """Consecutive pieces as one."""
    return Samples(
        np.concatenate([piece.times_s for piece in pieces]),
        np.concatenate([piece.values for piece in pieces]),
    )


def reached_s(item: Item) -> float:
    """How far the item moves its source's time: only samples and `idle` do."""
    if isinstance(item, Samples):
        return float(item.times_s[-1]) if len(item.times_s) else 0.0
    return item.time_s if isinstance(item, Event) and item.kind == "idle" else 0.0
