"""Read the chosen channels out of a stream, without estimating anything."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

from drivers.errors import InputError
from drivers.playback import Items
from drivers.source import Source
from drivers.stream import TIME_MARGIN_S, Event, Item, Samples, StreamInfo, joined
from monitor.engine.opened import Opened
from monitor.engine.selection import Selection, select
from monitor.settings import Settings


class ChannelChoice:
    """Follows the items that change which channels are chosen."""

    def __init__(self, settings: Settings) -> None:
        self.info = StreamInfo((), 1.0)
        self.selection: Selection | None = None
        self._settings = settings

    def follow(self, item: Item) -> None:
        """Raises `InputError` if the choice has become ambiguous; there is then no selection."""
        if isinstance(item, StreamInfo):
            self.info = item
        elif isinstance(item, Event) and item.kind == "settings":
            self._settings = Settings.recorded_json(item.text)
        else:
            return
        self.selection = None
        if self.info.channels:
            self.selection = select(self.info, self._settings)


@dataclass(frozen=True, eq=False)
class ChosenSamples:
    """The columns of `samples` are the pulse's channels, and then any of the accelerometer."""

    info: StreamInfo
    selection: Selection
    samples: Samples

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of the pulse's."""
        return tuple(self.info.channels[index] for index in self.selection.pulse)


def read_chosen(
    opened: Opened,
    notify: Callable[[str], None],
    *,
    with_accel: bool,
    start_s: float | None = None,
    duration_s: float | None = None,
    most_samples: float = math.inf,
) -> ChosenSamples:
    """All of a source that ends, or a span of it, under the settings with which it began."""
    choice = ChannelChoice(opened.settings)
    pieces: list[Samples] = []
    kept: tuple[StreamInfo, Selection] | None = None
    names: list[str] = []
    count = 0
    last_s = None
    with closing(items_of(opened.source)) as items:
        for item in items:
            if isinstance(item, Event) and item.kind == "notice":
                notify(item.text)
            elif isinstance(item, StreamInfo) or last_s is None:
                choice.follow(item)
            if not (isinstance(item, Samples) and choice.selection and len(item.times_s)):
                continue
            columns = choice.selection.pulse + (choice.selection.accel if with_accel else [])
            if start_s is None:
                start_s = float(item.times_s[0])
            end_s = start_s + (duration_s or math.inf)
            rows = slice(*item.times_s.searchsorted([start_s - TIME_MARGIN_S, end_s - TIME_MARGIN_S]))
            if rows.stop > rows.start:
                before = names
                names = [choice.info.channels[index] for index in columns]
                if pieces and names != before:
                    raise InputError(
                        f"the channels change at {last_s:.1f} s; name some that last with --channel, "
                        "or read one side of that"
                    )
                kept = (choice.info, choice.selection)
                pieces.append(Samples(item.times_s[rows], item.values[rows][:, columns]))
                count += rows.stop - rows.start
            if count > most_samples:
                raise InputError(
                    f"more than {most_samples:,} samples; take a part with --start and --duration"
                )
            last_s = float(item.times_s[-1])
            if last_s >= end_s - TIME_MARGIN_S:
                break
    if last_s is None:
        raise InputError("there is no waveform in it")
    if kept is None:
        raise InputError(
            f"no samples lie in the span of --start and --duration; the last read is at {last_s:.2f} s"
        )
    return ChosenSamples(*kept, joined(pieces))


def items_of(source: Source) -> Items:
    """All that a file or a recording holds."""
    source.start()
    try:
        while not source.finished:
            yield from source.read()
    finally:
        source.stop()
