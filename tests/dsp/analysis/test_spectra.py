"""The Hilbert spectrum, the metrics and the preparation, on signals whose answers are known."""

import numpy as np
import pytest
from scipy.signal import hilbert

from drivers.simulator import Patient, Simulator
from dsp import Decomposition, decomposition_metrics, hilbert_spectrum, prepare_pulse
from dsp.analysis import methods
from dsp.analysis.baseline import remove_baseline
from dsp.analysis.filters import resample, white_noise_variance
from dsp.analysis.hilbert import instantaneous
from monitor.settings import METHODS

T = np.arange(2000) / 200


def tone(hz):
    return np.cos(2 * np.pi * hz * T)


def made_of(*imfs):
    return Decomposition(np.array(imfs), np.full(len(T), 7.0))


def test_a_chirp_gives_its_own_amplitude_and_frequency():
    chirp = (2 + 0.1 * T) * np.cos(2 * np.pi * (5 * T + T**2))
    (amplitude,), (frequency_hz,) = instantaneous(chirp, 200)
    inner = slice(200, -200)
    assert amplitude[inner] == pytest.approx(2 + 0.1 * T[inner], rel=0.01)
    assert amplitude[inner] == pytest.approx(np.abs(hilbert(chirp))[inner], rel=0.02)
    assert frequency_hz[inner] == pytest.approx(5 + 2 * T[inner], rel=0.01)


@pytest.mark.parametrize("log", [False, True])
def test_the_hilbert_spectrum_lays_each_tone_at_its_frequency(log):
    spectrum = hilbert_spectrum([3 * tone(20.1), tone(4.1), tone(80)], 200, band_hz=(1, 40), log=log)
    middle = spectrum.amplitude[len(spectrum.times_s) // 2]
    assert middle.sum() == pytest.approx(4, rel=0.01)
    assert spectrum.frequencies_hz[middle.argmax()] == pytest.approx(20.1, rel=0.02)
    assert middle[np.abs(spectrum.frequencies_hz - 4.1) < 0.4].sum() == pytest.approx(1, rel=0.01)
    assert spectrum.times_s[[0, -1]] == pytest.approx([0, 10], abs=0.02)


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_separate_tones_are_orthogonal_and_unmixed_in_any_unit(scale):
    metrics = decomposition_metrics(made_of(scale * tone(60), 2 * scale * tone(10), scale * tone(0.5)), 200)
    assert metrics.imf_count == 3
    assert metrics.central_frequencies_hz == pytest.approx([60, 10, 0.5], rel=0.02)
    assert metrics.redundant.tolist() == [True, False, True]
    assert metrics.energy_shares == pytest.approx([1 / 6, 4 / 6, 1 / 6])
    assert metrics.orthogonality_index == pytest.approx(0, abs=1e-9)
    assert metrics.mode_mixing.tolist() == [0, 0]


def test_a_tone_split_in_two_is_wholly_mixed():
    metrics = decomposition_metrics(made_of(tone(10), -3 * tone(10)), 200)
    assert metrics.orthogonality_index == pytest.approx(3 / 4)
    assert metrics.mean_mode_mixing == pytest.approx(1)


def test_mode_mixing_is_the_overlap_over_the_narrower_band():
    def flat(low_hz, high_hz):
        return np.cos(2 * np.pi * (low_hz * T + (high_hz - low_hz) * T**2 / 20))

    # The middle three fifths are 28-52 Hz and 22-33 Hz, less a little for the taper.
    mixing = decomposition_metrics(made_of(flat(20, 60), flat(18.33, 36.67)), 200).mode_mixing
    assert mixing == pytest.approx([5 / 11], abs=0.08)


def test_no_imfs_have_no_metrics():
    metrics = decomposition_metrics(methods.decompose(np.ones(100), "emd"), 200)
    assert metrics.imf_count == 0
    assert np.isnan([metrics.orthogonality_index, metrics.mean_mode_mixing]).all()


def test_every_method_of_the_settings_has_a_name_here():
    assert sorted(methods.METHODS) == sorted(METHODS)


@pytest.mark.parametrize("drift", [0.1, 3])
def test_the_baseline_filter_restores_a_drifting_pulse(drift):
    clean = Simulator(Patient(modulation=0, noise=0), rate_hz=200).seconds(10)
    drifting = clean + drift * np.ptp(clean) * np.sin(2 * np.pi * 0.15 * T + 1)
    error = (remove_baseline(drifting, 200) - remove_baseline(clean, 200))[300:-300]
    assert np.abs(error).max() < 0.03 * np.ptp(clean)


def test_the_preparation_removes_hum_and_delays_nothing():
    clean = Simulator(Patient(modulation=0, noise=0), rate_hz=200).seconds(10)
    prepared = prepare_pulse(clean + 30 * tone(80), 200, band_hz=(0.3, 40))
    assert np.abs(prepared - (clean - clean[200:].min()))[200:-200].max() < 0.05 * np.ptp(clean)


def test_the_preparation_refuses_a_signal_without_beats():
    with pytest.raises(ValueError, match="at least 2 beat onsets"):
        prepare_pulse(np.zeros(500), 200)


@pytest.mark.parametrize("wanted_hz", [50, 125, 275.2, 1000])
def test_resampling_keeps_times_and_a_large_offset(wanted_hz):
    y, rate_hz = resample(1e6 + tone(3), 200, wanted_hz)
    assert rate_hz == pytest.approx(wanted_hz, rel=1e-3)
    expected = np.cos(2 * np.pi * 3 * np.arange(len(y)) / rate_hz)
    assert (y - 1e6)[60:-60] == pytest.approx(expected[60:-60], abs=1e-3)


def test_the_noise_is_measured_beside_a_strong_signal():
    noisy = 100 * tone(7) + np.random.default_rng(0).normal(0, 2, len(T))
    assert white_noise_variance(noisy) == pytest.approx(4, rel=0.2)
