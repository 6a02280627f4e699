"""Small files to read, and what came of reading them."""

from dataclasses import dataclass

import numpy as np

from drivers.files import read_file
from drivers.stream import Event, Samples, StreamInfo
from monitor.engine.selection import select
from monitor.settings import Settings


def wave(times_s):
    """Crosses a thousand, so that thousands marks come and go."""
    return np.round(1000 + 300 * np.sin(2 * np.pi * 1.2 * np.asarray(times_s)), 2)


def table(header, *columns, separator=","):
    return "".join(
        line + "\n"
        for line in [*header, *(separator.join(map(str, row)) for row in zip(*columns, strict=True))]
    )


@dataclass
class Read:
    info: StreamInfo
    times_s: np.ndarray
    values: np.ndarray
    events: list
    settings: Settings

    @property
    def selection(self):
        return select(self.info, self.settings)

    @property
    def pulse(self):
        return self.values[:, self.selection.pulse[0]]

    @property
    def notices(self):
        return "\n".join(event.text for event in self.events if event.kind == "notice")

    @property
    def gaps(self):
        return [(event.time_s, event.value) for event in self.events if event.kind == "gap"]


def read(path, content=None, **changes):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    settings = Settings().updated(changes)
    info, *items = read_file(path, rate_hz=settings.rate, wanted=settings.channel + settings.accel)
    samples = [item for item in items if isinstance(item, Samples)]
    times_s = np.concatenate([[], *(each.times_s for each in samples)])
    values = np.concatenate([np.empty((0, len(info.channels))), *(each.values for each in samples)])
    assert all(len(each.times_s) for each in samples)
    assert np.isfinite(times_s).all()
    assert (np.diff(times_s) > 0).all()
    return Read(info, times_s, values, [item for item in items if isinstance(item, Event)], settings)
