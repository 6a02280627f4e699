"""Studies from a recording's stored rows, or from analysing any file."""

import math
import os
from collections.abc import Sequence
from pathlib import Path

from drivers.errors import InputError
from drivers.recording.format import SUFFIX
from drivers.recording.reader import RecordedSource, Recording
from monitor.engine.chosen import items_of
from monitor.engine.opened import Opened
from monitor.engine.row import row_from
from monitor.engine.run import Analysis, OfflineRun, naming_file
from monitor.engine.session import log
from monitor.engine.sources import open_sources
from monitor.engine.time_of_day import TimeOfDay
from monitor.recordings.notes import read_notes
from monitor.recordings.review.study import Study
from monitor.recordings.review.waves import Span, Wave, cut_waves
from monitor.settings import Settings
from monitor.settings.source_strings import parse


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
        study.notes = before.notes
        study.notices = list(dict.fromkeys(before.notices + study.notices))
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
        [row_from(row) for row in source.rows()],
        [(time_s, settings.limits) for time_s, settings in changes or [(0.0, Settings())]],
        TimeOfDay.recorded(source),
        waves,
        source.events("marker"),
        notices=list(recording.notices),
        escalations=source.escalations(),
    )
    if source.events("simulated"):
        study.notices.append("this patient was simulated")
    try:
        study.notes = read_notes(recording, source)
    except InputError as error:
        study.notices.append(str(error))
    return study


def _analysed(spec: str, base: Settings, flags: dict[str, object]) -> list[Study]:
    def opened() -> list[Opened]:
        return open_sources(spec, base, flags, speed=math.inf)

    def study(index: int, analysis: Analysis) -> Study:
        track = analysis.track

        def waves(spans: Sequence[Span]) -> list[Wave]:
            # Reading the file again is quick, and keeping its samples would take memory without bound.
            return cut_waves(items_of(opened()[index].source), track.first_settings, spans)

        changes = [(one.time_s, Settings.from_json(one.text).limits) for one in analysis.of_kind("settings")]
        for finding in analysis.findings:
            log.info("%s: %s", track.label, finding)
        told = [] if track.controls else [event.text for event in analysis.of_kind("notice")]
        return Study(
            track.label,
            analysis.rows,
            [(0.0, track.first_settings.limits), *changes],
            track.time_of_day,
            waves,
            analysis.of_kind("marker"),
            notices=list(dict.fromkeys(told + analysis.findings)),
            escalations=analysis.escalations,
        )

    run = OfflineRun(opened())
    try:
        return [study(index, analysis) for index, analysis in enumerate(run.finish())]
    except InputError as error:
        raise InputError(naming_file(parse(spec)[0], str(error))) from None
