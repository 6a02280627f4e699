"""Bringing up a board in the Sensor view, through the real serial driver."""

import re
from contextlib import ExitStack

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication

from drivers.protocols.builder.frames import find_frames
from drivers.stream import RawBytes
from monitor.engine.opened import Opened
from monitor.settings.config import load_config
from monitor.ui.model.console import Transcript
from monitor.ui.model.probe import evenly, find_hum, spectrum
from monitor.ui.model.scaling import SteadyRange
from tests.links import needs_terminal
from tests.sessions import QUICK
from tools.emulators.boards import Binary, StampedText
from tools.emulators.device import LinkFaults
from tools.emulators.rig import step
from tools.emulators.terminal import TerminalRig


class Unknown(Binary):
    options, rate_hz = "", 50.0


@pytest.fixture
def plug_in(ward):
    def run(rig, seconds):
        for _ in range(2 * seconds):
            step([rig], ward.clock, 0.5)
            ward.session.step()
        ward.settle()

    def plug(device, options="", **how):
        rig = rigs.enter_context(TerminalRig(device, **how))
        opened = Opened(rig.spec.partition(",")[0], rig.open_source(ward.clock, options), QUICK)
        ward.controller.add(rig.spec + options, [opened])
        rig.run = lambda seconds: run(rig, seconds)
        ward.frames()
        ward.press("sensor")
        return rig

    with ExitStack() as rigs:
        yield plug


def send(ward, text):
    ward.qtbot.keyClicks(ward.view.console.command, text)
    ward.qtbot.keyClick(ward.view.console.command, Qt.Key.Key_Return)


def previewed(ward, words):
    builder = ward.view.builder

    def shown():
        ward.clock.now += 0.001
        builder.refresh()
        ward.settle()
        return bool(re.search(words, builder.verdict.text()))

    ward.qtbot.waitUntil(shown, timeout=30_000)
    return builder


@needs_terminal
def test_an_unknown_board_is_brought_up_with_no_other_tool(ward, plug_in, tmp_path):
    rig = plug_in(Unknown())
    rig.run(14)
    rig.run(1)
    view, console = ward.view, ward.view.console
    assert "protocol=binary,sync=AA55" in ward.window.notices.words.text()
    assert (console.mode.currentText(), view.lanes.isVisible()) == ("Hex", False)
    assert all(
        re.match(r" *[\d.]+  ← aa 55( \w\w){10}  ", line)
        for line in console.text.toPlainText().split("\n")[-9:]
    )

    ward.click(console.hide_samples, console.hide_samples.rect().adjusted(0, 0, -70, 0).center())
    send(ward, "id?")
    rig.run(1)
    rig.write(b"fw 1.2\n")
    rig.run(1)
    assert (rig.device.heard, console.remark.state[0]) == (b"id?\n", "Sent 4 bytes")
    shown = console.text.toPlainText()
    assert ("id?" in shown, "fw 1.2" in shown, "aa 55 0" in shown) == (True, True, False)

    ward.click(view.build)
    builder = previewed(ward, r"^(\S+) of \1 frames pass")
    assert [lane.name for lane in builder.lanes.lanes] == ["wave1"]
    builder.form.cell(1, 0).setCurrentText("pressure")
    ward.pick(builder.form.lists["checksum"], "sum16")
    previewed(ward, "checksum=sum16 fails.*would pass with checksum=crc16-ccitt")
    ward.click(builder.mend)
    previewed(ward, "frames pass")
    ward.click(builder.apply)
    (tmp_path / "board.toml").write_text('method = "eemd"\n')
    builder.write_settings(tmp_path / "board.toml")
    rig.run(12)
    assert (view.lanes.isVisible(), ward.window.notices.isVisible()) == (True, False)
    assert int(ward.digits[0]) == pytest.approx(72, abs=3)
    saved = load_config(tmp_path / "board.toml")
    assert (saved.settings.method, len(saved.sources)) == ("eemd", 1)
    for spec in (saved.sources[0], ward.controller.memory.config.window.recent[0]):
        assert re.match(rf"{rig.spec},.*sync=AA55,fields=counter:u16,pressure:u16,.*crc16-ccitt", spec)


@needs_terminal
def test_the_view_says_what_was_chosen_and_changes_it_on_the_open_port(ward, plug_in):
    device = StampedText(rate_hz=50)
    device.baud = 9600
    rig = plug_in(device, strict_baud=True)
    rig.run(16)
    view, track = ward.view, ward.window.bed.track
    boxes = (view.link.baud, view.link.protocol, view.channel, view.kind, view.polarity)
    assert [box.currentText().removeprefix("auto: ") for box in boxes] == [
        "9600",
        "text",
        "pressure",
        "pressure",
        "upright",
    ]
    ward.pick(view.link.baud, "57600")
    rig.run(6)
    assert (ward.digits[0], "baud rate is probably wrong" in view.diagnosis.text()) == ("---", True)
    device.baud = 57600
    ward.pick(view.link.protocol, "text")
    rig.run(3)
    assert (ward.window.bed.track, track.source.link().state, view.diagnosis.isVisible()) == (
        track,
        "connected",
        False,
    )
    assert "baud=57600" in ward.window.bed.spec
    ward.qtbot.keyClicks(view.link.baud.lineEdit(), "x")
    ward.qtbot.keyClick(view.link.baud.lineEdit(), Qt.Key.Key_Return)
    ward.frames()
    assert "must be a number" in ward.window.notices.words.text()


@needs_terminal
def test_a_reply_stays_visible_among_samples_and_commands_come_back(ward, plug_in):
    rig = plug_in(StampedText())
    rig.run(2)
    console = ward.view.console
    for command in ("gain 2", "stop"):
        send(ward, command)
    rig.write(b"OK gain=2\r\n")
    rig.run(12)
    assert "OK gain" not in console.text.toPlainText()
    console.hide_samples.setChecked(True)
    rig.run(1)
    lines = [line.split(maxsplit=1)[1] for line in console.text.toPlainText().split("\n")]
    assert sorted(line for line in lines if "link" not in line) == ["OK gain=2", "→ gain 2", "→ stop"]
    console.hide_samples.setChecked(False)
    console.pause.setChecked(True)
    held = console.text.toPlainText()
    rig.run(1)
    assert console.text.toPlainText() == held
    recalled = []
    for key in (Qt.Key.Key_Up, Qt.Key.Key_Up, Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_Down):
        ward.qtbot.keyClick(console.command, key)
        recalled.append(console.command.text())
    assert recalled == ["stop", "gain 2", "gain 2", "stop", ""]
    rig.unplug()
    rig.run(1)
    send(ward, "hello")
    assert "nothing was sent" in console.remark.state[0]


@needs_terminal
def test_a_recorded_capture_is_decoded_from_the_builder(ward, plug_in, tmp_path):
    rig = plug_in(Unknown())
    ward.controller.record(tmp_path / "x.pulserec")
    rig.run(6)
    ward.controller.stop_recording()
    ward.settle()
    ward.controller.close(ward.window.bed)
    ward.controller.open(str(tmp_path / "x.pulserec"), lambda _: None, ward.controller.say)
    ward.settle()
    ward.run(1)
    ward.click(ward.view.build)
    ward.click(previewed(ward, "frames pass").apply)
    ward.settle()
    (bed,) = ward.controller.beds
    assert "redecode=true" in bed.spec
    assert ward.view.builder.spec.text().startswith(f"{rig.spec},protocol=binary")


@needs_terminal
def test_axes_cursors_and_the_spectrum_of_a_lossy_board(ward, plug_in):
    plug_in(Binary(faults=LinkFaults(loss=0.1))).run(14)
    view = ward.view
    assert view.spectrum.finding.state[0] == "No mains hum seen"
    QApplication.processEvents()
    assert all(re.fullmatch(r"\d+ mmHg", words) for _, words in view.lanes.gutter.state[0].ticks)
    assert len(view.lanes.gutter.state[0].ticks) > 1
    ward.click(view.measure)
    ring = ward.window.bed.track.raw.latest(400)
    for line, index in zip(view.cursors.lines, (20, 190), strict=True):
        line.setPos(ring.times_s[index] - ward.window.bed.playhead.time_s)
    ward.frames()
    span_s, rise = re.match(r"Δt (\S+) s.*?pressure .*?, Δ (\S+) mmHg", view.legend.state[0]).groups()
    assert float(span_s) == pytest.approx(ring.times_s[190] - ring.times_s[20], abs=1e-3)
    assert float(rise) == pytest.approx(ring.values[190, 0] - ring.values[20, 0], abs=0.06)


@pytest.mark.parametrize(("loss", "burst"), [(0.01, 1), (0.3, 1), (0.2, 20), (0.5, 5)])
def test_the_spectrum_shows_the_pulse_and_the_hum_under_packet_loss(loss, burst):
    times_s = np.arange(3000) / 250
    kept = np.random.default_rng(0).random(3000 // burst).repeat(burst) > loss
    values = np.sin(2 * np.pi * 1.25 * times_s) + 0.1 * np.sin(2 * np.pi * 50 * times_s)
    found = spectrum(evenly(times_s[kept], values[kept], 250), 250)
    assert found.frequencies_hz[found.level_db.argmax()] == 1.25
    assert find_hum(found, 250).mains_hz == (50,)


@pytest.mark.parametrize("values", [(0, 1023), (1e-7, 3e-7), (8_388_600, 8_388_612), (-2.5, -2.4), (7, 7)])
def test_an_axis_names_each_tick_by_its_own_value(values):
    (steady := SteadyRange()).fit(np.array(values, float))
    ticks = steady.ticks(5)
    assert 1 <= len(ticks) <= 6
    assert [float(words) for _, words in ticks] == pytest.approx([value for value, _ in ticks], rel=1e-12)


@pytest.mark.parametrize("size", [1, 5, 64])
def test_a_reply_between_frames_is_all_that_is_left_however_the_bytes_are_chunked(size):
    frames = [data for _, data in Unknown().advance(1)]
    data = b"".join([*frames[:20], b"OK\xaa", *frames[20:]])
    transcript = Transcript(as_hex=True, samples=False, framing=find_frames(data).framing)
    chunks = [RawBytes(0, data[at : at + size]) for at in range(0, len(data), size)]
    lines = [line for end in range(len(chunks)) for _ in "12" for line in transcript.lines(chunks[: end + 1])]
    assert "".join(line.split()[-1] for line in lines) == "OK."
