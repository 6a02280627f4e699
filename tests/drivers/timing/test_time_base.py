"""From bytes and arrival times to sample times, with no transport."""

import random

import numpy as np
import pytest
from numpy.testing import assert_allclose

from drivers.errors import InputError
from drivers.stream import StreamInfo
from tests.links import Wire
from tools.emulators.boards import Bci, Berry, Binary, PlainText, StampedText, Teleplot
from tools.emulators.device import LinkFaults


def board(kind, **arguments):
    return kind(wave=lambda times_s: 0.5 + 0.5 * np.sin(7 * times_s), **arguments)


def wire_for(device, rate_hz=None, options="", **arguments):
    return Wire(device.options + options if hasattr(device, "options") else options, rate_hz, **arguments)


def lines(start, stop):
    return b"".join(b"%d\n" % (500 + number % 7) for number in range(start, stop))


@pytest.mark.parametrize("step_s", [0.02, 0.25, 1.0])
@pytest.mark.parametrize("true_hz", [40, 90, 110, 200])
def test_a_misstated_rate_is_corrected_from_the_first_sample(true_hz, step_s):
    wire = Wire(rate_hz=100).run(board(PlainText, rate_hz=true_hz), 12, step_s)
    assert_allclose(wire.times, np.arange(12 * true_hz) / true_hz, rtol=0.012)
    assert wire.notices.count("warning: the rate is declared as 100 Hz") == 1


def test_a_rate_that_is_right_stays_exact_and_does_not_delay_the_first_heart_rate():
    wire = Wire(rate_hz=100).run(board(PlainText), 3, 0.02)
    assert_allclose(wire.times, np.arange(300) / 100, atol=1e-6)
    assert "warning" not in wire.run(board(PlainText, rate_hz=101), 60).notices


def test_only_a_virtual_port_can_be_too_fast_to_believe():
    rates = [
        Wire(options, 100, virtual=virtual).run(board(PlainText, rate_hz=500), 6).info.rate_hz
        for options, virtual in [("", True), ("", False), (",clock=host", True), (",clock=device", False)]
    ]
    assert rates == pytest.approx([100, 500, 500, 100], rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_the_rate_is_measured_through_jitter_and_stalls(seed):
    chance, wire, held, stall = random.Random(seed), Wire(), b"", 0
    for turn in range(2000):
        held += lines(237 * turn // 50, 237 * (turn + 1) // 50)
        stall = stall - 1 if stall else chance.choices([0, 2, 60], [80, 19.7, 0.3])[0]
        wire.send(b"" if stall else held, 0.02)
        held = held if stall else b""
    assert wire.lost == 0
    assert_allclose(wire.times, np.arange(len(wire.times)) / 237, rtol=0.01)
    assert wire.receiver.link().measured_rate_hz == pytest.approx(237, rel=0.001)


@pytest.mark.parametrize("speed", [1, 1.5, 4, 50])
@pytest.mark.parametrize("seed", range(3))
def test_irregular_bursts_keep_the_declared_rate_and_every_sample(seed, speed):
    chance, wire, count = random.Random(seed), Wire(rate_hz=125), 0
    while count < 15_000:
        size = chance.randint(1, 375)
        wire.send(lines(count, count + size), chance.uniform(0, 3) / speed)
        count += size
    assert_allclose(wire.times, np.arange(count) / 125, atol=1e-6)


def test_a_poured_file_needs_its_rate_or_its_stamps():
    wire = Wire()
    wire.send(lines(0, 5000))
    with pytest.raises(InputError, match="add ,rate=HZ"):
        wire.note("silent")
    stamped, device = Wire(), board(StampedText)
    for _ in range(400):
        stamped.send(b"".join(data for _, data in device.advance(0.2)), 0.1)
    assert_allclose(stamped.times, np.arange(8000) / 100, atol=1e-6)


@pytest.mark.parametrize(("kind", "declared_hz"), [(PlainText, None), (PlainText, 100), (StampedText, None)])
def test_a_device_that_is_too_slow_is_refused(kind, declared_hz):
    with pytest.raises(InputError, match="too few for a pulse"):
        Wire(rate_hz=declared_hz).run(board(kind, rate_hz=4), 30)


def test_stamps_that_give_an_absurd_rate_are_refused():
    with pytest.raises(InputError, match="check time= and time_unit="):
        Wire(",time_unit=ns").run(board(StampedText), 1)


def test_a_clock_that_stops_does_not_stop_time():
    wire = Wire()
    for number in range(1500):
        wire.send(b"%d,%d\n" % (10 * min(number, 500), number % 5), 0.01)
    assert (wire.times[-1], wire.info.rate_hz) == pytest.approx((15, 100), rel=0.07)


@pytest.mark.parametrize("kind", [PlainText, Binary, StampedText])
def test_drift_is_followed(kind):
    device = board(kind, rate_hz=50)
    wire = wire_for(device, 50)
    for minute in range(4):
        device.faults.drift = 0.002 * minute
        wire.run(device, 60, 0.37)
    assert wire.receiver.link().measured_rate_hz == pytest.approx(50 * 1.006, rel=0.0005)
    assert wire.times[-1] == pytest.approx(wire.now, abs=0.4)


def test_a_change_of_rate_is_followed_within_15_s():
    wire = Wire().run(board(PlainText), 40).run(board(PlainText, rate_hz=50), 15)
    assert (wire.info.rate_hz, wire.lost) == (pytest.approx(50, rel=0.02), 0)


@pytest.mark.parametrize("kind", [Binary, Berry, StampedText, Teleplot])
def test_every_sample_is_delivered_once_or_counted_as_lost(kind):
    device = board(kind, rate_hz=100)
    wire = wire_for(device).run(device, 4)
    device.faults = LinkFaults(loss=0.03, repeat=0.03, garbage=0.01)
    wire.run(device, 30)
    device.faults = LinkFaults()
    link = wire.run(device, 1).receiver.link()
    assert len(wire.times) + wire.lost == device.made
    assert link.lost_samples == wire.lost >= device.dropped > 0
    assert min(link.duplicate_frames, link.corrupt_frames) > 0
    assert wire.times[-1] == pytest.approx(35, abs=0.1)


@pytest.mark.parametrize("outage_s", [0.5, 2.56, 3.5])
@pytest.mark.parametrize(("kind", "tolerance"), [(Berry, 0), (StampedText, 0), (Bci, 2), (PlainText, 2)])
def test_an_outage_becomes_a_gap_of_its_length_even_past_a_counters_wrap(kind, tolerance, outage_s):
    device = board(kind)
    wire = Wire().run(device, 6, 0.02)
    device.faults.silent = True
    wire.run(device, outage_s, 0.02)
    device.faults.silent = False
    (gap,) = wire.run(device, 3, 0.02).events("gap")
    assert gap.value == pytest.approx(device.dropped, abs=tolerance)
    assert (gap.time_s, wire.times[-1]) == pytest.approx((6, 9 + outage_s), abs=0.05)


@pytest.mark.parametrize("jump_s", [None, -3, 1, 3600, 2**32 / 1000 - 7])
@pytest.mark.parametrize("kind", [Binary, Berry, StampedText])
def test_a_clock_that_jumps_wraps_or_resets_leaves_no_hole(kind, jump_s):
    device = board(kind, rate_hz=100)
    wire = wire_for(device).run(device, 6)
    device.jump_clock(jump_s)
    wire.run(device, 4)
    assert_allclose(wire.times, np.arange(1000) / 100, atol=0.02)


@pytest.mark.parametrize("jump_s", [-30, 5, 56])
@pytest.mark.parametrize("kind", [Binary, StampedText])
def test_the_hosts_clock_bounds_a_loss_even_when_arrivals_are_unsteady(kind, jump_s):
    device, chance = board(kind, rate_hz=100), random.Random(0)
    wire = wire_for(device, 100)
    for packet in range(40):
        if packet == 20:
            device.jump_clock(jump_s)
        wire.send(b"".join(data for _, data in device.advance(1)), packet + chance.random() - wire.now)
    assert wire.receiver.link().jitter_ms is None
    assert (wire.lost, wire.times[-1]) == (0, pytest.approx(40, abs=0.5))


def test_a_hole_in_a_poured_file_stays_a_hole():
    wire = Wire()
    for start in (0, 1000, 3000):
        wire.send(b"".join(b"%d,%d\n" % (10 * n, n % 5) for n in range(start, start + 1000)), 0.01)
    assert (wire.lost, wire.times[-1]) == (1000, pytest.approx(39.99))


def test_a_reboot_leaves_a_gap_as_long_as_it_took():
    device = board(StampedText)
    wire = Wire().run(device, 6)
    device.jump_clock()
    wire.send(b"booting\n", 2)
    wire.run(device, 3)
    assert (wire.lost, wire.times[-1]) == (pytest.approx(200, abs=2), pytest.approx(11, abs=0.05))


def test_one_damaged_stamp_costs_one_sample():
    wire = Wire()
    wire.send(b"".join(b"%d,%d\n" % (10 * n + 9000 * (n == 150), n % 5) for n in range(300)))
    assert_allclose(wire.times, np.delete(np.arange(300), 150) / 100, atol=1e-6)


def test_whole_milliseconds_at_an_uneven_rate_lose_nothing():
    for rate_hz in (275.2, 700, 1000):
        wire = Wire().run(board(StampedText, rate_hz=rate_hz), 3)
        assert (wire.lost, len(wire.times)) == (0, int(3 * rate_hz))
        assert wire.receiver.link().measured_rate_hz == pytest.approx(rate_hz, rel=0.02)


def test_a_file_that_is_poured_after_a_silence_comes_after_the_time_that_has_passed():
    wire = Wire(rate_hz=100)
    wire.send(lines(0, 1000))
    wire.send(b"", 4)
    wire.note("silent")
    wire.send(b"", 6)
    wire.send(lines(1000, 2000))
    assert len(wire.times) == 2000
    assert wire.times[1000] >= wire.events("idle")[-1].time_s == 17


def test_stamps_that_never_rise_are_refused():
    wire = Wire(",sync=AA,fields=time_ms:u8,p:u8")
    with pytest.raises(InputError, match="time stamps do not rise"):
        wire.send(b"".join(bytes([0xAA, 0, number]) for number in range(150)))


@pytest.mark.parametrize("given_up", [False, True])
@pytest.mark.parametrize("held_s", [18, 40])
@pytest.mark.parametrize("packet_s", [0.1, 0.6])
@pytest.mark.parametrize("kind", [PlainText, Binary, StampedText])
def test_the_pace_at_which_a_backlog_drains_is_not_taken_for_the_rate(kind, packet_s, held_s, given_up):
    device = board(kind, rate_hz=50)
    wire = wire_for(device, 50, virtual=False).run(device, 12, packet_s)
    wire.send(b"", held_s)
    if given_up:
        wire.note("silent")
    for _ in range(round(held_s / packet_s)):
        wire.send(b"".join(data for _, data in device.advance(packet_s)), 0.005)
    wire.run(device, 15, packet_s)
    assert [info.rate_hz for info in wire.of(StreamInfo)] == [pytest.approx(50, rel=0.02)]
    assert np.diff(wire.times).min() > 0.9 / 50


def stalled(kind, before_s, stall_s, kept=slice(None), *, given_up=False, drain_s=0.001):
    """A device whose bytes wait in a buffer for a while, are then read in blocks, and go on."""
    device = board(kind, rate_hz=100)
    wire = wire_for(device, 100).run(device, before_s)
    waiting = b"".join(data for _, data in device.advance(stall_s))[kept]
    wire.send(b"", stall_s)
    if given_up:
        wire.note("silent")
    while waiting:
        wire.send(waiting[:1024], drain_s)
        waiting = waiting[1024:] + b"".join(data for _, data in device.advance(drain_s))
        if len(waiting) <= 1024:
            wire.send(waiting)
            break
    return device, wire.run(device, 5)


KINDS = [StampedText, Teleplot, PlainText, Binary, Berry]


@pytest.mark.parametrize("given_up", [False, True])
@pytest.mark.parametrize("kept", [slice(4000), slice(-4000, None)], ids=["oldest kept", "newest kept"])
@pytest.mark.parametrize("kind", KINDS)
def test_what_a_full_buffer_drops_is_a_gap_and_time_keeps_up(kind, kept, given_up):
    device, wire = stalled(kind, 6, 30, kept, given_up=given_up)
    assert wire.times[-1] == pytest.approx(wire.now, abs=0.1)
    assert len(wire.times) + wire.lost == pytest.approx(device.made, abs=3)
    assert np.diff(wire.times).min() > 0
    if kept.start is None:
        gap = max(wire.events("gap"), key=lambda event: event.value)
        assert gap.time_s == pytest.approx(36 - gap.value / 100, abs=0.1)


@pytest.mark.parametrize("kind", [StampedText, Binary])
def test_a_buffer_that_overflows_before_the_pace_is_known_leaves_a_gap_too(kind):
    device, wire = stalled(kind, 1.5, 30, slice(4000))
    assert wire.times[-1] == pytest.approx(wire.now, abs=0.1)
    assert len(wire.times) + wire.lost == pytest.approx(device.made, abs=3)


@pytest.mark.parametrize("given_up", [False, True])
@pytest.mark.parametrize("drain_s", [0.001, 0.25])
@pytest.mark.parametrize("kind", KINDS)
def test_a_burst_after_a_stall_keeps_its_own_times(kind, drain_s, given_up):
    device, wire = stalled(kind, 6, 7, given_up=given_up, drain_s=drain_s)
    assert (wire.lost, len(wire.times)) == (0, device.made)
    assert_allclose(wire.times, np.arange(device.made) / 100, atol=0.05)
