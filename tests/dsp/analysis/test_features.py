import numpy as np
import pytest

from drivers.simulator import Patient, Simulator
from dsp import audio_spectrogram, averaged_beat, doppler_envelope, fiducial_points, pulse_features
from dsp.analysis.beats import points_down
from dsp.analysis.features import SHAPE_FEATURES, SPECTRAL_FEATURES, joined
from tests.doppler import doppler_audio
from tools.studies.fiducials import errors_ms, true_points

STILL = Patient(modulation=0, variability=0, noise=0)


def beats_of(*waves):
    """Twelve beats at 60 bpm and 200 Hz, made of Gaussians (height, delay, width)."""
    t = np.arange(2400) / 200
    return sum(h * np.exp(-0.5 * ((t - k - d) / w) ** 2) for k in range(-1, 13) for h, d, w in waves)


@pytest.mark.parametrize("kind", ["ppg", "pressure", "doppler"])
@pytest.mark.parametrize("bpm", [58, 95])
def test_points_lie_within_10_ms_of_the_simulators_truth(kind, bpm):
    errors, _ = errors_ms(Patient(heart_rate=bpm), kind, 250, seed=7)
    assert np.isnan(errors).mean() < 0.02
    assert (np.nanmean(np.abs(errors), axis=0) < 10).all()


def test_shape_features_and_indices_follow_their_definitions():
    simulator = Simulator(STILL, rate_hz=500)
    x = simulator.seconds(12)
    (a, b, c, d), period = true_points(simulator)[4], 60 / STILL.heart_rate
    base, *tops = np.interp([a, b, c, d], np.arange(len(x)) / 500, x)
    hb, hc, hd = np.array(tops) - base
    summary = pulse_features(x, 500, height_m=1.8).summary()
    expected = [
        (b - a) / period,
        (c - b) / period,
        (d - c) / period,
        (a + period - b) / (b - a),
        hc / hb,
        hd / hb,
    ]
    assert [summary[name] for name in SHAPE_FEATURES] == pytest.approx(expected, rel=0.05)
    assert summary["reflection_index"] == pytest.approx(hd / hb, rel=0.02)
    assert summary["stiffness_index_m_per_s"] == pytest.approx(1.8 / (d - b), rel=0.02)
    assert summary["inflection_share"] == 0


@pytest.mark.parametrize(("early", "late"), [(1.0, 0.6), (0.6, 1.0)])
def test_the_augmentation_index_is_late_less_early_systole(early, late):
    x = beats_of((early, 0.15, 0.04), (late, 0.27, 0.045), (0.3, 0.52, 0.06), (0.1, 0.7, 0.15))
    index = pulse_features(x, 200).summary()["augmentation_index"]
    assert index == pytest.approx(late - early, abs=0.06)


def test_an_inflection_stands_in_for_a_missing_second_peak_and_says_so():
    x = beats_of((1, 0.2, 0.06), (0.5, 0.3, 0.25), (0.05, 0.48, 0.05))
    beats = fiducial_points(x, 200)
    assert len(beats) >= 10
    for beat in beats:
        assert beat.inflection
        assert beat.peak_s < beat.notch_s < beat.second_peak_s
        assert beat.second_peak_s % 1 == pytest.approx(0.42, abs=0.04)
        assert beat.points()[-1][0] == "inflection"


def test_a_wave_with_neither_has_those_features_withheld():
    summary = pulse_features(np.sin(2 * np.pi * 1.25 * np.arange(2000) / 100), 100).summary()
    assert summary["pulse_rate_bpm"] == pytest.approx(75, abs=0.1)
    assert np.isnan(
        [summary["reflection_index"], summary["notch_time_ratio"], summary["augmentation_index"]]
    ).all()


def test_spectral_features_of_two_tones():
    t = np.arange(3000) / 100
    x = 10 * np.sin(2 * np.pi * 1.25 * t) + np.sin(2 * np.pi * 15 * t)
    found = [pulse_features(x, 100, method="emd").summary()[name] for name in SPECTRAL_FEATURES[:6]]
    assert found == pytest.approx([1, 15, 0.5 / 50.5**0.5, 10, 1.25, 50 / 50.5**0.5], rel=0.05)


@pytest.mark.parametrize(
    ("kind", "patient"),
    [
        ("ppg", Patient(heart_rate=32)),
        ("ppg", Patient(heart_rate=230)),
        ("ppg", Patient(dicrotic=2.5)),
        ("pressure", Patient(variability=0.2)),
        ("ecg", Patient()),
        ("scg", Patient()),
    ],
)
def test_intervals_match_the_truth(kind, patient):
    simulator = Simulator(patient, kind=kind, rate_hz=250)
    summary = pulse_features(simulator.seconds(30), 250, kind=kind, method="emd").summary()
    true_ms = 1000 * np.diff(simulator.beat_onsets_s)
    assert summary["mean_interval_ms"] == pytest.approx(true_ms.mean(), rel=0.01)
    assert summary["sdnn_ms"] == pytest.approx(true_ms.std(ddof=1), rel=0.1, abs=2)
    assert np.isnan(summary["rise_time_ratio"]) == (kind in ("ecg", "scg"))


def test_no_interval_or_difference_spans_a_gap():
    slow, fast = (
        Simulator(Patient(bpm, modulation=0, variability=0, noise=0)).seconds(10) for bpm in (60, 100)
    )
    parts = [(start_s, pulse_features(x, 100, method="emd")) for start_s, x in ((0, slow), (50, fast))]
    both = joined(parts)
    assert both.summary()["rmssd_ms"] < 5
    assert both.beats[-1].onset_s > 58


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_a_2_s_piece_gives_its_one_beat_in_any_unit(scale):
    x = scale * Simulator(Patient(heart_rate=60), rate_hz=1000).seconds(3)[:2100]
    (beat,) = fiducial_points(x, 1000)
    assert beat.interval_s == pytest.approx(1, abs=0.05)
    assert not points_down(x, 1000)
    assert points_down(-x, 1000)


@pytest.mark.parametrize(
    "waves",
    [
        [(1, 0.3, 0.04), (0.3, 0.23, 0.06), (0.3, 0.6, 0.07)],
        [(0.7, 0.15, 0.04), (0.8, 0.26, 0.07), (0.9, 0.43, 0.11), (0.6, 0.65, 0.13)],
    ],
    ids=["narrow with a steep fall", "broad with a steep rise"],
)
def test_the_polarity_is_found_when_only_one_cue_shows_it(waves):
    assert not points_down(beats_of(*waves), 200)
    assert points_down(-beats_of(*waves), 200)


@pytest.mark.parametrize("length", [1, 5, 210, 3000])
def test_noise_and_flat_lines_have_no_beats(length):
    noise = np.random.default_rng(length).standard_normal(length)
    for x in (noise, noise.cumsum(), np.full(length, 3.3), np.arange(length) / 7):
        features = pulse_features(x, 100)
        assert features.beats == []
        assert np.isnan(list(features.summary().values())).all()


def test_an_artefact_is_left_out_of_the_beats_and_of_their_average():
    simulator = Simulator(rate_hz=50)
    x = simulator.seconds(32)
    marks_s = np.array(simulator.beat_onsets_s) + 0.1
    spoiled = x.copy()
    spoiled[800:900] += np.random.default_rng(0).normal(0, 300, 100)
    clean, average = averaged_beat(x, 50, marks_s), averaged_beat(spoiled, 50, marks_s)
    assert clean.count - 5 <= average.count < clean.count
    assert average.beat.peak_height == pytest.approx(clean.beat.peak_height, rel=0.02)
    beats = fiducial_points(spoiled, 50)
    assert len(beats) > 10
    assert not [beat for beat in beats if 16 < beat.peak_s < 18]


def test_the_averaged_beat_is_withheld_without_beats_that_are_alike():
    noise = np.random.default_rng(0).standard_normal(1600)
    for x, marks_s in (
        (noise, np.arange(31)),
        (noise, []),
        (noise, [40, 41]),
        (np.ones(1600), np.arange(31)),
    ):
        assert averaged_beat(x, 50, marks_s) is None


def test_the_envelope_of_doppler_audio_follows_the_fastest_flow():
    audio, shift_hz = doppler_audio(4)
    power, rate_hz, bin_hz = audio_spectrogram(audio, 8000)
    envelope = bin_hz * doppler_envelope(power, rate_hz)
    truth = shift_hz[:: round(8000 / rate_hz)]
    assert np.corrcoef(envelope, truth)[0, 1] > 0.95
    assert np.median(envelope / truth) == pytest.approx(1, abs=0.15)


def test_the_carotid_envelope_agrees_with_its_authors(reference_data):
    with np.load(reference_data / "doppler" / "carotid_spectrogram.npz") as file:
        envelope = doppler_envelope(file["power"], 1 / np.diff(file["time_s"]).mean())
        assert np.corrcoef(envelope, file["envelope"])[0, 1] >= 0.9
