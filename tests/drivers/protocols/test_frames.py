"""The binary protocols, on frames packed here from their documents."""

import re
import struct
from pathlib import Path

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.protocols import Damage, Frame, Reading
from drivers.protocols.checksums import CHECKSUMS
from drivers.protocols.devices import huake, pmd
from drivers.protocols.devices.bci import BciDecoder
from drivers.protocols.devices.heart_rate import decode_heart_rate
from drivers.protocols.devices.polar import PolarDecoder
from drivers.protocols.registry import protocol_names
from tests.links import Wire


def received(options, data, rate_hz=100):
    wire = Wire(options, rate_hz)
    wire.send(data)
    wire.note("closed")
    return wire


def test_checksums_give_their_catalogued_check_values():
    assert {name: function(b"123456789") for name, (_, function) in CHECKSUMS.items()} == {
        "none": 0,
        "sum8": 0xDD,
        "sum8-negated": 0x23,
        "sum8-inverted": 0x22,
        "xor8": 0x31,
        "sum16": 0x01DD,
        "crc8": 0xF4,
        "crc8-maxim": 0xA1,
        "crc8-sensirion": 0xF7,
        "fletcher8": 0x15DD,
        "crc16-arc": 0xBB3D,
        "crc16-kermit": 0x2189,
        "crc16-modbus": 0x4B37,
        "crc16-ccitt": 0x29B1,
        "crc16-xmodem": 0x31C3,
        "crc32": 0xCBF43926,
    }


def test_a_described_frame_with_every_kind_of_field():
    bodies = [
        struct.pack("<BI", 9, 4000 * n)
        + (-70_000 - n).to_bytes(3, "little", signed=True)
        + struct.pack("<f2x", 0.5)
        for n in range(40)
    ]
    data = b"".join(b"\xa5\x5a" + body + bytes([sum(body) % 256]) for body in bodies)
    options = ",sync=0xA5 0x5A,fields=skip:u8,time_us:u32,p:i24,t:f32,length=17,checksum=sum8,checksum_from=2"
    wire = received(options, data, None)
    assert wire.values.tolist() == [[-70_000 - n, 0.5] for n in range(40)]
    assert wire.info.rate_hz == pytest.approx(250)


def test_several_samples_a_frame_and_no_checksum():
    data = b"".join(
        struct.pack(">BB4H", 0x7E, n % 256, *range(4 * n, 4 * n + 4)) for n in range(250, 262) if n != 256
    )
    wire = received(",sync=7E,fields=counter:u8,pressure:u16,samples=4,order=big", data)
    assert wire.times == pytest.approx((wire.values[:, 0] - 1000) / 100)
    assert (len(wire.times), wire.lost, wire.info.kind) == (44, 4, "pressure")


def test_huake_takes_either_weight_and_ignores_replies_and_its_siblings():
    others = huake.command(0xA2, b"\x01\x02\x03\x04") + huake.command(0xA0, b"\x01\x02", device=0xCC)
    data = (huake.command(0xA0, b"\x02\xff") * 10 + others) * 2
    assert received(",protocol=huake", data).values.ravel().tolist() == [767] * 20
    assert received(",protocol=huake,high_byte=128", data).values[0] == 511


@pytest.mark.parametrize(
    ("packet", "contec"),
    [(b"\xa5\x30\x05\x48\x61", False), (b"\x85\x30\x15\x48\x61", False), (b"\x95\x30\x05\x48\x61", True)],
)
def test_an_oximeter_without_a_finger_is_flat_and_has_no_numbers(packet, contec):
    parts = list(BciDecoder(contec=contec).feed(packet * 5))
    assert {part.rows[0] for part in parts if isinstance(part, Frame)} == {(0.0,)}
    assert [part.value for part in parts if isinstance(part, Reading)] == [0.0, None, None]


def test_bci_skips_version_replies_and_believes_no_lone_number():
    good = b"\x85\x30\x05\x48\x61"
    wire = received(",protocol=bci", good * 20 + b"\xffV1.0" + b"\x85\x00\x05\x20\x61" + good * 20)
    assert (len(wire.times), np.isnan(wire.values).sum()) == (41, 1)
    assert {event.value for event in wire.events("device_heart_rate")} == {72}


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (
            "19 2c 01 00 00 00 04 00 02",
            [("device_heart_rate", 300), ("device_interval", 1000), ("device_interval", 500)],
        ),
        ("14 48 00 04", [("contact", 0), ("device_heart_rate", None)]),
        ("06 48", [("contact", 1), ("device_heart_rate", 72)]),
        ("00 00", [("device_heart_rate", None)]),
        ("10 48 00", [tuple(Damage())]),
        ("01 48", [tuple(Damage())]),
    ],
)
def test_heart_rate_measurements(data, expected):
    assert [part[:2] for part in decode_heart_rate(bytes.fromhex(data))] == expected


@pytest.mark.parametrize("rest", ["f0 01 01 00 00 37 00", "00 37 00"])
def test_a_response_in_parts_is_joined_in_either_form(rest):
    begun = pmd.parse_response(bytes.fromhex("f0 01 01 00 01 00 01"))
    assert pmd.parse_settings(pmd.parse_response(bytes.fromhex(rest), begun).parameters) == {pmd.RATE: [55]}


@pytest.mark.parametrize(
    ("frame_byte", "factor", "mg"), [(0x80, 0.25, 2000), (0x81, None, 8), (0x01, 0.25, 8)]
)
def test_acceleration_comes_in_mg(frame_byte, factor, mg):
    decoder = PolarDecoder()
    decoder.response(
        bytes.fromhex("f0 02 02 00 00") + pmd.pack_settings({pmd.FACTOR: [factor]} if factor else {})
    )
    (motion,) = decoder.frame(struct.pack("<BQB3h", pmd.ACC, 1, frame_byte, 8, 0, -8))
    assert motion.rows == [[mg, 0, -mg]]


def test_the_manuals_example_adds_a_protocol(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[3] / "docs" / "devices.md").read_text(encoding="utf-8")
    (tmp_path / "hexpulse.py").write_text(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1])
    group, name, target = re.search(r'entry-points\."(.*)"\]\n(\w+) = "(.*)"', manual).groups()
    (package := tmp_path / "hexpulse-1.0.dist-info").mkdir()
    (package / "METADATA").write_text("Name: hexpulse\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text(f"[{group}]\n{name} = {target}\nbroken = hexpulse:absent\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert name in protocol_names()
    wire = received(f",protocol={name}", b"01FF;" * 20 + b"0x;0200;", None)
    assert (wire.values.ravel().tolist(), wire.receiver.link().corrupt_frames) == ([511] * 20 + [512], 1)
    with pytest.raises(InputError, match="failed to load"):
        Wire(",protocol=broken")
