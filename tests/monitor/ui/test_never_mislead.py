"""What is not live, not so, or no longer so must not look as if it were."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, QRect, Qt
from PyQt6.QtGui import QCloseEvent
from PyQt6.QtWidgets import QApplication

from drivers.playback import Playback
from drivers.recording.reader import Recording
from drivers.simulator import Simulator
from drivers.stream import Event, Samples, StreamInfo
from monitor.engine.alarms import Alarm, Priority
from monitor.engine.measures import SPO2
from monitor.engine.opened import Opened
from monitor.settings.config import Preferences
from monitor.ui import theme
from monitor.ui.dialogs.confirm import ConfirmDialog
from monitor.ui.dialogs.limits import LimitsDialog
from monitor.ui.placement import place
from tests.sessions import QUICK, Silent, record_patient

MARKS = {"replay": "REPLAY", "simulated": "SIMULATED", "file": "FILE PLAYBACK"}


def not_live(ward, origin, folder):
    if origin == "replay":
        record_patient(folder / "old.pulserec", 2)
        return ward.replay(folder / "old.pulserec")[0]
    simulator = Simulator()
    items = (simulator.second() if index else simulator.info for index in range(60))
    return ward.session.add(Opened("other", Playback(items, origin, 1, ward.clock), QUICK))


@pytest.mark.parametrize("origin", MARKS)
@pytest.mark.parametrize("live_alarm", ["heart_rate_high", "disconnected"])
def test_an_alarm_that_is_not_live_is_marked_and_gives_way(ward, tmp_path, origin, live_alarm):
    other, bar, bursts = not_live(ward, origin, tmp_path), ward.window.alarm_bar, ward.window.speaker.bursts
    other.alarms = (Alarm("pulse_lost", 1.0),)
    ward.frames()
    assert (bar.patient.state.words, bursts[Priority.HIGH]) == (f"{MARKS[origin]}: Pulse lost", 1)
    live = ward.device("patient")
    live.alarms = (Alarm(live_alarm, 1.0),)
    for acknowledged in (False, True):
        ward.clock.now += 2
        other.alarms = (Alarm("pulse_lost", ward.clock.now),)
        ward.frames()
        first = ward.controller.annunciator.shown[0]
        assert (first.track, first.alarm.acknowledged) == (live, acknowledged)
        assert (bursts[Priority.HIGH], bursts[Priority.MEDIUM]) == (1, 1)
        if live_alarm == "disconnected":
            assert bar.patient.state.colours[0] == theme.NOT_LIVE
        else:
            assert bar.patient.state.words.startswith("Heart rate high: patient")
            assert f"{MARKS[origin]}: Pulse lost" in bar.patient.state.others
        ward.key(Qt.Key.Key_A)


@pytest.mark.parametrize("origin", MARKS)
@pytest.mark.parametrize("opened", ["before", "during"])
def test_what_is_not_live_stays_out_of_a_live_recording_and_a_second_sensor_joins(
    ward, tmp_path, origin, opened
):
    ward.device("first")
    if opened == "before":
        not_live(ward, origin, tmp_path)
    ward.run(1)
    ward.press("record")
    ward.run(1)
    if opened == "during":
        not_live(ward, origin, tmp_path)
    ward.device("second")
    ward.run(2)
    ward.session.close()
    assert [one.label for one in Recording(ward.controller.recorder.path).sources] == ["first", "second"]


def test_after_a_seek_the_log_has_an_alarm_s_own_times(ward, tmp_path):
    track = ward.device()
    ward.controller.record(tmp_path / "x.pulserec")
    for seconds, fault in ((3, 1), (5, 0), (52, 0)):
        ward.run(seconds)
        track.post("fault", "processing_stopped", fault)
    ward.restart()
    ward.clock.now = 5000
    (track,) = ward.replay(tmp_path / "x.pulserec")
    track.controls.paused = True
    track.controls.seek(55)
    ward.run(1)
    ward.window.log_dialog.save(tmp_path / "log.csv")
    logged = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    assert [(one["event"], one["time_s"], one["clock_time"], one["origin"]) for one in logged] == [
        ("Processing stopped began", "4", "2025-10-25 23:59:34", "REPLAY"),
        ("Processing stopped ended", "9", "2025-10-25 23:59:39", "REPLAY"),
    ]
    assert ward.window.replay_bar.time_of_day.text() == "Sun 26 Oct 00:00:25"
    assert ward.window.speaker.bursts[Priority.HIGH] == 0, "a paused replay is silent"
    for time_s in (6, 30):
        track.controls.seek(time_s)
        ward.run(1)
    left = [entry for entry in ward.session.alarm_log.entries() if "still held" in entry.text]
    assert [entry.time_s for entry in left] == [6]


@pytest.mark.parametrize("how", ["close", "quit", "the window's own button"])
def test_stopping_a_live_source_asks_first(ward, how):
    ward.device("Ann")
    ward.run(1)
    ward.press("record")

    def ask():
        ward.window.commands[how].trigger() if how in ward.window.commands else close_button(ward.window)
        return [one for one in ward.window.findChildren(ConfirmDialog) if one.isVisible()][-1]

    dialog = ask()
    assert "stops monitoring Ann and recording" in dialog.question.text()
    assert not dialog.isModal()
    ward.qtbot.keyClick(dialog, Qt.Key.Key_Return)
    ward.run(1)
    assert (ward.window.isVisible(), len(ward.session.tracks)) == (True, 1)
    ward.click(ask().stop)
    QApplication.processEvents()
    assert ward.session.tracks == () if how == "close" else not ward.window.isVisible()


def close_button(window):
    QApplication.sendEvent(window.windowHandle(), QCloseEvent())


def test_closing_what_is_neither_live_nor_recorded_does_not_ask(ward, tmp_path):
    not_live(ward, "simulated", tmp_path)
    ward.run(1)
    ward.window.commands["close"].trigger()
    assert ward.session.tracks == ()


@pytest.mark.parametrize("size", [(), (1920, 1080)])
def test_the_foot_is_on_a_small_screen_in_every_view(ward, tmp_path, size):
    not_live(ward, "file", tmp_path)
    ward.device("A patient with a rather long name, in the second bed from the door")
    ward.window.speaker.problem = "there is no audio device"
    ward.run(1)
    ward.press("record")
    ward.window.chosen = ward.controller.beds[1]
    room, title_bar_px = QRect(0, 0, 1366, 728), 40
    place(ward.window, Preferences(size=size), room)
    ward.window.showNormal()
    for view in ("bedside", "signal", "sensor", "review"):
        ward.press(view)
        needed = ward.window.minimumSizeHint().expandedTo(ward.window.size())
        assert needed.width() <= room.width()
        assert needed.height() + title_bar_px <= room.height()


def test_the_window_s_size_is_remembered(ward):
    ward.window.resize(1200, 700)
    ward.restart()
    place(ward.window, ward.controller.memory.config.window, QRect(0, 0, 1920, 1080))
    assert (ward.window.width(), ward.window.height()) == (1200, 700)


def test_no_rate_or_good_signal_shows_beside_an_alarm_that_denies_it(ward):
    track = ward.device()
    ward.run(2)
    well = replace(track.latest.vitals, status="ok", heart_rate_bpm=70.0, resp_rate_per_min=14.0, quality=0.9)
    numbers = ward.view.numbers
    for alarm, digits in (
        (Alarm("pulse_lost", 1.0), ("---", "---")),
        (Alarm("poor_signal", 1.0), ("---", "---")),
        (Alarm("apnoea", 1.0), ("70", "---")),
        (Alarm("pulse_lost", 1.0, active=False), ("70", "14")),
    ):
        track.latest, track.alarms = replace(track.latest, vitals=well), (alarm,)
        ward.frames(1)
        assert ward.digits == digits
        assert (numbers.quality.state[1] == "Good signal") == (not alarm.active)


def test_withheld_rates_are_small_and_grey(ward):
    ward.device()
    ward.run(1)
    for display, colour in ((ward.view.numbers.heart, theme.HEART), (ward.view.numbers.resp, theme.BREATH)):
        below_title = display.grab(QRect(0, 40, display.width(), display.height() - 70)).toImage()
        pixels = (
            np.frombuffer(below_title.constBits().asstring(below_title.sizeInBytes()), np.uint32) & 0xFFFFFF
        )
        assert int(colour[1:], 16) not in pixels
        assert 0 < np.mean(pixels == int(theme.FAINT[1:], 16)) < 0.03


def test_the_averaged_beat_leaves_the_screen_with_the_pulse(ward):
    track = ward.device()
    ward.run(20)
    ward.press("signal")

    def green_on_screen():
        for _ in range(6):
            ward.frames(1)
            QApplication.processEvents()
            QApplication.processEvents()
        area = ward.view.beat.rect().translated(ward.view.beat.mapTo(ward.window, QPoint()))
        image = ward.window.screen().grabWindow(ward.window.winId()).copy(area).toImage()
        pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8).astype(int)
        return np.count_nonzero(pixels[1::4] - pixels[2::4] > 60)

    # While the plot's range settles it is repainted whole, which would hide a curve left behind.
    for _ in range(3):
        ward.run(1)
        assert green_on_screen() > 100
    track.latest = replace(track.latest, vitals=replace(track.latest.vitals, heart_rate_bpm=None))
    assert green_on_screen() == 0


def test_spo2_is_a_number_a_trend_and_an_alarm_once_a_device_reports_it(ward):
    strap = Silent(ward.clock)
    ward.session.add(Opened("oximeter", strap, QUICK))
    strap.publish(StreamInfo((), 0.0))
    ward.frames()
    spo2 = ward.view.numbers.others[0]
    assert not spo2.isVisible()
    for second in range(32):
        strap.publish(Event(second, "device_heart_rate", value=64))
        strap.publish(Event(second, "device_spo2", value=85 if second < 20 else None))
        ward.run(1)
        if second == 18:
            assert (spo2.state.digits, spo2.accessibleName()) == ("85", "SpO₂")
    assert (spo2.isVisible(), spo2.state.digits) == (True, "---")
    assert np.nanmax(ward.view.trends.stretch.values[SPO2]) == 85
    assert ward.window.alarm_bar.patient.state.words == "SpO₂ low"
    assert ward.view.numbers.resp.state.warning == "Apnoea not watched"


@pytest.mark.parametrize("dead", ["noise", "flat", "absent"])
def test_the_wave_on_screen_is_the_one_that_the_rate_comes_from(ward, dead):
    link, simulator, random = Silent(ward.clock), Simulator(), np.random.default_rng(0)
    ward.session.add(Opened("probe", link, QUICK))
    link.publish(StreamInfo(("red", "ir"), 100, pulse=("red", "ir")))

    def run(seconds, red):
        for _ in range(seconds):
            good = simulator.second()
            link.publish(Samples(good.times_s, np.column_stack([red(good.values[:, 0]), good.values[:, 0]])))
            ward.run(1)
        return good

    noise = {"noise": np.ptp(Simulator().seconds(2)), "flat": 0, "absent": np.nan}[dead]
    good = run(16, lambda ir: 500 + noise * random.normal(size=len(ir)))
    assert ward.digits[0] != "---"
    assert ward.view.numbers.quality.state[1:] == ("Unusable channel: red", False)
    assert ward.view.pulse_title.text() == "Pulse, from ir"
    bed = ward.window.bed
    times_s, drawn = bed.pulse.wave.between(good.times_s[0], good.times_s[-2])
    expected = np.interp(times_s - 0.02, good.times_s, good.values[:, 0])
    assert np.corrcoef(bed.pulse.sign(bed.track) * drawn, expected)[0, 1] > 0.9
    run(12, lambda ir: ir / 2)
    assert (ward.view.pulse_title.text(), bed.snapshot.warning) == ("Pulse, from ir", "")


def test_a_heart_rate_has_its_confidence_and_no_words_that_deny_it(ward):
    ward.device()
    statuses = set()
    for _ in range(14):
        ward.run(1)
        row, numbers = ward.rows[-1], ward.view.numbers
        assert (row.heart_confidence is None) == (row.heart_rate_bpm is None)
        if row.heart_rate_bpm is not None:
            statuses.add(row.status)
            assert numbers.quality.state[1] != "Warming up"
            assert numbers.heart.state.note == f"Confidence {min(99, int(100 * row.heart_confidence))} %"
    assert "warming_up" in statuses


def test_bench_mode_is_chosen_in_the_dialog_shows_throughout_and_is_not_remembered(ward):
    ward.device(heart_rate=170)
    ward.run(1)
    ward.press("limits")
    dialog = ward.window.findChild(LimitsDialog)
    ward.pick(dialog.preset, "Bench")
    ward.click(dialog.apply)
    ward.run(12)
    bar = ward.window.alarm_bar
    assert (bar.patient.state.words, bar.technical.state.words) == (
        "PATIENT ALARMS ARE OFF: bed",
        "Bench mode",
    )
    assert (ward.view.numbers.heart.state.limits, ward.rows[-1].alarms) == ("none", "bench_mode")
    ward.restart()
    assert ward.controller.memory.config.settings.preset == "adult"


@pytest.mark.parametrize("origin", ["file", "device"])
def test_review_shows_nobody_else_s_recording_beside_a_signal(ward, tmp_path, origin):
    (tmp_path / "recordings").mkdir()
    record_patient(tmp_path / "recordings" / "other.pulserec", 2)
    if origin == "file":
        np.savetxt(tmp_path / "x.csv", Simulator().seconds(3))
        ward.controller.open(f"{tmp_path / 'x.csv'},rate=100", lambda _: None, pytest.fail)
    else:
        ward.device()
    ward.settle()
    ward.press("review")
    ward.settle()
    assert [study.label for study in ward.window.review.studies] == ["x.csv"] * (origin == "file")
    assert not ward.window.commands["note"].isEnabled()
    assert ward.window.status.link.text() == ("1 source" if origin == "file" else "Live: --- bpm")


@pytest.mark.parametrize(
    ("notice", "shown"),
    [
        ("it was inverted; --invert or --no-invert overrides", "it was inverted"),
        ("x is used, unless --accel none is given; y is not", "x is used; y is not"),
        ("the header says 50 Hz, but --rate 60 is used", "the header says 50 Hz, but the rate 60 is used"),
    ],
)
def test_the_foot_speaks_of_no_flags(ward, notice, shown):
    ward.device().post("notice", notice)
    ward.run(1)
    assert ward.window.status.news.state[0] == shown
