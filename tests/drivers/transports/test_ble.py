"""bleak's real BlueZ back end, against emulated straps on a private bus."""

import threading

import numpy as np
import psutil
import pytest
from typer.testing import CliRunner

from drivers.discovery import scan_straps
from drivers.errors import InputError
from drivers.protocols.devices import pmd
from drivers.stream import RawBytes
from drivers.transports.ble import connection, radio
from drivers.transports.ble import source as ble_source
from monitor.cli.commands import app
from tests.links import Live, needs_bus
from tests.radio import failure, switch_adapter
from tests.support import pulsesift
from tools.emulators.boards import Bci, Berry, Huake, PlainText
from tools.emulators.clock import Clock
from tools.emulators.device import LinkFaults
from tools.emulators.rig import step, wait_until
from tools.emulators.straps import H10, HeartRateStrap, Oh1, Vantage, Verity, heart_rate_packet

pytestmark = needs_bus


@pytest.mark.parametrize(
    ("device", "services", "kind"),
    [
        (Verity, None, "ppg"),
        (Oh1, None, "ppg"),
        (H10, None, "ecg"),
        (Vantage, None, "ppg"),
        (Bci, ("berrymed",), "ppg"),
        (Berry, ("berrymed",), "ppg"),
        (PlainText, ("uart",), None),
        (Huake, ("uart",), "pressure"),
    ],
)
def test_each_strap_gives_the_heart_rate(put_on, device, services, kind):
    live = Live(put_on(device(heart_rate_bpm=84), services=services), vitals=True).run(16, 0.5)
    assert live.rows[-1].heart_rate_bpm == pytest.approx(84, abs=2)
    assert live.info.kind == kind
    assert live.lost == 0
    if device not in (PlainText, Huake):
        assert live.result.device.heart_rate_bpm == 84


def test_a_strap_with_only_a_heart_rate_has_prompt_rows_and_says_why(put_on):
    live = Live(put_on(HeartRateStrap(heart_rate_bpm=64)), vitals=True).run(6)
    assert live.info.channels == ()
    assert "no IMFs" in live.notices
    assert [(row.time_s, row.status, row.heart_rate_bpm) for row in live.rows] == [
        (second, "no_waveform", None) for second in range(1, 6)
    ]
    assert live.result.device.heart_rate_bpm == 64
    assert live.events("device_interval")[-1].value == pytest.approx(60_000 / 64, abs=1)
    live.rig.device.faults.silent = True
    assert "disconnected" in live.run(5).rows[-1].alarms
    with pytest.raises(InputError, match="takes commands"):
        live.source.send(b"x")


def test_a_watch_whose_uart_is_mute_shows_its_heart_rate(put_on):
    live = Live(put_on(HeartRateStrap(), services=("uart", "heart-rate"))).run(6)
    assert (live.state, live.info.channels) == ("connected", ())


@pytest.mark.parametrize("fault", ["out of range", "silent", "stream ended", "adapter off"])
def test_a_lost_strap_alarms_within_5_s_and_is_back_within_15(bluez, put_on, fault):
    rig = put_on(Verity())
    live = Live(rig, vitals=True).run(4, 0.5)
    if fault == "silent":
        rig.device.faults.silent = True
    elif fault == "stream ended":
        rig.device.refusals[pmd.PPG] = 13
        rig.send(rig.device.end_streams())
    else:
        switch_adapter(bluez, "off" if fault == "adapter off" else "on")
        rig.unplug()
    assert "disconnected" in live.run(5, 0.5).rows[-1].alarms
    live.run(12, 1.0)
    cause = {"silent": "no valid data", "stream ended": "charger", "adapter off": "Bluetooth is switched off"}
    assert cause.get(fault, fault) in live.source.link().detail
    if fault == "adapter off":
        switch_adapter(bluez, "on")
    rig.device.faults, rig.device.refusals = LinkFaults(), {}
    rig.plug()
    live.run(15, 0.5)
    assert live.rows[-1].heart_rate_bpm == pytest.approx(72, abs=2)
    assert [row.time_s for row in live.rows] == list(range(1, len(live.rows) + 1))
    assert len(live.times) + live.lost == pytest.approx(live.times[-1] * 55 + 1, abs=1)


def test_a_strap_that_bluez_fails_to_let_go_of_is_taken_up_again(put_on):
    """While it is linked it does not advertise, so no scan can find it."""
    rig = put_on(Verity())
    live = Live(rig).run(4, 1.0)
    rig.clings = rig.device.faults.silent = True
    live.run(16, 2.0)
    rig.device.faults.silent = False
    live.run(4, 1.0)
    assert sum(raw.data.startswith(b"open") for raw in live.of(RawBytes)) == 2
    assert (rig.connections, live.state) == (1, "connected")
    assert live.times[-1] > 22


@pytest.mark.parametrize("method", ["StartDiscovery", "Connect", "StartNotify", "ReadValue", "WriteValue"])
def test_a_call_that_is_answered_too_late_costs_only_one_try(bluez, put_on, monkeypatch, method):
    rig = put_on(PlainText(), services=("uart", "battery"))
    live = Live(rig, ",rate=100").run(4, 1.0)
    rig.unplug()
    with monkeypatch.context() as patch:
        patch.setattr(radio, "SCANNER_TIMEOUT_S", 0.1)
        patch.setattr(connection, "OPEN_TIMEOUT_S", 0.1 if method != "WriteValue" else 60)
        patch.setattr(connection, "ANSWER_TIMEOUT_S", 0.1)
        bluez.delays_s[method] = 0.3 if method == "StartDiscovery" else 600
        rig.plug()
        while bluez.delays_s and live.clock.now < 30:
            if live.run(1, 1.0).state == "connected" and method == "WriteValue":
                live.source.send(b"x")
    live.run(6, 1.0)
    assert not bluez.delays_s
    assert any("does not answer" in event.text for event in live.events("disconnected"))
    assert live.state == "connected"


def test_a_wave_that_begins_after_the_heart_rate_was_fallen_back_on_takes_over(put_on):
    rig = put_on(PlainText(faults=LinkFaults(silent=True)), services=("uart", "heart-rate"))
    live = Live(rig, ",rate=100", vitals=True)
    for second in range(24):
        rig.device.faults.silent = second < 6
        rig.send([heart_rate_packet(70)])
        live.run(1, 0.5)
    assert (live.rows[2].status, live.rows[-1].heart_rate_bpm) == ("no_waveform", pytest.approx(72, abs=2))
    assert [row.time_s for row in live.rows] == list(range(1, len(live.rows) + 1))
    assert len(live.times) == 1800


def test_100_losses_leak_nothing(put_on):
    rig = put_on(PlainText(rate_hz=25))
    live = Live(rig, ",rate=25").run(6, 1.0)
    before = (threading.active_count(), psutil.Process().num_fds())
    for _ in range(100):
        rig.unplug()
        rig.plug()
        live.run(2, 1.0)
    assert (rig.connections, len(live.events("connected"))) == (101, 101)
    assert threading.active_count() <= before[0]
    assert psutil.Process().num_fds() <= before[1]


def test_a_lost_strap_neither_stalls_another_nor_passes_to_its_namesake(put_on):
    clock = Clock()
    lost = Live(put_on(HeartRateStrap(), name="Strap"), clock=clock).run(2)
    lost.rig.unplug()
    namesake = put_on(HeartRateStrap(), name="Strap")
    lost.run(1)
    other = Live(put_on(Oh1()), clock=clock)
    for _ in range(8):
        step([lost.rig, other.rig], clock, 1.0)
        other.collect()
    assert other.times[-1] > 5
    assert (lost.state, namesake.connections) == ("disconnected", 0)


def test_an_unusable_strap_gets_its_cause(put_on, monkeypatch):
    monkeypatch.setattr(ble_source, "SECOND_LOOK_S", 0.3)
    put_on(Verity()).device.refusals[pmd.PPG] = 13
    put_on(H10())
    put_on(PlainText(), name="Lamp", services=("battery",))
    assert "on the charger" in failure(Verity.name)
    assert "several devices match" in failure("polar")
    assert "no service that Pulsesift reads" in failure("lam")
    assert "no such device was found" in failure("Garmin")
    assert "invisible while it is paired to a phone" in failure("Polar 360")


@pytest.mark.parametrize(("state", "cause"), [("off", "switched off"), ("absent", "no Bluetooth LE adapter")])
def test_an_unusable_adapter_gets_its_cause(bluez, put_on, state, cause):
    def complaint():
        try:
            scan_straps(0)
        except InputError as error:
            return str(error)

    bluez.call(lambda: bluez.set_adapter(state))
    wait_until(lambda: cause in (complaint() or ""), "bleak to hear of it")
    assert cause in failure("Polar")
    assert f"unusable: {complaint()}" in CliRunner().invoke(app, ["doctor"]).output


def test_no_bluetooth_service_exits_2_with_one_line(tmp_path, monkeypatch):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")
    done = pulsesift("monitor", "ble:Polar", "--headless")
    assert done.returncode == 2
    assert "Bluetooth service is not running" in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr


def test_devices_lists_straps_with_source_strings_that_work(put_on):
    put_on(Verity())
    odd = put_on(HeartRateStrap(), name="x,rate=9\x1b[2J")
    put_on(PlainText(), name="Lamp", services=("battery",))
    output = CliRunner().invoke(app, ["devices", "--scan", "0.5"]).output
    assert f'"ble:{Verity.name}"' in output
    assert f"ble:{odd.address}" in output
    assert "Lamp" not in output
    assert "\x1b" not in output
    odd.name = odd.address.lower()
    assert Live(odd).run(2).state == "connected"


def test_doctor_names_versions_and_the_vector_width(put_on):
    lines = dict(line.split("  ", 1) for line in CliRunner().invoke(app, ["doctor"]).output.splitlines())
    assert lines["numpy"].strip() == np.__version__
    assert "of the kernel's 16 float32 lanes" in lines["Vector width"]
    assert lines["Bluetooth"].strip() == "ready"


def test_packets_that_waited_for_a_frozen_program_keep_their_times(put_on):
    live = Live(put_on(Verity())).run(6, 1.0)
    live.clock.now += 18
    live.source.catch_up()
    live.rig.advance(18)
    live.run(4, 0.25)
    assert (live.events("disconnected"), live.lost) == ([], 0)
    assert live.times[-1] == pytest.approx(28, abs=1.5)


def test_a_program_that_is_always_late_still_reports_silence(put_on):
    live = Live(put_on(Verity())).run(6, 1.0)
    live.rig.device.faults.silent = True
    assert live.run(10, 5.0).state == "disconnected"
