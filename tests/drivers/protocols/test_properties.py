"""What must hold for every decoder, whatever the bytes."""

import functools
import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.errors import InputError
from drivers.live.receiver import BATTERY, HEART_RATE, PMD_CONTROL, PMD_DATA
from drivers.options import Options
from drivers.protocols import Damage, Frame
from drivers.protocols.devices import pmd
from drivers.protocols.registry import find_protocols
from drivers.stream import Event, RawBytes, Samples
from monitor.settings.source_strings import parse
from tests.links import Wire
from tools.emulators.boards import BOARDS
from tools.emulators.oximeters import O2Ring, Pc60fw
from tools.emulators.straps import Verity, delta_payload

UNCHECKED = "unchecked"
NAMES = [*BOARDS, "pc60fw", "o2ring", UNCHECKED]

# Random bytes alone seldom get past a decoder's first test, so they are mixed with bytes that might.
TOKENS = [
    *(
        b"\n",
        b"\r\n",
        b",",
        b":",
        b";",
        b">",
        b"|",
        b" ",
        b"-",
        b".",
        b"e",
        b"1e999",
        b"nan",
        b"0",
        b"512",
        b"S",
    ),
    *(
        b"time",
        b"ppg",
        b"\xc2\xa7",
        b"\xff\xaa",
        b"\xaa\x55",
        b"\xff\xca\x05",
        b"\xff\xca\x20",
        b"\x01",
        b"\x85",
        b"\xaa\x55\x0f\x07",
        b"\x55\x00\xff",
    ),
]
garbage = st.lists(st.sampled_from(TOKENS) | st.binary(max_size=12), max_size=30).map(b"".join)


def options_of(name):
    if name == UNCHECKED:
        return ",protocol=binary,sync=AA55,fields=counter:u16,p:f32,skip:u32,order=big"
    text = name in ("text", "stamped", "teleplot", "pulsesensor")
    return BOARDS[name].options if name == "binary" else f",protocol={'text' if text else name}"


@functools.cache
def packets_of(name):
    if name == "pc60fw":
        device = Pc60fw(rate_hz=100)
        device.per_packet, device.reporting = 1, False
        return [data for _, data in device.advance(1.6)]
    if name == "o2ring":
        ring = O2Ring(rate_hz=100)
        ring.hear(ring.REQUEST)
        return [data for _ in range(160) for _, data in ring.advance(0.01) + ring.hear(ring.REQUEST)]
    device = BOARDS["binary" if name == UNCHECKED else name]()
    device.hear(getattr(device, "START", b""))
    return [data for _, data in device.advance(4)][:160]


def decode(name, chunks):
    given = parse("x" + options_of(name))[1]
    decoder = find_protocols(given["protocol"])[0].decoder(Options("", given))
    return [part for chunk in chunks for part in decoder.feed(chunk)]


def frames(parts):
    return [repr(part) for part in parts if isinstance(part, Frame)]


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=12)
@given(
    st.lists(st.tuples(st.integers(0, 160), garbage), max_size=4), st.lists(st.integers(1, 50), min_size=1)
)
def test_any_chunking_decodes_alike(name, insertions, sizes):
    packets = list(packets_of(name))
    for at, junk in insertions:
        packets.insert(at, junk)
    data = b"".join(packets)
    cuts = itertools.takewhile(lambda cut: cut < len(data), itertools.accumulate(itertools.cycle(sizes)))
    chunks = [data[start:stop] for start, stop in itertools.pairwise([0, *cuts, len(data)])]
    assert repr(decode(name, chunks)) == repr(decode(name, [data]))


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=12)
@given(garbage, st.integers(0, 100), st.integers(0, 30))
def test_after_any_garbage_a_decoder_resynchronises(name, junk, at, cut):
    packets = packets_of(name)
    spoilt = frames(decode(name, [*packets[:at], packets[at][:cut], junk, *packets[at + 1 :]]))
    clean = frames(decode(name, packets))
    assert len(clean) >= 159
    assert spoilt[at + 3 - 160 :] == clean[at + 3 - 160 :]


@pytest.mark.parametrize("name", ["binary", "huake", "berry"])
def test_any_flipped_bit_costs_only_its_frame_and_is_counted(name):
    packets = packets_of(name)[:20]
    clean = frames(decode(name, packets))
    for bit in range(8 * len(packets[5])):
        flipped = (int.from_bytes(packets[5]) ^ 1 << bit).to_bytes(len(packets[5]))
        parts = decode(name, [*packets[:5], flipped, *packets[6:]])
        assert frames(parts) == clean[:5] + clean[6:]
        assert [part for part in parts if isinstance(part, Damage)] == [Damage(1, 1)]


@pytest.mark.parametrize("name", ["text", "binary", "huake", "bci", "berry", "cms50-new"])
def test_an_endless_line_or_frame_is_dropped_without_being_kept(name):
    packets = packets_of(name)
    tracemalloc.start()
    parts = decode(name, [*packets[:80], packets[80][:2], *[b"7" * 4000] * 500, b"\n", *packets[81:]])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500_000
    assert any(isinstance(part, Damage) for part in parts)
    assert frames(parts)[-75:] == frames(decode(name, packets))[-75:]


@pytest.mark.parametrize("name", sorted(set(BOARDS) - {"binary", "cms50-old"}))
def test_listening_recognises_each_protocol_and_loses_nothing(name):
    wire = Wire(rate_hz=100)
    for packet in packets_of(name):
        wire.send(packet, 0.01)
    wire.note("closed")
    assert f",protocol={wire.receiver.link().protocol}" == options_of(name)
    assert len(wire.times) == 160


def test_noise_is_never_recognised():
    wire, noise = Wire(), np.random.default_rng(0)
    for _ in range(40):
        wire.send(noise.bytes(2000), 0.1)
    assert wire.receiver.stream.recognised is None


def assert_well_formed(wire):
    """Times rise. Only what a disconnected device held back comes for a time that was declared idle."""
    reached = -1.0
    connected = True
    for item in wire.items:
        if isinstance(item, Samples):
            assert item.times_s[0] >= reached - 1e-9
            assert (np.diff(item.times_s) > 0).all()
            assert item.values.shape[0] == len(item.times_s) > 0
            reached = item.times_s[-1] + 2e-9
        elif isinstance(item, Event) and item.kind in ("connected", "disconnected"):
            connected = item.kind == "connected"
        elif isinstance(item, Event) and item.kind == "idle" and connected:
            reached = max(reached, item.time_s)
    assert reached < wire.now + 600


happenings = st.lists(
    st.tuples(
        st.integers(0, 159) | garbage | st.sampled_from(["lost x", "silent x", "open 9600"]),
        st.integers(1, 160),
        st.sampled_from([0, 0.01, 0.1, 0.5, 1, 7]),
    ),
    max_size=25,
)


@pytest.mark.parametrize("name", ["text", "stamped", "teleplot", "berry", UNCHECKED])
@given(happenings, st.sampled_from([None, 100]), st.booleans())
def test_whatever_arrives_whenever_times_rise(name, script, rate_hz, virtual):
    wire = Wire(options_of(name), rate_hz, virtual=virtual)
    try:
        for what, count, after_s in script:
            if isinstance(what, str):
                wire.note(what)
            else:
                data = (
                    what * count
                    if isinstance(what, bytes)
                    else b"".join(packets_of(name)[what : what + count])
                )
                wire.send(data, after_s)
    except InputError:
        pass  # A rate that cannot be told is refused; nothing else may be raised.
    assert_well_formed(wire)


@functools.cache
def strap_packets():
    strap = Verity()
    strap.streaming, strap.running = True, {pmd.PPG, pmd.ACC}
    return [packet for _ in range(40) for packet in strap.advance(0.25)]


@given(
    st.lists(
        st.tuples(
            st.integers(0, 20),
            st.binary(max_size=6),
            st.integers(0, 40),
            st.sampled_from([None, None, PMD_DATA, PMD_CONTROL, HEART_RATE, BATTERY]),
        ),
        max_size=30,
    )
)
def test_a_straps_spoilt_notifications_never_raise(script):
    wire = Wire(virtual=False)
    wire.note("open polar")
    for number, patch, at, other_route in script:
        route, data = strap_packets()[number]
        data = data[:at] + patch + data[at + len(patch) :]
        wire.send(data[:at] if other_route else data, 0.3, other_route or route)
        wire.receiver.feed(RawBytes(wire.now, b"\x02\x01" + patch, PMD_CONTROL, outgoing=True))
    for route, data in strap_packets():
        wire.send(data, 0.3, route)
    wire.note("closed")
    assert wire.values[-1, 3] == 545
    assert_well_formed(wire)


@given(st.lists(st.tuples(*[st.integers(-(2**23), 2**23 - 1)] * 4), min_size=2, max_size=60), st.data())
def test_delta_frames_decode_exactly_and_are_refused_when_cut_inside_a_block(samples, data):
    frame = b"\x01" + bytes(8) + b"\x80" + delta_payload(samples, 3)
    assert pmd.parse_frame(frame).samples == samples
    with pytest.raises(ValueError, match="cut short"):
        pmd.parse_frame(frame[: -data.draw(st.integers(1, 2))])
