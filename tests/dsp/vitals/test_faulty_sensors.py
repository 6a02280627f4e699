"""A pulse that anyone could see through a sensor's faults, at several sizes and rates."""

import numpy as np
import pytest

from drivers.simulator import Faults, Patient, Simulator
from dsp.vitals.conditioning import JumpRemover
from tests.dsp.vitals.heart_signals import clock, estimate, noise, phases, rates

SECONDS = 30
SENSORS = [(25, 64), (50, 145), (125, 88)]


def pulse(bpm, rate_hz, **patient):
    """In beat heights."""
    return (phases((bpm, SECONDS), rate_hz=rate_hz, **patient) - 500) / 120


def assert_reads(wave, rate_hz, bpm, shown=0.85):
    results = estimate(wave, rate_hz)[9:]
    errors = np.abs(rates(results) - bpm)
    assert np.mean(errors <= 0.04 * bpm) >= shown
    assert not np.any(errors > 10)
    assert "absent" not in {result.pulse_state for result in results}
    return sum(result.mended for result in results)


@pytest.mark.parametrize(("rate_hz", "bpm"), SENSORS)
@pytest.mark.parametrize("size", [4, -30, 1000])
def test_spikes(rate_hz, bpm, size):
    wave = pulse(bpm, rate_hz)
    wave[np.random.default_rng(0).choice(len(wave), SECONDS, replace=False)] += size
    assert assert_reads(wave, rate_hz, bpm) >= 10


@pytest.mark.parametrize(("rate_hz", "bpm"), SENSORS)
@pytest.mark.parametrize(("share", "level"), [(0.004, 20), (0.02, 500)])
def test_samples_that_drop_to_zero(rate_hz, bpm, share, level):
    wave = level + pulse(bpm, rate_hz)
    wave[np.random.default_rng(1).random(len(wave)) < share] = 0
    assert_reads(wave, rate_hz, bpm)


@pytest.mark.parametrize(("rate_hz", "bpm"), SENSORS)
@pytest.mark.parametrize(("size", "every_s"), [(5, 3.3), (200, 7)])
def test_gain_steps(rate_hz, bpm, size, every_s):
    assert (
        assert_reads(pulse(bpm, rate_hz) + size * (clock(SECONDS, rate_hz) // every_s % 3), rate_hz, bpm) >= 2
    )


@pytest.mark.parametrize(("rate_hz", "bpm"), SENSORS)
@pytest.mark.parametrize(("size", "hz"), [(60, 0.03), (10, 0.15), (4, 0.3)])
def test_a_baseline_that_is_steeper_than_the_pulse(rate_hz, bpm, size, hz):
    assert_reads(pulse(bpm, rate_hz) + size * np.sin(2 * np.pi * hz * clock(SECONDS, rate_hz)), rate_hz, bpm)


@pytest.mark.parametrize(("rate_hz", "bpm"), SENSORS)
@pytest.mark.parametrize("levels", [3, 7])
def test_a_pulse_of_a_few_converter_steps(rate_hz, bpm, levels):
    assert_reads(np.round(levels * pulse(bpm, rate_hz)), rate_hz, bpm)


@pytest.mark.parametrize(("rate_hz", "bpm"), SENSORS)
def test_a_faint_pulse_in_noise(rate_hz, bpm):
    assert_reads(pulse(bpm, rate_hz, noise=0.25 * (rate_hz / 25) ** 0.5), rate_hz, bpm, shown=0.7)


@pytest.mark.parametrize("rate_hz", [25, 64, 200])
@pytest.mark.parametrize(("per_min", "size"), [(60, 5), (100, -40), (170, 12)])
def test_regular_electrical_ticks_are_no_pulse(rate_hz, per_min, size):
    wave = noise(SECONDS * rate_hz)
    wave[np.round(np.arange(0.3, SECONDS - 0.1, 60 / per_min) * rate_hz).astype(int)] += size
    assert np.isnan(rates(estimate(wave, rate_hz))).all()


@pytest.mark.parametrize(
    ("kind", "rate_hz", "bpm"),
    [("ppg", 25, 40), ("ppg", 25, 150), ("ppg", 100, 240), ("pressure", 100, 240), ("doppler", 100, 150)],
)
def test_a_sound_wave_is_not_mended(kind, rate_hz, bpm):
    wave, remover = phases((bpm, 12), kind=kind, rate_hz=rate_hz), JumpRemover(rate_hz, 1)
    for second in wave.reshape(12, 1, -1):
        mended, faults = remover.remove(second)
        assert (faults, mended.tolist()) == (0, second.tolist())


@pytest.mark.parametrize(
    "patient",
    [
        Patient(140, fibrillation=1),
        Patient(90, fibrillation=0.8),
        Patient(80, premature=1, weak=0.4),
        Patient(70, premature=0.2),
    ],
    ids=["fast fibrillation", "fibrillation", "bigeminy", "premature beats"],
)
@pytest.mark.parametrize("faults", [Faults(), Faults(drift=5, spikes=10, levels=20)], ids=["sound", "faulty"])
def test_an_arrhythmia_with_weak_beats_gives_its_mean_rate(patient, faults):
    simulator = Simulator(patient, faults=faults, seed=5)
    shown = rates(estimate(simulator.seconds(40)))[9:]
    beats_s = np.array(simulator.beat_onsets_s) + 0.1
    true = [60 / np.diff(beats_s[(beats_s > end - 8) & (beats_s < end)]).mean() for end in range(10, 41)]
    assert np.isfinite(shown).mean() > 0.8
    assert np.nanmean(np.abs(shown - true)) < 0.035 * patient.heart_rate
