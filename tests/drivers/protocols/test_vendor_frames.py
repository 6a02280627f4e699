"""The frames that Wellue and Polar publish, and the corners of their formats."""

import math
import struct

import pytest

from drivers.protocols import Damage, Frame, Layout, Reading
from drivers.protocols.devices import o2ring, pmd
from drivers.protocols.devices.o2ring import O2RingDecoder
from drivers.protocols.devices.pc60 import Pc60Decoder
from drivers.protocols.devices.polar import PolarDecoder
from tools.emulators.oximeters import pc60_frame, ring_reply
from tools.emulators.straps import delta_payload


def wave(parts):
    return [row[0] for part in parts if isinstance(part, Frame) for row in part.rows]


def readings(parts):
    return {part.kind: part.value for part in parts if isinstance(part, Reading)}


def ring(samples=b"", spo2=96, pulse=61, battery=55, state=1):
    return ring_reply(struct.pack("<BHBBBB3xH", spo2, pulse, battery, 0, 20, state, len(samples)) + samples)


def test_the_pc60fws_published_frames_decode_to_their_values():
    frames = "aa550f07025a57d24c45a7 aa550f08015f55005700c0da aa550f06210200000045 aa55f0030303f6"
    parts = list(Pc60Decoder().feed(bytes.fromhex(frames)))
    assert wave(parts) == [90, 87, 82, 76, 69]
    assert readings(parts) == {"contact": 1, "device_spo2": 95, "device_heart_rate": 85, "battery": 100}
    assert not any(isinstance(part, Damage) for part in parts)


@pytest.mark.parametrize(
    ("spo2", "pulse", "flags", "contact"),
    [(0, 0, 0, 1), (95, 85, 0x04, 1), (95, 85, 0x02, 0), (127, 511, 0, 1)],
)
def test_a_pc60fw_gives_no_numbers_that_are_invalid_searched_for_or_without_a_finger(
    spo2, pulse, flags, contact
):
    report = pc60_frame(0x0F, 1, struct.pack("<BHBBB", spo2, pulse, 50, flags, 0))
    parts = list(Pc60Decoder().feed(report + pc60_frame(0x0F, 2, bytes([9] * 5))))
    assert readings(parts) == {"contact": contact, "device_spo2": None, "device_heart_rate": None}
    assert wave(parts) == [9 * contact] * 5


def test_a_pc60fws_frames_that_are_too_short_or_of_another_group_give_nothing():
    frames = [
        (0x0F, 1, b"\x5f"),
        (0x0F, 2, b""),
        (0xF0, 3, b""),
        (0xF0, 3, b"\4"),
        (0xF0, 1, b"\1\2\3PC-60F"),
    ]
    assert list(Pc60Decoder().feed(b"".join(pc60_frame(*frame) for frame in frames))) == []


def test_the_rings_published_request_is_built_byte_for_byte():
    assert o2ring.request(0x17) == bytes.fromhex("AA 17 E8 00 00 00 00 1B")


def test_a_rings_reply_gives_its_numbers_and_its_marks_are_bridged():
    parts = list(O2RingDecoder().feed(ring(bytes([156, 10, 246, 20, 156, 246, 50, 246]))))
    assert wave(parts) == [10, 10, 15, 20, 30, 40, 50, 50]
    assert readings(parts) == {"contact": 1, "device_spo2": 96, "device_heart_rate": 61, "battery": 55}
    assert math.isnan(*wave(O2RingDecoder().feed(ring(bytes([156])))))


def test_a_ring_that_is_not_worn_gives_a_flat_wave_and_no_numbers():
    parts = list(O2RingDecoder().feed(ring(b"abc", state=0, battery=255)))
    assert (wave(parts), readings(parts)) == (
        [0] * 3,
        {"contact": 0, "device_spo2": None, "device_heart_rate": None},
    )


def test_a_rings_refusal_is_told_once_and_replies_to_other_commands_are_passed_over():
    others = ring_reply(b'{"Region":"CE","Model":"1652"}') + ring_reply(bytes([96, 61]) + bytes(11))
    (told,) = O2RingDecoder().feed(ring_reply(bytes(4), status=1) * 3 + others)
    assert "status 1" in told.text


def test_polars_360_frame_decodes_to_its_values(reference_data):
    layout, frame = PolarDecoder().frame(bytes.fromhex((reference_data / "polar360_frame.hex").read_text()))
    assert (len(frame.rows), frame.rows[0], layout.pulse) == (84, [2759080, 2537320, 3], ("ppg0", "ppg1"))


@pytest.mark.parametrize(
    ("frame_byte", "optical", "fused"), [(0x87, 16, 16), (0x88, 24, 24), (0x8A, 20, 8), (0x8D, 2, 2)]
)
def test_polars_optical_channels_are_scaled_and_their_status_is_not(frame_byte, optical, fused):
    decoder = PolarDecoder()
    decoder.response(bytes([pmd.RESPONSE, pmd.START, pmd.PPG, 0, 0]) + pmd.pack_settings({pmd.FACTOR: [0.5]}))
    samples = [[100 * channel - n for channel in range(optical)] + [n] for n in range(4)]
    layout, frame = decoder.frame(b"\x01" + bytes(8) + bytes([frame_byte]) + delta_payload(samples, 3))
    assert frame.rows == [[value / 2 for value in sample[:-1]] + sample[-1:] for sample in samples]
    assert layout.channels[optical:] == ("status", *layout.accel)
    assert (layout.pulse, len(layout.units)) == (layout.channels[:fused], len(layout.channels))


@pytest.mark.parametrize("frame_byte", [4, 5, 6, 9, 14])
def test_polars_frames_of_gains_and_modes_are_no_damage(frame_byte):
    assert list(PolarDecoder().frame(b"\x01" + bytes(8) + bytes([frame_byte]) + bytes(36))) == []


def test_unknown_polar_frames_among_known_ones_are_named_and_cost_no_wave():
    decoder, known = PolarDecoder(), b"\x01" + bytes(9) + bytes(12)
    unknown = [bytes([kind]) + bytes(8) + b"\x8f\0" for kind in (pmd.PPG, pmd.ACC, pmd.ACC, pmd.ACC)]
    parts = [part for frame in [known, *unknown] * 4 for part in decoder.frame(frame)]
    assert [part.text.split(",")[0] for part in parts if isinstance(part, Reading)] == [
        "the device sends PPG frames of type 0x8F",
        "the device sends acceleration frames of type 0x8F",
    ]
    assert Layout(()) not in parts
