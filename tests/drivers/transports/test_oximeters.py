"""Bluetooth oximeters, emulated, through bleak."""

import numpy as np
import pytest

from drivers.discovery import scan_straps
from drivers.errors import InputError
from drivers.live.receiver import STREAM
from drivers.protocols import Bluetooth, Protocol, registry
from drivers.protocols.devices.bci import BciDecoder
from drivers.redecode import decode_again
from drivers.stream import RawBytes
from monitor.ui.model.console import Transcript
from tests.links import Heard, Live, needs_bus
from tools.emulators.boards import SPO2_PERCENT, Bci, PlainText
from tools.emulators.oximeters import ChoiceMMed, O2Ring, Pc60fw, Pc60nw, ring_reply
from tools.emulators.straps import HeartRateStrap

pytestmark = needs_bus


def numbers(row):
    return row.device_heart_rate_bpm, row.device_spo2_percent


@pytest.mark.parametrize(("oximeter", "battery"), [(Pc60fw, 100), (Pc60nw, 100), (O2Ring, 80)])
def test_each_gives_its_wave_and_numbers_and_is_taken_up_again(put_on, oximeter, battery):
    rig = put_on(oximeter(heart_rate_bpm=84))
    live = Live(rig, vitals=True).run(16, 0.5)
    assert live.rows[-1].heart_rate_bpm == pytest.approx(84, abs=2)
    assert numbers(live.rows[-1]) == (84, SPO2_PERCENT)
    assert live.result.device.battery_percent == battery
    assert (len(live.times), live.lost, live.source.link().corrupt_frames) == (rig.device.made, 0, 0)
    assert live.info.rate_hz == pytest.approx(oximeter.rate_hz, rel=0.01)
    rig.unplug()
    assert "disconnected" in live.run(5, 0.5).rows[-1].alarms
    rig.plug()
    assert live.run(15, 0.5).rows[-1].heart_rate_bpm == pytest.approx(84, abs=2)
    again = Heard(decode_again(live.source.description(), live.of(RawBytes)))
    assert np.array_equal(again.times, live.times)
    assert np.array_equal(again.values, live.values)


@pytest.mark.parametrize(("oximeter", "stops_wave"), [(Pc60fw, False), (Pc60fw, True), (O2Ring, True)])
def test_a_finger_is_waited_for_and_its_leaving_is_reported(put_on, oximeter, stops_wave):
    rig = put_on(oximeter())
    live = Live(rig, vitals=True)
    for off_body, seconds in ((True, 34), (False, 16), (True, 8)):
        rig.device.faults.off_body, rig.device.streaming = off_body, not (off_body and stops_wave)
        row = live.run(seconds, 1.0).rows[-1]
        assert live.events("contact")[-1].value == (not off_body)
        assert numbers(row) == ((None, None) if off_body else (72, SPO2_PERCENT))
        assert row.heart_rate_bpm == (None if off_body else pytest.approx(72, abs=2))
    assert live.events("disconnected") == []
    assert "no waveform" not in live.notices
    assert [row.time_s for row in live.rows] == list(range(1, len(live.rows) + 1))


@pytest.mark.parametrize(("oximeter", "switch"), [(Pc60fw, "streaming"), (O2Ring, "sends_wave")])
def test_numbers_are_shown_whenever_there_is_no_wave(put_on, oximeter, switch):
    rig = put_on(oximeter())
    live = Live(rig, vitals=True)
    for has_wave, seconds in ((False, 8), (True, 16), (False, 8)):
        setattr(rig.device, switch, has_wave)
        row = live.run(seconds, 0.5).rows[-1]
        assert numbers(row) == (72, SPO2_PERCENT)
        assert (row.status == "no_waveform", row.heart_rate_bpm is None) == (not has_wave, not has_wave)
    assert live.events("disconnected") == []
    assert [row.time_s for row in live.rows] == list(range(1, len(live.rows) + 1))


def test_a_ring_that_samples_at_another_rate_gives_the_right_heart_rate(put_on):
    live = Live(put_on(O2Ring(rate_hz=150)), vitals=True).run(16, 0.5)
    assert "declared as 125 Hz but measures 150" in live.notices
    assert live.rows[-1].heart_rate_bpm == pytest.approx(72, abs=2)


def test_a_ring_that_only_refuses_ends_with_its_own_words(put_on):
    ring = O2Ring()
    ring.hear = lambda request: [(STREAM, ring_reply(bytes(4), status=1))]
    with pytest.raises(InputError, match=r"refuses a request \(status 1\)"):
        Live(put_on(ring)).run(36, 2.0)


def test_a_lost_reply_is_a_gap(put_on):
    rig = put_on(O2Ring())
    live = Live(rig).run(10, 0.5)
    rig.device.faults.loss = 1.0
    live.run(0.5, 0.5).rig.device.faults.loss = 0.0
    assert live.run(4, 0.5).lost == pytest.approx(rig.device.dropped, abs=2)
    assert rig.device.dropped > 60


@pytest.mark.parametrize(("oximeter", "protocol"), [(O2Ring, "o2ring"), (Pc60nw, "pc60nw")])
def test_nothing_is_written_on_a_services_word_alone(put_on, oximeter, protocol):
    rig = put_on(oximeter(), name="Door lock")
    live = Live(rig).run(6, 1.0)
    assert (bytes(rig.device.heard), protocol in live.source.link().detail) == (b"", True)
    live.source.stop()
    assert Live(rig, f",protocol={protocol}").run(4, 0.5).state == "connected"


def test_fff0_is_listened_to_unless_the_device_is_a_heart_rate_strap(put_on):
    assert Live(put_on(Pc60fw(), name="PC-66B:0042", services=("fff0",))).run(2).state == "connected"
    assert Live(put_on(HeartRateStrap(), services=("fff0", "heart-rate"))).run(1).state == "connected"


def test_every_output_of_an_unknown_uart_reaches_the_console(put_on):
    rig = put_on(ChoiceMMed())
    live = Live(rig).run(2)
    rig.send([("other", b"\xaa\xbb")])
    lines = Transcript(as_hex=True).lines(live.run(1).of(RawBytes))
    assert sum("fff0 aa bb" in line for line in lines) == 1
    assert sum(len(raw.data) for raw in live.of(RawBytes) if raw.route == STREAM) == 2 * rig.device.made > 0
    with pytest.raises(InputError, match="takes commands"):
        live.source.send(b"x")


def test_an_unknown_uart_can_stay_open_as_a_terminal(put_on):
    live = Live(put_on(ChoiceMMed()))
    live.source.stays_open = True
    heard = len(live.run(36, 2.0).of(RawBytes))
    assert live.source.trouble()
    assert len(live.run(2, 2.0).of(RawBytes)) > heard


def test_of_several_outputs_the_busiest_is_decoded_and_stays_so(put_on):
    rig = put_on(PlainText(), services=("choicemmed",))
    live = Live(rig, ",rate=100")
    rig.send([("other", b"hello\n")])
    live.run(3)
    rig.unplug()
    rig.plug()
    live.run(2, 1.0)
    rig.send([("other", b"9999\n" * 40)] * 20)
    live.run(4)
    assert len(live.times) > 600
    assert live.values.max() < 1024


def test_the_scan_names_oximeters_that_advertise_no_service(put_on):
    for oximeter in (O2Ring, Pc60fw, Pc60nw):
        put_on(oximeter())
    put_on(O2Ring(), name="O2-Speaker")
    assert {one.source: one.description.split(",")[0] for one in scan_straps(0.3)} == {
        "ble:O2Ring 4711": "O2Ring oximeter",
        "ble:PC-60F_SN123456": "PC-60FW oximeter",
        "ble:PC-60NW_SN654321": "PC-60NW oximeter",
    }


def test_a_protocol_of_another_package_brings_its_own_service_and_polling(put_on, monkeypatch):
    from tools.emulators.peripheral import COMMANDS, SERVICES

    service, notify, write = (f"0000ffe{n}-0000-1000-8000-00805f9b34fb" for n in range(3))
    monkeypatch.setitem(
        SERVICES, "own", (service, [(STREAM, notify, ["notify"]), (COMMANDS, write, ["write"])])
    )
    bluetooth = Bluetooth("Clip", "Clip", service="FFE0", notify="FFE1", write="FFE2")
    own = Protocol(
        "clip", lambda options: BciDecoder(), start=b"?", keep_alive=b"?", keep_alive_s=1, bluetooth=bluetooth
    )
    monkeypatch.setitem(registry._OWN, "clip", (own,))
    rig = put_on(Bci(), services=("own",))
    assert len(Live(rig, ",protocol=clip").run(6).times) == 600
    assert rig.device.heard == b"?" * 7
