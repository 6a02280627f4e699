"""A port that is not understood: what is said of it, and what can be done while it stays open."""

import math
import random
import re

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.stream import RawBytes
from monitor.recordings.recorder import Recorder
from tests.links import Live, needs_terminal
from tests.sessions import Bench, replayed
from tools.emulators.boards import Bci, Binary, PlainText
from tools.emulators.device import LinkFaults
from tools.emulators.terminal import TerminalRig

pytestmark = needs_terminal

FRAME = {
    "sync": "AA55",
    "fields": "counter:u16,pressure:u16,skip:u32",
    "order": "big",
    "checksum": "crc16-ccitt",
}


class Unknown(Binary):
    options, rate_hz = "", 50.0


class Unchecked(Unknown):
    def encode(self, number, values):
        route, frame = super().encode(number, values)
        return route, frame[:2] + frame[4:6]


class Noise(Unknown):
    def encode(self, number, values):
        return "", random.Random(number).randbytes(9)


def options_of(text):
    return dict(re.findall(r"(\w+)=(.*?)(?=,\w+=|$)", text))


@pytest.mark.parametrize(
    ("board", "baud", "strict"), [(Unknown, 57600, True), (Unchecked, 9600, True), (Unchecked, 115200, False)]
)
def test_a_run_without_a_window_ends_with_a_proposal_that_decodes_the_port(board, baud, strict):
    device = board()
    device.baud = baud
    with TerminalRig(device, strict_baud=strict) as rig:
        live = Live(rig)
        with pytest.raises(
            InputError, match=rf"look like frames.*; try baud={baud},protocol=binary"
        ) as caught:
            live.run(30 if strict else 12, 0.5)
        live.source.stop()
        again = Live(rig, "," + str(caught.value).partition("; try ")[2]).run(9, 0.5)
        assert (again.state, again.info.pulse, again.source.link().corrupt_frames) == (
            "connected",
            ("wave1",),
            0,
        )


@pytest.mark.parametrize(
    ("board", "options", "words"),
    [
        (
            Binary,
            ",checksum=crc16-xmodem",
            r"fails in (\S+) of \1 frames; \1 would pass with checksum=crc16-ccitt$",
        ),
        (Bci, ",protocol=berry", "fit no berry protocol; protocol=bci would pass$"),
    ],
)
def test_a_wrong_setting_is_named_and_its_frames_count_as_corrupt(board, options, words):
    with TerminalRig(board()) as rig:
        live = Live(rig, options)
        with pytest.raises(InputError, match=words):
            live.run(12, 0.5)
        assert live.source.link().corrupt_frames > 100
        with pytest.raises(InputError, match="nothing was sent"):
            live.source.send(b"hello")


@pytest.mark.parametrize("device", [Unknown, lambda: PlainText(faults=LinkFaults(silent=True))])
def test_a_port_that_stays_open_alarms_and_takes_commands(device):
    with TerminalRig(device()) as rig:
        live = Live(rig, vitals=True)
        live.source.stays_open = True
        live.run(40, 1.0).source.send(b"id?\n")
        live.run(2, 1.0)
        assert (live.track.error, rig.device.heard) == (None, b"id?\n")
        assert re.search("protocol=binary|sends nothing", live.source.trouble())
        assert [alarm.name for alarm in live.session.snapshots()[live.track].alarms] == ["disconnected"]


def test_a_command_ends_the_search_so_that_it_goes_at_the_usual_speed():
    with TerminalRig(Noise(), strict_baud=True) as rig:
        live = Live(rig).run(4, 0.5)
        assert live.source.link().baud != 115200
        live.source.send(b"id?\n")
        assert (live.run(4, 0.5).source.link().baud, rig.device.heard) == (115200, b"id?\n")


def test_options_change_on_the_open_port_and_a_recording_decodes_as_it_did_live(tmp_path):
    device, path = Unknown(), tmp_path / "x.pulserec"
    device.baud = 19200
    with TerminalRig(device, strict_baud=True) as rig:
        live = Live(rig, ",baud=9600", vitals=True)
        live.source.stays_open = True
        Recorder(live.session, path).start()
        assert "baud rate is probably wrong" in live.run(12, 0.5).source.trouble()
        with pytest.raises(InputError, match="unknown option bawd"):
            live.source.reconfigure({"bawd": "19200"})
        live.source.reconfigure({"baud": "19200", **FRAME})
        assert (live.run(14, 0.5).state, live.source.trouble()) == ("connected", None)
        assert live.rows[-1].heart_rate_bpm == pytest.approx(72, abs=3)
        live.source.reconfigure({"scale": "-1"})
        assert (live.run(3, 0.5).values[-50:] < 0).all()
        live.source.reconfigure({"checksum": "sum16"})
        assert "would pass with checksum=crc16-ccitt" in live.run(6, 0.5).source.link().detail
        assert "disconnected" in live.rows[-1].alarms
        live.session.close()
    assert (np.diff(live.times) > 0).all()
    assert not [raw for raw in live.of(RawBytes) if raw.data.startswith(b"lost")]
    assert replayed(path, redecode="true") == live.rows


def test_bytes_that_were_only_recorded_are_decoded_later(tmp_path):
    with TerminalRig(Unknown()) as rig:
        live = Live(rig, vitals=True)
        live.source.stays_open = True
        Recorder(live.session, path := tmp_path / "x.pulserec").start()
        live.run(20, 0.5).session.close()
    (track,) = (bench := Bench()).replay(path, math.inf, redecode="true")
    bench.finish()
    assert re.search("give no samples.*try baud=115200,protocol=binary", track.error)
    with pytest.raises(InputError, match="unknown option cheksum"):
        replayed(path, redecode="true", cheksum="xor8")
    options = options_of(live.source.trouble().partition("; try ")[2])
    rows = replayed(path, redecode="true", **options)
    assert (len(rows), rows[-1].heart_rate_bpm) == (pytest.approx(20, abs=1), pytest.approx(72, abs=3))
    assert replayed(path, redecode="true", start="15", **options)[0].time_s == 15
