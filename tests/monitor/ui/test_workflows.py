"""Connect, record and replay, by clicking."""

import math
import socket
import sqlite3
import threading
from contextlib import closing

import pytest
from PyQt6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PyQt6.QtGui import QDropEvent
from PyQt6.QtWidgets import QFileDialog

from drivers.discovery import Found
from drivers.simulator import Simulator
from monitor.engine.measures import HEART_RATE
from monitor.settings import Settings
from monitor.settings.config import load_config
from monitor.ui import theme
from monitor.ui.dialogs.confirm import ConfirmDialog
from tests.sessions import record_patient, replayed


@pytest.fixture
def dialog(ward, monkeypatch):
    # Bluetooth is unreachable in tests on Linux; elsewhere the scan would use the machine's own radio.
    monkeypatch.setattr("drivers.discovery.scan_straps", lambda _: [])
    return ward.window.connect_dialog


def drop(ward, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    keys = (Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    ward.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *keys))
    ward.settle()


def test_the_dialog_connects_while_its_scan_is_still_running(ward, dialog, monkeypatch):
    heard = threading.Event()
    monkeypatch.setattr(
        "drivers.discovery.scan_straps", lambda _: heard.wait(60) and [Found("ble:H10", "ECG")]
    )
    ward.press("connect")
    assert not dialog.connect_button.isEnabled()
    item = dialog.groups["Simulator"].child(0)
    dialog.tree.scrollToItem(item)
    ward.click(dialog.tree.viewport(), dialog.tree.visualItemRect(item).center())
    ward.qtbot.keyClicks(dialog.fields["label"], "Bed 4")
    assert dialog.source.text() == "sim,label=Bed 4"
    ward.click(dialog.connect_button)
    ward.qtbot.waitUntil(lambda: ward.frames(1) or not dialog.isVisible(), timeout=30_000)
    assert ward.window.bed.track.label == "Bed 4"
    assert dialog.groups["Bluetooth"].child(0).text(0) == "Looking…"
    heard.set()
    ward.settle()
    assert dialog.groups["Bluetooth"].child(0).text(0) == "ble:H10"


def test_a_refused_source_keeps_the_dialog_open_with_the_reason(ward, dialog):
    ward.press("connect")
    ward.qtbot.keyClicks(dialog.source, "sim,hart_rate=80")
    ward.click(dialog.connect_button)
    ward.settle()
    assert dialog.isVisible()
    assert "unknown option hart_rate" in dialog.remark.text()
    assert ward.session.tracks == ()


def test_a_board_s_channel_is_chosen_in_the_sensor_view_and_remembered_for_it_alone(ward, dialog):
    simulator, server = Simulator(), socket.create_server(("127.0.0.1", 0))
    spec = f"serial:socket://127.0.0.1:{server.getsockname()[1]},protocol=text"
    server.settimeout(30)

    def talk(board, until):
        def once():
            board.sendall(b"".join(b"a:%d,b:%d\n" % (value, value + 1) for value in simulator.seconds(1)))
            ward.run(1)
            return bool(until(ward.session.tracks[0]))

        ward.qtbot.waitUntil(once, timeout=30_000)

    with server:
        ward.controller.flags = {"rate": 100.0}
        ward.press("connect")
        dialog.source.setText(spec)
        ward.click(dialog.connect_button)
        ward.settle()
        with server.accept()[0] as board:
            talk(board, lambda track: track.error)
            ward.press("sensor")
            assert [lane.name for lane in ward.view.lanes.lanes] == ["a", "b"]
            ward.pick(ward.view.channel, "b")
            ward.settle()
        with server.accept()[0] as board:
            board.settimeout(30)
            talk(board, lambda track: track.latest)
            console = ward.view.console
            assert "  a:" in console.text.toPlainText()
            ward.qtbot.keyClicks(console.command, "gain 2")
            ward.click(console.send)
            assert board.recv(100) == b"gain 2\n"
            assert ward.window.view_name == "sensor", "keys typed into the line must not act as shortcuts"
            ward.pick(console.mode, "Hex")
            ward.run(1)
            assert "0a 61 3a" in console.text.toPlainText()
    remembered = load_config(ward.settings_path)
    assert remembered.window.recent == (f"{spec},rate=100.0,channel=b,preset=adult",)
    assert remembered.settings == Settings()
    ward.controller.open("sim", lambda _: None, pytest.fail)
    ward.settle()
    assert [track.settings.channel for track in ward.session.tracks] == [("b",), ()]
    assert ward.session.tracks[1].settings.rate is None


def test_a_file_that_lacks_its_rate_is_mended_in_the_dialog(ward, dialog, tmp_path):
    path = tmp_path / "pulse.txt"
    path.write_text("\n".join(f"{value:.1f}" for value in Simulator().seconds(5)))
    ward.window.commands["open"].trigger()
    chooser = ward.window.findChild(QFileDialog)
    chooser.filesSelected.emit([str(path)])
    chooser.close()
    ward.settle()
    ward.settle()
    ward.click(ward.window.notices.retry)
    assert dialog.source.text() == str(path)
    assert "rate" in dialog.remark.text()
    ward.qtbot.keyClicks(dialog.fields["rate"], "100")
    ward.click(dialog.connect_button)
    ward.settle()
    ward.settle()
    assert [(bed.track.error, bed.track.info.rate_hz) for bed in ward.controller.beds] == [(None, 100)]


def test_record_mark_then_replay_pause_step_and_seek(ward, tmp_path):
    ward.device(heart_rate=66)
    ward.run(0)
    ward.press("record")
    ward.run(40)
    assert ward.window.status.recording.text() == "● Recording 0:40"
    ward.press("mark")
    ward.devices[0].become(heart_rate=140)
    ward.run(60)
    ward.press("record")
    ward.settle()
    (path,) = (tmp_path / "recordings").iterdir()
    assert replayed(path) == ward.rows
    live = {row.time_s: row for row in ward.rows}
    ward.window.commands["close"].trigger()
    ward.devices.clear()
    ward.click(ward.window.findChild(ConfirmDialog).stop)

    drop(ward, path)
    assert ward.window.review.study.markers[0].text == "Marker 1"
    ward.click(ward.view.buttons["replay_here"])
    ward.settle()
    bar, track = ward.window.replay_bar, ward.window.bed.track
    assert ward.window.toolbar.badge.text() == "REPLAY"
    ward.click(bar.play)
    assert (track.controls.paused, bar.play.text()) == (True, "Play")
    for share, alarm in ((0.9, "REPLAY: Heart rate high"), (0.3, "No patient alarms")):
        ward.click(bar.timeline, QPoint(round(share * bar.timeline.width()), 10))
        ward.run(9)
        assert track.controls.position_s == pytest.approx(100 * share, abs=1)
        assert int(ward.digits[0]) == pytest.approx(live[track.latest.vitals.time_s].heart_rate_bpm, abs=2)
        assert ward.window.alarm_bar.patient.state.words == alarm
        # The trend reaches back before the jump, and not beyond it.
        trend = ward.view.trends.stretch
        assert trend.values[HEART_RATE][20] == pytest.approx(live[20].heart_rate_bpm, abs=0.01)
        assert trend.times_s[-1] == track.latest.vitals.time_s
        assert any(shape.colour == theme.MARKER for shape in ward.view.trends.chart.shapes) == (share > 0.4)
    before_s = track.controls.position_s
    ward.click(bar.step)
    ward.run(2)
    assert 0 < track.controls.position_s - before_s <= 1.01
    ward.pick(bar.speed, "Max")
    ward.click(bar.play)
    while ward.session.step():
        pass
    ward.frames()
    assert bar.position.text() == "1:40 / 1:40"
    ward.click(bar.play)
    assert track.controls.position_s == 0


def test_a_recording_that_cannot_start_says_why_and_does_not_look_started(ward, tmp_path):
    (tmp_path / "recordings").write_text("a file is in the way")
    ward.device()
    ward.run(1)
    ward.press("record")
    assert "cannot record in" in ward.window.notices.words.text()
    assert not ward.window.toolbar.buttons["record"].isChecked()
    ward.click(ward.window.notices.dismiss)
    assert not ward.window.notices.isVisible()


def test_a_recording_does_not_look_alive_once_processing_has_died(ward):
    ward.device()
    ward.run(1)
    ward.press("record")
    ward.session.failure = MemoryError()
    ward.frames()
    assert ward.window.status.recording.text() == "RECORDING FAILED"


@pytest.mark.parametrize(("duration_s", "position"), [(5, "0:05 / 0:12"), (60, "0:12 / 0:12")])
def test_a_replay_s_position_is_where_its_duration_ended_it(ward, tmp_path, duration_s, position):
    record_patient(tmp_path / "x.pulserec", 12)
    ward.session._duration_s = duration_s
    (track,) = ward.replay(tmp_path / "x.pulserec", math.inf)
    ward.run(2)
    assert track.controls.position_s == pytest.approx(min(12, duration_s))
    assert ward.window.replay_bar.position.text() == position


def test_a_recording_whose_rows_are_damaged_plays_whole_and_says_what_was_lost(ward, tmp_path):
    record_patient(path := tmp_path / "x.pulserec", 6)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE results SET text = '' WHERE time_s = 4")
    (track,) = ward.replay(path, math.inf)
    ward.run(3)
    ward.window.grab()
    assert "1 s of stored vitals" in ward.window.notices.words.text()
    assert (track.error, track.controls.position_s) == (None, 6)
