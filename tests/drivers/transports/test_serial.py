"""pyserial on real pseudo-terminals and sockets."""

import socket
import subprocess
import threading
import time

import numpy as np
import psutil
import pytest
from numpy.testing import assert_allclose

from drivers.errors import InputError
from drivers.options import Options
from drivers.protocols import Frame, Layout
from drivers.protocols.devices.bci import BciDecoder
from drivers.redecode import decode_again
from drivers.simulator import Patient, Simulator
from drivers.stream import RawBytes
from drivers.transports.serial import open_serial
from drivers.transports.serial_baud import RARE_BAUDS, USUAL_BAUDS
from drivers.transports.serial_port import explain
from monitor.engine.sources import open_sources
from tests.links import Heard, Live, Wire, needs_terminal
from tests.support import COMMAND, pulsesift, rows_of
from tools.emulators.boards import (
    BOARDS,
    Bci,
    Berry,
    Binary,
    Cms50New,
    Cms50Old,
    Huake,
    PlainText,
    StampedText,
)
from tools.emulators.clock import Clock
from tools.emulators.device import LinkFaults
from tools.emulators.rig import step, wait_until

pytestmark = needs_terminal


@pytest.fixture
def plug_in():
    from tools.emulators.terminal import TerminalRig

    rigs = []
    yield lambda device, **options: rigs.append(TerminalRig(device, **options)) or rigs[-1]
    for rig in rigs:
        rig.__exit__()


def failure(source):
    source.start()
    wait_until(lambda: source.failed, "the source to fail")
    source.stop()
    with pytest.raises(InputError) as caught:
        source.read()
    return str(caught.value)


@pytest.mark.parametrize("name", BOARDS)
def test_each_protocol_gives_the_heart_rate(plug_in, name):
    live = Live(plug_in(BOARDS[name](heart_rate_bpm=138)), vitals=True).run(15)
    assert live.rows[-1].heart_rate_bpm == pytest.approx(138, abs=3)
    link = live.source.link()
    assert (link.state, link.lost_samples, link.corrupt_frames) == ("connected", 0, 0)
    assert link.measured_rate_hz == pytest.approx(live.rig.device.rate_hz, rel=0.005)
    if name in ("bci", "berry", "cms50-old", "cms50-new"):
        assert (live.result.device.heart_rate_bpm, live.result.device.spo2_percent) == (138, 97)


def test_the_installed_command_reads_a_pseudo_terminal(plug_in):
    rig = plug_in(PlainText())
    wave = Simulator(Patient(heart_rate=66), rate_hz=125).seconds(31)
    command = [COMMAND, "monitor", f"{rig.spec},rate=125", "--headless", "--duration", "30"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as child:
        try:
            wait_until(lambda: rig.in_use, "the port to be opened")
            rig.write(b"booting\r\n" + b"".join(b"%.1f\r\n" % value for value in wave))
            output, messages = child.communicate(timeout=200)
        finally:
            child.kill()
    rows = rows_of(output)
    assert child.returncode == 0, messages
    assert [float(row["time_s"]) for row in rows] == list(range(1, 31))
    assert [float(row["heart_rate_bpm"]) for row in rows[12:]] == pytest.approx([66] * 18, abs=2)


def test_a_missing_port_exits_2_with_one_line(tmp_path):
    done = pulsesift("monitor", f"serial:{tmp_path}/ttyUSB9", "--headless")
    assert done.returncode == 2
    assert "no such port" in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr


def test_a_file_poured_into_a_socket_that_closes_at_once_loses_nothing():
    count = 36_000  # Three times what the ring holds.
    with socket.create_server(("127.0.0.1", 0)) as server:
        source = open_serial(f"socket://127.0.0.1:{server.getsockname()[1]}", Options("", {}), 100.0, Clock())
        source.start()
        with server.accept()[0] as peer:
            peer.sendall(data := b"".join(b"%d\n" % number for number in range(count)))
        wait_until(lambda: source.received_bytes == len(data), "the bytes")
        heard = Heard(source.read())
        assert not source.paced
        while items := source.read():
            heard.items += items
        source.stop()
    assert heard.values[:, 0].tolist() == list(range(count))
    assert_allclose(heard.times, np.arange(count) / 100, atol=1e-6)
    assert source.paced


def test_nothing_is_written_until_the_protocol_is_known(plug_in):
    rig = plug_in(PlainText(faults=LinkFaults(garbage=1, corrupt=1)))
    live = Live(rig).run(6)
    live.source.stop()
    assert not [raw for raw in live.of(RawBytes) if raw.outgoing]
    assert rig.device.heard == b""


@pytest.mark.parametrize("board", [Huake, Cms50New])
def test_a_device_that_was_started_is_kept_alive_and_stopped(plug_in, board):
    live = Live(plug_in(board())).run(40, 1.0)
    assert not live.events("disconnected")
    live.source.stop()
    live.rig.advance(0.1)
    assert live.rig.device.heard.endswith(board.STOP)


def test_a_command_reaches_the_device_and_the_console(plug_in):
    live = Live(plug_in(PlainText()))
    live.source.send(b"gain 2\n")
    live.run(0.5)
    assert live.rig.device.heard == b"gain 2\n"
    assert [raw.data for raw in live.of(RawBytes) if raw.outgoing] == [b"gain 2\n"]


@pytest.mark.parametrize(
    ("board", "baud", "rate_hz", "protocol"),
    [
        (PlainText, 57600, 10, "text"),
        (Bci, 115200, 100, "bci"),
        (Bci, 19200, 60, "cms50-old"),
        (Cms50Old, 19200, 60, "cms50-old"),
    ],
)
def test_the_baud_rate_is_found(plug_in, board, baud, rate_hz, protocol):
    device = board(rate_hz=rate_hz)
    device.baud = baud
    live = Live(plug_in(device, strict_baud=True)).run(14, 0.2)
    assert (live.state, live.source.link().protocol) == ("connected", protocol)
    assert live.info.rate_hz == pytest.approx(rate_hz, rel=0.01)
    assert live.source.link().baud == baud
    assert (f"found baud={baud}" in live.notices) == (baud != 115200)


def test_the_last_of_the_baud_rates_is_reached_in_time(plug_in):
    device = PlainText(rate_hz=25)
    device.baud = RARE_BAUDS[-1]
    live = Live(plug_in(device, strict_baud=True)).run(26, 0.5)
    assert (live.state, live.source.link().baud) == ("connected", device.baud)


def test_a_speed_that_gave_a_line_of_text_is_kept_through_silence(plug_in):
    rig = plug_in(PlainText(faults=LinkFaults(silent=True)))
    live = Live(rig)
    while live.source.link().baud != 9600:
        rig.write(b"\x80\x00\xf8")
        live.run(0.25)
    rig.write(b"\x00Warming up\r\n")
    assert live.run(8, 0.5).source.link().baud == 9600


@pytest.mark.parametrize("at_s", [0, 6], ids=["from the start", "later"])
def test_a_sketch_that_asks_for_a_finger_once_is_waited_for(plug_in, at_s):
    rig = plug_in(PlainText(rate_hz=50))
    live = Live(rig).run(at_s, 0.5)
    rig.device.faults.silent = True
    rig.write(b"No finger?\r\n")
    live.run(45, 1.0)
    assert live.events("idle")[-1].time_s >= at_s + 40
    rig.device.faults.silent = False
    live.run(6, 0.5)
    assert [event.value for event in live.events("contact")] == [0, 1]
    assert (live.state, live.events("disconnected")) == ("connected", [])
    assert live.times[-1] == pytest.approx(at_s + 51, abs=2)


def misheard(data, sent_baud, heard_baud):
    """What a UART makes of bytes at another speed: it samples mid-bit after each falling edge."""
    bits = [bit for byte in data for bit in (0, *(byte >> place & 1 for place in range(8)), 1)] + [1] * 5000
    width, heard, edge = sent_baud / heard_baud, bytearray(), 0
    while edge < 10 * len(data):
        if bits[edge] == 0 and bits[edge - 1] == 1:
            heard.append(sum(bits[int(edge + (1.5 + place) * width)] << place for place in range(8)))
            edge += int(9.5 * width)
        edge += 1
    return bytes(heard)


@pytest.mark.parametrize("sent_baud", [9600, 57600, 115200, 250000])
@pytest.mark.parametrize("form", [b"%d\r\n", b"red=%d, ir=144680\r\n"])
def test_text_at_a_wrong_speed_is_heard_as_noise_and_never_as_a_protocol(sent_baud, form):
    lines = [form % (500 + 200 * np.sin(number / 9)) for number in range(100)]
    for baud in {*USUAL_BAUDS, *RARE_BAUDS} - {sent_baud}:
        wire = Wire()
        wire.note(f"open {baud}")
        wire.send(b"".join(misheard(line, sent_baud, baud) for line in lines), 1.5)
        assert wire.receiver.stream.hears_noise, (baud, wire.receiver.stream.recognised)


@pytest.mark.parametrize(
    ("faults", "options", "cause"),
    [
        (LinkFaults(), ",baud=9600", "baud rate is probably wrong"),
        (LinkFaults(silent=True), "", "sends nothing.*protocol=huake"),
        (LinkFaults(), ",protocol=berry", "sends text but no samples of a berry"),
    ],
)
def test_a_device_that_is_never_understood_gets_its_cause(plug_in, faults, options, cause):
    live = Live(plug_in(PlainText(faults=faults), strict_baud=True), options)
    with pytest.raises(InputError, match=cause):
        live.run(35, 0.5)


def test_a_port_that_will_not_open_gets_its_cause(plug_in, tmp_path):
    rig = plug_in(PlainText())
    Live(rig)
    (tmp_path / "plain").write_text("1\n")
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        causes = {
            rig.path: "in use",
            tmp_path / "plain": "not a serial port",
            tmp_path: "not a serial port",
            "nonsense://x": "URL is not understood",
            "socket://127.0.0.1": "URL is not understood",
            f"socket://127.0.0.1:{unheard.getsockname()[1]}": "cannot connect",
        }
        for address, cause in causes.items():
            assert cause in failure(open_serial(str(address), Options("", {}), None))
    assert "dialout" in explain(PermissionError(13, "Permission denied"), "/dev/ttyUSB0")


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("serial:", "needs a port"),
        ("serial:X,protocol=morse", "choose from .*berry"),
        ("serial:X,bawd=9600", "unknown option bawd"),
        ("serial:X,baud=fast", "must be a number"),
        ("serial:X,protocol=binary", "needs sync= and fields="),
        ("serial:X,sync=ZZ,fields=p:u8", "bytes in hex"),
        ("serial:X,sync=AA,fields=p:u7", "is not NAME:TYPE"),
        ("serial:X,sync=AA,fields=p:u8,p:u8", "each name once"),
        ("serial:X,sync=AA,fields=counter:u8", "1 to 64 channels"),
        ("serial:X,sync=AA,fields=p:u16,length=2", "from 3 to"),
        ("serial:X,scale=big", "must be a number"),
        ("ble:", "needs a name"),
        ("ble:Polar,baud=9600", "unknown option baud"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_opened(spec, cause):
    with pytest.raises(InputError, match=cause):
        open_sources(spec)


@pytest.mark.parametrize("fault", ["unplugged", "silent"])
def test_a_lost_device_alarms_within_5_s_and_is_back_within_15(plug_in, fault):
    rig = plug_in(Huake())
    live = Live(rig, vitals=True).run(12)
    rig.unplug() if fault == "unplugged" else setattr(rig.device.faults, "silent", True)
    live.run(5)
    assert live.state == "disconnected"
    assert "disconnected" in live.rows[-1].alarms
    live.run(15)
    assert live.rows[-1].heart_rate_bpm is None
    rig.plug()
    rig.device.faults.silent = False
    rig.device.heard.clear()
    live.run(15)
    assert live.rows[-1].heart_rate_bpm == pytest.approx(72, abs=2)
    assert "disconnected" not in live.rows[-1].alarms
    assert [row.time_s for row in live.rows] == list(range(1, len(live.rows) + 1))
    assert live.times[-1] == pytest.approx(live.clock.now, abs=0.6)


@pytest.mark.parametrize("board", [Binary, Berry, StampedText])
def test_a_device_that_hangs_on_one_frame_alarms_like_a_silent_one(plug_in, board):
    rig = plug_in(board(rate_hz=50))
    live = Live(rig, vitals=True).run(4, 0.5)
    frame = rig.device.advance(0.1)[0][1]
    rig.device.faults.silent = True
    for _ in range(6):
        rig.write(frame * 50)
        live.run(1, 1.0)
    assert live.source.link().duplicate_frames == 299
    assert "disconnected" in live.rows[-1].alarms


def test_a_decoder_whose_rows_do_not_fit_its_layout_is_named_as_the_cause(plug_in, monkeypatch):
    monkeypatch.setattr(BciDecoder, "decode", lambda *_: [Layout(("p",), rate_hz=100), Frame([[1, 2]])])
    live = Live(plug_in(Bci()), ",protocol=bci")
    with pytest.raises(InputError, match="the decoder failed"):
        live.run(6, 0.5)


def test_a_command_that_the_port_does_not_take_is_told_once(plug_in, monkeypatch):
    monkeypatch.setattr("drivers.transports.serial_port.WRITE_TIMEOUT_S", 0.01)
    live = Live(plug_in(PlainText()))
    for _ in range(2):
        live.source.send(b"x" * 200_000)
    live.rig.settle()
    live.collect()
    assert live.notices.count("a command was not sent") == 1


def test_the_time_for_which_the_computer_slept_is_a_gap(plug_in, monkeypatch):
    clock = Clock()
    monkeypatch.setattr(time, "clock_gettime", lambda which: {time.CLOCK_BOOTTIME: clock}[which]())
    rig = plug_in(PlainText())
    rig.source = source = open_sources(rig.spec)[0].source
    source.start()
    for asleep_s in [0] * 12 + [600] + [0] * 4:
        clock.now += asleep_s
        step([rig], clock, 0.5)
    assert Heard(source.read()).lost == pytest.approx(60_000, abs=50)


def test_a_silent_port_is_opened_afresh_and_half_a_line_is_forgotten(plug_in):
    rig = plug_in(PlainText())
    live = Live(rig, ",rate=100").run(5, 1.0)
    rig.write(b"77")
    rig.device.faults.silent = True
    live.run(17, 1.0)
    rig.device.faults.silent = False
    live.run(2, 1.0)
    assert sum(raw.data.startswith(b"open") for raw in live.of(RawBytes)) == 2
    assert (live.state, len(live.events("disconnected"))) == ("connected", 1)
    assert live.values.max() <= 1023


def test_100_unpluggings_leak_nothing_and_account_for_every_sample(plug_in):
    rig = plug_in(Binary(rate_hz=50))
    live = Live(rig).run(6, 1.0)
    before = (threading.active_count(), psutil.Process().num_fds())
    for _ in range(100):
        rig.unplug()
        live.run(1, 1.0)
        rig.plug()
        live.run(3, 1.0)
    assert (threading.active_count(), psutil.Process().num_fds()) <= before
    assert len(live.events("connected")) == 101
    assert len(live.times) + live.lost == rig.device.made
    assert_allclose(live.times, live.values[:, 1] / 50, atol=0.01)


def test_one_port_in_trouble_does_not_hold_up_another(plug_in):
    clock = Clock()
    good, bad = (Live(plug_in(PlainText()), ",rate=100", clock=clock) for _ in range(2))
    bad.source.send(b"x" * 200_000)  # More than the port takes, so its thread waits.
    for _ in range(20):
        step([good.rig], clock, 0.5)
        good.collect()
    assert len(good.times) == 1000
    bad.rig.unplug()  # Or stopping it would wait for the write.


def test_the_raw_bytes_decode_again_to_the_same_samples(plug_in):
    rig = plug_in(Binary(faults=LinkFaults(loss=0.01, repeat=0.01, corrupt=0.01, garbage=0.01, drift=0.03)))
    live = Live(rig).run(8)
    rig.unplug()
    live.run(4)
    rig.plug()
    live.run(8).source.stop()
    live.collect()
    again = Heard(decode_again(live.source.description(), live.of(RawBytes)))
    assert np.array_equal(again.times, live.times)
    assert np.array_equal(again.values, live.values)
    assert again.events("gap") == live.events("gap") != []
    with pytest.raises(InputError, match="only a serial or Bluetooth source"):
        decode_again({}, [])
