"""The morning after, by clicking."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from pypdf import PdfReader
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtWidgets import QApplication, QFileDialog, QInputDialog, QTextBrowser

from drivers.recording.reader import Recording
from drivers.stream import Samples, joined
from monitor.engine.alarms import Alarm
from monitor.recordings.notes import notes_path
from monitor.recordings.review.drawing import Text
from monitor.ui import theme
from tests.sessions import until

MARKUP = "<b>Snoring</b> & <img src=x> Zoë"


@pytest.fixture
def night(ward, scripted_night):
    """The newest recording in the recordings folder, under review."""
    ward.controller.recordings_folder().mkdir()
    path = Path(shutil.copy(scripted_night, ward.controller.recordings_folder()))
    ward.press("review")
    settle(ward)
    return path


def settle(ward):
    """A recording, and then its wave."""
    for _ in range(2):
        QApplication.processEvents()
        ward.settle()


def words_in(view):
    return [shape.words for shape in view.state[0].shapes if isinstance(shape, Text)]


def wheel(widget, x, notches):
    keys = (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False)
    spot = QPointF(x, 30)
    QApplication.sendEvent(widget, QWheelEvent(spot, spot, QPoint(), QPoint(0, 120 * notches), *keys))


def add_note(ward, text):
    ward.click(ward.view.buttons["note"])
    dialog = [one for one in ward.window.findChildren(QInputDialog) if one.isVisible()][-1]
    dialog.setTextValue(text)
    dialog.accept()
    ward.frames()


def test_the_whole_night_shows_from_its_rows_with_alarms_by_name_and_the_time_of_day(ward, night):
    view = ward.view
    assert ward.session.tracks == ()
    names = {
        "Pulse lost",
        "No breathing seen",
        "SpO₂ low",
        "Heart rate",
        "Breathing",
        "SpO₂",
        "Quality",
    }
    assert names | {"22:44", "22:50"} <= set(words_in(view.trends))
    assert ward.has_colour(view.trends, theme.ALARMS[3][0])
    assert [words for words, _ in view.summary.state[0]] == ["Monitored", "12 min"]
    assert ward.window.alarm_bar.patient.state.words == "Not monitoring"
    ward.qtbot.mouseMove(view.trends, QPoint(round(view.trends.state[0].x(308)), 200))
    ward.qtbot.waitUntil(lambda: "Pulse lost" in view.readout.state[0])
    assert "Heart rate ---" in view.readout.state[0]


def test_each_event_can_be_stepped_to_or_clicked_and_shows_the_wave_around_it(ward, night):
    review, events = ward.window.review, ward.view.events
    ward.pick(
        events.kinds, next(events.kinds.itemText(i) for i in range(9) if events.kinds.itemData(i) == "apnoea")
    )
    assert len(events.listed) == 3
    for event in (*events.listed, events.listed[-1]):
        ward.key(Qt.Key.Key_Down)
        assert review.selected == event
    ward.key(Qt.Key.Key_Up)
    assert review.selected == events.listed[1]
    ward.click(events.table.viewport(), events.table.visualItemRect(events.table.topLevelItem(0)).center())
    settle(ward)
    start_s, wave = events.listed[0].start_s, review.wave()
    assert ward.view.wave.state[0].span == (start_s - 25, start_s + 10)
    whole = joined([item for item in Recording(night).sources[0].items() if isinstance(item, Samples)])
    assert wave.times_s[0] <= start_s - 25 < start_s + 10 <= wave.times_s[-1]
    assert np.array_equal(wave.values, whole.values[np.isin(whole.times_s, wave.times_s), 0])


def test_the_wheel_zooms_from_the_night_to_a_beat_and_a_drag_pans(ward, night):
    review, trends = ward.window.review, ward.view.trends
    x = trends.state[0].x(100)
    for _ in range(6):
        wheel(trends, x, 4)
        ward.frames(1)
    settle(ward)
    assert review.span == review.wave_span == pytest.approx((100 - 100 / 720, 101 - 100 / 720))
    assert "No wave was recorded here" not in words_in(ward.view.wave)
    ward.qtbot.mousePress(trends, Qt.MouseButton.LeftButton, pos=QPoint(600, 200))
    ward.qtbot.mouseMove(trends, QPoint(300, 200))
    ward.qtbot.mouseRelease(trends, Qt.MouseButton.LeftButton, pos=QPoint(300, 200))
    assert review.span[0] == pytest.approx(100 - 100 / 720 + 300 / trends.state[0].plot_px)
    ward.key(Qt.Key.Key_Home)
    assert review.span == (0, 720)


def test_notes_are_kept_beside_the_recording_which_does_not_change(ward, night):
    before = night.read_bytes()
    ward.click(ward.view.trends, QPoint(round(ward.view.trends.state[0].x(570)), 200))
    add_note(ward, MARKUP)
    ward.key(Qt.Key.Key_M)
    ward.click(ward.view.buttons["remove_note"])
    ward.restart()
    ward.window.open_file(night)
    settle(ward)
    (note,) = ward.window.review.study.notes
    assert (note.text, note.time_s) == (MARKUP, pytest.approx(570, abs=1))
    table = ward.view.events.table
    assert MARKUP in [table.topLevelItem(index).text(1) for index in range(table.topLevelItemCount())]
    assert night.read_bytes() == before


@pytest.mark.parametrize(
    "content", ["{", "[]", '{"version": 2}', '{"version": 1, "started": "2020-01-01", "notes": []}']
)
def test_notes_that_cannot_be_used_are_named_and_never_overwritten(ward, night, content):
    notes_path(night).write_text(content)
    ward.window.open_file(night)
    settle(ward)
    assert "its notes are not shown" in ward.view.notices.text()
    add_note(ward, "Woke up")
    assert '"Woke up" was not saved' in ward.window.notices.words.text()
    assert notes_path(night).read_text() == content


def test_the_file_menu_opens_in_the_recordings_folder_and_writes_reports_and_exports(ward, night):
    def choose(command, *paths):
        ward.window.commands[command].trigger()
        (dialog,) = (one for one in ward.window.findChildren(QFileDialog) if one.isVisible())
        assert Path(dialog.directory().path()) == night.parent
        dialog.filesSelected.emit([str(path) for path in paths])
        dialog.close()
        settle(ward)

    choose("open", night)
    add_note(ward, MARKUP)
    choose("report", night.with_suffix(".pdf"), night.with_suffix(".json"))
    choose("export", night.with_suffix(".edf"))
    assert ward.controller.problem == ""
    pages = [page.extract_text().replace("\t", " ") for page in PdfReader(night.with_suffix(".pdf")).pages]
    assert all("not a medical device" in page for page in pages)
    assert all(words in "".join(pages) for words in (MARKUP, "Pulse lost", "What could not be measured"))
    assert json.loads(night.with_suffix(".json").read_text())["sources"][0]["duration_s"] == 720
    assert night.with_suffix(".edf").stat().st_size > 720 * 200


def test_a_live_patient_s_alarm_shows_and_sounds_over_review_and_leads_back(ward, night):
    ward.device("Ann").alarms = (Alarm("pulse_lost", 0.0),)
    ward.frames()
    assert ward.window.reviewing
    assert ward.window.alarm_bar.patient.state.words == "Pulse lost: Ann"
    assert sum(ward.window.speaker.bursts.values()) == 1
    ward.click(ward.window.alarm_bar.patient)
    assert ward.window.bed.track.label == "Ann"


def test_a_file_that_is_no_recording_is_refused_and_the_last_one_stays(ward, night, tmp_path):
    (tmp_path / "x.pulserec").write_text("time,ppg")
    ward.window.open_file(tmp_path / "x.pulserec")
    settle(ward)
    assert "x.pulserec" in ward.window.notices.words.text()
    assert ward.window.review.recording.path == night


@pytest.mark.parametrize("seconds", [0, 2])
def test_the_recording_under_way_can_be_reviewed_however_short(ward, seconds):
    ward.device()
    ward.run(0)
    ward.press("record")
    ward.session.step()
    ward.run(seconds)
    until(lambda: [len(one.rows()) for one in Recording(ward.controller.recorder.path).sources] == [seconds])
    ward.press("review")
    settle(ward)
    ward.window.grab()
    assert (len(ward.window.review.study.rows), ward.controller.problem) == (seconds, "")
    assert "still going on" in ward.view.notices.text()


def test_review_moves_on_to_a_new_recording_and_says_that_its_patient_was_simulated(ward, night):
    ward.controller.open("sim", lambda _: None, pytest.fail)
    ward.settle()
    ward.press("bedside")
    ward.press("record")
    ward.settle()
    ward.press("record")
    ward.settle()
    ward.press("review")
    settle(ward)
    assert ward.window.review.recording.path == ward.controller.last_recording != night
    assert "this patient was simulated" in ward.view.notices.text()


def test_help_lists_every_key(ward):
    ward.window.commands["keys"].trigger()
    listed = ward.window.findChild(QTextBrowser).toPlainText()
    keys = [action.shortcut().toString() for action in ward.window.commands.values() if action.shortcut()]
    assert len(set(keys)) == len(keys)
    assert all(
        action.text().rstrip("…") in listed for action in ward.window.commands.values() if action.shortcut()
    )
