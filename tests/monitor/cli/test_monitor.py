"""`pulsesift monitor`, with and without its window."""

import logging
import signal
import subprocess
import sys

import numpy as np
import pytest
from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QImage
from typer.testing import CliRunner

from drivers.errors import InputError
from drivers.recording.reader import Recording
from drivers.simulator import Simulator
from monitor.cli.commands import app
from monitor.ui.views.bedside import BedsideView
from monitor.ui.window import MainWindow
from tests.sessions import record_patient, replayed
from tests.support import COMMAND, rows_of

FAST = ("--speed", "max", "--duration", "20")


@pytest.fixture(autouse=True)
def remembered(tmp_path, monkeypatch):
    monkeypatch.setenv("PULSESIFT_SETTINGS", str(tmp_path / "remembered.toml"))
    monkeypatch.chdir(tmp_path)
    return tmp_path / "remembered.toml"


@pytest.fixture
def windows(qapp, monkeypatch):
    """The windows that the command has closed."""
    closed, close = [], MainWindow.closeEvent
    monkeypatch.setattr(
        MainWindow, "closeEvent", lambda self, event: (closed.append(self), close(self, event))[1]
    )
    yield closed
    for window in closed:
        window.deleteLater()


def monitor(*arguments):
    return CliRunner().invoke(app, ["monitor", *map(str, arguments)], catch_exceptions=False).stdout


def test_a_config_gives_sources_and_settings_but_what_is_remembered_never_reaches_headless(remembered):
    remembered.write_text('preset = "newborn"\nsources = ["sim,label=cot"]')
    assert rows_of(monitor("sim", "--headless", *FAST))[-1]["alarms"] == ""
    last = rows_of(monitor("--config", remembered, "--headless", *FAST, "--record", "run.pulserec"))[-1]
    assert (last["source"], last["alarms"]) == ("cot", "heart_rate_low")
    assert replayed(remembered.with_name("run.pulserec"))[-1].alarms == "heart_rate_low"


@pytest.mark.parametrize("how", [("--headless",), ("--screenshot", "end.png")])
def test_a_start_that_fails_leaves_no_empty_recording_in_the_way_of_the_next(windows, tmp_path, how):
    with pytest.raises(InputError, match="no such port"):
        monitor(f"serial:{tmp_path / 'absent'}", *how, "--record", "run.pulserec")
    assert not (tmp_path / "run.pulserec").exists()
    with pytest.raises(InputError, match="green"):
        monitor("sim,channel=green", *how, *FAST, "--record", "run.pulserec")
    assert Recording(tmp_path / "run.pulserec").sources[0].end_s > 0


@pytest.mark.parametrize(("options", "count"), [("", 1), (",invert=true", 0)])
def test_a_pulse_that_was_turned_over_is_said_once(tmp_path, caplog, options, count):
    caplog.set_level(logging.INFO, "pulsesift")
    np.savetxt("down.csv", -Simulator().seconds(20))
    monitor(f"down.csv,rate=100,ensemble_size=4{options}", "--headless", *FAST)
    assert caplog.text.count("down.csv: the pulse looks upside down and was inverted") == count


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("sim --view ward", "--view must be one of"),
        ("--headless", "needs a source"),
        ("sim --headless --screenshot a.png", "--screenshot needs the window"),
        ("sim --screenshot a.gif", r"with \.png"),
        ("sim --screenshot folder.png", "cannot be written"),
        ("sim --screenshot nowhere/a.png", "no folder nowhere"),
        ("sim --config absent.toml", r"absent\.toml"),
    ],
)
def test_bad_arguments_are_named(tmp_path, arguments, named):
    (tmp_path / "folder.png").mkdir()
    with pytest.raises(InputError, match=named):
        monitor(*arguments.split())


def test_the_screenshot_shows_the_chosen_view_at_the_end_despite_damaged_settings(remembered, windows):
    remembered.write_text("night = ")
    monitor("sim", *FAST, "--view", "signal", "--screenshot", "end.png")
    (window,) = windows
    assert QImage("end.png").size() == window.size()
    assert window.view("signal").numbers.heart.state.digits in ("71", "72", "73")
    assert len(window.view("signal").lanes.lanes) > 8
    assert "remembered.toml" in window.notices.words.text()
    assert remembered.read_text() == "night = "


def test_a_source_s_error_shows_in_the_window_and_fails_a_scripted_run(windows):
    with pytest.raises(InputError, match="green"):
        monitor("sim,channel=green", *FAST, "--screenshot", "end.png")
    assert "green" in windows[0].notices.words.text()
    assert not QImage("end.png").isNull()


def test_with_no_source_the_window_asks_for_one(qapp, windows, monkeypatch):
    monkeypatch.setattr("drivers.discovery.scan_straps", lambda _: [])
    asked = []

    def look():
        (window,) = (w for w in qapp.topLevelWidgets() if isinstance(w, MainWindow) and w.isVisible())
        asked.append(window.connect_dialog.isVisible())
        window.close()

    QTimer.singleShot(0, look)
    monitor()
    assert asked == [True]


def test_a_fault_in_drawing_ends_neither_the_alarms_nor_the_recording(windows, monkeypatch, tmp_path):
    monkeypatch.setattr(BedsideView, "draw", lambda *_: 1 / 0)
    # A scripted run goes on to its end, and then fails, since nobody has read the window's notice.
    with pytest.raises(ZeroDivisionError):
        monitor("sim,heart_rate=140", *FAST, "--record", "run.pulserec")
    assert "ZeroDivisionError" in windows[0].notices.words.text()
    assert windows[0].alarm_bar.patient.state.words == "SIMULATED: Heart rate high"
    assert windows[0].status.recording.text().startswith(("● Recording 0:", "● Recording 1:"))
    assert len(replayed(tmp_path / "run.pulserec")) == 20


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these to another process")
def test_a_signal_closes_the_window_and_finishes_the_recording(qtbot, remembered, tmp_path):
    lines = ["time_s,ppg", *(f"{n / 100},{n % 80}" for n in range(60_000))]
    (tmp_path / "long.csv").write_text("\n".join(lines))
    with subprocess.Popen(
        [COMMAND, "monitor", "long.csv", "--record", "run.pulserec", "--speed", "20"]
    ) as child:
        try:
            # The file joins the recent ones once its samples flow.
            qtbot.waitUntil(remembered.exists, timeout=120_000)
            child.send_signal(signal.SIGINT)
            assert child.wait(120) == 0
        finally:
            child.kill()
    recording = Recording(tmp_path / "run.pulserec")
    assert recording.finished
    assert [source.label for source in recording.sources] == ["long.csv"]


def test_the_window_draws_a_wave_without_loading_the_kernels():
    script = """
import sys, pyqtgraph
from monitor.settings.config import ConfigStore
from monitor.engine.session import Session
from monitor.engine.sources import open_sources
from monitor.ui.model.controller import Controller
from monitor.ui.window import MainWindow
application, controller = pyqtgraph.mkQApp(), Controller(Session(), ConfigStore(None))
window = MainWindow(controller)
controller.add("sim", open_sources("sim", speed=float("inf")))[0].track.take_in()
window.frame()
window.grab()
print(window.view("bedside").pulse.range.high > 10, sorted({"dsp", "numba", "scipy"} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout == "True []\n"


@pytest.mark.parametrize("source", ["x.csv", "sim"])
def test_review_never_starts_in_a_recording_that_was_not_named(remembered, windows, source):
    record_patient(remembered.with_name("other.pulserec"), 2)
    remembered.write_text(f"[window]\nrecordings = '{remembered.parent}'")
    np.savetxt("x.csv", Simulator().seconds(12))
    monitor(source, "--view", "review", "--rate", "100", "--speed", "max", "--duration", "1")
    studies = windows[0].review.studies
    assert [(one.label, len(one.rows)) for one in studies] == ([("x.csv", 12)] if source == "x.csv" else [])
