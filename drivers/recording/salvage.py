"""Make a sound recording of what is left of a damaged one, with gaps for the rest."""

import json
import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import cast

import numpy as np

from drivers.live.receiver import LINK
from drivers.recording.codec import backed_up, decode, encode
from drivers.recording.format import NO_SOURCE, Entry, Loss
from drivers.recording.pages import Pages
from drivers.recording.writer import RecordingWriter
from drivers.stream import Event, Item, RawBytes, Samples, StreamInfo

# Where entries are missing, a step of this many times the usual one means that they held samples.
HOLE_STEPS = 1.5


def salvage(path: Path, copy: Path) -> bool:
    """Write the new recording `copy`. Returns whether anything of any source was found."""
    with path.open("rb") as file:
        pages = Pages(file)
        meta = {str(key): value for key, value in pages.meta().items()}
        remarks = []
        try:
            datetime.fromisoformat(str(meta.get("started")))
        except ValueError:
            meta["started"] = datetime.fromtimestamp(path.stat().st_mtime).astimezone().isoformat()
            remarks.append("its start time is lost, so the file's date stands in")
        count = meta.get("entries")
        last = max(pages.places, default=0)
        salvager = _Salvager(
            pages, count if isinstance(count, int) else round(last / pages.share_left), remarks
        )
        with closing(RecordingWriter(copy, {"release": "unknown"} | meta)) as writer:
            writer.append(salvager.entries())
            if count is not None:
                writer.finish()
    return bool(salvager.sources)


class _Salvager:
    def __init__(self, pages: Pages, expected: int, remarks: list[str]) -> None:
        self._pages = pages
        self._expected = expected
        self._remarks = remarks
        self.sources: dict[int, _SalvagedSource] = {}

    def entries(self) -> Iterator[Entry]:
        pages = self._pages
        spares: dict[int, Entry] = {}
        for entry in map(pages.entry, pages.places):
            if entry.kind == "backup":
                spares |= backed_up(entry)
        last = 0
        for number in sorted(pages.places.keys() | spares.keys()):
            if number > last + 1:
                self._interrupt()
            last = number
            entry = pages.entry(number) if number in pages.places else spares[number]
            if entry.source != NO_SOURCE:
                if entry.source not in self.sources:
                    self.sources[entry.source] = _SalvagedSource.first_seen(entry, self._remarks)
                yield from self.sources[entry.source].before(entry)
            yield entry
        if last < self._expected:
            self._interrupt()
        for source in self.sources.values():
            yield from source.ending()
        yield Entry(NO_SOURCE, 0.0, "lost", self._summary(max(0, self._expected - last) / max(1, last)))

    def _interrupt(self) -> None:
        for source in self.sources.values():
            source.broken |= {"signal", "vitals", "raw"}

    def _summary(self, share_beyond: float) -> str:
        sources = self.sources.values()
        losses = [loss for source in sources for loss in source.losses]
        signal_s, vitals_s = (
            sum(loss.end_s - loss.start_s for loss in losses if loss.what == what)
            for what in ("signal", "vitals")
        )
        all_s = sum(source.end_s - source.start_s for source in sources)
        parts = []
        if signal_s:
            parts.append(f"{_seconds(signal_s)} of {all_s:,.0f} s of signal")
        if vitals_s:
            parts.append(f"{_seconds(vitals_s)} of stored vitals")
        words = [f"lost, and marked as gaps: {' and '.join(parts)}"] if parts else []
        if share_beyond:
            words.append(f"about {max(1, share_beyond * all_s):,.0f} s more are missing at the end")
        return "; ".join((words or ["no signal and no vitals are lost"]) + self._remarks)


@dataclass
class _SalvagedSource:
    """Follows one source's entries, and gives those that must stand in for missing ones."""

    number: int
    label: str
    start_s: float
    remarks: list[str]
    broken: set[str] = field(default_factory=set)
    """What may lack something, since entries have been missing after its last."""
    losses: list[Loss] = field(default_factory=list)
    seen: set[str] = field(default_factory=set)
    info: StreamInfo | None = None
    connected: bool = True

    def __post_init__(self) -> None:
        self.signal_s = self.start_s
        """The time of the next sample."""
        self.end_s = self.start_s
        """The latest time that any entry bears witness to."""
        self.row_s = math.floor(self.start_s)

    @classmethod
    def first_seen(cls, entry: Entry, remarks: list[str]) -> "_SalvagedSource":
        if entry.kind == "source":
            return cls(entry.source, entry.text, entry.time_s, remarks, seen={"source"})
        start_s = math.floor(entry.time_s) if entry.kind == "samples" else 0.0
        return cls(entry.source, f"source {entry.source}", start_s, remarks, {"signal", "vitals"})

    def before(self, entry: Entry) -> Iterator[Entry]:
        if "source" not in self.seen:
            yield Entry(self.number, self.start_s, "source", self.label)
        if entry.kind in ("samples", "state") and "settings" not in self.seen:
            self.seen.add("settings")
            self.remarks.append(f"the settings of {self.label} are lost, so the defaults stand in")
            yield Entry(self.number, self.start_s, "settings", "{}")
        self.seen |= {"source", entry.kind}
        match entry.kind:
            case "stream":
                self.info = cast(StreamInfo, decode(entry)[0])
            case "connected" | "disconnected":
                if not self.connected:
                    # There were no samples to lose.
                    self.broken.discard("signal")
                self.connected = entry.kind == "connected"
            case "samples":
                yield from self._samples(cast(Samples, decode(entry)[0]))
            case "idle":
                # A source with no samples gives one of these each second.
                yield from self._signal_until(entry.time_s, 1.0)
            case "row":
                yield from self._rows_until(round(entry.time_s) - 1)
                self.row_s = round(entry.time_s)
                self.end_s = max(self.end_s, entry.time_s)
            case "state":
                self.end_s = max(self.end_s, entry.time_s)
            case "raw" if "raw" in self.broken:
                # Or a decoder would join the halves of two frames.
                self.broken.remove("raw")
                yield from self._encoded(
                    RawBytes(cast(RawBytes, decode(entry)[0]).arrival_s, b"closed", LINK)
                )

    def ending(self) -> Iterator[Entry]:
        yield from self._signal_until(self.end_s, self._step_s / 2)
        yield from self._rows_until(math.floor(self.end_s - self._step_s))

    @property
    def _step_s(self) -> float:
        return 1 / self.info.rate_hz if self.info else 1.0

    def _samples(self, samples: Samples) -> Iterator[Entry]:
        times_s = samples.times_s
        width = samples.values.shape[1]
        if self.info is None or len(self.info.channels) != width:
            self.remarks.append(f"the channels of {self.label} have lost their names, and are numbered")
            rate_hz = 1 / float(np.median(np.diff(times_s))) if len(times_s) > 1 else 1 / self._step_s
            self.info = StreamInfo(tuple(f"ch{index + 1}" for index in range(width)), rate_hz)
            yield from self._encoded(self.info)
        reconnected = "signal" in self.broken and not self.connected
        yield from self._signal_until(float(times_s[0]), (HOLE_STEPS - 1) * self._step_s)
        if reconnected:
            self.connected = True
            yield from self._encoded(Event(float(times_s[0]), "connected"))
        self.signal_s = max(self.signal_s, float(times_s[-1]) + self._step_s)
        self.end_s = max(self.end_s, self.signal_s)

    def _signal_until(self, time_s: float, slack_s: float) -> Iterator[Entry]:
        start_s = self.signal_s
        if "signal" in self.broken and time_s - start_s > slack_s:
            yield self._lose(Loss(start_s, time_s, "signal"))
            missing = round((time_s - start_s) / self._step_s)
            yield from self._encoded(Event(start_s, "gap", "the recording is damaged", missing))
            for second in range(math.floor(start_s) + 1, math.floor(time_s) + 1):
                yield from self._encoded(Event(float(second), "idle"))
        self.broken.discard("signal")
        self.signal_s = max(start_s, time_s)
        self.end_s = max(self.end_s, time_s)

    def _rows_until(self, last_s: int) -> Iterator[Entry]:
        if "vitals" in self.broken and last_s > self.row_s:
            yield self._lose(Loss(self.row_s, last_s, "vitals"))
            rates = {"heart_rate_bpm": None, "resp_rate_per_min": None}
            text = json.dumps({"source": self.label, **rates, "quality": 0.0, "status": "gap", "alarms": ""})
            for second in range(self.row_s + 1, last_s + 1):
                yield Entry(self.number, float(second), "row", text)
        self.broken.discard("vitals")

    def _lose(self, loss: Loss) -> Entry:
        self.losses.append(loss)
        return Entry(self.number, loss.start_s, "lost", loss.what, loss.end_s - loss.start_s)

    def _encoded(self, item: Item) -> Iterator[Entry]:
        return encode([(self.number, item)])


def _seconds(duration_s: float) -> str:
    return f"{duration_s:,.0f} s" if duration_s >= 1 else f"{duration_s:.2g} s"
