"""Record a session: every item that its pipelines take, and every row that they give."""

import atexit
import contextlib
import json
import math
import threading
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING
from weakref import WeakSet

from drivers.errors import InputError
from drivers.live.receiver import LINK
from drivers.recording.format import Entry
from drivers.recording.spool import Queued, Spool
from drivers.recording.writer import RecordingWriter
from drivers.stream import Event, Item, RawBytes
from monitor.engine.alarms import Alarm
from monitor.engine.listener import Listener
from monitor.engine.row import COLUMNS, to_row
from monitor.engine.session import Session, log
from monitor.engine.track import Track
from monitor.recordings.space import SpaceForecast

if TYPE_CHECKING:
    from monitor.engine.pipeline import Result

# How often the alarms' state is stored, for a seek to start from.
STATE_EVERY_S = 10.0

FORECAST_EVERY_S = 30.0

# Sources are lined up by when their samples arrive, which cannot tell starts this close apart.
TOGETHER_S = 0.1


@dataclass
class _RecordedTrack:
    """What the file already says about one track."""

    number: int
    epoch: int
    offset_s: float | None = None
    state_s: float = -math.inf
    alarms: tuple[Alarm, ...] = ()
    description: dict[str, str] = field(default_factory=dict)
    clock_readings: int = 0
    jumped: bool = False


class Recorder(Listener):
    """Start it before the session or at any time after.

    It records the sources that are open then: `everything`, or only the most live. One that is added later
    joins unless it is less live than those, so that a file looked at meanwhile is not taken for the patient.
    """

    def __init__(self, session: Session, path: Path, *, everything: bool = True) -> None:
        self.path = Path(path)
        self.warning: str | None = None
        """That the disk is too full for the night."""
        self.error: str | None = None
        """Why the file is not being written. While recording, the alarm `recording_failed` goes with it."""
        self._session = session
        self._spool: Spool | None = None
        self._noted: dict[Track, _RecordedTrack] = {}
        self._everything = everything
        self._left_out = WeakSet[Track]()
        self._forecast = SpaceForecast(self.path)
        self._began_at = math.inf
        self._forecast_at = -math.inf
        self._attached = False
        self._stopped = False
        self._heard = False
        self._stopping = threading.Lock()

    def start(self) -> None:
        """Create the file and begin. Raises `InputError` if it exists or cannot be written."""
        if any(isinstance(listener, Recorder) for listener in self._session.listeners):
            raise InputError("a recording is running already; stop it first")
        self._spool = Spool(RecordingWriter(self.path, columns=COLUMNS), self._report)
        atexit.register(self.stop)
        self._session.listeners += (self,)
        self._session.call(self._attach)

    def stop(self) -> None:
        """Write what is left and finish the file. Safe to call twice."""
        with self._stopping:
            if self._spool is None or self._stopped:
                return
            self._session.listeners = tuple(one for one in self._session.listeners if one is not self)
            self._spool.close()
            self._stopped = True
            atexit.unregister(self.stop)
        if self.error:
            self._alarm(False)

    def abandon(self) -> None:
        """Stop after a failed start. If no source gave anything, delete the file, to free its name."""
        self.stop()
        if not self._heard:
            with contextlib.suppress(OSError):
                self.path.unlink()

    def on_items(self, track: Track, items: list[Item]) -> None:
        if self._attached and track not in self._noted and track not in self._left_out:
            # A track that is new since `_attach` has these very items in its backlog.
            self._admit(track, max((max(1, _liveness(other)) for other in self._noted), default=0))
        elif noted := self._following(track):
            self._put([(noted.number, item) for item in items] + self._news(track, noted))
            self._watch_space(track)

    def on_results(self, track: Track, results: list["Result"]) -> None:
        if (noted := self._following(track)) is None:
            return
        entries: list[Queued] = []
        for result in results:
            row = to_row(result)._asdict()
            time_s = row.pop("time_s")
            entries.append(Entry(noted.number, time_s, "row", json.dumps(row, separators=(",", ":"))))
            if result.alarms != noted.alarms:
                noted.alarms = result.alarms
                text = json.dumps([asdict(alarm) for alarm in result.alarms])
                entries.append(Entry(noted.number, time_s, "alarms", text))
        if track.pipeline and track.pipeline.time_s >= noted.state_s + STATE_EVERY_S:
            state = track.pipeline.state()
            noted.state_s = state.time_s
            entries.append(Entry(noted.number, state.time_s, "state", state.text))
        self._put(entries)

    def records(self, track: Track) -> bool:
        """Whether this source is in the recording, or is about to be."""
        return track not in self._left_out

    def on_close(self) -> None:
        self.stop()

    def _attach(self) -> None:
        if not self._stopped:
            self._attached = True
            tracks = self._session.tracks
            for track in tracks:
                self._admit(track, 0 if self._everything else max(map(_liveness, tracks)))

    def _admit(self, track: Track, least: int) -> None:
        if _liveness(track) >= least:
            self._begin(track)
        else:
            self._left_out.add(track)
            track.post("notice", f"not recorded to {self.path.name}, as it is not live")

    def _watch_space(self, track: Track) -> None:
        def look(elapsed_s: float) -> None:
            before = self.warning
            self.warning = self._forecast.warning(elapsed_s)
            if self.warning and not before:
                log.warning("%s", self.warning)

        if track.source.paced and _liveness(track) and track.read_at >= self._forecast_at + FORECAST_EVERY_S:
            self._began_at = min(self._began_at, track.read_at)
            self._forecast_at = track.read_at
            threading.Thread(
                target=look, args=(track.read_at - self._began_at,), name="disk", daemon=True
            ).start()

    def _begin(self, track: Track) -> None:
        noted = _RecordedTrack(len(self._noted) + 1, track.epoch)
        self._noted[track] = noted
        items = [item for item in track.checkpoint() if not (isinstance(item, Event) and item.kind == "jump")]
        # A replay may itself begin in mid-run.
        unprocessed_s = track.controls.start_s if track.controls else 0.0
        start_s = track.pipeline.time_s if track.pipeline else unprocessed_s
        if not any(other.offset_s is not None for other in self._noted.values()):
            noted.offset_s = -start_s
        head: list[Queued] = [Entry(noted.number, start_s, "source", track.label)]
        head += (
            [] if noted.offset_s is None else [Entry(noted.number, start_s, "offset", value=noted.offset_s)]
        )
        if track.source.origin == "simulated":
            head.append(Entry(noted.number, 0.0, "simulated"))
        if track.judged_as_live:
            head.append(Entry(noted.number, 0.0, "live"))
        self._put(head + [(noted.number, item) for item in items] + self._news(track, noted))
        if self.error:
            track.post("fault", "recording_failed", 1)

    def _following(self, track: Track) -> _RecordedTrack | None:
        noted = self._noted.get(track)
        if noted and noted.epoch != track.epoch:
            if not noted.jumped:
                noted.jumped = True
                track.post("notice", f"no longer recorded to {self.path}, as a recording cannot jump in time")
            return None
        return noted

    def _news(self, track: Track, noted: _RecordedTrack) -> list[Queued]:
        """Entries for what has become known about the source itself."""
        entries: list[Queued] = []
        if noted.offset_s is None and track.time_s > 0:
            offset_s = self._now_s() - track.time_s
            noted.offset_s = 0.0 if abs(offset_s) < TOGETHER_S else offset_s
            entries.append(Entry(noted.number, track.time_s, "offset", value=noted.offset_s))
        for time_s, shown in track.time_of_day.readings[noted.clock_readings :]:
            noted.clock_readings += 1
            entries.append(Entry(noted.number, time_s, "clock", shown.isoformat()))
        if (description := track.source.description()) != noted.description:
            noted.description = dict(description)
            entries.append(Entry(noted.number, track.time_s, "description", json.dumps(description)))
        return entries

    def _now_s(self) -> float:
        """How far the recording has come, by the source that has come furthest."""
        return max(
            track.time_s + noted.offset_s
            for track, noted in self._noted.items()
            if noted.offset_s is not None
        )

    def _put(self, queued: list[Queued]) -> None:
        assert self._spool is not None
        self._heard = self._heard or any(map(_is_content, queued))
        self._spool.put(queued)

    def _report(self, trouble: str | None) -> None:
        self._alarm(trouble is not None)
        self.error = trouble and f"{self.path}: {trouble}"
        log.warning("%s", self.error or f"{self.path}: recording has caught up, and nothing was lost")

    def _alarm(self, sounding: bool) -> None:
        for track in filter(self.records, self._session.tracks):
            track.post("fault", "recording_failed", float(sounding))


def _liveness(track: Track) -> int:
    return {"device": 2, "simulated": 1}.get(track.source.origin, 0)


def _is_content(queued: Queued) -> bool:
    """Whether it is more than the record of a source that could not be opened."""
    if isinstance(queued, Entry):
        return False
    if isinstance(item := queued[1], RawBytes):
        return item.route != LINK
    return not (isinstance(item, Event) and item.kind in ("settings", "notice"))
