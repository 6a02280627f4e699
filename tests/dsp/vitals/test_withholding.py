import numpy as np
import pytest

from dsp.vitals.result import STATUS_TEXT
from tests.dsp.vitals.heart_signals import clock, estimate, noise, phases, rates

T = clock(100)
NOT_A_PULSE = {
    "flat": np.full(len(T), 3.3),
    "white": noise(len(T)),
    "pink": noise(len(T), 1),
    "walk": noise(len(T), 2),
    "railed": np.clip(20 * noise(len(T), 2), -1, 1),
    "last bit": np.round(0.2 * noise(len(T))),
}


@pytest.mark.parametrize("kind", ["ppg", "ecg"])
@pytest.mark.parametrize("name", NOT_A_PULSE)
def test_no_rate_comes_from_a_sensor_on_a_desk(kind, name):
    results = estimate(NOT_A_PULSE[name], kind=kind)
    assert np.isfinite(rates(results)).mean() <= 0.01
    assert np.mean([result.resp_rate_per_min is not None for result in results]) <= 0.01
    absent = [result.status in ("no_pulse", "clipped") for result in results[8:]]
    # A random walk can look like movement for a few seconds.
    assert np.mean(absent) > 0.85 if name in ("walk", "railed") else all(absent)


@pytest.mark.parametrize("kind", ["ppg", "ecg"])
@pytest.mark.parametrize(("hum_hz", "rate_hz"), [(50, 125), (60, 125), (50, 55), (50.3, 100), (60, 1000)])
def test_no_rate_comes_from_mains_hum(kind, hum_hz, rate_hz):
    hum = np.sin(2 * np.pi * hum_hz * clock(15, rate_hz) + 0.3)
    assert np.isnan(rates(estimate(hum, rate_hz, kind=kind, live=True))).all()
    # At 55 Hz it is a pure sine of 300 a minute, which in an array is a test signal.
    assert rate_hz == 55 or np.isnan(rates(estimate(hum, rate_hz, kind=kind))).all()


def test_a_pulse_is_found_under_hum_three_times_its_size():
    wave = phases((72, 12), rate_hz=500) + 360 * np.sin(2 * np.pi * 60 * clock(12, 500))
    assert rates(estimate(wave, 500))[7:] == pytest.approx(72, abs=2)


def test_no_rate_comes_from_breathing_alone():
    assert np.isnan(rates(estimate(phases((0, 30), modulation=5, noise=0.001)))).all()


@pytest.mark.parametrize("kind", ["ppg", "ecg", "scg"])
@pytest.mark.parametrize("bpm", [40, 80, 180])
def test_the_number_is_gone_within_8_s_of_the_last_beat(kind, bpm):
    results = estimate(phases((bpm, 10), (0, 12), kind=kind, rate_hz=200), 200, kind=kind)
    assert results[9].heart_rate_bpm == pytest.approx(bpm, rel=0.03)
    # The last beat may have come 1.5 s before the tenth second ended.
    assert {(result.heart_rate_bpm, result.status) for result in results[15:]} == {(None, "no_pulse")}


@pytest.mark.parametrize("exponent", [0, 1, 2])
@pytest.mark.parametrize("size", [0, 5, 20])
def test_a_flat_line_or_faint_noise_in_place_of_the_pulse_is_no_pulse_within_8_s(exponent, size):
    results = estimate(np.r_[phases((72, 10)), 500 + size * noise(3000, exponent)])
    assert np.isnan(rates(results)[13:]).all()
    assert [result.pulse_state for result in results[16:18]] == ["absent"] * 2


@pytest.mark.parametrize("exponent", [0, 1, 2])
def test_noise_as_loud_as_the_pulse_may_hide_it_but_the_number_goes_within_11_s(exponent):
    assert np.isnan(rates(estimate(np.r_[phases((72, 10)), 500 + 100 * noise(2000, exponent)]))[20:]).all()


@pytest.mark.parametrize("counts", [2, 3, 4])
def test_a_flat_line_that_flickers_at_mid_scale_is_not_saturated(counts):
    results = estimate(512.0 + np.random.default_rng(0).integers(0, counts, 2000))
    assert np.isnan(rates(results)).all()
    assert "clipped" not in {result.status for result in results}


def test_a_sensor_driven_into_its_rails_is_clipped():
    results = estimate(np.r_[phases((72, 10)), np.clip(500 + 1e4 * noise(1500, 2), 0, 1023)])
    assert {result.status for result in results[17:]} == {"clipped"}
    assert "clipped" in STATUS_TEXT


def test_a_pulse_with_its_peaks_cut_off_keeps_its_rate():
    assert rates(estimate(np.minimum(phases((72, 12)), 570)))[7:] == pytest.approx(72, abs=2)


def test_quality_and_confidence_fall_as_noise_rises():
    clean, noisy, lost = (estimate(phases((72, 20), noise=level))[-1] for level in (0.01, 0.6, 20))
    assert 1 >= clean.quality > 0.8 > 0.4 > noisy.quality > lost.quality >= 0
    assert 1 >= clean.heart_confidence > noisy.heart_confidence > 0.5 > lost.heart_confidence >= 0
