import csv
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
from html.parser import HTMLParser
from itertools import groupby
from pathlib import Path

import edfio
import pytest
from pypdf import PdfReader

from drivers.errors import InputError
from drivers.recording.reader import Recording
from drivers.simulator import Patient, Simulator
from drivers.stream import Event
from monitor.cli.report import report
from monitor.recordings.export import export
from monitor.recordings.notes import change_note
from tests.sessions import Bench
from tools.scripted_night import BEDTIME

VERSION_1 = Path(__file__).parents[2] / "drivers" / "recording" / "fixtures" / "version-1.pulserec"

MARKUP = '</title></text><script>alert("x")</script> & <img src=x> Zoë'


def reported(spec, folder, **flags):
    (out := folder / "report.json").unlink(missing_ok=True)
    report(str(spec), out, **flags)
    return json.loads(out.read_text())["sources"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attrs}

    def handle_data(self, data):
        self.text += data


def test_the_summary_equals_what_the_exported_rows_give(scripted_night, tmp_path):
    export(Recording(scripted_night), tmp_path / "x.csv")
    rows = list(csv.DictReader((tmp_path / "x.vitals.csv").read_text().splitlines()))
    (source,) = reported(scripted_night, tmp_path)
    assert (source["label"], source["duration_s"]) == ("Bedroom", len(rows))
    limits = {"heart_rate_bpm": (50, 120), "resp_rate_per_min": (8, 30), "device_spo2_percent": (90, 999)}
    for column, (low, high) in (limits | {"rmssd_ms": (0, 999)}).items():
        values = [float(row[column]) for row in rows if row[column]]
        assert source[column] == pytest.approx(
            {"min": min(values), "median": statistics.median(values), "max": max(values)}
            | {"sd": statistics.pstdev(values), "shown": len(values) / len(rows), "shown_s": len(values)}
            | {"below_limit_s": sum(v < low for v in values), "above_limit_s": sum(v > high for v in values)},
            rel=1e-12,
        )
    assert min(source["heart_rate_bpm"]["below_limit_s"], source["heart_rate_bpm"]["above_limit_s"]) > 0
    for column, seconds in source["withheld_s"].items():
        missing = [row["status"] for row in rows if not row[column]]
        assert seconds == {status: missing.count(status) for status in missing}
    events = []
    for name in {name for row in rows for name in row["alarms"].split(";") if name}:
        for holds, run in groupby(rows, lambda row, name=name: name in row["alarms"].split(";")):
            times_s = [float(row["time_s"]) for row in run]
            events += [(name, times_s[0], times_s[-1] + 1)] * holds
    assert sorted((one["name"], one["start_s"], one["end_s"]) for one in source["events"]) == sorted(events)
    assert len({name for name, *_ in events}) >= 6


def test_a_damaged_recording_is_reported_as_far_as_it_is_sound_and_says_what_was_lost(
    scripted_night, tmp_path
):
    data = bytearray(scripted_night.read_bytes())
    middle = len(data) // 8192 * 4096
    data[middle : middle + 40 * 4096] = bytes(40 * 4096)
    (path := tmp_path / "x.pulserec").write_bytes(data)
    (sound,), (damaged,) = reported(scripted_night, tmp_path), reported(path, tmp_path)
    assert damaged["duration_s"] == sound["duration_s"]
    assert 400 < damaged["heart_rate_bpm"]["shown_s"] <= sound["heart_rate_bpm"]["shown_s"]
    report(str(path), tmp_path / "x.html")
    assert Recording(path).damage in Page(tmp_path / "x.html").text
    assert damaged["notices"] == [Recording(path).damage] != [""]


def test_an_export_has_the_time_of_day_and_the_notes(scripted_night, tmp_path):
    recording = Recording(Path(shutil.copy(scripted_night, tmp_path)))
    change_note(recording, recording.sources[0], Event(90, "marker", "=Snoring"), keep=True)
    export(recording, tmp_path / "x.csv", time_of_day=True)
    vitals, events = (
        list(csv.DictReader((tmp_path / f"x.{name}.csv").read_text().splitlines()))
        for name in ("vitals", "events")
    )
    assert vitals[59]["clock_time"] == "2025-03-07T22:41:00+01:00"
    assert [one["clock_time"] for one in events if one["text"] == "'=Snoring"] == [
        "2025-03-07T22:41:30+01:00"
    ]
    export(recording, tmp_path / "x.edf")
    edf = edfio.read_edf(tmp_path / "x.edf")
    assert (edf.startdate, edf.starttime) == (BEDTIME.date(), BEDTIME.time())


def test_time_beyond_limits_goes_by_the_limits_of_the_time_and_text_stays_text(tmp_path):
    bench, path = Bench(), tmp_path / "x.pulserec"
    track = bench.device(MARKUP, heart_rate=100)
    bench.record(path)
    bench.run(20)
    track.change(heart_rate_high=80)
    track.post("marker", MARKUP + "\0\n")
    bench.run(8)
    bench.finish()
    (source,) = reported(path, tmp_path)
    assert source["heart_rate_bpm"]["above_limit_s"] == pytest.approx(8, abs=1)
    assert (source["label"], source["markers"][0]["text"]) == (MARKUP, MARKUP + "\0\n")
    assert (source["started"], source["ended"]) == ("2025-10-25T23:59:30+02:00", "2025-10-25T23:59:58+02:00")
    report(str(path), tmp_path / "x.html")
    page = Page(tmp_path / "x.html")
    assert page.text.count(MARKUP) >= 2
    assert not {"script", "img", "link"} & set(page.tags)
    assert not {"src", "href"} & page.attributes
    (again,) = reported(f"{path},heart_rate_high=130", tmp_path)
    assert (again["events"], again["heart_rate_bpm"]["above_limit_s"]) == ([], 0)
    assert "analysed again" in again["notices"][-1]


def test_the_page_has_trends_strips_of_the_worst_and_what_was_not_measured(scripted_night, tmp_path):
    report(str(scripted_night), tmp_path / "x.html")
    page = Page(tmp_path / "x.html")
    assert page.tags.count("svg") == 1 + 6 + 1
    assert re.search(r"Pulse lost: Fri 22:44:\d\d, for \d+ s", page.text)
    for words in ("not a medical device", "Fri 07 Mar 2025, 22:40 to 22:52", "samples missing, 36 s"):
        assert words in page.text


def test_a_signal_file_is_analysed_with_the_flags_of_analyze(tmp_path):
    path = tmp_path / "pulse.txt"
    path.write_text("\n".join(f"{value:.1f}" for value in Simulator(Patient(heart_rate=135)).seconds(24)))
    with pytest.raises(InputError, match="rate"):
        report(str(path), tmp_path / "x.html")
    assert list(tmp_path.iterdir()) == [path]
    (source,) = reported(path, tmp_path, rate=100)
    assert (source["label"], source["duration_s"], source["started"]) == ("pulse.txt", 24, None)
    assert source["heart_rate_bpm"]["median"] == pytest.approx(135, abs=3)
    assert [event["name"] for event in source["events"]] == ["heart_rate_high"]
    report(str(path), tmp_path / "x.html", rate=100)
    assert Page(tmp_path / "x.html").tags.count("svg") == 3


def test_a_recording_of_the_first_release_is_reported_source_by_source(tmp_path):
    stored = Recording(VERSION_1).sources
    sources = reported(VERSION_1, tmp_path)
    assert [(one["label"], one["duration_s"]) for one in sources] == [
        (s.label, len(s.rows())) for s in stored
    ]
    assert [one["label"] for one in reported(f"{VERSION_1},source=2", tmp_path)] == [stored[1].label]
    report(str(VERSION_1), tmp_path / "x.html")
    assert Page(tmp_path / "x.html").tags.count("h2") == len(stored)


@pytest.mark.parametrize(
    ("spec", "out", "cause"),
    [
        ("{night}", "x.docx", r"\.html, \.pdf or \.json"),
        ("{night}", "taken.html", "exists already"),
        ("{night}", "absent/x.html", "cannot be created"),
        ("{night},source=nobody", "x.html", "no source 'nobody'"),
        ("{night},loop=true", "x.html", "cannot loop"),
        ("sim", "x.html", "no such file"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(scripted_night, tmp_path, spec, out, cause):
    (tmp_path / "taken.html").write_text("mine")
    with pytest.raises(InputError, match=cause):
        report(spec.format(night=scripted_night), tmp_path / out)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_command_writes_a_private_pdf_without_a_display(scripted_night, tmp_path):
    bare = {
        key: value for key, value in os.environ.items() if "DISPLAY" not in key and key != "QT_QPA_PLATFORM"
    }
    command = [sys.executable, "-m", "monitor", "report", scripted_night, tmp_path / "x.pdf"]
    done = subprocess.run(command, env=bare, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, f"Wrote {tmp_path / 'x.pdf'}\n")
    assert "Bedroom" in PdfReader(tmp_path / "x.pdf").pages[0].extract_text()
    assert sys.platform == "win32" or (tmp_path / "x.pdf").stat().st_mode & 0o777 == 0o600
