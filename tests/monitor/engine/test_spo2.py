import json
import math
from dataclasses import asdict

import pytest

from drivers.stream import Event, StreamInfo
from monitor.engine.opened import Opened
from monitor.engine.pipeline import Pipeline
from monitor.engine.row import to_row
from monitor.settings import Settings
from tests.sessions import Bench, Silent, replayed


def reports(values):
    """An oximeter without a wave. None is a second in which it says nothing of SpO2."""
    yield StreamInfo((), 0.0)
    for second, value in enumerate(values):
        yield Event(second, "device_heart_rate", value=80)
        if value is not None:
            yield Event(second, "device_spo2", value=value)
        yield Event(second + 1, "idle")


def rows(values, **settings):
    pipeline = Pipeline("bed", Settings().updated(settings))
    return [to_row(result) for item in reports(values) for result in pipeline.step(item)]


def test_low_spo2_alarms_after_ten_seconds_and_ends_on_recovery():
    alarmed = [row.time_s for row in rows([97] * 5 + [85] * 15 + [95] * 5) if row.alarms == "spo2_low"]
    assert alarmed == list(range(15, 23))


@pytest.mark.parametrize("values", [[97, 60] + [None] * 9, [97, 60] * 15, [90] * 30])
def test_neither_one_bad_report_nor_the_limit_itself_alarms(values):
    assert {row.alarms for row in rows(values)} == {""}


@pytest.mark.parametrize("marker", [0, -999, 127, 255, 65535, math.nan])
def test_a_sketchs_mark_for_no_reading_is_neither_a_number_nor_an_alarm(marker):
    assert {(row.spo2_percent, row.alarms) for row in rows([marker] * 40)} == {(None, "")}


@pytest.mark.parametrize(("settings", "alarm"), [({}, ""), ({"preset": "child"}, "spo2_low")])
def test_the_preset_sets_the_limit(settings, alarm):
    assert rows([91] * 20, **settings)[-1].alarms == alarm


def onset_s(name, values, **settings):
    return next((row.time_s for row in rows(values, **settings) if name in row.alarms.split(";")), None)


@pytest.mark.parametrize(
    ("values", "settings", "expected_s"),
    [
        ([79, 79], {}, 7),
        ([79, None, None, None, 79], {}, 10),
        ([80] * 20, {}, None),
        ([84] * 20, {"spo2_very_low": 85}, 7),
        ([76] * 20, {"spo2_low": 75}, None),
        ([74] * 20, {"spo2_low": 75}, 7),
        ([60] * 20, {"spo2_low": 0}, None),
    ],
)
def test_a_very_low_spo2_alarms_on_the_second_fresh_reading(values, settings, expected_s):
    assert onset_s("spo2_very_low", [97] * 5 + values, **settings) == expected_s


def test_a_very_low_spo2_does_not_end_by_going_missing():
    assert "spo2_very_low" in rows([60] * 3 + [0] * 100)[-1].alarms


@pytest.mark.parametrize("missing", [None, 0, 127])
@pytest.mark.parametrize(
    ("before", "waited_s"),
    [
        ([97] * 9, 30),
        ([97, 95, 96, 95], 30),
        ([88] * 3, 10),
        ([98, 97, 96, 95, 94], 10),
        ([98] + [94] * 200, 30),
    ],
)
def test_a_lost_spo2_alarms_and_sooner_if_it_was_low_or_falling(before, waited_s, missing):
    assert onset_s("spo2_lost", before + [missing] * 40) == len(before) + waited_s


def test_a_lost_spo2_ends_on_steady_readings_and_not_on_a_stray_one():
    lost = [97] + [None] * 35 + [97] + [None] * 15
    alarmed = [row.time_s for row in rows(lost + [97] * 15) if row.alarms == "spo2_lost"]
    assert alarmed == list(range(31, len(lost) + 10))


def test_a_recording_without_the_setting_replays_without_the_alarm(tmp_path, monkeypatch):
    bench, path = Bench(), tmp_path / "old.pulserec"
    link = Silent(bench.clock)
    bench.session.add(Opened("bed", link, Settings(spo2_low=0)))
    with monkeypatch.context() as patch:
        stored = {key: value for key, value in asdict(Settings()).items() if key != "spo2_low"}
        patch.setattr(Settings, "to_json", lambda _: json.dumps(stored))
        bench.record(path)
        bench.session.step()
    for item in reports([80] * 20):
        link.publish(item)
        bench.session.step()
    bench.finish()
    assert {row.alarms for row in replayed(path)} == {""}
    assert replayed(path, {"spo2_low": 90})[-1].alarms == "spo2_low"
