"""Starting a night: last time's sensors with their own limits, the sound, the disk."""

import shutil
import socket
from contextlib import ExitStack

import pytest

from drivers.recording.reader import Recording
from drivers.simulator import Simulator
from monitor.engine.alarms import Priority
from monitor.recordings.review.drawing import Text
from monitor.settings import Settings
from monitor.settings.config import FILES_KEPT, ConfigStore, load_config, recalled
from tests.sessions import until


class Boards(ExitStack):
    """Two text boards on loopback."""

    def __init__(self, ward):
        super().__init__()
        self.ward, self.servers = (
            ward,
            [self.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in "ab"],
        )
        self.targets = [f"serial:socket://127.0.0.1:{server.getsockname()[1]}" for server in self.servers]

    def answer(self):
        self.ward.settle()
        links, simulator = [], Simulator()
        for server in self.servers:
            server.settimeout(30)
            links.append(self.enter_context(server.accept()[0]))

        def heard():
            for link in links:
                link.sendall(b"".join(b"%d\n" % value for value in simulator.seconds(1)))
            self.ward.run(1)
            return all(bed.track.time_s and bed.remembered for bed in self.ward.controller.beds)

        self.ward.qtbot.waitUntil(heard, timeout=30_000)
        return {bed.track.label: bed for bed in self.ward.controller.beds}


def test_one_click_brings_back_each_sensor_with_its_own_settings_in_place_of_the_demo(ward):
    with Boards(ward) as boards:
        assert not ward.window.offers.isVisible()
        for target, name in zip(boards.targets, ("Baby", "Gran"), strict=True):
            ward.controller.open(f"{target},protocol=text,rate=100,label={name}", lambda _: None, pytest.fail)
        beds = boards.answer()
        ward.controller.change(beds["Baby"], {"preset": "newborn", "spo2_low": 88}, remember=True)
        ward.controller.change(beds["Gran"], {"heart_rate_low": 45, "ensemble_size": 4})
        ward.run(1)
        before = {name: bed.track.settings for name, bed in beds.items()}
        assert (before["Baby"].limits.heart_rate_low, before["Gran"].limits.heart_rate_low) == (100, 45)

        ward.restart()
        ward.controller.open("sim", lambda _: None, pytest.fail)
        ward.settle()
        offers = ward.window.offers
        assert sorted(offers.words.state[0].removeprefix("Last time: ").split(", ")) == ["Baby", "Gran"]
        ward.click(offers.record)
        assert {name: bed.track.settings for name, bed in boards.answer().items()} == before
        sounded = ward.window.speaker.bursts[Priority.MEDIUM]
        ward.click(offers.test)
        assert (ward.window.speaker.bursts[Priority.MEDIUM], offers.isVisible()) == (sounded + 1, False)
        ward.session.close()
    assert {one.label for one in Recording(ward.controller.recorder.path).sources} == {"Baby", "Gran"}


@pytest.mark.parametrize(
    ("typed", "flags", "options"),
    [
        ("", (), ",label=Baby,method=eemd,preset=newborn,spo2_low=88"),
        (",preset=adult", ("method",), ",preset=adult,label=Baby"),
        (",label=Gran", (), ",label=Gran"),
    ],
)
def test_a_device_named_afresh_gets_its_limits_but_not_another_patient_s_or_board_s(typed, flags, options):
    recent = [
        "serial:COM3,rate=200,label=Baby,method=eemd,preset=newborn,spo2_low=88",
        "ble:H10,preset=child",
    ]
    assert recalled(f"serial:COM3{typed}", recent, flags) == f"serial:COM3{options}"


def test_neither_files_nor_another_window_push_out_a_device_s_limits(tmp_path):
    first, second = ConfigStore(tmp_path / "s.toml"), ConfigStore(tmp_path / "s.toml")
    first.remember("ble:H10,preset=child")
    for number in range(FILES_KEPT + 2):
        second.remember(f"{number}.csv")
    stored = load_config(tmp_path / "s.toml")
    assert (len(stored.window.recent), stored.window.recent[-1]) == (FILES_KEPT + 1, "ble:H10,preset=child")
    assert stored.settings == Settings()


def test_the_clock_and_the_trend_show_the_time_of_day_across_midnight(ward):
    ward.device()
    ward.run(2)
    assert ward.window.toolbar.clock.text() == "23:59"
    chart = ward.view.trends.chart
    ticks = {shape.words: chart.time_s(shape.x) for shape in chart.shapes if isinstance(shape, Text)}
    assert (ticks["00:00:00"], ticks["00:01:00"]) == pytest.approx((30, 90), abs=0.1)


def test_a_disk_too_full_for_the_night_is_said_as_recording_starts(ward, monkeypatch):
    usage = shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=68_000_000))
    ward.device()
    ward.run(1)
    ward.press("record")
    ward.run(1)
    until(lambda: ward.controller.recorder.warning)
    ward.frames()
    assert "room for about 2.0 more hours" in ward.window.notices.words.text()
