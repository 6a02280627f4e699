import numpy as np
import pytest

from tests.dsp.vitals.heart_signals import clock, estimate, gait, noise, phases, rates


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (9.81, 0), (4096, 32768), (1e-3, -1e-3)])
@pytest.mark.parametrize(("bpm", "steps", "start_s"), [(110, 160, 10), (130, 90, 0)])
def test_the_accelerometer_keeps_the_rate_off_the_steps_in_any_unit(bpm, steps, start_s, scale, offset):
    artefact, axes = gait(24, steps, start_s)
    results = estimate(phases((bpm, 24)) + 240 * artefact, accel=offset + scale * axes)
    assert rates(results)[9:] == pytest.approx(bpm, abs=4)


def test_a_pulse_is_not_taken_for_its_harmonic_when_first_seen_in_movement():
    artefact, axes = gait(20, 160)
    assert rates(estimate(phases((110, 20)) + 120 * artefact, accel=axes))[11:] == pytest.approx(110, abs=3)


def test_without_an_accelerometer_the_rate_stays_with_the_pulse():
    artefact, _ = gait(35, 150, 10)
    assert rates(estimate(phases((110, 35)) + 50 * artefact))[19:] == pytest.approx(110, abs=4)


@pytest.mark.parametrize(("bpm", "steps", "size"), [(110, 160, 120), (72, 120, 60), (72, 100, 600)])
def test_the_steps_are_not_shown_after_the_pulse_stops(bpm, steps, size):
    artefact, axes = gait(50, steps, 10)
    results = estimate(phases((bpm, 22), (0, 28)) + size * artefact, accel=axes)
    assert results[21].heart_rate_bpm == pytest.approx(bpm, abs=4)
    assert {(result.heart_rate_bpm, result.status) for result in results[30:]} == {(None, "no_pulse")}


@pytest.mark.parametrize(("exponent", "size"), [(0, 40), (1, 60), (2, 300)])
def test_noise_is_not_followed_in_movement_after_the_pulse_stops(exponent, size):
    artefact, axes = gait(70, 150, 10)
    wave = np.r_[phases((100, 20)), 500 + size * noise(5000, exponent)] + 100 * artefact
    shown = rates(estimate(wave, accel=axes))
    assert shown[19] == pytest.approx(100, abs=4)
    assert np.isnan(shown[35:]).all()


@pytest.mark.parametrize("gravity", [0, 1])
def test_a_still_accelerometer_does_not_excuse_a_lost_pulse(gravity):
    axes = 0.02 * noise(6600).reshape(-1, 3) + [0, 0, gravity]
    results = estimate(np.r_[phases((72, 10)), 500 + 50 * noise(1200)], accel=axes)
    assert results[9].heart_rate_bpm == pytest.approx(72, abs=2)
    assert {result.status for result in results[17:]} == {"no_pulse"}


def test_movement_does_not_excuse_a_wave_that_has_gone_flat():
    results = estimate(phases((72, 10), (0, 12)), accel=gait(22, 120, 10)[1])
    assert {result.status for result in results[17:]} == {"no_pulse"}


def test_a_wrist_shaken_by_its_own_heartbeat_keeps_its_rate():
    wave = phases((72, 14))
    axes = np.outer(wave - wave.mean(), [2e-5, 1e-5, 1e-5]) + np.array([0, 0, 1])
    assert rates(estimate(wave, accel=axes))[7:] == pytest.approx(72, abs=2)


@pytest.mark.parametrize("missing", [np.s_[1500:1700], np.s_[:, 1], np.s_[::3], np.s_[:900]])
def test_missing_acceleration_is_tolerated(missing):
    artefact, axes = gait(28, 160, 10)
    axes[missing] = np.nan
    assert rates(estimate(phases((110, 28)) + 80 * artefact, accel=axes))[7:] == pytest.approx(110, abs=5)


@pytest.mark.parametrize("kind", ["ppg", "ecg"])
@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize("dead", ["flat", "absent", "loud noise", "faint noise", "inverted"])
def test_one_bad_channel_does_not_spoil_the_other(kind, first, dead):
    good = phases((72, 12), kind=kind)
    bad = {
        "flat": np.full(len(good), 1023.0),
        "absent": np.full(len(good), np.nan),
        "loud noise": 1e5 * noise(len(good)),
        "faint noise": 1e-5 * noise(len(good), 1),
        "inverted": 7 - good,
    }[dead]
    results = estimate(np.column_stack([bad, good] if first else [good, bad]), kind=kind)
    assert rates(results)[9:] == pytest.approx(72, abs=2)


def test_the_rate_survives_when_the_channels_take_turns():
    wave, t = phases((72, 30)), clock(30)
    views = np.column_stack([np.where(t < 16, wave, np.nan), np.where(t > 8, 4e4 + 3 * wave, 4e4)])
    shown = rates(estimate(views))
    assert shown[23:] == pytest.approx(72, abs=2)
    assert np.nanmax(np.abs(shown - 72)) < 5


def test_noisy_views_are_better_together():
    views = np.column_stack([phases((72, 14)) + 30 * noise(1400, seed=seed) for seed in range(4)])
    assert estimate(views)[-1].quality > 0.05 + max(estimate(view)[-1].quality for view in views.T)
