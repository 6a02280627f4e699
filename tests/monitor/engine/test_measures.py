"""A measure is one entry and its estimator."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

from monitor.engine.alarms import CATALOGUE, Observation
from monitor.engine.measures import MEASURES
from monitor.engine.row import COLUMNS
from monitor.settings.limits import LIMIT_KEYS
from tests.support import rows_of

# Adds a measure before anything else is imported. `Vitals.breath_pause_s` serves as its estimate.
WITH_A_NEW_MEASURE = """
import sys
from monitor.engine import measures
measures.MEASURES += (
    measures.Measure("breath_pause_s", "Pause", "P", "s", 1, "#ffffff", "#000000", least_span=5.0),
)
from monitor.cli import main
for line in sys.argv[1:]:
    sys.argv = ["pulsesift", *line.split()]
    try:
        main()
    except SystemExit as ending:
        assert not ending.code, line
"""


def test_the_columns_keep_their_order():
    assert COLUMNS[7:13] == (
        *("device_heart_rate_bpm", "device_spo2_percent", "rmssd_ms"),
        *("heart_confidence", "resp_confidence", "spo2_percent"),
    )


def test_all_that_a_measure_names_exists():
    for measure in MEASURES:
        assert {*measure.alarms, *measure.denied_by} <= CATALOGUE.keys()
        for limit in measure.limits:
            assert limit.name in CATALOGUE
            assert {limit.name, limit.delay} - {None} <= set(LIMIT_KEYS)
            assert hasattr(Observation, measure.column)


def test_a_new_entry_reaches_the_rows_the_recording_the_reports_and_the_window(tmp_path):
    commands = (
        "monitor sim --speed max --duration 3 --record x.pulserec --screenshot x.png",
        "analyze x.pulserec",
        "report x.pulserec x.json",
        "report x.pulserec x.html",
    )
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}
    done = subprocess.run(
        [sys.executable, "-c", WITH_A_NEW_MEASURE, *commands],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert list(rows_of(done.stdout)[-1].items())[-1] == ("breath_pause_s", "0.0")
    with closing(sqlite3.connect(tmp_path / "x.pulserec")) as database:
        rows = database.execute("SELECT * FROM vitals")
        assert [column[0] for column in rows.description] == [*COLUMNS, "breath_pause_s"]
        assert rows.fetchall()[-1][-1] == 0
    assert json.loads((tmp_path / "x.json").read_text())["sources"][0]["breath_pause_s"]["shown_s"] == 3
    assert "Pause, s" in (tmp_path / "x.html").read_text()
