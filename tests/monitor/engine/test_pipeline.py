import io
import tracemalloc
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from drivers.simulator import Patient, Simulator
from drivers.stream import Event, Samples, StreamInfo, joined
from monitor.engine.alarms import AlarmEngine, Observation
from monitor.engine.checkpoint import Checkpoint
from monitor.engine.pipeline import Pipeline
from monitor.engine.row import Row, to_row
from monitor.outputs.rows import RowWriter
from tests.sessions import QUICK, fail_at
from tests.support import rows_of


def run(items, pipeline=None):
    pipeline = pipeline or Pipeline("bed", QUICK)
    return [to_row(result) for item in items for result in pipeline.step(item)]


def seconds(simulator, count):
    return [simulator.second() for _ in range(count)]


def change(**changes):
    return Event(0, "settings", QUICK.updated(changes).to_json())


def cut(samples, count, seed):
    edges = np.random.default_rng(seed).choice(np.arange(1, len(samples.times_s)), count, replace=False)
    spans = pairwise([0, *sorted(edges), len(samples.times_s)])
    return [Samples(samples.times_s[a:b], samples.values[a:b]) for a, b in spans]


def test_chunking_does_not_matter_across_a_gap_and_a_change_of_settings():
    simulator = Simulator(rate_hz=62.5)
    early = seconds(simulator, 30)
    before, after = joined(early[:8] + early[14:]), joined(seconds(simulator, 10))
    whole, *others = (
        run([simulator.info, *cut(before, count, 1), change(seed=5), *cut(after, count, 2)])
        for count in (0, 7, 600)
    )
    assert [row.time_s for row in whole] == list(range(1, 41))
    assert whole[10].status == "gap"
    assert whole[-1].heart_rate_bpm == pytest.approx(72, abs=2)
    assert others == [whole, whole]


def test_a_change_of_method_takes_effect_without_a_second_missing_its_number():
    simulator = Simulator(Patient(noise=0.2))
    first, second = seconds(simulator, 20), seconds(simulator, 8)
    plain = run([simulator.info, *first, *second])
    changed = run([simulator.info, *first, change(method="eemd"), *second])
    assert changed[:20] == plain[:20]
    assert changed[20:] != plain[20:]
    assert [row.heart_rate_bpm for row in changed[20:]] == pytest.approx([72] * 8, abs=3)


def test_a_change_of_limits_moves_the_alarms_and_nothing_else():
    simulator = Simulator()
    first, second = seconds(simulator, 15), seconds(simulator, 10)
    plain = run([simulator.info, *first, *second])
    changed = run([simulator.info, *first, change(heart_rate_high=60), *second])
    assert (plain[-1].alarms, changed[-1].alarms) == ("", "heart_rate_high")
    assert [row._replace(alarms="") for row in changed] == plain


@pytest.mark.parametrize("rebuild", ["settings", "checkpoint"])
def test_a_long_apnoea_outlasts_a_new_estimator_and_ends_with_breathing(rebuild):
    # The breathing stopped before any of the samples that are still kept.
    simulator, pipeline = Simulator(Patient(resp_rate=0)), Pipeline("bed", QUICK)
    run([simulator.info, *seconds(simulator, 20)], pipeline)
    pipeline.alarms.update(Observation(20, "resp_unclear", 72, None, breath_pause_s=90))
    items = [change(seed=1)] if rebuild == "settings" else pipeline.checkpoint()
    assert ["apnoea" in row.alarms for row in run([*items, *seconds(simulator, 10)], pipeline)] == [True] * 10
    simulator.patient = replace(simulator.patient, resp_rate=15)
    assert "apnoea" not in run(seconds(simulator, 55), pipeline)[-1].alarms


def test_a_device_that_reports_no_finger_is_a_sensor_off_and_no_lost_pulse():
    simulator = Simulator()
    items = [simulator.info, *seconds(simulator, 12), Event(12, "contact", value=0)]
    simulator.patient = Patient(heart_rate=0)
    items += [*seconds(simulator, 30), Event(42, "contact", value=1)]
    simulator.patient = Patient()
    alarms = [row.alarms for row in run([*items, *seconds(simulator, 20)])]
    assert (set(alarms[12:42]), set(alarms[:12] + alarms[42:])) == ({"sensor_off"}, {""})


def lifted(bpm, off_s, *, flat):
    """The rows of a sensor that reports no contact from 20 s on, for a moment."""
    simulator = Simulator(Patient(bpm), seed=off_s)
    before, off, after = (seconds(simulator, count) for count in (20, off_s, 14))
    if flat:
        off = [Samples(one.times_s, np.full_like(one.values, 500)) for one in off]
    lost, regained = Event(20, "contact", value=0), Event(20 + off_s, "contact", value=1)
    return run([simulator.info, *before, lost, *off, regained, *after])


@pytest.mark.parametrize("bpm", [56, 76, 110])
@pytest.mark.parametrize("off_s", [1, 2, 3, 5])
def test_a_moment_off_the_body_is_not_a_slower_heart(bpm, off_s):
    rows = lifted(bpm, off_s, flat=True)[20 + off_s :]
    shown = [row.heart_rate_bpm for row in rows if row.heart_rate_bpm]
    assert shown == pytest.approx([bpm] * len(shown), abs=5)
    assert all(row.heart_rate_bpm for row in rows[9:])
    assert {row.alarms for row in rows} == {""}


@pytest.mark.parametrize("bpm", [45, 76, 150])
def test_a_false_report_of_no_contact_costs_no_rate(bpm):
    assert all(row.heart_rate_bpm for row in lifted(bpm, 2, flat=False)[10:])


def test_samples_for_a_time_already_reported_are_dropped():
    simulator = Simulator()
    signal = seconds(simulator, 12)
    rows = run([simulator.info, *signal[:4], Event(8, "idle"), *signal[4:]])
    assert [row.time_s for row in rows] == list(range(1, 13))
    assert {row.status for row in rows[4:8]} == {"gap"}


def test_a_failed_estimate_costs_one_second_and_latches_an_alarm(monkeypatch):
    fail_at(monkeypatch, 12.5)
    simulator, pipeline = Simulator(), Pipeline("bed", QUICK)
    rows = run([simulator.info, joined(seconds(simulator, 30))], pipeline)
    assert [row.time_s for row in rows] == list(range(1, 31))
    assert [row.time_s for row in rows if "processing_stopped" in row.alarms] == [13]
    assert rows[12].heart_rate_bpm is None
    assert rows[11].heart_rate_bpm == pytest.approx(72, abs=3)
    assert rows[-1].heart_rate_bpm == pytest.approx(72, abs=3)
    assert "processing_stopped" in [alarm.name for alarm in pipeline.alarms.alarms]
    assert [(event.kind, event.value) for event in pipeline.resets] == [("reset", 13)]


def test_an_estimator_that_never_works_alarms_every_second(monkeypatch):
    monkeypatch.setattr("monitor.engine.pipeline.VitalsEstimator", None)
    simulator = Simulator()
    rows = run([simulator.info, *seconds(simulator, 4), Event(6, "idle")])
    assert [(row.time_s, "processing_stopped" in row.alarms) for row in rows] == [
        (t, True) for t in range(1, 7)
    ]


def test_without_a_waveform_the_alarms_watch_the_devices_rate_until_it_is_stale():
    reports = [
        item for t in range(12) for item in (Event(t, "device_heart_rate", value=150), Event(t + 1, "idle"))
    ]
    rows = run([StreamInfo((), 1), *reports, Event(25, "idle")])
    assert rows[11] == Row(12, "bed", None, None, 0, "no_waveform", "heart_rate_high", 150)
    assert rows[-1].device_heart_rate_bpm is None


def test_memory_stops_growing():
    simulator, pipeline = Simulator(rate_hz=1000), Pipeline("bed", QUICK)
    pipeline.step(simulator.info)
    run(seconds(simulator, 25), pipeline)
    tracemalloc.start()
    try:
        held = []
        for _ in range(2):
            for _ in range(70):
                pipeline.step(simulator.second())
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    # Keeping the second stretch's samples would take 1.1 MB.
    assert held[1] - held[0] < 200_000


def test_restored_alarms_go_on_as_the_originals_do():
    random, original = np.random.default_rng(0), AlarmEngine(QUICK.limits)
    copy, names = AlarmEngine(QUICK.limits), set()
    for time_s in range(1500):
        if time_s == 0 or random.random() < 0.04:
            heart, resp = random.choice([None, 40, 72, 119, 140]), random.choice([None, None, 5, 15, 40])
            status = "ok" if heart else str(random.choice(["no_pulse", "motion", "skipped"]))
            rest = (
                float(random.choice([0, 0, 30])),
                bool(random.random() < 0.9),
                float(random.choice([10, 18, 90])),
            )
        text, copy = Checkpoint(copy).to_json(), AlarmEngine(QUICK.limits)
        Checkpoint(copy).restore(text)
        if random.random() < 0.02:
            original.acknowledge()
            copy.acknowledge()
        seen = Observation(time_s, status, heart, resp, *rest)
        assert copy.update(seen) == original.update(seen)
        names |= {alarm.name for alarm in original.alarms}
    assert len(names) >= 9


def test_rows_are_csv_with_empty_cells_for_withheld_rates_and_labels_as_text():
    file = io.StringIO()
    writer = RowWriter(file)
    writer.write([Row(1.0, '=A1,"x"', None, None, 0.0, "gap", "")])
    writer.write([Row(2.0, "bed", 72.5, 15.0, 0.9, "ok", "apnoea;low_battery", 71.0)])
    first, second = (list(row.values()) for row in rows_of(file.getvalue()))
    assert first[:9] == ["1", '\'=A1,"x"', "", "", "0.000", "gap", "", "", ""]
    assert second[:9] == ["2", "bed", "72.50", "15.00", "0.900", "ok", "apnoea;low_battery", "71", ""]
