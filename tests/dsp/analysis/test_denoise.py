import numpy as np
import pytest

from drivers.simulator import Patient, Simulator
from dsp import ecg_breathing, eemd, emd, partial_sum_filter, wavelet_filter, wiener_filter
from tools.studies.denoising import errors_percent


@pytest.mark.parametrize("snr_db", [1, 10, 20])
def test_every_filter_lowers_the_error_and_the_automatic_choice_is_near_the_best(snr_db):
    unfiltered, best, automatic, wavelet, wiener = errors_percent(snr_db, seed=100)
    assert automatic <= 1.05 * best
    assert max(automatic, wavelet, wiener) < 0.7 * unfiltered


def test_a_given_first_imf_drops_exactly_those_before_it():
    x = np.random.default_rng(0).standard_normal(300)
    result = emd(x)
    assert partial_sum_filter(result, 1)[0] == pytest.approx(x)
    assert partial_sum_filter(result, 3)[0] == pytest.approx(x - result.imfs[0] - result.imfs[1])
    with pytest.raises(ValueError, match=f"only {len(result.imfs)} IMFs"):
        partial_sum_filter(result, 40)


@pytest.mark.parametrize("x", [np.full(400, 5.0), 5 + np.sin(np.arange(400) / 3)], ids=["level", "tone"])
def test_a_signal_without_noise_passes_every_filter(x):
    result = eemd(x, ensemble_size=32)
    for filtered in (partial_sum_filter(result)[0], wavelet_filter(result), wiener_filter(x, 100)):
        assert filtered == pytest.approx(x, abs=0.1)


def test_breathing_added_to_an_ecg_is_recovered():
    ecg = Simulator(Patient(modulation=0), kind="ecg", rate_hz=125).seconds(60)
    breath = 0.4 * np.sin(2 * np.pi * 0.27 * np.arange(len(ecg)) / 125)
    found = ecg_breathing(ecg + breath, 125)
    for wave in (found.whole, found.breathing, ecg_breathing(ecg + breath, 125, band_hz=(0.05, 1)).breathing):
        assert np.abs(wave - breath).mean() < 0.2 * np.abs(breath).mean()
    assert found.cleansed + found.breathing == pytest.approx(ecg + breath)


def test_partial_extraction_takes_the_breathing_from_an_imf_centred_above_its_band():
    t = np.arange(3000) / 25
    wave = np.sin(2 * np.pi * np.cumsum(np.where(t < 40, 0.35, 0.95)) / 25)
    found, slow = ecg_breathing(wave, 25), slice(100, 900)
    assert np.abs(found.whole[slow]).max() < 0.2
    assert found.breathing[slow] == pytest.approx(wave[slow], abs=0.2)
    assert np.abs(found.breathing[1500:2800]).max() < 0.1
