"""Latching, acknowledging, pausing, the watchdog and the log, with no window."""

import dataclasses
import logging
import threading

import pytest

from drivers.errors import InputError
from drivers.stream import Event, StreamInfo
from monitor.engine.alarms import Priority
from monitor.engine.measures import HEART_RATE, MEASURES, SPO2
from monitor.engine.opened import Opened
from monitor.outputs.messages import Messages
from monitor.settings import Settings
from tests.sessions import Bench, Silent


class Oximeter(Silent):
    """It has no wave, so no kernel is needed."""

    def __init__(self, clock):
        super().__init__(clock)
        self.heart_rate = 70
        self.spo2 = 97
        self.second = 0
        self.publish(StreamInfo((), 0.0))

    def tick(self):
        self.publish(Event(self.second, "device_heart_rate", value=self.heart_rate))
        self.publish(Event(self.second, "device_spo2", value=self.spo2))
        self.second += 1
        self.publish(Event(self.second, "idle"))


class Room(Bench):
    def __init__(self, *labels):
        super().__init__()
        self.annunciator = self.session.annunciator
        for label in labels:
            self.devices.append(Oximeter(self.clock))
            self.session.add(Opened(label, self.devices[-1], Settings()))
        self.run(3)

    def snapshot(self, index=0):
        return list(self.session.snapshots().values())[index]

    def alarms(self, index=0):
        return [(one.name, one.active, one.acknowledged) for one in self.snapshot(index).alarms]

    def logged(self):
        return [entry.text for entry in self.session.alarm_log.entries()]


def test_a_snapshot_has_each_measure_with_its_reason_and_never_changes():
    room = Room("Ann")
    before = room.snapshot()
    room.devices[0].spo2 = 0
    room.run(1)
    assert (before.value(HEART_RATE), before.value(SPO2), before.row) == (70, 97, room.rows[-2])
    assert room.snapshot().readings[SPO2].reason == "The device reports none"
    room.run(6, step=False)
    assert {(one.value, one.reason) for one in room.snapshot().readings.values()} == {
        (None, "Processing has stopped")
    }
    with pytest.raises(dataclasses.FrozenInstanceError):
        before.alarms = ()
    with pytest.raises(TypeError):
        before.readings[MEASURES[0]] = None


def test_an_alarm_latches_and_another_thread_acknowledges_one_source_or_all():
    room = Room("Ann", "Bob", "Cy")
    for seconds, spo2 in ((3, 60), (5, 97)):
        for device in room.devices:
            device.spo2 = spo2
        room.run(seconds)
    assert room.alarms() == [("spo2_very_low", False, False)]
    thread = threading.Thread(target=room.annunciator.acknowledge, args=("Bob",))
    thread.start()
    thread.join()
    assert [bool(room.alarms(index)) for index in range(3)] == [True, False, True]
    room.annunciator.acknowledge()
    room.run(1)
    assert [track.alarms for track in room.session.tracks] == [(), (), ()]
    assert [entry.text for entry in room.session.alarm_log.entries() if entry.source == "Bob"] == [
        "SpO₂ very low began",
        "SpO₂ very low ended",
        "Acknowledged: SpO₂ very low",
    ]


def test_an_acknowledgement_covers_only_what_was_shown():
    room = Room("Ann")
    room.devices[0].heart_rate = 125
    room.run(6)
    room.devices[0].spo2 = 60
    room.run(3, step=False)
    (track,) = room.session.tracks
    # The DSP thread is in the midst of the seconds that raise a second alarm.
    track.take_in()
    room.annunciator.acknowledge()
    room.session.step()
    assert room.alarms() == [("spo2_very_low", True, False), ("heart_rate_high", True, True)]


def test_a_stall_that_nobody_looked_at_is_latched_and_logged():
    room = Room("Ann")
    room.run(6, step=False)
    room.run(1)
    assert ("processing_stopped", False, False) in room.alarms()
    assert {"Processing stopped began", "Processing stopped ended"} <= set(room.logged())


@pytest.mark.parametrize("acknowledged", [False, True])
@pytest.mark.parametrize("told_first", [False, True])
def test_a_device_that_has_failed_for_good_escalates_by_the_wall_clock(acknowledged, told_first):
    room = Room("Ann")
    device = room.devices.pop()
    if told_first:
        device.publish(Event(3, "disconnected"))
        device.publish(Event(4, "idle"))
        room.session.step()
        if acknowledged:
            room.annunciator.acknowledge()
    device.fail(InputError("the cable melted"))
    room.run(2)
    if acknowledged and not told_first:
        room.annunciator.acknowledge()
    room.run(121)
    (alarm,) = room.snapshot().alarms
    assert (alarm.name, alarm.priority == Priority.HIGH) == ("disconnected", not acknowledged)


@pytest.mark.parametrize(
    ("before", "after", "whose", "burst"),
    [
        ({"heart_rate": 125}, {"spo2": 60}, 0, Priority.HIGH),
        ({"heart_rate": 125}, {"heart_rate": 170}, 0, Priority.HIGH),
        ({"heart_rate": 125}, {"spo2": 85}, 0, None),
        ({}, {"spo2": 85}, 0, None),
        ({}, {"spo2": 60}, 0, Priority.HIGH),
        ({"heart_rate": 170}, {"spo2": 60}, 0, None),
        ({"heart_rate": 170}, {"spo2": 60}, 1, Priority.HIGH),
    ],
)
def test_only_an_alarm_higher_than_its_source_s_breaks_through_a_pause(before, after, whose, burst):
    room = Room("Ann", "Bob")
    vars(room.devices[0]).update(before)
    room.run(8)
    room.annunciator.pause_audio()
    vars(room.devices[whose]).update(after)
    room.run(12)
    assert room.annunciator.burst_due() == burst
    assert (room.annunciator.pause_left_s > 0) == (burst is None)


def test_a_run_without_a_window_tells_of_priorities_limits_and_the_watchdog(caplog):
    room = Room("Ann")
    messages = Messages(room.session)
    room.session.tracks[0].change(escalation_s=30)
    room.devices[0].heart_rate = 125
    room.run(36)
    room.run(6, step=False)
    with caplog.at_level(logging.INFO, "pulsesift"):
        messages.tell()
        messages.tell()
    assert caplog.messages == [
        "Ann: Heart rate high began (medium)",
        "Ann: Heart rate high escalated (high)",
        "Ann: Processing stopped began (high)",
    ]
    assert room.logged()[0].endswith("high after 30 s")
