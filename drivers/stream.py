"""What a source delivers: an ordered stream of items.

Everything that can change a result is an item, so feeding the same items again gives the same results.
Times are seconds on the source's own time base, from its first sample.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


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
    # From the application.
    "skip",  # estimate nothing before time_s
    "settings",  # text: the source's new settings, as JSON
    "marker",  # text: the user's note
    "acknowledge",  # the user has seen the alarms
    "fault",  # text: a technical alarm's name; value: 1 when it starts, 0 when it ends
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
    # The margin keeps a sample meant for exactly `time_s` on the later side despite rounding.
    cut = int(samples.times_s.searchsorted(time_s - 1e-6))
    before, after = (Samples(samples.times_s[s], samples.values[s]) for s in (slice(cut), slice(cut, None)))
    return (before if cut else None), (after if cut < len(samples.times_s) else None)
