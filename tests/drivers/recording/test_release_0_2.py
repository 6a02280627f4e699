"""A recording that release 0.2.0 made must open, whole, in every release. Never write the fixture again.

An oximeter without a wave reports 80 bpm and 97 % for 5 s, and then 170 bpm and 60 %. From 20 s to the end
at 40 s it has no SpO2.
"""

import json
from pathlib import Path

import pytest

from drivers.recording.reader import Recording
from monitor.engine.row import COLUMNS
from monitor.outputs.rows import RowWriter
from monitor.recordings.report.data import report_json
from monitor.recordings.review.loading import load_studies
from monitor.settings import Settings
from monitor.testing import assert_vitals_match
from tests.sessions import replayed

FIXTURE = Path(__file__).parent / "fixtures" / "release-0.2.pulserec"


def test_its_report_shows_the_values_and_the_alarms_that_it_stored():
    assert (Recording(FIXTURE).release, Recording(FIXTURE).notices) == ("0.2.0", [])
    (source,) = json.loads(report_json("", load_studies(str(FIXTURE), Settings(), {})))["sources"]
    events = [(one["name"], one["start_s"], one["priority"]) for one in source["events"]]
    assert events == [("heart_rate_high", 6, "medium"), ("spo2_low", 15, "medium")]
    assert source["spo2_percent"] == source["device_spo2_percent"]
    assert (source["spo2_percent"]["min"], source["spo2_percent"]["shown_s"]) == (60, 20)


def test_a_comparison_passes_over_the_alarms_that_came_later_and_no_others():
    assert "spo2_lost" in replayed(FIXTURE)[-1].alarms
    assert_vitals_match(FIXTURE)
    assert_vitals_match(f"{FIXTURE},spo2_very_low=80")
    with pytest.raises(AssertionError, match=r"(?s)no such alarm: spo2_lost.*alarms differ in 26 s"):
        assert_vitals_match(f"{FIXTURE},spo2_low=0")


@pytest.mark.parametrize(
    ("last_column", "left_out", "passes"),
    [
        ("device_spo2_percent", {"spo2_lost", "spo2_low"}, True),
        ("rmssd_ms", {"spo2_lost"}, True),
        ("rmssd_ms", {"spo2_lost", "spo2_low"}, False),
        (COLUMNS[-1], {"spo2_lost"}, False),
    ],
)
def test_a_table_s_release_is_told_by_its_columns(tmp_path, last_column, left_out, passes):
    rows = [
        row._replace(alarms=";".join(name for name in row.alarms.split(";") if name not in left_out))
        for row in replayed(FIXTURE)
    ]
    path = tmp_path / "baseline.csv"
    with path.open("w", newline="") as file:
        RowWriter(file).write(rows)
    count = COLUMNS.index(last_column) + 1
    path.write_text("\n".join(",".join(line.split(",")[:count]) for line in path.read_text().splitlines()))
    if passes:
        assert_vitals_match(FIXTURE, path, replay=True)
    else:
        with pytest.raises(AssertionError, match="alarms differ"):
            assert_vitals_match(FIXTURE, path, replay=True)
