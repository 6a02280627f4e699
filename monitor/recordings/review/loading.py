"""Studies from a recording's stored rows, or from analysing any file."""

import math
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from drivers.errors import InputError
from drivers.recording.format import SUFFIX
from drivers.recording.reader import RecordedSource, Recording
from drivers.source import Source
from drivers.stream import Event, Item
from monitor.engine.precompile import compiling_aside
from monitor.engine.row import Row, stored_row, to_row
from monitor.engine.session import Listener, Session, log
from monitor.engine.sources import open_sources
from monitor.engine.time_of_day import TimeOfDay
from monitor.engine.track import Track
from monitor.outputs.notices import SignalNotices
from monitor.recordings.notes import read_notes
from monitor.recordings.review.study import Study
from monitor.recordings.review.waves import Span, Wave, cut_waves
from monitor.settings import Settings
from monitor.settings.source_strings import parse

if TYPE_CHECKING:
    from monitor.engine.pipeline import Result


def load_studies(spec: str, base: Settings, flags: dict[str, object]) -> list[Study]:
    """A recording gives the rows that it stored, unless there are none or something is to be changed."""
    target, options = parse(spec)
    if not os.path.isfile(target):
        cause = "this is a folder" if os.path.isdir(target) else "no such file"
        raise InputError(f"{target}: {cause}; a report is made from one recording or signal file")
    if "loop" in options:
        raise InputError(f"{target}: a report cannot loop; leave out loop=")
    if not target.lower().endswith(SUFFIX):
        return _analysed(spec, base, flags)
    recording = Recording(Path(target))
    stored = [stored_study(recording, source) for source in recording.choose(options.get("source"))]
    if not flags and options.keys() <= {"source", "label"} and any(study.rows for study in stored):
        for study in stored:
            study.label = options.get("label") or study.label
        return stored
    studies = _analysed(spec, base, flags)
    for study, before in zip(studies, stored, strict=True):
        study.notes, study.notices = before.notes, list(dict.fromkeys(before.notices + study.notices))
        study.notices.append(
            "the signal was analysed again, so this may differ from what was shown at the time"
        )
    return studies


def stored_study(recording: Recording, source: RecordedSource) -> Study:
    """What was shown at the time. It reads no samples."""
    changes = [(event.time_s, Settings.recorded_json(event.text)) for event in source.events("settings")]

    def waves(spans: Sequence[Span]) -> list[Wave]:
        return [cut_waves(source.items_near(span[0]), Settings(), [span])[0] for span in spans]

    study = Study(
        source.label,
        [stored_row(row) for row in source.rows()],
        [(time_s, settings.limits) for time_s, settings in changes or [(0.0, Settings())]],
        TimeOfDay.recorded(source),
        waves,
        source.events("marker"),
        notices=recording.notices + ["this patient was simulated"] * bool(source.events("simulated")),
    )
    try:
        study.notes = read_notes(recording, source)
    except InputError as error:
        study.notices.append(str(error))
    return study


class _Collector(Listener):
    def __init__(self) -> None:
        self.rows: defaultdict[Track, list[Row]] = defaultdict(list)
        self.events: defaultdict[tuple[Track, str], list[Event]] = defaultdict(list)

    def on_items(self, track: Track, items: list[Item]) -> None:
        for item in items:
            if isinstance(item, Event) and item.kind in ("settings", "marker", "notice"):
                self.events[track, item.kind].append(item)

    def on_results(self, track: Track, results: list["Result"]) -> None:
        self.rows[track] += map(to_row, results)


def _analysed(spec: str, base: Settings, flags: dict[str, object]) -> list[Study]:
    session, heard, assumed = Session(), _Collector(), SignalNotices()
    session.listeners += (heard, assumed)
    with compiling_aside(log.info), closing(session):
        for opened in open_sources(spec, base, flags, speed=math.inf):
            session.add(opened)
        while session.step():
            pass

    def study(index: int, track: Track) -> Study:
        def waves(spans: Sequence[Span]) -> list[Wave]:
            # Reading the file again is quick, and keeping its samples would take memory without bound.
            source = open_sources(spec, base, flags, speed=math.inf)[index].source
            return cut_waves(_items(source), track.first_settings, spans)

        if track.error:
            target = parse(spec)[0]
            raise InputError(
                track.error if os.path.normpath(target) in track.error else f"{target}: {track.error}"
            )
        changes = [
            (one.time_s, Settings.from_json(one.text).limits) for one in heard.events[track, "settings"]
        ]
        found = assumed.about(track)
        for notice in found:
            log.info("%s: %s", track.label, notice)
        told = [event.text for event in heard.events[track, "notice"]] if not track.controls else []
        return Study(
            track.label,
            heard.rows[track],
            [(0.0, track.first_settings.limits), *changes],
            track.time_of_day,
            waves,
            heard.events[track, "marker"],
            notices=list(dict.fromkeys(told + found)),
        )

    return [study(index, track) for index, track in enumerate(session.tracks)]


def _items(source: Source) -> Iterator[Item]:
    source.start()
    try:
        while not source.finished:
            yield from source.read()
    finally:
        source.stop()
