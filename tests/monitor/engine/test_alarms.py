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
def test_a_rate_past_its_limit_alarms_at_once_if_the_last_beats_are_far_past_it(bed, name, far, near):
    assert bed.spend(2, **BREACHES[name], recent_heart_rate_bpm=near) == set()
    assert bed.spend(1, **BREACHES[name], recent_heart_rate_bpm=far) == {name}
    bed.spend(10, **BREACHES[name], recent_heart_rate_bpm=far)
    assert [(alarm.name, alarm.since_s) for alarm in bed.engine.alarms] == [(name, 33)]


@pytest.mark.parametrize("recent", [25, 40, 140, 250])
@pytest.mark.parametrize("seen", [{}, MOVING])
def test_the_last_beats_raise_no_alarm_that_the_number_on_screen_does_not_bear_out(bed, seen, recent):
    assert bed.spend(15, **seen, recent_heart_rate_bpm=recent) == set()


@pytest.mark.parametrize("confidence", [0.5, 1.0])
@pytest.mark.parametrize(
    ("column", "values"),
    [("heart_rate_bpm", (30, 200)), ("heart_rate_bpm", (49, 121)), ("resp_rate_per_min", (7, 31))],
)
def test_high_and_low_never_stand_together_and_one_of_them_always_does(bed, column, values, confidence):
    bed.spend(10, **{column: values[1]})
    for value in 3 * values:
        for _ in range(12):
            bed.spend(1, **{column: value}, heart_confidence=confidence, resp_confidence=confidence)
            assert len(bed.active) <= 1 if confidence == 1 else len(bed.active) == 1
        assert bed.active.pop().endswith("low" if value == values[0] else "high")


CAUSES = BREACHES | {
    "pulse_lost": NO_PULSE,
    "poor_signal": MOVING,
    "apnoea": {"resp_rate_per_min": None, "breath_pause_s": 30},
    "resp_unavailable": {"status": "resp_unclear", "resp_rate_per_min": None},
}
NOTHING = MOVING | {"spo2_percent": None}
NO_EVIDENCE = {
    "missing": NOTHING,
    "disconnected": NOTHING | {"status": "gap", "connected": False},
    "off the body": NOTHING | {"on_body": False},
    "frozen": NOTHING | {"status": "frozen"},
    "doubtful": {"heart_confidence": 0.6, "resp_confidence": 0.6, "spo2_percent": None},
}


@pytest.mark.parametrize("then", NO_EVIDENCE)
@pytest.mark.parametrize("name", CAUSES)
def test_an_alarm_ends_on_good_evidence_only(bed, name, then):
    bed.spend(60, **CAUSES[name])
    bed.spend(1, **NOTHING)
    bed.spend(90, **NO_EVIDENCE[then])
    assert name in bed.active
    bed.spend(30)
    assert name not in bed.active


def test_a_frozen_signal_is_technical_and_its_recovery_is_quiet(bed):
    assert bed.spend(60, **MOVING | {"status": "frozen"}) == {"signal_frozen"}
    assert (bed.engine.alarms[0].technical, bed.engine.alarms[0].priority) == (True, Priority.MEDIUM)
    assert bed.spend(5, **MOVING | {"status": "warming_up"}) | bed.spend(3) == {"signal_frozen"}
    assert bed.active == set()


def test_beats_that_are_too_slow_to_count_are_a_lost_pulse_even_if_there_never_was_another():
    bed = Bed()
    assert bed.spend(1, **NO_PULSE | {"status": "too_slow"}) | bed.spend(2, **NO_PULSE) == {"pulse_lost"}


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


def test_a_source_of_spo2_alone_has_no_poor_signal_but_can_lose_its_spo2():
    bed = Bed()
    waveless = NO_PULSE | {"status": "no_waveform"}
    assert bed.spend(100, **waveless) == set()
    assert bed.spend(100, **waveless, spo2_percent=None) == {"spo2_lost"}
    assert Bed().spend(100, **waveless, spo2_percent=None) == {"poor_signal"}


@pytest.mark.parametrize("name", ["heart_rate_low", "heart_rate_high"])
def test_a_pulse_that_returns_beyond_a_limit_leaves_no_second_without_an_alarm(bed, name):
    bed.spend(10, **NO_PULSE)
    for _ in range(10):
        bed.spend(1, **BREACHES[name])
        assert bed.active & {"pulse_lost", name}
    assert bed.active == {name}


@pytest.mark.parametrize(("hidden_s", "lost"), [(8, False), (15, True)])
def test_a_pulse_that_artefact_hid_from_the_start_can_be_lost(hidden_s, lost):
    bed = Bed()
    for _ in range(3):
        bed.spend(hidden_s, **MOVING)
        bed.spend(3, **NO_PULSE)
    assert ("pulse_lost" in bed.active) == lost


def test_an_absence_that_is_only_likely_is_a_poor_signal_until_it_is_sure(bed):
    assert "pulse_lost" not in bed.spend(25, **NO_PULSE, absence_confidence=0.7)
    assert "poor_signal" in bed.active
    assert "pulse_lost" in bed.spend(2, **NO_PULSE)


@pytest.mark.parametrize(
    ("column", "at", "beyond"),
    [("heart_rate_bpm", 120.4, 120.6), ("heart_rate_bpm", 49.6, 49.4), ("resp_rate_per_min", 30.4, 30.6)],
)
def test_a_number_that_is_shown_as_its_limit_raises_no_alarm(bed, column, at, beyond):
    assert bed.spend(30, **{column: at}) == set()
    assert len(bed.spend(10, **{column: beyond})) == 1
