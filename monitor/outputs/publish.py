"""Publish each source's waves, vitals and alarms through Lab Streaming Layer."""

import math
import socket
from collections.abc import Sequence
from typing import Any

from drivers.errors import InputError
from drivers.stream import Event, Item, Samples, StreamInfo
from drivers.transports.lsl_library import OWN_ELEMENT, load_pylsl
from monitor.engine.listener import Output
from monitor.engine.measures import MEASURES
from monitor.engine.row import COLUMNS
from monitor.engine.selection import Selection, select
from monitor.engine.session import log
from monitor.engine.snapshot import Snapshot
from monitor.engine.track import Track
from monitor.settings import Settings

_UNITS = {
    "quality": "",
    **{measure.column: measure.unit.replace("/min", "1/min") for measure in MEASURES},
    **{measure.confidence_column: "" for measure in MEASURES if measure.confidence_column},
}

# column: unit. They come in the rows' order, so a later measure moves no channel.
_VITALS = {column: _UNITS[column] for column in COLUMNS if column in _UNITS}


class Publisher(Output):
    """The streams `LABEL`, `LABEL vitals` and `LABEL alarms`. Pushing never waits for a receiver."""

    def __init__(self) -> None:
        self._lsl = load_pylsl()
        self._streams: dict[Track, _SourceStreams | None] = {}

    def on_items(self, track: Track, items: list[Item]) -> None:
        try:
            if track not in self._streams:
                self._streams[track] = _SourceStreams(self._lsl, track)
            if streams := self._streams[track]:
                for item in items:
                    streams.take(item)
        except (RuntimeError, UnicodeError, InputError) as error:
            # Having no free port is no reason to stop watching the patient.
            log.error("%s: not published through LSL: %s", track.label, error)
            self._streams[track] = None

    def on_snapshots(self, track: Track, snapshots: list[Snapshot]) -> None:
        if streams := self._streams.get(track):
            for snapshot in snapshots:
                streams.report(snapshot)

    def on_remove(self, track: Track) -> None:
        # Left open, its streams would keep a desk from those of the source that takes its place.
        self._streams.pop(track, None)

    def on_close(self) -> None:
        self._streams.clear()


class _SourceStreams:
    def __init__(self, lsl: Any, track: Track) -> None:
        self._lsl = lsl
        self._track = track
        self._wave: Any = None
        self._info: StreamInfo | None = None
        self._settings = track.settings
        self._published: tuple[StreamInfo, Selection] | None = None
        self._offset_s: float | None = None
        columns = [(name, unit, "") for name, unit in _VITALS.items()]
        self._vitals = lsl.StreamOutlet(self._describe(" vitals", "Vitals", 1.0, lsl.cf_double64, columns))
        columns = [("status", "", ""), ("alarms", "", "")]
        self._markers = lsl.StreamOutlet(self._describe(" alarms", "Markers", 0.0, lsl.cf_string, columns))

    def take(self, item: Item) -> None:
        if isinstance(item, StreamInfo):
            self._info = item
            self._republish()
        elif isinstance(item, Event) and item.kind == "settings":
            self._settings = Settings.from_json(item.text)
            self._republish()
        elif isinstance(item, Samples) and self._wave and len(item.times_s):
            stamps = item.times_s + self._offset(float(item.times_s[-1]))
            self._wave.push_chunk(item.values.tolist(), stamps.tolist())
        elif isinstance(item, Event) and item.kind == "jump":
            self._offset_s = None
            self._info = None

    def report(self, snapshot: Snapshot) -> None:
        row = snapshot.row
        stamp = row.time_s + self._offset(row.time_s)
        values = (getattr(row, name) for name in _VITALS)
        self._vitals.push_sample([math.nan if value is None else value for value in values], stamp)
        # Sent every second, not only on a change, so that a receiver that joins late hears of an alarm.
        self._markers.push_sample([row.status, row.alarms], stamp)

    def _offset(self, now_s: float) -> float:
        if self._offset_s is None:
            self._offset_s = float(self._lsl.local_clock()) - now_s
        return self._offset_s

    def _republish(self) -> None:
        """A stream's description is fixed, so another channel, kind or polarity needs a new stream."""
        if (info := self._info) is None:
            return
        wanted = (info, select(info, self._settings)) if info.channels else None
        if wanted != self._published:
            # The old one goes first, so that no receiver finds both.
            self._published = wanted
            self._wave = None
            self._wave = self._wave_outlet(*wanted) if wanted else None

    def _wave_outlet(self, info: StreamInfo, chosen: Selection) -> Any:
        roles = dict.fromkeys(chosen.pulse, "pulse") | dict.fromkeys(chosen.accel, "accel")
        units = info.units or ("",) * len(info.channels)
        columns = [(name, units[i], roles.get(i, "")) for i, name in enumerate(info.channels)]
        described = self._describe("", chosen.kind.upper(), info.rate_hz, self._lsl.cf_double64, columns)
        described.desc().child(OWN_ELEMENT).append_child_value("inverted", str(chosen.invert))
        return self._lsl.StreamOutlet(described)

    def _describe(
        self, suffix: str, kind: str, rate_hz: float, form: int, columns: Sequence[tuple[str, str, str]]
    ) -> Any:
        name = self._track.label + suffix
        identity = f"pulsesift {socket.gethostname()} {name}"
        described = self._lsl.StreamInfo(name, kind, len(columns), rate_hz, form, identity)
        described.desc().append_child(OWN_ELEMENT).append_child_value("origin", self._track.source.origin)
        channels = described.desc().append_child("channels")
        for column in columns:
            channel = channels.append_child("channel")
            for key, value in zip(("label", "unit", "role"), column, strict=True):
                channel.append_child_value(key, value)
        return described
