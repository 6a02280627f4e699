"""Respiration through the whole estimator, on simulated patients."""

from dataclasses import replace

import numpy as np
import pytest

from drivers.simulator import Patient, Simulator
from drivers.simulator import patient as patient_module
from dsp import VitalsEstimator
from dsp.vitals.respiration.folding import unfolded

KINDS = ("ppg", "pressure", "ecg", "scg", "doppler")
DEPTHS = ("BASELINE_DEPTH", "AMPLITUDE_DEPTH", "RATE_DEPTH")


def rate_of(kind):
    return 250 if kind in ("ecg", "scg") else 100


def wave_of(*stages, kind="ppg", **patient):
    """Each stage is a number of seconds, or that and what changes in the patient at its start."""
    source, parts = Simulator(Patient(**patient), kind=kind, rate_hz=rate_of(kind), seed=3), []
    for stage in stages:
        seconds, changes = stage if isinstance(stage, tuple) else (stage, {})
        source.patient = replace(source.patient, **changes)
        parts.append(source.seconds(seconds))
    return np.concatenate(parts)


def estimate(wave, kind="ppg", **settings):
    """Item i is the result at i + 1 seconds."""
    return VitalsEstimator(rate_of(kind), kind=kind, **settings).push(wave)


def rates(results):
    return np.array([result.resp_rate_per_min for result in results], float)


def pauses(results):
    return np.array([result.breath_pause_s for result in results])


def assert_reads(results, truth, from_s):
    """Shown from `from_s` on, never wrong, and never taken for a pause."""
    found = rates(results)
    assert not np.isnan(found[from_s - 1 :]).any()
    assert np.nanmax(abs(found - truth)) < 1
    assert not pauses(results).any()


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_gives_a_rate_within_25_seconds(kind):
    results = estimate(wave_of(36, kind=kind, resp_rate=13), kind)
    assert_reads(results, 13, from_s=25)
    assert results[8].status == "warming_up"
    assert results[-1].status == "ok"
    assert results[-1].resp_confidence > 0.9


@pytest.mark.parametrize("modulation", DEPTHS)
@pytest.mark.parametrize(("heart_rate", "resp_rate"), [(62, 4), (48, 9), (95, 31), (160, 60)])
def test_any_one_modulation_is_enough(monkeypatch, modulation, heart_rate, resp_rate):
    for other in set(DEPTHS) - {modulation}:
        monkeypatch.setattr(patient_module, other, 0.0)
    wave = wave_of(42, heart_rate=heart_rate, resp_rate=resp_rate, variability=0.003)
    assert_reads(estimate(wave), resp_rate, from_s=34 if resp_rate < 8 else 30)


@pytest.mark.parametrize(
    ("kind", "heart_rate", "resp_rate"),
    [("ppg", 72, 36), ("ppg", 72, 58), ("pressure", 50, 30), ("ecg", 80, 50)],
)
def test_the_baseline_is_read_above_half_the_heart_rate(kind, heart_rate, resp_rate):
    wave = wave_of(50, kind=kind, heart_rate=heart_rate, resp_rate=resp_rate)
    # At exactly half, it has first to be told from alternating beats. An ECG's baseline hardly shows it.
    from_s = 37 if 2 * resp_rate == heart_rate else 33 if kind == "ecg" else 30
    assert_reads(estimate(wave, kind), resp_rate, from_s)


@pytest.mark.parametrize(("heart_rate", "resp_rate"), [(77, 20), (66, 16), (80, 26)])
def test_a_modulation_with_only_its_lower_sideband_is_not_taken_for_fast_breathing(heart_rate, resp_rate):
    turns = 2 * np.pi * np.arange(1600) / 50 / 60
    swing = np.sin((heart_rate - resp_rate) * turns)
    found = [
        unfolded(resp_rate, heart_rate, np.sin(heart_rate * turns) + size * swing, 50.0)
        for size in (0.15, 0.35)
    ]
    assert found == pytest.approx([resp_rate, heart_rate - resp_rate], abs=0.5)


@pytest.mark.parametrize("resp_rate", [5, 8, 14])
def test_the_harmonics_of_a_ventilator_do_not_multiply_the_rate(resp_rate):
    pulse = wave_of(60, modulation=0) - 500
    phase = np.arange(len(pulse)) / 100 * resp_rate / 60 % 1
    breath = np.where(phase < 0.3, phase / 0.3, np.exp((0.3 - phase) / 0.1))
    assert_reads(estimate(pulse * (1 - 0.15 * breath) + 15 * breath), resp_rate, from_s=40)


@pytest.mark.parametrize(
    ("kind", "patient"),
    [
        ("ppg", {"variability": 0, "noise": 0}),
        ("ppg", {"variability": 0, "noise": 0, "heart_rate": 131}),
        ("ecg", {"variability": 0, "noise": 0, "heart_rate": 131}),
        ("scg", {"variability": 0, "heart_rate": 67}),
        ("ppg", {"heart_rate": 45}),
        ("pressure", {"variability": 0.05, "noise": 0.05}),
        ("doppler", {"variability": 0.08, "heart_rate": 110}),
    ],
)
def test_a_pulse_without_modulation_shows_no_rate(kind, patient):
    results = estimate(wave_of(80, kind=kind, modulation=0, **patient), kind)
    assert results[-1].heart_rate_bpm is not None
    assert results[-1].status == "resp_unclear"
    assert np.isnan(rates(results)).all()
    assert max(result.resp_confidence for result in results) < 0.5
    assert not pauses(results).any()


def test_alternating_beats_are_not_breathing():
    pulse = wave_of(50, modulation=0, variability=0, heart_rate=60) - 500
    odd = (np.arange(len(pulse)) // 100 - 0.2) // 1 % 2
    assert np.isnan(rates(estimate(pulse * (1 - 0.25 * np.roll(odd, 20))))).all()


def test_breathing_without_a_pulse_shows_no_rate():
    assert np.isnan(rates(estimate(wave_of(50, heart_rate=0)))).all()


@pytest.mark.parametrize(("before", "after"), [(12, 24), (12, 30), (24, 7)])
def test_a_change_of_rate_is_followed_and_is_no_pause(before, after):
    results = estimate(wave_of(50, (55, {"resp_rate": after}), resp_rate=before, heart_rate=85))
    found = rates(results)
    assert abs(found[-10:] - after).max() < 1
    assert min(before, after) - 1 < np.nanmin(found) < np.nanmax(found) < max(before, after) + 1
    assert not pauses(results).any()


@pytest.mark.parametrize(("before", "after"), [(16, 5), (20, 6), (24, 7), (30, 8)])
@pytest.mark.parametrize("heart_rate", [70, 85])
def test_a_sudden_slowing_is_no_pause(before, after, heart_rate):
    assert not pauses(
        estimate(wave_of(50, (45, {"resp_rate": after}), resp_rate=before, heart_rate=heart_rate))
    ).any()


@pytest.mark.parametrize("kind", ["ppg", "ecg"])
@pytest.mark.parametrize("heart_rate", [66, 85])
def test_a_number_stays_on_show_through_a_doubling(kind, heart_rate):
    results = estimate(
        wave_of(50, (50, {"resp_rate": 24}), kind=kind, resp_rate=12, heart_rate=heart_rate), kind
    )
    assert np.isfinite(rates(results)[30:]).all()
    assert not pauses(results).any()


def test_apnoea_is_watched_only_where_breathing_shows():
    clear, unclear = (estimate(wave_of(70, modulation=depth))[-1] for depth in (1, 0))
    assert (clear.apnoea_watched, unclear.apnoea_watched) == (True, False)


@pytest.mark.parametrize(("kind", "resp_rate"), [*((kind, 15) for kind in KINDS), ("ppg", 7), ("ppg", 30)])
def test_a_pause_is_timed_hides_the_rate_and_ends_with_it(kind, resp_rate):
    stages = 45, (45, {"resp_rate": 0}), (32, {"resp_rate": resp_rate})
    results = estimate(wave_of(*stages, kind=kind, resp_rate=resp_rate), kind)
    assert not pauses(results[:45]).any()
    assert abs(pauses(results[59:90]) - np.arange(15, 46)).max() < 4
    assert np.isnan(rates(results[59:90])).all()
    assert not pauses(results[102 if resp_rate == 30 else 98 :]).any()
    assert results[-1].resp_rate_per_min == pytest.approx(resp_rate, abs=1)


def test_a_pause_lasts_for_minutes():
    results = estimate(wave_of(60, (200, {"resp_rate": 0})), ensemble_size=4)
    assert abs(pauses(results[75:]) - np.arange(16, 201)).max() < 4
    assert np.isnan(rates(results[75:])).all()


def test_a_pause_outlasts_a_gap_in_the_samples():
    wave = wave_of(40, (40, {"resp_rate": 0}))
    wave[5500:5600] = np.nan
    results = estimate(wave)
    assert results[55].status == "gap"
    assert pauses(results[68:]).min() > 20


@pytest.mark.parametrize("gain", [0.2, 5])
def test_a_gain_step_is_no_pause(gain):
    wave = wave_of(80) - 500
    wave[4000:] *= gain
    results = estimate(wave)
    assert not pauses(results).any()
    assert np.nanmax(abs(rates(results) - 15)) < 1
    assert results[-1].status == "ok"


def test_quiet_breathing_after_movement_is_no_pause():
    wave = wave_of(110)
    wave[3500:6000] += 40 * np.sin(np.cumsum(np.random.default_rng(0).uniform(-0.2, 0.23, 2500)))
    results = estimate(wave)
    assert not pauses(results).any()
    assert results[-1].resp_rate_per_min == pytest.approx(15, abs=1)


@pytest.mark.parametrize("window_s", [16, 64])
def test_slow_breathing_is_read_whatever_the_window(window_s):
    assert_reads(estimate(wave_of(45, resp_rate=5), window_s=window_s), 5, from_s=32)


@pytest.mark.parametrize("seconds", [37, 38, 39, 40])
def test_the_wave_follows_the_breaths_up_to_its_last_renewal(seconds):
    result = estimate(wave_of(seconds))[-1]
    renewed = result.window_times_s < 37
    breaths = np.sin(2 * np.pi * 15 / 60 * result.window_times_s)
    assert np.corrcoef(result.respiratory[renewed], breaths[renewed])[0, 1] > 0.9
