import csv
import sys
from itertools import pairwise

import numpy as np
import pytest
from PyQt6.QtCore import Qt

from drivers.errors import InputError
from monitor.engine.alarms import Priority
from monitor.outputs.tones import burst
from monitor.settings import Limits
from monitor.settings.config import load_config
from monitor.ui import theme
from monitor.ui.dialogs.limits import LimitsDialog
from tests.sessions import QUICK, fail_at


def flashes_in(ward, banner, seconds):
    colours = []
    for _ in range(20 * seconds):
        ward.clock.now += 0.05
        ward.session.step()
        ward.window.alarm_bar.refresh(ward.controller, name_sources=False)
        colours.append(banner.state.colours[0])
    return sum(before != after for before, after in pairwise(colours)) / 2


def test_a_lost_pulse_is_red_sounds_and_latches_until_acknowledged(ward):
    ward.device()
    ward.run(20)
    bar, speaker = ward.window.alarm_bar, ward.window.speaker
    assert (bar.patient.state.priority, bar.acknowledge.isEnabled()) == ("", False)
    ward.devices[0].become(heart_rate=0)
    ward.run(18)
    assert (bar.patient.state.words, bar.patient.state.priority) == ("Pulse lost", "HIGH")
    assert ward.digits == ("---", "---")
    assert ward.has_colour(bar.patient, theme.ALARMS[Priority.HIGH][0])
    assert speaker.bursts[Priority.HIGH] == 1
    ward.devices[0].become(heart_rate=72)
    ward.run(30)
    assert bar.patient.state.words == "Pulse lost (over)"
    assert speaker.bursts[Priority.HIGH] == 2
    assert flashes_in(ward, bar.patient, 2) == pytest.approx(4, abs=0.5)
    ward.click(bar.acknowledge)
    ward.run(10)
    assert bar.patient.state.priority == ""
    assert speaker.bursts[Priority.HIGH] == 2
    assert ward.session.tracks[0].alarms == ()
    assert ward.view.trends.stretch.patient_alarm.max() == Priority.HIGH
    logged = [entry.text for entry in ward.session.alarm_log.entries() if "Pulse lost" in entry.text]
    assert logged == ["Pulse lost began", "Pulse lost ended", "Acknowledged: Pulse lost"]


def test_a_limit_alarm_is_yellow_and_once_acknowledged_is_steady_but_reminds(ward):
    ward.device(heart_rate=130)
    ward.run(20)
    banner, bursts = ward.window.alarm_bar.patient, ward.window.speaker.bursts
    assert (banner.state.words, banner.state.priority) == ("Heart rate high", "MEDIUM")
    assert flashes_in(ward, banner, 3) == pytest.approx(1.8, abs=0.5)
    ward.key(Qt.Key.Key_A)
    ward.run(100)
    assert banner.state.words == "Heart rate high (acknowledged)"
    assert ward.view.numbers.heart.state.alarm == Priority.MEDIUM
    assert (flashes_in(ward, banner, 2), bursts[Priority.MEDIUM]) == (0, 1)
    ward.run(19)
    assert bursts[Priority.MEDIUM] == 2


def test_the_audio_pause_counts_down_and_ends_by_itself(ward):
    ward.device(settings=QUICK.updated({"escalation_s": 300}), heart_rate=130)
    ward.run(20)
    pause, bursts = ward.window.alarm_bar.pause, ward.window.speaker.bursts
    ward.click(pause)
    assert pause.text() == "Audio paused 2:00"
    ward.run(119)
    assert (pause.text(), bursts[Priority.MEDIUM]) == ("Audio paused 0:01", 1)
    assert ward.window.alarm_bar.patient.state.priority == "MEDIUM"
    ward.run(1)
    assert (pause.text(), bursts[Priority.MEDIUM]) == ("Pause audio", 2)


def test_a_stalled_dsp_thread_blanks_the_numbers_and_alarms_without_its_help(ward):
    ward.device()
    ward.run(20)
    assert ward.digits[0] != "---"
    ward.run(6, step=False)
    bar = ward.window.alarm_bar
    assert (bar.technical.state.words, bar.patient.state.priority) == ("Processing stopped", "")
    assert ward.digits == ("---", "---")
    assert ward.window.speaker.bursts[Priority.HIGH] == 1
    ward.click(bar.acknowledge)
    assert bar.technical.state.words == "Processing stopped (acknowledged)"


def test_a_stall_that_is_over_stays_until_acknowledged(ward):
    ward.device()
    ward.run(10)
    ward.run(6, step=False)
    ward.run(15)
    assert ward.window.alarm_bar.technical.state.words == "Processing stopped (over)"
    ward.key(Qt.Key.Key_A)
    ward.run(1)
    assert ward.controller.annunciator.shown == ()


def test_a_latched_alarm_of_the_same_name_hides_no_stall_and_one_press_acknowledges_both(ward, monkeypatch):
    ward.device()
    fail_at(monkeypatch, 1.5)
    ward.run(4)
    banner = ward.window.alarm_bar.technical
    assert banner.state.words == "Processing stopped (over)"
    ward.run(6, step=False)
    assert banner.state.words == "Processing stopped"
    ward.run(2)
    ward.key(Qt.Key.Key_A)
    ward.run(1)
    assert ward.controller.annunciator.unacknowledged == []


def test_a_device_that_has_failed_for_good_goes_on_reminding(ward):
    ward.device()
    ward.run(2)
    ward.devices.pop().fail(InputError("the cable melted"))
    ward.run(2)
    ward.key(Qt.Key.Key_A)
    ward.run(120)
    assert ward.window.speaker.bursts[Priority.MEDIUM] == 2


@pytest.mark.parametrize("spec", ["sim", "sim,preset=child,apnoea_s=30"])
def test_a_source_that_is_tried_again_keeps_the_limits_that_were_set_for_it(ward, spec):
    ward.controller.open(spec, lambda _: None, pytest.fail)
    ward.settle()
    (bed,) = ward.controller.beds
    ward.controller.change(
        bed, {"preset": "newborn", "heart_rate_low": 110, "apnoea_s": None}, remember=False
    )
    bed.track.end("the cable melted")
    ward.controller.open(bed.spec, lambda _: None, pytest.fail)
    ward.settle()
    (track,) = ward.session.tracks
    assert (track.error, track.settings.limits) == (None, Limits(110, 200, 25, 58, 20, 90))


def test_another_source_s_alarm_shows_in_every_view_and_each_is_acknowledged_apart(ward):
    for label, rate in (("calm", 72), ("fast", 130), ("slow", 42)):
        ward.device(label, heart_rate=rate)
    ward.run(25)
    ward.click(ward.view.tiles[0])
    banner = ward.window.alarm_bar.patient
    for view in ("bedside", "signal", "sensor"):
        ward.press(view)
        assert ward.window.bed.track.label == "calm"
        assert banner.state.words == "Heart rate high: fast"
        assert "Heart rate low: slow" in banner.state.others
    ward.key(Qt.Key.Key_A)
    assert banner.state.words == "Heart rate low: slow"
    assert ward.window.speaker.bursts[Priority.MEDIUM] == 2
    ward.click(banner)
    assert ward.window.bed.track.label == "slow"


def test_limits_are_set_in_a_dialog_that_refuses_crossed_ones(ward):
    track = ward.device(heart_rate=66)
    ward.run(15)
    ward.press("limits")
    dialog = ward.window.findChild(LimitsDialog)
    ward.pick(dialog.preset, "Child")
    dialog.boxes["heart_rate_high"].setValue(70)
    ward.click(dialog.apply)
    assert "heart_rate_low (75) must be under" in dialog.remark.text()
    assert track.settings.preset == "adult"
    dialog.boxes["heart_rate_high"].setValue(150)
    ward.click(dialog.apply)
    ward.run(8)
    assert ward.view.numbers.heart.state.limits == "75-150"
    assert ward.window.alarm_bar.patient.state.words == "Heart rate low"
    assert load_config(ward.settings_path).settings.limits == track.settings.limits


def test_the_log_lists_newest_first_and_saves_users_text_as_text(ward, tmp_path):
    ward.device("=1+1", heart_rate=130)
    ward.run(20)
    ward.key(Qt.Key.Key_M)
    ward.run(1)
    ward.press("log")
    table = ward.window.log_dialog.table
    events = [table.topLevelItem(index).text(5) for index in range(table.topLevelItemCount())]
    assert events == ["Marker: Marker 1", "Heart rate high began"]
    ward.window.log_dialog.save(tmp_path / "log.csv")
    first = next(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    assert (first["source"], first["priority"], first["kind"]) == ("'=1+1", "MEDIUM", "patient")


@pytest.mark.parametrize(("priority", "pulses"), [(Priority.HIGH, 10), (Priority.MEDIUM, 3)])
def test_a_burst_has_its_priority_s_pulses(priority, pulses):
    wave = burst(priority, 48_000)
    loud = np.abs(wave[: len(wave) // 480 * 480]).reshape(-1, 480).max(axis=1) > 0.2
    assert np.count_nonzero(loud[1:] & ~loud[:-1]) == pulses
    assert 0.5 < np.abs(wave).max() <= 1


def test_without_qt_s_audio_the_window_says_that_there_is_no_sound(ward, monkeypatch):
    monkeypatch.setitem(sys.modules, "PyQt6.QtMultimedia", None)
    ward.window.speaker.connect_output()
    ward.device(heart_rate=130)
    ward.run(20)
    assert ward.window.status.no_sound.isVisible()
    assert ward.window.status.no_sound.text().startswith("NO ALARM SOUND")
    assert ward.window.alarm_bar.patient.state.priority == "MEDIUM"
