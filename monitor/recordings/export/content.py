"""What an export holds, whatever its format."""

import logging
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from drivers.errors import InputError
from drivers.recording.reader import RecordedSource, Recording
from drivers.stream import Samples, StreamInfo, joined
from drivers.timing.grid import HOLE_STEPS, usual_step_s
from monitor.engine.row import Row, row_from
from monitor.engine.time_of_day import TimeOfDay
from monitor.recordings.notes import read_notes


@dataclass(frozen=True, eq=False)
class ChannelGroup:
    """The samples of one source that share a set of channels."""

    source: RecordedSource
    info: StreamInfo
    samples: Samples


@dataclass(frozen=True)
class Note:
    """A marker, an alarm, a gap, a loss to damage or a change of the link, on its source's time base."""

    source: RecordedSource
    time_s: float
    kind: str
    text: str = ""
    duration_s: float | None = None


@dataclass(frozen=True, eq=False)
class Content:
    """`origin_s` is the time of the first sample, counted from the recording's start."""

    sources: list[RecordedSource]
    waves: list[ChannelGroup]
    notes: list[Note]
    rows: dict[RecordedSource, list[Row]]
    clocks: dict[RecordedSource, TimeOfDay]
    origin_s: float
    started: datetime

    def elapsed_s(self, source: RecordedSource, time_s: float) -> float:
        """A source's time as seconds from the first sample of any source."""
        return time_s + source.offset_s - self.origin_s


def gather(recording: Recording, sources: list[RecordedSource]) -> Content:
    """Read these sources into memory."""
    waves = [wave for source in sources for wave in _waves(source)]
    notes = [note for wave in waves for note in _gaps(wave)]
    rows = {source: [row_from(row) for row in source.rows()] for source in sources}
    for source in sources:
        events = source.events("marker", "connected", "disconnected")
        try:
            events += read_notes(recording, source)
        except InputError as error:
            logging.getLogger("pulsesift").warning("%s", error)
        notes += [Note(source, event.time_s, event.kind, event.text) for event in events]
        notes += [Note(source, one.start_s, "lost", one.what, one.end_s - one.start_s) for one in source.lost]
        notes += _alarms(source, rows[source])
    notes.sort(key=lambda note: note.time_s + note.source.offset_s)
    origin_s = min((float(wave.samples.times_s[0]) + wave.source.offset_s for wave in waves), default=0.0)
    clocks = {source: TimeOfDay.recorded(source) for source in sources}
    started = clocks[sources[0]].at(origin_s - sources[0].offset_s) or recording.started
    return Content(sources, waves, notes, rows, clocks, origin_s, started)


def _waves(source: RecordedSource) -> list[ChannelGroup]:
    pieces: dict[object, tuple[StreamInfo, list[Samples]]] = {}
    current: list[Samples] = []
    newest_s = -np.inf
    for item in source.items():
        if isinstance(item, StreamInfo):
            current = pieces.setdefault((item.channels, item.units), (item, []))[1]
        elif isinstance(item, Samples) and (fresh := item.times_s > newest_s).any():
            current.append(Samples(item.times_s[fresh], item.values[fresh]))
            newest_s = item.times_s[-1]
    return [ChannelGroup(source, info, joined(own)) for info, own in pieces.values() if own]


def _gaps(wave: ChannelGroup) -> list[Note]:
    times_s = wave.samples.times_s[np.isfinite(wave.samples.values).any(axis=1)]
    step_s = usual_step_s(times_s, 1.0)
    return [
        Note(wave.source, float(times_s[i] + step_s), "gap", "", float(times_s[i + 1] - times_s[i] - step_s))
        for i in np.flatnonzero(np.diff(times_s) > HOLE_STEPS * step_s)
    ]


def _alarms(source: RecordedSource, rows: list[Row]) -> list[Note]:
    notes = []
    since_s: dict[str, float] = {}
    ending = [row._replace(time_s=row.time_s + 1, alarms="") for row in rows[-1:]]
    for row in rows + ending:
        active = row.alarms.split(";") if row.alarms else []
        for name in [name for name in since_s if name not in active]:
            start_s = since_s.pop(name)
            notes.append(Note(source, start_s, "alarm", name, row.time_s - start_s))
        for name in active:
            since_s.setdefault(name, row.time_s)
    return notes
