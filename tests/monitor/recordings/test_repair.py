"""Every command reads a damaged recording, marks the gaps and says what was lost."""

import csv
import shutil
import sqlite3
import stat
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.recording.database import Database
from drivers.recording.reader import Recording
from drivers.recording.writer import RecordingWriter
from drivers.stream import Samples
from monitor.engine.replay.redecoded import redecoded_items
from monitor.recordings.export import export
from monitor.recordings.repair import repair
from tests.sessions import record_patient, replayed
from tests.support import pulsesift

RELEASED = Path(__file__).parents[2] / "drivers" / "recording" / "fixtures" / "version-1.pulserec"


def spoiled(path, out, **conditions):
    shutil.copy(path, out)
    with closing(sqlite3.connect(out)) as database, database:
        for table, condition in conditions.items():
            database.execute(f"UPDATE {table} SET crc = crc + 1 WHERE {condition}")
    return out


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    path = tmp_path_factory.mktemp("night") / "night.pulserec"
    return path, record_patient(path, 60)


@pytest.fixture
def damaged(night, tmp_path):
    return spoiled(
        night[0], tmp_path / "bad.pulserec", signal="time_s BETWEEN 20 AND 25", results="time_s IN (40, 41)"
    )


def test_a_spoiled_state_costs_no_row(night, tmp_path):
    assert replayed(spoiled(night[0], tmp_path / "x.pulserec", events="time_s > 45")) == night[1]


@pytest.mark.parametrize("state", ["[]", '{"alarms":[{}]}', '{"reported":{"battery":1}}', '{"new":1}'])
def test_a_state_that_no_longer_fits_costs_only_the_exactness_of_a_seek(night, tmp_path, state):
    entries = (entry for _, entry in Database(night[0]).entries())
    with closing(RecordingWriter(tmp_path / "x.pulserec")) as writer:
        writer.append(entry._replace(text=state) if entry.kind == "state" else entry for entry in entries)
    rows = replayed(tmp_path / "x.pulserec", start="55")
    assert [row.time_s for row in rows] == [row.time_s for row in night[1][54:]]
    assert rows[-1].heart_rate_bpm == pytest.approx(night[1][-1].heart_rate_bpm, abs=3)


def test_replay_and_stored_rows_have_gaps_where_the_damage_is(night, damaged):
    rows, (source,) = replayed(damaged), Recording(damaged).sources
    assert [row.time_s for row in rows] == [row.time_s for row in night[1]]
    assert rows[:20] == night[1][:20]
    assert {(row.status, row.heart_rate_bpm) for row in rows[21:25]} == {("gap", None)}
    assert [row["time_s"] for row in source.rows() if row["status"] == "gap"] == [40, 41]
    assert [(round(a), round(b), what) for a, b, what in source.lost] == [
        (20, 25, "signal"),
        (39, 41, "vitals"),
    ]


def test_an_export_marks_what_was_lost(damaged, tmp_path):
    export(Recording(damaged), tmp_path / "x.csv")
    notes = list(csv.DictReader((tmp_path / "x.events.csv").read_text().splitlines()))
    found = {(note["kind"], note["text"], round(float(note["duration_s"] or 0))) for note in notes}
    assert found >= {("gap", "", 5), ("lost", "signal", 5), ("lost", "vitals", 2)}


def test_repair_writes_a_sound_private_copy_and_leaves_the_original(damaged, tmp_path):
    before, out = damaged.read_bytes(), tmp_path / "out.pulserec"
    result = pulsesift("repair", damaged, out)
    assert result.returncode == 0
    assert "5 s of 60 s of signal and 2 s of stored vitals" in result.stderr
    assert (damaged.read_bytes(), stat.S_IMODE(out.stat().st_mode)) == (before, 0o600)
    copy, original = Recording(out), Recording(damaged)
    assert (Database(out).salvaged, copy.finished, copy.started) == (False, True, original.started)
    assert copy.sources[0].lost == original.sources[0].lost
    assert "repaired copy" in copy.notices[0]
    assert replayed(out) == replayed(damaged)
    for taken in (out, damaged):
        with pytest.raises(InputError, match="exists already"):
            repair(damaged, taken)
    assert repair(out, tmp_path / "again.pulserec") == "no damage was found"


def test_lost_bytes_are_not_joined_into_a_sample_when_decoded_again(tmp_path):
    def values(path):
        source = next(one for one in Recording(path).sources if one.description)
        return np.concatenate([one.values for one in redecoded_items(source) if isinstance(one, Samples)])

    whole = values(RELEASED)
    left = values(
        spoiled(RELEASED, tmp_path / "x.pulserec", signal="kind = 'raw' AND id % 5 = 0 AND time_s > 8")
    )
    assert len(whole) / 2 < len(left) < len(whole)
    assert set(map(tuple, left)) <= set(map(tuple, whole))
