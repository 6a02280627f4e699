"""Emulated devices with faults, behind the real drivers: live, replayed, and decoded afresh."""

from contextlib import ExitStack

import pytest

from drivers.errors import InputError
from drivers.protocols.calibration import Calibration
from monitor.engine.opened import Opened
from tests.links import needs_bus, needs_terminal
from tests.sessions import QUICK, Bench, record_patient, replayed
from tools.emulators.boards import Binary, PlainText
from tools.emulators.device import LinkFaults
from tools.emulators.rig import step
from tools.emulators.straps import HeartRateStrap, Verity


class Wired(Bench):
    def __init__(self, stack, device, link):
        super().__init__()
        if link == "serial":
            from tools.emulators.terminal import TerminalRig

            self.rig = stack.enter_context(TerminalRig(device))
        else:
            from tools.emulators.bluez import Bluez
            from tools.emulators.peripheral import PeripheralRig

            self.rig = stack.enter_context(PeripheralRig(stack.enter_context(Bluez()), device))
        self.track = self.session.add(Opened(link, self.rig.open_source(self.clock), QUICK))

    def run(self, seconds, *, step_s=0.5, busy=False):
        for _ in range(round(seconds / step_s)):
            step([self.rig], self.clock, step_s)
            if not busy:
                self.session.step()


@pytest.fixture
def stack():
    with ExitStack() as opened:
        yield opened


@pytest.mark.parametrize(
    ("link", "device", "faults"),
    [
        pytest.param("serial", Binary, LinkFaults(0.01, 0.01, 0.01, 0.01, drift=0.002), marks=needs_terminal),
        pytest.param("serial", PlainText, LinkFaults(garbage=0.002, drift=0.1), marks=needs_terminal),
        pytest.param("ble", Verity, LinkFaults(loss=0.02, repeat=0.05, drift=0.002), marks=needs_bus),
        pytest.param("ble", HeartRateStrap, LinkFaults(loss=0.1), marks=needs_bus),
    ],
)
def test_live_rows_equal_replayed_rows(stack, tmp_path, link, device, faults):
    path, bench = tmp_path / "x.pulserec", Wired(stack, device(faults=faults, heart_rate_bpm=130), link)
    bench.record(path)
    bench.run(24)
    bench.run(4, busy=True)
    bench.run(2)
    bench.track.change(seed=2, heart_rate_high=110)
    bench.rig.unplug()
    bench.run(10)
    bench.rig.plug()
    bench.run(24)
    live = bench.finish()
    assert len(live) >= 58
    assert {"heart_rate_high", "disconnected"} <= {name for row in live for name in row.alarms.split(";")}
    assert device is HeartRateStrap or {"skipped", "gap"} <= {row.status for row in live}
    assert replayed(path) == live
    assert replayed(path, redecode="true") == live


@needs_terminal
def test_a_mended_driver_is_tried_on_an_old_capture(stack, tmp_path, monkeypatch):
    path = tmp_path / "x.pulserec"
    with monkeypatch.context() as broken:
        broken.setattr(Calibration, "apply", lambda self, values: 0 * values)
        bench = Wired(stack, Binary(heart_rate_bpm=90), "serial")
        bench.record(path)
        bench.run(56, step_s=1)
        live = bench.finish()
    assert {row.heart_rate_bpm for row in live} == {None}
    assert replayed(path) == live
    assert replayed(path, redecode="true")[-1].heart_rate_bpm == pytest.approx(90, abs=3)
    after_seek = replayed(path, redecode="true", start="50")
    assert after_seek[0].time_s == 50
    assert after_seek[0].heart_rate_bpm == pytest.approx(90, abs=3)


@needs_bus
def test_a_strap_recorded_from_mid_run_replays_exactly_and_decodes_afresh(stack, tmp_path):
    path, bench = tmp_path / "x.pulserec", Wired(stack, Verity(heart_rate_bpm=90), "ble")
    bench.run(16)
    before = len(bench.rows)
    bench.record(path)
    bench.run(20)
    live = bench.finish()[before:]
    assert replayed(path) == live
    afresh = replayed(path, redecode="true")
    assert afresh[0].time_s == live[0].time_s
    assert afresh[-1].time_s == pytest.approx(live[-1].time_s, abs=2)
    assert afresh[-1].heart_rate_bpm == pytest.approx(90, abs=3)


def test_a_recording_without_raw_bytes_cannot_be_decoded_afresh(tmp_path):
    record_patient(tmp_path / "x.pulserec", 1)
    with pytest.raises(InputError, match="no raw bytes"):
        replayed(tmp_path / "x.pulserec", redecode="true")
