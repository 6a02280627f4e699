"""Polar's straps and watches, emulated, through bleak."""

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.live.receiver import PMD_DATA
from drivers.protocols.devices import pmd
from drivers.redecode import decode_again
from drivers.stream import RawBytes
from tests.links import Heard, Live, needs_bus
from tests.radio import failure
from tools.emulators.device import LinkFaults
from tools.emulators.straps import H10, OldVerity, Polar360, RefusingVantage, Vantage, Verity

pytestmark = needs_bus


def test_a_verity_that_claims_135_hz_and_sends_55_gives_the_right_rate(put_on):
    live = Live(put_on(OldVerity()), vitals=True).run(16, 0.5)
    assert "declared as 135 Hz but measures 55 Hz" in live.notices
    rates = [row.heart_rate_bpm for row in live.rows if row.heart_rate_bpm]
    assert len(rates) > 3
    assert rates == pytest.approx([72] * len(rates), abs=2.5)
    assert live.result.device.battery_percent == 80


@pytest.mark.parametrize("strap", [Verity, H10])
def test_acceleration_lies_on_the_pulse_samples_and_is_nan_when_absent(put_on, strap):
    rig = put_on(strap())
    live = Live(rig).run(10)
    sway = 20 * np.sin(0.4 * np.pi * (live.times + 1 / rig.device.rate_hz))
    assert live.info.accel == live.info.channels[-3:]
    assert live.values[5:, -3] == pytest.approx(sway[5:], abs=1)
    assert live.values[5:, -1] == pytest.approx(1000, abs=1)
    rig.device.sends_accel = False
    for _ in range(40):
        assert live.run(0.25).times[-1] > live.clock.now - 3.3
    assert np.isnan(live.values[-100:, -3:]).all()
    assert np.isfinite(live.values[:, :-3]).all()


def test_lost_and_repeated_packets_are_accounted_for(put_on):
    rig = put_on(Verity())
    live = Live(rig).run(6)
    rig.device.faults = LinkFaults(loss=0.15, repeat=0.15)
    live.run(60, 1.0)
    rig.device.faults = LinkFaults()
    live.run(3).source.stop()
    live.collect()
    assert live.lost == rig.device.dropped > 0
    assert len(live.times) + live.lost == rig.device.made
    assert live.times == pytest.approx(live.values[:, 3] / 55, abs=0.1)
    assert live.source.link().duplicate_frames > 0

    raw = live.of(RawBytes)
    again = Heard(decode_again(live.source.description(), raw))
    assert np.array_equal(again.times, live.times)
    assert np.array_equal(again.values, live.values, equal_nan=True)
    later = Heard(decode_again(live.source.description(), raw[len(raw) // 2 :], 30.0))
    assert np.array_equal(later.values[-200:], live.values[-200:], equal_nan=True)
    assert later.times[0] == pytest.approx(30, abs=2)


def test_it_pairs_when_asked_takes_over_a_running_stream_and_stops_everything(put_on):
    rig = put_on(H10(), needs_pairing=True)
    rig.device.running.add(pmd.ECG)
    live = Live(rig).run(4)
    assert (rig.paired, live.state, rig.device.running) == (True, "connected", {pmd.ECG, pmd.ACC})
    live.source.stop()
    assert (rig.connected, rig.device.running) == (False, set())


@pytest.mark.parametrize("reconnects", [False, True])
@pytest.mark.parametrize(
    ("strap", "rate_hz", "in_sdk_mode"),
    [
        (Verity, 176, True),
        (Verity, 55, False),
        (OldVerity, 135, True),
        (OldVerity, 55, False),
        (Polar360, 50, True),
    ],
)
def test_sdk_mode_is_entered_for_a_rate_that_needs_it_and_always_left(
    put_on, strap, rate_hz, in_sdk_mode, reconnects
):
    rig = put_on(strap())
    live = Live(rig, f",rate={rate_hz}").run(6, 1.0)
    if reconnects:
        rig.unplug()
        rig.plug()
        live.run(4, 1.0)
    assert live.source.link().measured_rate_hz == pytest.approx(rate_hz, rel=0.01)
    assert (live.state, rig.connections) == ("connected", 1 + reconnects)
    assert (pmd.SDK_MODE in rig.device.running) == in_sdk_mode
    live.source.stop()
    assert rig.device.running == set()


@pytest.mark.parametrize(
    ("left", "options"), [({pmd.SDK_MODE, pmd.PPG, pmd.ACC}, ""), ({pmd.PPG}, ",rate=176")]
)
def test_a_strap_that_a_killed_program_left_running_starts_afresh(put_on, left, options):
    rig = put_on(Verity())
    rig.device.running = set(left)
    live = Live(rig, options).run(4, 1.0)
    assert live.info.rate_hz == pytest.approx(176 if options else 55)
    assert (pmd.SDK_MODE in rig.device.running) == bool(options)


def test_a_refused_accelerometer_and_a_bad_frame_cost_only_themselves(put_on):
    rig = put_on(Verity())
    rig.device.refusals[pmd.ACC] = 3
    live = Live(rig).run(4)
    rig.send([(PMD_DATA, b"\x01" * 9 + b"\x80\x00")])
    live.run(4)
    assert "without the accelerometer" in live.notices
    assert (live.source.link().corrupt_frames, len(live.times)) == (1, rig.device.made)


def test_a_360_with_frames_of_nearly_4_s_is_neither_silent_nor_stale(put_on):
    rig = put_on(Polar360(heart_rate_bpm=66))
    live = Live(rig, vitals=True).run(14, 0.5)
    for _ in range(40):
        assert not live.run(0.5, 0.5).track.stale
    assert live.rows[-1].heart_rate_bpm == pytest.approx(66, abs=2)
    assert (live.info.channels[:3], live.info.pulse) == (("ppg0", "ppg1", "status"), ("ppg0", "ppg1"))
    assert list(live.values[:, 2]) == list(range(len(live.values)))
    assert live.values[-100:, -1] == pytest.approx(1000)
    assert (live.events("disconnected"), live.source.link().corrupt_frames) == ([], 0)
    rig.device.faults.off_body = True
    assert [event.value for event in live.run(2, 1.0).events("contact")] == [1, 0]
    rig.device.faults.silent = True
    assert live.run(7, 0.5).state == "disconnected"


@pytest.mark.parametrize("frame_samples", [20, 84, 100])
def test_long_frames_neither_pass_for_silence_at_the_start_nor_shift_time_after_a_loss(put_on, frame_samples):
    rig = put_on(Polar360())
    rig.device.per_packet = frame_samples
    live = Live(rig).run(16, 0.5)
    assert live.events("disconnected") == []
    for _ in range(4):
        rig.unplug()
        live.run(5, 1.0).rig.plug()
        live.run(12, 0.5)
    assert live.times == pytest.approx(live.values[:, 2] / 22, abs=0.6)


def test_a_wave_that_cannot_be_read_is_named_once_and_the_heart_rate_stands_in(put_on):
    rig = put_on(Vantage(heart_rate_bpm=64))
    rig.device.frame_byte = 0x8F
    live = Live(rig, vitals=True).run(36, 2.0)
    assert live.notices.count("PPG frames of type 0x8F, which Pulsesift cannot read") == 1
    assert (live.rows[-1].status, live.rows[-1].device_heart_rate_bpm) == ("no_waveform", 64)
    assert (live.events("disconnected"), live.source.link().corrupt_frames) == ([], 0)


def test_a_watch_that_refuses_gives_its_heart_rate_until_it_relents(put_on):
    rig = put_on(RefusingVantage(heart_rate_bpm=64))
    live = Live(rig, vitals=True).run(14, 1.0)
    assert live.notices.count("switch SDK sharing on and open an exercise's wait view") == 1
    assert {(row.status, row.device_heart_rate_bpm) for row in live.rows} == {("no_waveform", 64)}
    rig.device.refusals.clear()
    live.run(22, 0.5)
    assert live.rows[-1].heart_rate_bpm == pytest.approx(64, abs=2)
    assert live.info.pulse == tuple(f"green{number}" for number in range(8))
    assert live.events("disconnected") == []
    again = Heard(decode_again(live.source.description(), live.of(RawBytes)))
    assert np.array_equal(again.values, live.values, equal_nan=True)

    rig.device.refusals[pmd.PPG] = 12
    rig.send(rig.device.end_streams())
    live.run(4, 1.0)
    assert (live.rows[-1].status, live.rows[-1].device_heart_rate_bpm) == ("no_waveform", 64)
    assert [row.time_s for row in live.rows] == list(range(1, len(live.rows) + 1))


def test_a_refusal_in_sdk_mode_leaves_that_mode_for_the_heart_rate(put_on):
    rig = put_on(Verity())
    rig.device.refusals[pmd.PPG] = 10
    live = Live(rig, ",rate=176").run(3, 1.0)
    assert "MTU" in live.notices
    assert (live.state, live.events("device_heart_rate")[-1].value) == ("connected", 72)


def test_a_refusal_with_no_heart_rate_to_fall_back_on_ends_with_its_remedy(put_on):
    put_on(RefusingVantage(), name="Bare", services=("pmd",))
    assert "SDK sharing" in failure("Bare")
    live = Live(put_on(RefusingVantage(faults=LinkFaults(silent=True))))
    with pytest.raises(InputError, match="SDK sharing"):
        live.run(13, 1.0)


def test_without_a_pairing_agent_the_advice_is_to_open_one(bluez, put_on, monkeypatch):
    monkeypatch.setattr(bluez, "has_agent", False)
    put_on(H10(), name="Bare", services=("pmd",), needs_pairing=True)
    assert "no pairing agent; keep bluetoothctl open" in failure("Bare")
    live = Live(put_on(H10(), needs_pairing=True)).run(3, 1.0)
    assert "no pairing agent; keep bluetoothctl open" in live.notices
    assert (live.state, live.info.channels) == ("connected", ())
