"""`read`: a file's pulse in memory."""

from dataclasses import dataclass, field

import numpy as np

from drivers.errors import InputError
from drivers.stream import Floats
from monitor.engine.chosen import read_chosen
from monitor.engine.opened import Opened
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
    notices: list[str] = []
    chosen = read_chosen(opened, notices.append, with_accel=True)
    info = chosen.info
    selection = chosen.selection
    pulse, accel = np.hsplit(chosen.samples.values, [len(selection.pulse)])
    return Signal(
        np.ascontiguousarray(pulse if len(selection.pulse) > 1 else pulse[:, 0]),
        chosen.samples.times_s,
        info.rate_hz,
        chosen.channels,
        tuple(info.units[index] if info.units else "" for index in selection.pulse),
        np.ascontiguousarray(accel) if selection.accel else None,
        selection.kind,
        selection.invert,
        opened.label,
        tuple(notices),
    )
