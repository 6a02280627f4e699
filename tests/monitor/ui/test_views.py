from dataclasses import replace

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QTextDocument, QWheelEvent
from PyQt6.QtWidgets import QApplication, QLabel, QWidget
from pyqtgraph import PlotCurveItem

from drivers.errors import InputError
from drivers.playback import Playback
from drivers.simulator import Simulator
from drivers.stream import Event, RawBytes, Samples, StreamInfo
from monitor.engine.measures import HEART_RATE
from monitor.engine.opened import Opened
from monitor.recordings.review.drawing import Text
from monitor.settings.config import VIEWS, ConfigStore
from monitor.ui import theme
from monitor.ui.pacer import Pacer
from monitor.ui.widgets.lanes import Lanes, WaveLane
from tests.sessions import QUICK, Silent


def play(ward, seconds, origin="simulated", info=None, shape=lambda samples: samples.values):
    simulator = Simulator(rate_hz=250)

    def items():
        yield info or simulator.info
        for _ in range(seconds):
            samples = simulator.second()
            yield Samples(samples.times_s, shape(samples))

    return ward.session.add(Opened("play", Playback(items(), origin, 1, ward.clock), QUICK))


def test_the_bedside_shows_both_rates_and_waves_in_their_colours(ward):
    ward.device(heart_rate=90, resp_rate=20)
    ward.run(45)
    view = ward.view
    assert [int(digits) for digits in ward.digits] == pytest.approx([90, 20], abs=2)
    for colour, widgets in (
        (theme.HEART, (view.pulse, view.numbers.heart)),
        (theme.BREATH, (view.breath, view.numbers.resp)),
    ):
        assert all(ward.has_colour(widget, colour) for widget in widgets)
    assert view.numbers.quality.state[1] == "Good signal"
    assert np.nanmedian(view.trends.stretch.values[HEART_RATE]) == pytest.approx(90, abs=2)
    assert not ward.window.toolbar.badge.isVisible()


def test_a_source_first_opened_after_its_pulse_is_lost_shows_flat_waves_not_magnified_noise(ward):
    ward.device("other")
    ward.device("lost")
    ward.run(0)
    ward.click(ward.view.tiles[0])
    ward.run(45)
    ward.devices[1].become(heart_rate=0, resp_rate=0)
    ward.run(60)
    ward.click(ward.window.alarm_bar.patient)
    assert ward.window.bed.track.label == "lost"
    for sweep, colour in ((ward.view.pulse, theme.HEART), (ward.view.breath, theme.BREATH)):
        shown = sweep.wave.between(sweep.time_s - 5, sweep.time_s)[1]
        assert np.ptp(sweep.range.share(shown[np.isfinite(shown)])) < 0.25
        assert not ward.has_colour(sweep, colour)


def test_the_sweep_painted_strip_by_strip_is_the_sweep_painted_whole(ward):
    play(ward, 30)
    ward.run(8)
    sweep = ward.view.pulse
    for _ in range(50):
        ward.clock.now += 0.07
        ward.session.step()
        ward.frames(1)
        QApplication.processEvents()
    area = sweep.rect().translated(sweep.mapTo(ward.window, QPoint()))
    on_screen = ward.window.screen().grabWindow(ward.window.winId()).copy(area)
    images = [picture.toImage() for picture in (on_screen, sweep.grab())]
    greens = [np.frombuffer(one.constBits().asstring(one.sizeInBytes()), np.uint8)[1::4] for one in images]
    assert sweep.time_s * 25 / 25.4 * 96 > sweep.width(), "the bar should have wrapped round"
    assert np.count_nonzero(greens[1] > 128) > 2000
    assert np.count_nonzero(np.abs(greens[0].astype(int) - greens[1]) > 100) < 20


@pytest.mark.parametrize(("view", "cause"), list(zip(VIEWS, ("silence", "failure", "end"), strict=True)))
def test_a_number_that_is_no_longer_renewed_turns_to_dashes(ward, view, cause):
    play(ward, 12) if cause == "end" else ward.device()
    ward.window.view_name = view
    ward.run(12)
    assert ward.digits[0] != "---"
    if cause == "failure":
        ward.devices[0].fail(InputError("the cable melted"))
    ward.devices.clear()
    ward.run(1)
    ward.run(0 if cause == "failure" else 6)
    assert ward.digits == ("---", "---")
    assert ("the cable melted" in ward.window.notices.words.text()) == (cause == "failure")


def test_no_quality_is_shown_for_a_pulse_that_was_not_found(ward):
    track = ward.device()
    ward.run(10)
    assert ward.view.numbers.quality.state[0] > 0.5
    # Beats can be alike and still be no pulse, as when they are too few or too uneven.
    track.latest = replace(
        track.latest, vitals=replace(track.latest.vitals, status="no_pulse", heart_rate_bpm=None)
    )
    ward.frames()
    assert ward.view.numbers.quality.state == (None, "No pulse found", False)


@pytest.mark.parametrize(("origin", "mark"), [("simulated", "SIMULATED"), ("file", "FILE PLAYBACK")])
def test_what_is_not_live_says_so_in_every_view(ward, origin, mark):
    play(ward, 9, origin)
    ward.device()
    ward.run(2)
    assert [tile.head.state.badge for tile in ward.view.tiles] == ["", mark]
    ward.click(ward.view.tiles[1])
    ward.press("full_screen")
    for view in VIEWS:
        ward.press(view)
        assert ward.window.toolbar.badge.isVisible()
        assert ward.window.toolbar.badge.text() == mark
    assert sum("medical device" in one.text() for one in ward.window.findChildren(QLabel)) == 1


def test_a_strap_without_a_wave_shows_its_own_rate_as_such(ward):
    strap = Silent(ward.clock)
    ward.session.add(Opened("strap", strap, QUICK))
    strap.publish(StreamInfo((), 0.0))
    for second in range(8):
        strap.publish(Event(second, "device_heart_rate", value=64))
        strap.publish(Event(second, "battery", value=55))
        ward.run(1)
    assert ward.digits == ("64", "---")
    assert ward.view.numbers.heart.state.note == "Reported by the device"
    assert ward.window.status.battery.text() == "Battery 55 %"
    for view in VIEWS:
        ward.press(view)
        assert ward.digits == ("64", "---")


def test_the_signal_view_shows_every_imf_and_follows_new_settings(ward):
    track = ward.device()
    ward.run(34)
    ward.key(Qt.Key.Key_2)
    view, vitals = ward.view, track.latest.vitals
    imfs = [lane for lane in view.lanes.lanes if lane.name.startswith("IMF")]
    assert np.array_equal([lane.values for lane in imfs], vitals.window.imfs)
    assert [lane.name.split()[-1] for lane in imfs] == [mode.role for mode in vitals.window.modes]
    assert [lane.unsettled_s for lane in imfs] == list(vitals.window.unsettled_s)
    assert not view.lanes.shade.path().isEmpty()
    assert len(view.lanes.dots.data) == len(vitals.beat_times_s) > 30
    assert view.hilbert.image.image.max() > 0
    assert {"onset", "peak", "notch"} <= {name.toPlainText() for name in view.beat.names if name.isVisible()}
    assert f"{vitals.variability.sdnn_ms:.0f} ms" in view.variability[0].state[0]

    ward.pick(view.tuning.controls["method"], "EEMD")
    view.tuning.controls["window_s"].stepDown()
    ward.run(2)
    assert track.pipeline.settings == replace(QUICK, method="eemd", window_s=24)
    assert len(view.lanes.lanes[0].values) == 24 * vitals.window.rate_hz
    assert ward.digits[0] != "---"


@pytest.mark.parametrize("name", ["signal", "sensor"])
def test_frozen_plots_zoom_and_read_out_while_the_numbers_go_on(ward, name):
    ward.device()
    ward.run(20)
    ward.press(name)
    ward.key(Qt.Key.Key_F)
    lanes = ward.view.findChild(Lanes)
    held, viewport = lanes.lanes[0].values, lanes.plot.viewport()
    ward.devices[0].become(heart_rate=100)
    ward.run(15)
    assert lanes.lanes[0].values is held
    assert int(ward.digits[0]) > 95

    QApplication.processEvents()
    span_s, spot = np.ptp(lanes.plot.viewRange()[0]), QPointF(0.8 * viewport.width(), 100)
    keys = (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False)
    place = viewport.mapToGlobal(spot)
    QApplication.sendEvent(viewport, QWheelEvent(spot, place, QPoint(), QPoint(0, 480), *keys))
    assert np.ptp(lanes.plot.viewRange()[0]) < span_s / 2
    lanes.plot.scene().sigMouseMoved.emit(spot)
    assert np.abs(held - float(lanes.gutter.state[0].value)).min() < 0.06
    ward.key(Qt.Key.Key_F)
    ward.run(1)
    assert lanes.lanes[0].values is not held


@pytest.mark.parametrize("now_s", [26.0, 32.0, 33.0])
def test_zoomed_lanes_fill_the_plot_wherever_the_playhead_is(qtbot, now_s):
    lanes, times_s = Lanes(cached=True), np.arange(1600) / 50
    qtbot.addWidget(lanes)
    lanes.set_span(32)
    lanes.show_waves(times_s, [WaveLane("wave", "", theme.HEART, np.sin(times_s))])
    lanes.scroll_to(now_s)
    lanes.plot.setXRange(-15, -10, padding=0)
    (curve,) = (item for item in lanes.plot.scene().items() if isinstance(item, PlotCurveItem))
    drawn_s = curve.getData()[0] + curve.parentItem().pos().x()
    assert drawn_s[0] <= -15 < -10 <= drawn_s[-1]


def test_the_sensor_view_names_hum_and_clipping_on_the_raw_channels(ward):
    info = StreamInfo(("red", "ir", "x", "y", "z"), 250, pulse=("red",), accel=("x", "y", "z"))

    def shape(samples):
        pulse, hum = samples.values[:, 0], 9 * np.sin(2 * np.pi * 60 * samples.times_s)
        return np.column_stack([pulse + hum, np.minimum(pulse, 560), 0 * hum, 0 * hum, 0 * hum + 1])

    track = play(ward, 30, info=info, shape=shape)
    ward.run(13)
    ward.press("sensor")
    view = ward.view
    assert [lane.name for lane in view.lanes.lanes][:3] == ["red  (pulse)", "ir", "x  (motion)"]
    assert ["CLIPS" in lane.detail for lane in view.lanes.lanes] == [False, True, False, False, False]
    assert view.spectrum.finding.state[0] == "60 Hz mains hum"
    ward.pick(view.channel, "ir")
    ward.run(1)
    assert track.pipeline.selection.pulse == [1]
    assert next(fact for fact in view.facts.state if fact.name == "Clipped").doubtful


def test_the_sensor_view_counts_what_was_mended_and_draws_it_as_it_came(ward):
    track = play(ward, 12, shape=lambda samples: samples.values + 5000 * (np.arange(250) == 99)[:, None])
    ward.run(10)
    ward.press("sensor")
    ward.run(1)
    assert track.mended >= 8
    assert next(fact for fact in ward.view.facts.state if "mended" in fact.name)[1] == str(track.mended)
    assert np.nanmax(ward.view.lanes.lanes[0].values) > 5000


def test_the_console_follows_its_newest_line_until_the_user_scrolls_back(ward):
    track = ward.device()
    ward.run(1)
    ward.press("sensor")
    bar = ward.view.console.text.verticalScrollBar()

    def at_end_after(line):
        track.source.publish(RawBytes(0, line * 40))
        ward.run(1)
        QApplication.processEvents()
        return bar.value() == bar.maximum() > 0

    # A long line brings a second scroll bar, which takes room from the text.
    assert [at_end_after(line) for line in (b"1\n", b"W" * 190 + b"\n", b"2\n")] == [True] * 3
    bar.triggerAction(bar.SliderAction.SliderPageStepSub)
    assert not at_end_after(b"3\n")
    bar.triggerAction(bar.SliderAction.SliderToMaximum)
    assert at_end_after(b"4\n")


def test_a_setting_that_the_source_cannot_take_is_refused_and_it_runs_on(ward):
    track = ward.device()
    ward.run(10)
    with pytest.raises(InputError, match="no channel 'green'"):
        ward.controller.change(ward.controller.beds[0], {"channel": "green"})
    ward.run(2)
    assert (track.error, track.settings, track.latest.vitals.time_s > 10) == (None, QUICK, True)


def test_users_text_is_never_taken_for_markup(ward):
    markup = "<b>Zoë</b> & <img src=x>"
    play(ward, 30, info=StreamInfo((markup,), 250, (markup,)))
    ward.device(markup)
    ward.devices.pop().fail(InputError(markup))
    ward.run(3)
    ward.controller.mark(ward.controller.beds, markup)
    ward.run(3)
    ward.click(ward.view.tiles[0])
    assert markup in [shape.words for shape in ward.view.trends.chart.shapes if isinstance(shape, Text)]
    for view in VIEWS:
        ward.press(view)
    labels = [one for one in ward.window.findChildren(QLabel) if "Zoë" in one.text()]
    assert {one.textFormat() for one in labels} == {Qt.TextFormat.PlainText}
    tips = [one.toolTip() for one in ward.window.findChildren(QWidget) if "Zoë" in one.toolTip()]
    assert tips
    for tip in tips:
        (document := QTextDocument()).setHtml(tip)
        assert markup in document.toPlainText()


def test_night_mode_dims_all_but_the_alarms_and_preferences_are_remembered(ward):
    ward.device(heart_rate=130)
    ward.run(20)
    assert ward.has_colour(ward.window, theme.HEART)
    ward.key(Qt.Key.Key_A)
    ward.press("night")
    assert not ward.has_colour(ward.window, theme.HEART)
    assert ward.has_colour(ward.window, "#ffd60a")
    ward.pick(ward.view.sweep_speed, "50 mm/s")
    ward.pick(ward.view.trend_span, "12 h")
    ward.press("sensor")
    kept = ConfigStore(ward.settings_path).config.window
    assert (kept.night, kept.sweep_mm_per_s, kept.trend_min, kept.view) == (True, 50, 720, "sensor")


def test_frames_give_way_while_the_dsp_thread_is_behind(ward):
    ward.device()
    pacer, paces = Pacer(lambda: None), []
    for seconds, step in ((2, True), (1, False), (1, True), (3, True)):
        ward.run(seconds, step=step)
        pacer.give_way(ward.session.tracks, ward.clock())
        paces.append(pacer.frame_ms)
    assert paces == [31, 125, 125, 31]
    pacer.give_way(ward.session.tracks, ward.clock(), compiling=True)
    assert pacer.frame_ms == 125


def test_sixteen_sources_and_every_view_fit_a_small_screen(ward):
    for number in range(16):
        ward.device(f"A rather long name for bed number {number}" * 3)
    ward.run(1)
    assert len(ward.view.tiles) == 16
    for name in ("tiles", *VIEWS):
        ward.press(name)
        QApplication.processEvents()
        needed = ward.window.minimumSizeHint()
        assert (needed.width() <= 1280, needed.height() <= 660) == (True, True), (name, needed)
