"""What a recording holds, source by source."""

import json
import struct
import zlib
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, cast

from drivers.errors import InputError
from drivers.playback import Items
from drivers.recording.codec import decode
from drivers.recording.database import Database
from drivers.recording.format import NO_SOURCE, Entry, Loss
from drivers.stream import Event, RawBytes, Samples, StreamInfo

# After a seek, the estimates are run up over at least this much signal: a default window and a little.
CONTEXT_S = 36.0


class Recording:
    """What is sound of a file, with gaps for the rest. Raises `InputError` if it is newer, or all is lost."""

    def __init__(self, path: Path) -> None:
        self.path = path
        database = Database(path)
        self.finished = database.finished
        self.started = database.started
        self.release = str(database.meta.get("release", "unknown"))
        """The version of Pulsesift that made it."""
        logs: dict[int, list[tuple[int, Entry]]] = {}
        for number, entry in database.events:
            logs.setdefault(entry.source, []).append((number, entry))
        own = [entry.text for _, entry in logs.pop(NO_SOURCE, []) if entry.kind == "lost"]
        self.damage = f"this is a repaired copy; {own[-1]}" if own else ""
        """What was lost, in words."""
        if database.salvaged:
            self.damage = f"the file is damaged; {own[-1]}; `pulsesift repair` writes a sound copy"
        unclosed = (
            "" if self.finished else "the recording was not closed, so it ends at its last whole commit"
        )
        self.notices = [notice for notice in (unclosed, self.damage) if notice]
        """What the user should know about the file's condition."""
        if any(log[0][1].kind != "source" for log in logs.values()):
            raise database.damaged("a source's first entry is missing")
        with _understood(database):
            self.sources = [RecordedSource(database, log) for log in logs.values()]

    def choose(self, name: str | None) -> list["RecordedSource"]:
        """The source with this label, or this number from 1; for None, all of them."""
        if not self.sources:
            raise InputError(f"{self.path} holds nothing: it ended before any source had started")
        numbered = [source for number, source in enumerate(self.sources, 1) if name == str(number)]
        chosen = [source for source in self.sources if name in (None, source.label)] or numbered
        if not chosen:
            labels = ", ".join(f"{source.label} ({number})" for number, source in enumerate(self.sources, 1))
            raise InputError(f"{self.path} has no source {name!r}; choose from {labels}")
        return chosen


class RecordedSource:
    """One source's part of a recording. Times are on that source's own time base."""

    def __init__(self, database: Database, log: list[tuple[int, Entry]]) -> None:
        self._database = database
        self._log = log
        first = log[0][1]
        self._number = first.source
        self.label = first.text
        self.start_s = first.time_s
        self.offset_s = next((entry.value or 0.0 for _, entry in self._all("offset")), -self.start_s)
        """What to add to this source's times to line them up with the others', from the recording's start."""
        self.started = database.started
        self.clock_readings = [
            (one.time_s, datetime.fromisoformat(one.text)) for _, one in self._all("clock")
        ]
        descriptions = self._all("description")
        self.description: dict[str, str] = dict(json.loads(descriptions[-1][1].text)) if descriptions else {}
        if "options" in self.description:
            # Their later changes are noted among the raw bytes.
            self.description["options"] = json.loads(descriptions[0][1].text)["options"]
        self.settings = [dict(json.loads(entry.text)) for _, entry in self._all("settings")]
        """Each set of settings that was in force, in order."""
        self.lost = [Loss(e.time_s, e.time_s + (e.value or 0), e.text) for _, e in self._all("lost")]
        self._rows = database.rows.get(first.source, [])
        ends_s = (database.ends_s.get(first.source, self.start_s), *(row.time_s for row in self._rows[-1:]))
        self.end_s = max(self.start_s, *ends_s)
        self.undecoded_s = 0.0
        """For how long bytes came, if they gave no samples."""
        if first.source not in database.ends_s and (raw := database.raw_ends.get(first.source)):
            self.undecoded_s = raw[1].time_s - cast(RawBytes, decode(raw[0])[0]).arrival_s

    def events(self, *kinds: str) -> list[Event]:
        """The events of these kinds, which must be among those that do not come every second."""
        return [item for _, entry in self._all(*kinds) for item in decode(entry) if isinstance(item, Event)]

    def rows(self) -> list[dict[str, Any]]:
        """The vitals as they were printed, with the columns of that release. A lost one is a `gap`."""
        entries = self._rows
        with _understood(self._database):
            # One call parses a night's rows several times as fast as one for each.
            rows: list[dict[str, Any]] = json.loads(f"[{','.join(entry.text for entry in entries)}]")
            for row, entry in zip(rows, entries, strict=True):
                row["time_s"] = entry.time_s
        return rows

    def escalations(self) -> list[tuple[float, str]]:
        """The time and name of each alarm that held and had become high, whenever the alarms changed."""
        with _understood(self._database):
            return [
                (entry.time_s, alarm["name"])
                for entry in self._database.alarms.get(self._number, [])
                for alarm in json.loads(entry.text)
                if alarm["active"] and alarm.get("escalated")
            ]

    def items(self, progress: Callable[[float], None] | None = None) -> Items:
        """Everything that the pipeline was given, in order."""
        yield from self._resets()
        for number, entry in self._entries(0):
            if progress and entry.kind == "samples":
                progress(number / self._database.count)
            with _understood(self._database):
                items = decode(entry)
            yield from items
        if progress:
            progress(1.0)

    def items_near(self, time_s: float) -> Items:
        """The items from shortly before `time_s` on, led by the state that was stored there."""
        states = self._all("state")
        times_s = [entry.time_s for _, entry in states]
        # A state follows its second's row, and the row at `time_s` is to be worked out.
        nearest = bisect_right(times_s, time_s - 1) - 1
        earlier = min(nearest, bisect_right(times_s, time_s - CONTEXT_S) - 1)
        if earlier < 0:
            yield from self.items()
            return
        (context_after, _) = states[earlier]
        (state_number, state) = states[nearest]
        yield from self._resets()
        yield Event(state.time_s, "resume", state.text)
        with _understood(self._database):
            yield from decode([entry for number, entry in self._all("settings") if number < state_number][-1])
            for number, entry in [one for one in self._all("stream") if one[0] < state_number][-1:]:
                context_after = max(context_after, number)
                yield from decode(entry)
            for number, entry in self._entries(context_after):
                # The state already accounts for the events before it.
                yield from (
                    item
                    for item in decode(entry)
                    if number > state_number or isinstance(item, Samples | StreamInfo)
                )

    def _all(self, *kinds: str) -> list[tuple[int, Entry]]:
        return [one for one in self._log if one[1].kind in kinds]

    def _entries(self, after: int) -> Iterator[tuple[int, Entry]]:
        return (one for one in self._database.entries(after) if one[1].source == self._number)

    def _resets(self) -> list[Event]:
        # A failure is logged after the samples that met it, but a replay must know of it before them.
        return [Event(0.0, "reset", event.text, event.value) for event in self.events("reset")]


@contextmanager
def _understood(database: Database) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, LookupError, struct.error, zlib.error) as error:
        raise database.damaged(f"its content makes no sense: {error}") from None
