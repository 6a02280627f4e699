"""No dangerous state reads as normal, from the samples to the alarms."""

import numpy as np
import pytest

from drivers.simulator import Patient, Simulator
from drivers.stream import Event, Samples, StreamInfo
from monitor.engine.pipeline import Pipeline
from monitor.settings import Settings
from tools.events import (
    DANGEROUS,
    EVENT_S,
    HARMLESS,
    STOPPED,
    Bedside,
    active,
    failures,
    needless_alarms,
)


def run(wave, rate_hz=100, live=False, **settings):
    pipeline = Pipeline("", Settings().updated(settings), live=live)
    pipeline.step(StreamInfo(("ppg",), rate_hz))
    return pipeline.step(Samples(np.arange(len(wave)) / rate_hz, wave[:, None]))


def sounded(results):
    return set().union(*map(active, results))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", DANGEROUS)
def test_danger_shows_no_normal_rate_and_its_alarm_goes_on(name, seed):
    assert failures(name, seed) == ([], [])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", HARMLESS)
def test_what_is_harmless_sounds_nothing(name, seed):
    assert needless_alarms(name, seed) == set()


@pytest.mark.parametrize("bpm", [14, 17, 20, 24, 27])
def test_a_heart_that_is_very_slow_from_the_start_alarms(bpm):
    results = run(Simulator(Patient(bpm)).seconds(60))
    assert max(one.vitals.heart_rate_bpm or 0 for one in results) < 32
    assert all(active(one) & STOPPED for one in results[19:])


@pytest.mark.parametrize("bpm", [10, 12])
def test_single_beats_from_the_start_give_no_rate_and_an_alarm(bpm):
    results = run(Simulator(Patient(bpm)).seconds(60))
    assert {one.vitals.heart_rate_bpm for one in results} == {None}
    assert all(active(one) & {"pulse_lost", "poor_signal"} for one in results[19:])


@pytest.mark.parametrize("bpm", [250, 275, 298])
def test_a_heart_that_is_very_fast_from_the_start_alarms(bpm):
    results = run(Simulator(Patient(bpm)).seconds(30))
    assert all("heart_rate_high" in active(one) for one in results[11:])
    assert results[-1].vitals.heart_rate_bpm == pytest.approx(bpm, rel=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_bigeminy_from_the_start_raises_no_alarm_beside_its_normal_rate(seed):
    results = run(Simulator(Patient(premature=1), seed=seed).seconds(90))
    assert np.median([one.vitals.heart_rate_bpm or 0 for one in results]) == pytest.approx(72, abs=4)
    assert not sounded(results) & (STOPPED | {"heart_rate_high", "poor_signal"})


@pytest.mark.parametrize(
    ("heart_rate", "before", "after", "preset"),
    [(105, 15, 42, "adult"), (70, 15, 40, "adult"), (80, 18, 55, "adult"), (150, 45, 70, "newborn")],
)
def test_fast_breathing_is_no_apnoea_and_alarms_as_what_it_is(heart_rate, before, after, preset):
    simulator = Simulator(Patient(heart_rate, before))
    calm = simulator.seconds(60)
    simulator.patient = Patient(heart_rate, after)
    results = run(np.r_[calm, simulator.seconds(70)], preset=preset)
    assert "apnoea" not in sounded(results)
    assert all("resp_rate_high" in active(one) for one in results[109:])


@pytest.mark.parametrize("gap_s", [2, 6, 10, 18, 30])
def test_a_gap_is_no_apnoea(gap_s):
    wave = Simulator(Patient(modulation=2), seed=gap_s).seconds(140)
    wave[6000 : 6000 + 100 * gap_s] = np.nan
    results = run(wave)
    assert "apnoea" not in sounded(results)
    assert results[-1].vitals.resp_rate_per_min == pytest.approx(15, abs=1)


def test_a_frozen_device_that_recovers_ends_its_alarm_and_raises_no_other():
    case = Bedside(0)
    wave = case.frozen(2)
    wave[case.times_s >= EVENT_S + 30] = Bedside(0).becomes()[case.times_s >= EVENT_S + 30]
    results = case.results(wave)
    assert {one.vitals.status for one in results[EVENT_S + 4 : EVENT_S + 30]} == {"frozen"}
    assert sounded(results) == {"signal_frozen"}
    assert active(results[-15]) == set()
    assert results[-15].vitals.heart_rate_bpm == pytest.approx(case.patient.heart_rate, rel=0.05)


def test_a_device_that_is_still_frozen_after_a_gap_is_no_test_signal():
    case = Bedside(1)
    wave = case.frozen(1.5)
    wave[(case.since_s > 15) & (case.since_s < 20)] = np.nan
    assert all("signal_frozen" in active(one) for one in case.results(wave)[EVENT_S + 4 :])


T = np.arange(4000) / 100
TEST_SIGNALS = {
    "a sine": np.sin(2 * np.pi * 1.2 * T),
    "a sine to three decimals": np.round(np.sin(2 * np.pi * 1.2013 * T), 3),
    "one noisy beat over and over": np.resize(Simulator().seconds(10)[517:600], len(T)),
}


@pytest.mark.parametrize("name", TEST_SIGNALS)
@pytest.mark.parametrize(("live", "preset"), [(False, "adult"), (True, "bench")])
def test_a_test_signal_keeps_its_rate_in_a_file_and_on_the_bench(name, live, preset):
    results = run(TEST_SIGNALS[name], live=live, preset=preset)[9:]
    assert [one.vitals.heart_rate_bpm for one in results] == pytest.approx([72] * len(results), abs=1)
    assert all(one.vitals.test_signal for one in results)


@pytest.mark.parametrize("name", TEST_SIGNALS)
def test_a_live_device_gets_no_rate_for_a_test_signal(name):
    results = run(TEST_SIGNALS[name], live=True)
    assert {one.vitals.heart_rate_bpm for one in results[5:]} == {None}
    assert active(results[-1]) & {"signal_frozen", "poor_signal"}


def test_leaving_the_bench_takes_a_live_test_signals_rate_away():
    pipeline = Pipeline("", Settings(preset="bench"), live=True)
    pipeline.step(StreamInfo(("ppg",), 100))
    wave = TEST_SIGNALS["a sine"][:, None]
    assert pipeline.step(Samples(T[:2000], wave[:2000]))[-1].vitals.heart_rate_bpm
    pipeline.step(Event(20, "settings", Settings().to_json()))
    assert {one.vitals.heart_rate_bpm for one in pipeline.step(Samples(T[2000:], wave[2000:]))} == {None}


@pytest.mark.parametrize("bpm", [30, 40, 50, 60, 72, 100, 150])
def test_a_simulator_without_noise_is_never_frozen_however_its_numbers_round(bpm):
    wave = Simulator(Patient(bpm, variability=0, modulation=0, noise=0)).seconds(45)
    assert not {one.vitals.status for one in run(wave)} & {"frozen", "hum"}


def test_samples_that_come_for_a_time_already_judged_change_no_row_and_delay_no_later_one():
    wave = Simulator().seconds(40)[:, None]
    pipeline = Pipeline("", Settings(), live=True)
    items = [
        StreamInfo(("ppg",), 100),
        Samples(T[:1200], wave[:1200]),
        Event(12, "disconnected"),
        Event(19, "idle"),
        Event(19, "connected"),
        Samples(T[1200:1500], wave[1200:1500]),
        Samples(T[1500:], wave[1500:]),
    ]
    results = [result.vitals for item in items for result in pipeline.step(item)]
    assert [one.time_s for one in results] == list(range(1, 41))
    assert results[-1].heart_rate_bpm == pytest.approx(72, abs=2)
