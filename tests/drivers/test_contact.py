"""A device's own word on whether a finger or skin is on it."""

import pytest

from drivers.live.receiver import HEART_RATE
from drivers.stream import Event
from monitor.engine.opened import Opened
from tests.links import Heard, Wire
from tests.sessions import QUICK, Bench, Silent


def berry(status, number):
    body = b"\xff\xaa" + bytes([number % 256, status, 97, 97, 72, 72, *bytes(4), 50, *bytes(4), 80, 100])
    return body + bytes([sum(body) % 256])


# protocol: packet `number`, with a finger or without
PACKETS = {
    "bci": lambda on, number: bytes([0x85, 48, 0x05 if on else 0x15, 72, 97]),
    "cms50-old": lambda on, number: bytes([0x85 if on else 0x95, 48, 5, 72, 97]),
    "cms50-new": lambda on, number: bytes([1, 0x80 if on else 0x81, 0x85, 0xB0, 0x85, 0xC8, 0xE1, 255, 255]),
    "berry": lambda on, number: berry(0 if on else 2, number),
}


@pytest.mark.parametrize("protocol", PACKETS)
def test_an_oximeter_reports_contact_first_and_at_each_change(protocol):
    wire = Wire(f",protocol={protocol}")
    for number in range(800):
        wire.send(PACKETS[protocol](number // 200 % 2, number), 0.01)
    assert [event.value for event in wire.events("contact")] == [0, 1, 0, 1]


@pytest.mark.parametrize(("flags", "reported"), [([6, 6, 4, 4, 6], [1, 0, 1]), ([0, 2, 0], [])])
def test_a_strap_reports_contact_only_if_it_can_sense_it(flags, reported):
    wire = Wire()
    wire.note("open heart-rate")
    for flag in flags:
        wire.send(bytes([flag, 70]), 1.0, HEART_RATE)
    assert [event.value for event in wire.events("contact")] == reported


def test_contact_is_recorded_and_replayed(tmp_path):
    bench, events = Bench(), [Event(1.0, "contact", value=0.0), Event(2.0, "contact", value=1.0)]
    bench.record(tmp_path / "x.pulserec")
    source = Silent(bench.clock)
    bench.session.add(Opened("bed", source, QUICK))
    for event in events:
        source.publish(event)
        source.publish(Event(event.time_s + 1, "idle"))
    bench.run(1)
    bench.session.close()
    again, heard = Bench(), Heard()
    again.session.listeners += (heard,)
    again.replay(tmp_path / "x.pulserec", float("inf"))
    again.finish()
    assert heard.events("contact") == events
