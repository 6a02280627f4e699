import json
import math

import pytest

from monitor.engine.alarms import AlarmEngine, Observation, Priority
from monitor.engine.checkpoint import Checkpoint
from monitor.settings import Settings

WELL = {"status": "ok", "heart_rate_bpm": 70.0, "resp_rate_per_min": 15.0, "spo2_percent": 97}
NO_PULSE = {"status": "no_pulse", "heart_rate_bpm": None, "resp_rate_per_min": None}
MOVING = NO_PULSE | {"status": "motion", "pulse_state": "hidden"}
NO_PULSE |= {"pulse_state": "absent"}


class Bed:
    def __init__(self, live=False, **settings):
        self.engine = AlarmEngine(Settings().updated(settings).limits, live=live)
        self.time_s = 0

    def spend(self, seconds, **seen):
        """The names of the alarms that were active at any time."""
        names = set()
        for _ in range(seconds):
            self.time_s += 1
            self.engine.update(Observation(self.time_s, **WELL | seen))
            names |= self.active
        return names

    @property
    def active(self):
        return {alarm.name for alarm in self.engine.alarms if alarm.active}


@pytest.fixture
def bed():
    bed = Bed()
    assert bed.spend(30) == set()
    return bed


@pytest.mark.parametrize("waited_s", [3, 15, 600])
@pytest.mark.parametrize("first_s", [1, 10])
def test_the_time_before_a_sensor_is_put_on_is_no_lost_pulse(waited_s, first_s):
    bed = Bed()
    sounded = bed.spend(waited_s, **NO_PULSE) | bed.spend(first_s) | bed.spend(5, **MOVING) | bed.spend(5)
    assert "pulse_lost" not in sounded
    assert "pulse_lost" in bed.spend(3, **NO_PULSE)


BREACHES = {
    "heart_rate_high": {"heart_rate_bpm": 121},
    "heart_rate_low": {"heart_rate_bpm": 49},
    "resp_rate_high": {"resp_rate_per_min": 31},
    "resp_rate_low": {"resp_rate_per_min": 7},
    "spo2_low": {"spo2_percent": 89},
}


@pytest.mark.parametrize("name", BREACHES)
def test_a_sustained_breach_alarms_and_a_brief_one_does_not(bed, name):
    assert bed.spend(4, **BREACHES[name]) | bed.spend(10) == set()
    assert bed.spend(10, **BREACHES[name]) == {name}
    bed.spend(3)
    assert bed.engine.alarms == ()


@pytest.mark.parametrize("name", BREACHES)
def test_withholding_neither_prevents_nor_ends_a_limit_alarm(bed, name):
    for _ in range(5):
        bed.spend(2, **BREACHES[name])
        bed.spend(3, **MOVING, spo2_percent=None)
    assert name in bed.active
    bed.spend(300, **MOVING, spo2_percent=None)
    assert name in bed.active


def test_a_rate_hovering_at_the_limit_does_not_toggle_the_alarm(bed):
    bed.spend(5, heart_rate_bpm=125)
    bed.spend(60, heart_rate_bpm=119)
    assert bed.active == {"heart_rate_high"}


@pytest.mark.parametrize(
    ("preset", "alarms"), [("adult", {"heart_rate_high"}), ("child", set()), ("newborn", set())]
)
def test_presets_set_the_limits(preset, alarms):
    assert Bed(preset=preset).spend(20, heart_rate_bpm=140, resp_rate_per_min=28) == alarms


@pytest.mark.parametrize("seen", [NO_PULSE, *(MOVING | {"recent_heart_rate_bpm": bpm} for bpm in (30, 170))])
def test_no_patient_alarm_comes_before_the_first_pulse(seen):
    assert Bed().spend(300, **seen) == {"poor_signal"}


def test_a_lost_pulse_is_high_and_latches_until_acknowledged(bed):
    bed.spend(3, **NO_PULSE)
    assert [(alarm.name, alarm.priority) for alarm in bed.engine.alarms] == [("pulse_lost", Priority.HIGH)]
    bed.spend(60)
    assert [(alarm.name, alarm.active) for alarm in bed.engine.alarms] == [("pulse_lost", False)]
    bed.engine.acknowledge()
    assert bed.engine.alarms == ()


def test_an_acknowledged_alarm_stays_while_it_holds_and_sounds_again_next_time(bed):
    bed.spend(10, **NO_PULSE)
    bed.engine.acknowledge()
    bed.spend(10, **NO_PULSE)
    assert bed.engine.alarms[0].acknowledged
    bed.spend(5)
    assert bed.engine.alarms == ()
    bed.spend(10, **NO_PULSE)
    assert not bed.engine.alarms[0].acknowledged


def test_stray_numbers_do_not_hold_off_a_lost_pulse(bed):
    for _ in range(2):
        bed.spend(1)
        bed.spend(4, **NO_PULSE)
    assert bed.active == {"pulse_lost"}


def test_a_hidden_pulse_is_a_poor_signal_within_20_s_and_never_a_lost_pulse(bed):
    assert bed.spend(15, **MOVING) == set()
    assert bed.spend(5, **MOVING) == {"poor_signal"}
    assert bed.spend(600, **MOVING) == {"poor_signal"}
    bed.spend(3, **NO_PULSE)
    assert "pulse_lost" in bed.active


@pytest.mark.parametrize(
    ("name", "without"),
    [("poor_signal", MOVING), ("resp_unavailable", {"status": "resp_unclear", "resp_rate_per_min": None})],
)
def test_a_technical_alarm_is_raised_once_for_an_episode(bed, name, without):
    for _ in range(5):
        bed.spend(70, **without)
        bed.spend(8)
    assert [(alarm.name, alarm.since_s < 100) for alarm in bed.engine.alarms] == [(name, True)]
    bed.spend(30)
    assert bed.active == set()


def test_a_sensor_off_the_body_is_technical_and_its_return_is_quiet(bed):
    assert bed.spend(120, **NO_PULSE, on_body=False) == {"sensor_off"}
    assert bed.engine.alarms[0].technical
    assert bed.spend(8, **NO_PULSE) | bed.spend(5) == set()


def test_a_sensor_that_is_put_back_on_no_pulse_alarms(bed):
    bed.spend(20, **NO_PULSE, on_body=False)
    assert bed.spend(12, **NO_PULSE) == {"pulse_lost"}


@pytest.mark.parametrize(("name", "far", "near"), [("heart_rate_high", 140, 139), ("heart_rate_low", 40, 41)])
def test_a_rate_far_past_its_limit_alarms_at_once_from_the_last_beats(bed, name, far, near):
    assert bed.spend(2, recent_heart_rate_bpm=near) == set()
    assert bed.spend(1, **MOVING, recent_heart_rate_bpm=far) == {name}
    bed.spend(10, recent_heart_rate_bpm=far)
    assert [(alarm.name, alarm.since_s) for alarm in bed.engine.alarms] == [(name, 33)]


@pytest.mark.parametrize(("swing", "period_s"), [(2, 10), (5, 30), (8, 60)])
def test_a_rate_that_swings_around_its_limit_alarms_once(bed, swing, period_s):
    onsets = set()
    for second in range(600):
        bed.spend(1, heart_rate_bpm=120.5 + swing * math.sin(2 * math.pi * second / period_s))
        onsets |= {alarm.since_s for alarm in bed.engine.alarms}
    assert len(onsets) == 1
    bed.spend(30, heart_rate_bpm=115)
    assert bed.active == set()


def test_a_dropped_link_is_technical_and_its_recovery_is_quiet(bed):
    assert bed.spend(120, **NO_PULSE | {"status": "gap", "connected": False}) == {"disconnected"}
    assert bed.engine.alarms[0].technical
    assert bed.spend(8, **NO_PULSE | {"status": "warming_up"}) | bed.spend(5) == set()


def test_apnoea_follows_its_setting_and_outlasts_a_lost_signal():
    bed = Bed(apnoea_s=10)
    assert bed.spend(1, resp_rate_per_min=None, breath_pause_s=9) == set()
    assert bed.spend(1, resp_rate_per_min=None, breath_pause_s=10) == {"apnoea"}
    bed.spend(5, **MOVING)
    assert bed.active == {"apnoea"}
    bed.spend(1)
    assert bed.active == set()


def test_breathing_that_can_no_longer_be_measured_is_said(bed):
    assert bed.spend(60, status="resp_unclear", resp_rate_per_min=None) == {"resp_unavailable"}
    assert bed.engine.alarms[0].priority == Priority.LOW


def test_battery_overload_and_faults_are_technical(bed):
    bed.engine.faults.add("recording_failed")
    bed.spend(1, **NO_PULSE | {"status": "skipped", "battery_percent": 15})
    bed.spend(3, battery_percent=17)
    assert bed.active == {"recording_failed", "low_battery", "processing_behind"}
    assert all(alarm.technical for alarm in bed.engine.alarms)


def test_the_state_keeps_the_names_that_recordings_hold():
    idle = {"beyond_s": 0, "within_s": 7, "active": False}
    stored = {
        "connected": False,
        "reported": {"battery": [2, 50]},
        "alarms": [{"name": "heart_rate_high", "since_s": 5, "active": True, "acknowledged": True}],
        "faults": ["recording_failed"],
        "counts": {"_had_pulse": True, "_had_breath": True, "_no_pulse_s": 4, "_unexplained_s": 3}
        | {"_pulse_s": 1, "_no_breath_s": 4, "_behind_s": 7, "_breath_s": 2},
        "breaches": dict.fromkeys(BREACHES, idle)
        | {"heart_rate_high": idle | {"beyond_s": 5, "active": True}},
    }
    later = stored | {"faults": ["recording_failed", "new"], "counts": stored["counts"] | {"_new": 1}}
    memory = Checkpoint(Bed().engine)
    memory.restore(json.dumps(later))
    assert holds_all(json.loads(memory.to_json()), stored)
    assert "_new" not in memory.to_json()


def holds_all(state, stored):
    """Whether all that was stored is still there, whatever has been added to it."""
    if isinstance(stored, dict):
        return all(holds_all(state[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(state) == len(stored) and all(map(holds_all, state, stored))
    return state == stored
