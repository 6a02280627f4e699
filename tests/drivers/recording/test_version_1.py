"""A recording of format version 1 must open, whole, in every release. Never write the fixture again.

It holds an emulated serial sensor and a simulated patient. The JSON file beside it sums up what the live
run saw. Nothing here asks that today's estimates equal those stored.
"""

import hashlib
import json
import shutil
import sqlite3
import struct
import zlib
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np

from drivers.recording.format import Entry
from drivers.recording.reader import Recording
from drivers.recording.writer import RecordingWriter
from drivers.stream import Event, RawBytes, Samples, StreamInfo
from monitor.engine.sources import open_sources
from monitor.recordings.export import export
from tests.sessions import Bench, replayed

FIXTURE = Path(__file__).parent / "fixtures" / "version-1.pulserec"


def digest(parts):
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


def summary(items, rows):
    samples, raw, events, streams = (
        [item for item in items if isinstance(item, kind)] for kind in (Samples, RawBytes, Event, StreamInfo)
    )
    facts = [
        (float(e.time_s), e.kind, e.text, e.value if e.value is None else float(e.value)) for e in events
    ]
    return {
        "streams": [[list(info.channels), list(info.units), info.rate_hz, info.kind] for info in streams],
        "sample count": sum(len(one.times_s) for one in samples),
        "times": digest(one.times_s.astype("<f8").tobytes() for one in samples),
        "values": digest(one.values.astype("<f8").tobytes() for one in samples),
        "raw": digest(struct.pack("<d?", c.arrival_s, c.outgoing) + c.route.encode() + c.data for c in raw),
        "event counts": dict(Counter(event.kind for event in events)),
        "events": digest([json.dumps(facts).encode()]),
        "row count": len(rows),
        "rows": digest([json.dumps(rows, sort_keys=True).encode()]),
    }


def expected():
    return json.loads(FIXTURE.with_suffix(".json").read_text(encoding="utf-8"))


def test_all_that_was_stored_opens():
    recording = Recording(FIXTURE)
    assert (recording.finished, recording.notices) == (True, [])
    assert {one.label: summary(list(one.items()), one.rows()) for one in recording.sources} == expected()


def test_it_replays_with_its_settings_and_exports(tmp_path):
    bench = Bench()
    serial, _ = bench.replay(FIXTURE, 100)
    bench.run(4)
    assert Counter(row.source for row in bench.rows) == {k: v["row count"] for k, v in expected().items()}
    assert (serial.settings.ensemble_size, serial.settings.heart_rate_high) == (4, 110)
    assert [event.text for event in serial.events if event.kind == "marker"] == ["Turned over, 37 °C"]
    assert not any("passes over" in event.text for event in serial.events)
    assert len(replayed(FIXTURE, source="serial", redecode="true")) > 25
    export(Recording(FIXTURE), tmp_path / "x.csv")
    lines = (tmp_path / "x.csv").read_text().splitlines()
    assert len(lines) == 1 + sum(one["sample count"] for one in expected().values())


def test_the_documented_format_is_enough_to_read_it(tmp_path):
    with closing(sqlite3.connect(shutil.copy(FIXTURE, tmp_path))) as database:
        blocks = database.execute("SELECT value, data FROM signal WHERE source = 1 AND kind = 'samples'")
        columns = [np.frombuffer(zlib.decompress(data), "<f8").reshape(int(n) + 1, -1) for n, data in blocks]
        rates = database.execute("SELECT heart_rate_bpm FROM vitals WHERE source = 'serial'").fetchall()
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    assert digest(block[0].tobytes() for block in columns) == expected()["serial"]["times"]
    assert [rate for (rate,) in rates] == [
        row["heart_rate_bpm"] for row in Recording(FIXTURE).sources[0].rows()
    ]


def test_what_a_later_release_adds_is_passed_over(tmp_path):
    row = {"source": "bed", "quality": 0, "status": "gap", "alarms": "new_alarm", "new_column": 1}
    with closing(RecordingWriter(tmp_path / "x.pulserec")) as writer:
        writer.append(
            [
                Entry(1, 0, "source", "bed"),
                Entry(
                    1, 0, "resume", '{"new_state": 1, "faults": ["new_alarm"], "counts": {"new_count": 2}}'
                ),
                Entry(1, 0, "settings", '{"seed": 5, "new_setting": 1}'),
                Entry(1, 0, "stream", '{"channels": [], "rate_hz": 1, "new_field": 1}'),
                Entry(1, 0, "new_event", "?", data=b"?"),
                Entry(1, 0, "fault", "new_alarm", 1),
                Entry(1, 2, "idle"),
                Entry(1, 1, "row", json.dumps(row)),
            ]
        )
    assert open_sources(str(tmp_path / "x.pulserec"))[0].settings.seed == 5
    bench = Bench()
    (track,) = bench.replay(tmp_path / "x.pulserec")
    bench.run(3)
    assert [(row.time_s, row.alarms) for row in bench.rows] == [(1, ""), (2, "")]
    assert any("new_setting" in event.text for event in track.events)
    assert [(row.status, row.heart_rate_bpm) for row in track.controls.rows()] == [("gap", None)]
