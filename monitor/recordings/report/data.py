"""The report as JSON."""

import json
from collections.abc import Sequence
from dataclasses import asdict

from monitor.engine.measures import SPO2
from monitor.recordings.report.page import DISCLAIMER
from monitor.recordings.review.study import Study
from monitor.recordings.review.summary import summarise

VERSION = 1


def report_json(name: str, studies: Sequence[Study]) -> bytes:
    report = {
        "version": VERSION,
        "file": name,
        "disclaimer": DISCLAIMER,
        "sources": list(map(_source, studies)),
    }
    return json.dumps(report, indent=1, allow_nan=False).encode() + b"\n"


def _source(study: Study) -> dict[str, object]:
    clock = study.time_of_day.iso
    summary = summarise(study)
    return {
        "label": study.label,
        "start_s": study.start_s,
        "started": clock(study.start_s),
        "ended": clock(study.end_s),
        "duration_s": summary.duration_s,
        **{vital.column: asdict(figures) for vital, figures in summary.figures.items()},
        # Version 1 first had SpO2 under this name, which programs may still read.
        "device_spo2_percent": asdict(summary.figures[SPO2]),
        "heart_rate_by_device_s": int(study.by_device.sum()),
        "withheld_s": {vital.column: seconds for vital, seconds in summary.withheld_s.items()},
        "limits": [
            {"from_s": time_s, **asdict(limits)}
            for index, (time_s, limits) in enumerate(study.limits)
            if not index or limits != study.limits[index - 1][1]
        ],
        "events": [
            {
                "name": episode.name,
                "start_s": episode.start_s,
                "end_s": episode.end_s,
                "started": clock(episode.start_s),
                "priority": episode.priority.name.lower(),
                "technical": episode.technical,
                "extreme": episode.extreme,
            }
            for episode in study.episodes
        ],
        "markers": [
            {
                "time_s": mark.time_s,
                "at": clock(mark.time_s),
                "text": mark.text,
                "added_later": mark in study.notes,
            }
            for mark in study.marks
        ],
        "notices": study.notices,
    }
