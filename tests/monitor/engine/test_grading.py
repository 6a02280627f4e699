"""An alarm's priority follows its danger, and how long it has gone unanswered."""

import json

import pytest

from drivers.errors import InputError
from drivers.stream import Event, StreamInfo
from monitor.engine.alarms import CATALOGUE, Priority
from monitor.engine.opened import Opened
from monitor.recordings.report.data import report_json
from monitor.recordings.review.loading import load_studies
from monitor.settings import Settings
from tests.monitor.engine.test_alarms import BREACHES, MOVING, NO_PULSE, Bed
from tests.sessions import Bench, Silent

UNMONITORED = {
    "poor_signal": MOVING,
    "sensor_off": NO_PULSE | {"on_body": False},
    "disconnected": NO_PULSE | {"connected": False},
}


def watched(**options):
    bed = Bed(**options)
    bed.spend(30)
    return bed


def high(bed):
    return {alarm.name for alarm in bed.engine.alarms if alarm.priority == Priority.HIGH}


@pytest.mark.parametrize(("name", "far", "near"), [("heart_rate_high", 140, 139), ("heart_rate_low", 40, 41)])
def test_a_heart_rate_far_beyond_its_limit_is_high_even_if_acknowledged_before_and_latches(name, far, near):
    bed = watched()
    bed.spend(20, heart_rate_bpm=near)
    bed.spend(2, heart_rate_bpm=near, recent_heart_rate_bpm=far)
    bed.spend(5, heart_rate_bpm=near)
    assert (bed.active, high(bed)) == ({name}, set())
    bed.engine.acknowledge()
    bed.spend(3, heart_rate_bpm=far)
    assert (high(bed), bed.engine.alarms[0].acknowledged) == ({name}, False)
    bed.spend(10)
    assert (bed.active, high(bed)) == (set(), {name})


@pytest.mark.parametrize("name", BREACHES)
@pytest.mark.parametrize("case", ["live", "acknowledged", "not live"])
def test_a_patient_s_alarm_becomes_high_after_two_minutes_only_if_live_and_unanswered(name, case):
    bed = watched(live=case != "not live")
    while not bed.active:
        bed.spend(1, **BREACHES[name])
    if case == "acknowledged":
        bed.engine.acknowledge()
    bed.spend(119, **BREACHES[name])
    assert high(bed) == set()
    bed.spend(1, **BREACHES[name])
    assert high(bed) == ({name} if case == "live" else set())


@pytest.mark.parametrize("first", UNMONITORED)
@pytest.mark.parametrize("then", ["sensor_off", "disconnected"])
def test_two_minutes_without_monitoring_are_high_however_the_cause_changes(first, then):
    bed = watched(live=True)
    bed.spend(70, **UNMONITORED[first])
    bed.spend(49, **UNMONITORED[then])
    assert high(bed) == set()
    bed.spend(1, **UNMONITORED[then])
    # Only a good signal ends a poor one.
    assert high(bed) == {then} | ({first} & {"poor_signal"})


def test_a_sensor_that_was_taken_off_on_purpose_raises_nothing_high_when_it_powers_down():
    bed = watched(live=True)
    bed.spend(5, **UNMONITORED["sensor_off"])
    bed.engine.acknowledge()
    bed.spend(300, **UNMONITORED["sensor_off"])
    bed.spend(60, **UNMONITORED["disconnected"])
    assert (bed.active, high(bed)) == ({"disconnected"}, set())


def test_trouble_with_the_recording_never_becomes_high():
    bed = watched(live=True)
    bed.engine.faults.add("recording_failed")
    bed.spend(300, **MOVING)
    assert ("recording_failed" in bed.active, high(bed)) == (True, {"poor_signal"})


@pytest.mark.parametrize(
    ("name", "key", "delay_s"),
    [
        ("heart_rate_low", "heart_rate_delay_s", 12),
        ("resp_rate_high", "resp_rate_delay_s", 3),
        ("spo2_low", "spo2_delay_s", 25),
    ],
)
def test_a_delay_can_be_set_but_not_to_an_unsafe_one(name, key, delay_s):
    bed = watched(**{key: delay_s})
    assert bed.spend(delay_s - 1, **BREACHES[name]) == set()
    assert bed.spend(1, **BREACHES[name]) == {name}
    for unsafe in (0, 600):
        with pytest.raises(InputError, match=key):
            Settings().updated({key: unsafe})


def test_bench_mode_has_no_patient_alarm_and_says_so_in_every_second():
    bed = Bed(live=True, preset="bench")
    dangers = [{}, *BREACHES.values(), {"spo2_percent": 60, "breath_pause_s": 60}, NO_PULSE, MOVING]
    for seen in (seen for danger in dangers for seen in [danger] * 130):
        bed.spend(1, **seen)
        assert "bench_mode" in bed.active
        assert all(CATALOGUE[name].technical for name in bed.active)
        assert high(bed) == set()
    assert "poor_signal" in bed.active


def test_a_replay_and_a_report_escalate_as_the_live_run_did(tmp_path):
    bench, path = Bench(), tmp_path / "x.pulserec"
    strap = Silent(bench.clock)
    live = bench.session.add(Opened("strap", strap, Settings(escalation_s=30)))
    bench.record(path)
    strap.publish(StreamInfo((), 0.0))
    for second in range(60):
        strap.publish(Event(second, "device_heart_rate", value=125))
        strap.publish(Event(second + 1, "idle"))
        bench.session.step()
    bench.finish()
    assert [(alarm.name, alarm.priority) for alarm in live.alarms] == [("heart_rate_high", Priority.HIGH)]
    for options in ({}, {"start": "55"}):
        again = Bench()
        (replay,) = again.replay(path, float("inf"), **options)
        again.finish()
        assert replay.alarms == live.alarms
    for changes in ({}, {"seed": 1}):
        (source,) = json.loads(report_json("", load_studies(str(path), Settings(), changes)))["sources"]
        assert [event["priority"] for event in source["events"]] == ["high"]
