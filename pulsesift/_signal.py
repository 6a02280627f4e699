"""`read`: a file's pulse in memory."""

from dataclasses import dataclass, field

import numpy as np

from drivers.errors import InputError
from drivers.stream import Event, Floats, Samples, StreamInfo
from monitor.engine.opened import Opened
from monitor.engine.selection import select
from monitor.settings import Settings
from pulsesift._opening import SourceName, flags_of, named, open_file


@dataclass(frozen=True, eq=False)
class Signal:
    """The chosen channels as they were stored. A missing sample is NaN, and a gap is a jump in time."""

    samples: Floats = field(repr=False)
    """(n,), or (n, channels) for several."""
    times_s: Floats = field(repr=False)
    rate_hz: float
    channels: tuple[str, ...]
    units: tuple[str, ...] = ()
    accel: Floats | None = field(default=None, repr=False)
    """(n, axes)."""
    kind: str | None = None
    inverted: bool | None = None
    """What the caller or the file says of the polarity; None leaves it to be detected."""
    label: str = "signal"
    notices: tuple[str, ...] = ()
    """What was assumed in reading."""


def read(
    source: SourceName,
    channel: object = None,
    *,
    rate_hz: float | None = None,
    accel: object = None,
    kind: str | None = None,
    invert: bool | None = None,
) -> Signal:
    """Read any file that `pulsesift analyze` reads. Channels go by name or by number from 1."""
    flags = flags_of(rate_hz, {"channel": channel, "accel": accel, "kind": kind, "invert": invert})
    opened = open_file(source, flags)
    try:
        if len(opened) > 1:
            labels = "; ".join(one.label for one in opened)
            raise InputError(f"it holds several sources ({labels}); choose one with FILE,source=NAME")
        return _gather(opened[0])
    except InputError as error:
        raise named(source, str(error)) from None
    finally:
        for one in opened:
            one.source.stop()


def _gather(opened: Opened) -> Signal:
    source, settings = opened.source, opened.settings
    notices, times, values = list[str](), list[Floats](), list[Floats]()
    info, selection, names = None, None, list[str]()
    source.start()
    while not source.finished:
        for item in source.read():
            if isinstance(item, Event) and item.kind == "notice":
                notices.append(item.text)
            elif isinstance(item, Event) and item.kind == "settings" and not times:
                settings = Settings.from_json(item.text)
            elif isinstance(item, StreamInfo) and item.channels:
                info, selection, before = item, select(item, settings), names
                names = [item.channels[index] for index in selection.pulse + selection.accel]
                if times and names != before:
                    raise InputError(
                        f"the channels change at {times[-1][-1]:.1f} s; name some that last with --channel"
                    )
            elif isinstance(item, Samples) and selection and len(item.times_s):
                times.append(item.times_s)
                values.append(item.values[:, selection.pulse + selection.accel])
    if not (info and selection and times):
        raise InputError("there is no waveform in it")
    count = len(selection.pulse)
    return Signal(
        np.concatenate([piece[:, :count] if count > 1 else piece[:, 0] for piece in values]),
        np.concatenate(times),
        info.rate_hz,
        tuple(info.channels[index] for index in selection.pulse),
        tuple(info.units[index] if info.units else "" for index in selection.pulse),
        np.concatenate([piece[:, count:] for piece in values]) if selection.accel else None,
        selection.kind,
        selection.invert,
        opened.label,
        tuple(notices),
    )
