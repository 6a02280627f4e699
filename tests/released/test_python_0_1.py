"""Every public Python name of release 0.1, with every argument and field. Add to this; change nothing."""

import inspect
import json

import numpy as np
import pytest

import dsp
from drivers.errors import InputError
from drivers.protocols import Damage, Decoder, Frame, Layout, Protocol, Reading
from monitor.testing import assert_vitals_match

RATE_HZ = 100
TIMES_S = np.arange(30 * RATE_HZ) / RATE_HZ
BREATH = np.sin(2 * np.pi * 0.25 * TIMES_S)
PHASE = 1.2 * TIMES_S % 1
PULSE = np.exp(-(((PHASE - 0.2) / 0.09) ** 2)) + 0.4 * np.exp(-(((PHASE - 0.5) / 0.12) ** 2)) + 0.1 * BREATH
SHORT = PULSE[:800]

STOP = {"stop": "cauchy", "siftings": 5, "threshold": 0.2}
NOISE = {"noise_ratio": 0.1, "seed": 1}
SLIDING = {"method": "eemd", "window_s": 24.0, "ensemble_size": 16, **NOISE}


def call(function, positional, **keywords):
    """Call it, and see that the leading arguments could be named as well."""
    assert list(inspect.signature(function).parameters)[: len(positional)] == list(positional)
    return function(*positional.values(), **keywords)


def fields(value, names):
    return [getattr(value, name) for name in names.split()]


def wave(x=SHORT):
    return {"x": x, "rate_hz": RATE_HZ}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("emd", STOP),
        *(
            (name, STOP | NOISE | {"ensemble_size": 16, "workers": 1})
            for name in ("eemd", "median_eemd", "ceemdan")
        ),
        ("na_memd", NOISE | {"noise_channels": 2, "directions": 8, "siftings": 3}),
    ],
)
def test_decompositions(name, options):
    result = call(getattr(dsp, name), {"x": SHORT, "max_imfs": 3}, **options)
    assert isinstance(result, dsp.Decomposition)
    assert result.imfs.shape == (3, len(SHORT))
    assert result.imfs.sum(axis=0) + result.residue == pytest.approx(SHORT)
    with pytest.raises(ValueError, match="NaN"):
        getattr(dsp, name)([0.0, np.nan, 1.0, 0.0])


def test_the_sliding_ensemble():
    ensemble = call(
        dsp.SlidingEnsemble, {"rate_hz": RATE_HZ}, hop_s=2.0, siftings=5, lowest_hz=0.1, **SLIDING
    )
    ensemble.cardiac_above_hz, ensemble.noise_above_hz = 0.7, 10.0
    assert call(ensemble.push, {"samples": PULSE[:2000]}, decompose=False) == []
    for window in (ensemble.push(PULSE[2000:])[-1], ensemble.cold()):
        assert isinstance(window, dsp.Window)
        assert (window.rate_hz, window.end, len(window.unsettled_s)) == (RATE_HZ, 3000, len(window.imfs))
        assert window.imfs.sum(axis=0) + window.residue == pytest.approx(window.signal)
        assert call(window.reconstruct, {"role": "cardiac"}).std() > 0.1
        assert all(fields(mode, "frequency_hz energy_share role") == list(mode) for mode in window.modes)
    ensemble.restart()
    assert len(ensemble.push(PULSE[:200])[0].signal) == 200


def test_the_estimator():
    options = {"kind": "ppg", "invert": False, "selection": "energy", "wavelet": True, "start_s": 0.0}
    estimator = call(
        dsp.VitalsEstimator, {"rate_hz": RATE_HZ}, channels=2, accel_channels=3, **options, **SLIDING
    )
    call(estimator.skip_until, {"time_s": 3.0})
    samples, still = np.column_stack([PULSE, 2 * PULSE]), np.zeros((len(PULSE), 3))
    first, *_, last = call(estimator.push, {"samples": samples}, accel=still, times_s=TIMES_S)
    assert isinstance(last, dsp.Vitals)
    assert fields(first, "time_s status heart_rate_bpm resp_rate_per_min") == [1, "skipped", None, None]
    assert (last.heart_rate_bpm, last.inverted) == (pytest.approx(72, abs=3), False)
    assert all(0 <= share <= 1 for share in fields(last, "quality heart_confidence resp_confidence"))
    assert last.breath_pause_s >= 0
    assert np.median(np.diff(last.beat_times_s)) == pytest.approx(60 / 72, abs=0.03)
    assert min(fields(last.variability, "mean_interval_ms sdnn_ms rmssd_ms pnn50")) >= 0
    waves = fields(last, "window_times_s cardiac respiratory")
    assert {len(one) for one in waves} == {len(last.window.signal)}
    assert [one.status for one in call(estimator.advance, {"time_s": 32.0})] == ["gap", "gap"]
    made = call(dsp.Vitals, {"time_s": 1.0, "status": "ok", "heart_rate_bpm": 60, "resp_rate_per_min": 12})
    assert list(inspect.signature(dsp.Vitals).parameters)[4:15] == [
        *("quality", "heart_confidence", "resp_confidence", "breath_pause_s", "beat_times_s", "variability"),
        *("window", "window_times_s", "cardiac", "respiratory", "inverted"),
    ]
    assert made.window is None


def test_metrics_and_spectra():
    prepared = call(dsp.prepare_pulse, wave(), band_hz=(0.5, 30.0))
    result = dsp.emd(prepared)
    metrics = call(dsp.decomposition_metrics, {"result": result, "rate_hz": RATE_HZ}, band_hz=(0.5, 30.0))
    each = fields(metrics, "central_frequencies_hz redundant energy_shares")
    assert {len(one) for one in each} == {metrics.imf_count} == {len(result.imfs)}
    assert metrics.orthogonality_index >= 0
    assert metrics.mean_mode_mixing == pytest.approx(metrics.mode_mixing.mean())
    options = {"band_hz": (0.5, 10.0), "frequency_bins": 16, "time_bins": 20, "log": True}
    spectrum = call(dsp.hilbert_spectrum, {"imfs": result.imfs, "rate_hz": RATE_HZ}, **options)
    assert spectrum.amplitude.shape == (len(spectrum.times_s), len(spectrum.frequencies_hz)) == (20, 16)


def test_filters():
    result = call(dsp.Decomposition, {"imfs": np.array([SHORT, BREATH[:800]]), "residue": np.zeros(800)})
    kept, first_imf = call(dsp.partial_sum_filter, {"result": result, "first_imf": 2})
    assert (kept, first_imf) == (pytest.approx(BREATH[:800]), 2)
    assert call(dsp.wavelet_filter, {"result": result}).shape == SHORT.shape
    assert call(dsp.wiener_filter, wave(), frame_s=0.5).shape == SHORT.shape
    split = call(dsp.ecg_breathing, wave(PULSE), band_hz=(0.05, 1.0))
    assert split.breathing + split.cleansed == pytest.approx(PULSE)
    assert split.whole.shape == PULSE.shape


def test_features():
    beats = call(dsp.fiducial_points, wave())
    assert np.all(np.diff(fields(beats[1], "onset_s peak_s notch_s second_peak_s end_s")) > 0)
    rest = "shoulder_s interval_s peak_height notch_height second_peak_height shoulder_height inflection"
    assert fields(beats[1], rest)[1] == pytest.approx(60 / 72, abs=0.02)
    mean = call(dsp.averaged_beat, wave() | {"beat_times_s": [beat.peak_s for beat in beats]})
    assert (len(mean.times_s), mean.count > 4, mean.beat.peak_height > 0.5) == (len(mean.wave), True, True)
    features = call(dsp.pulse_features, wave(), kind="ppg", method="eemd", height_m=1.75)
    assert features.summary()["pulse_rate_bpm"] == pytest.approx(72, abs=1)
    assert len(features.per_beat()["stiffness_index_m_per_s"]) == len(features.beats)


def test_doppler():
    audio = np.sin(2 * np.pi * 1000 * np.arange(8000) / 8000) + np.random.default_rng(0).normal(0, 0.01, 8000)
    power, frame_rate_hz, bin_hz = call(dsp.audio_spectrogram, {"audio": audio, "rate_hz": 8000})
    envelope = call(dsp.doppler_envelope, {"power": power, "rate_hz": frame_rate_hz})
    assert np.median(envelope) * bin_hz == pytest.approx(1000, abs=400)


def test_the_classifier():
    pytest.importorskip("sklearn")
    labels = ["rest", "exercise"] * 4
    features = np.random.default_rng(0).normal(0, 0.1, (8, 2)) + np.arange(8)[:, None] % 2
    cases = {"features": features, "labels": labels, "subjects": [str(case // 2) for case in range(8)]}
    shares = []
    scores = call(dsp.cross_validate, cases, folds=2, repeats=1, seed=1, progress=shares.append)
    assert (sorted(scores.labels), scores.confusion.sum(), shares[-1]) == (["exercise", "rest"], 8, 1)
    assert np.concatenate(fields(scores, "recalls balanced_accuracies accuracies"), None).min() == 1
    assert scores.majority_accuracy == 0.5
    stored = json.dumps(call(dsp.train_classifier, cases, seed=1).to_dict())
    assert call(dsp.Classifier.from_dict(json.loads(stored)).predict, {"features": features}) == labels


def test_the_names_for_a_new_protocol():
    known = {"rate_hz": 100, "units": ("mV",), "kind": "ppg", "pulse": ("p",), "accel": (), "inverted": False}

    class Bytes(Decoder):
        def feed(self, data):
            yield call(Layout, {"channels": ("p",)}, tick_s=0.01, wrap=256, **known)
            yield call(Frame, {"rows": [[byte] for byte in data], "tick": 7})
            yield call(Reading, {"kind": "device_spo2", "value": 97, "text": ""})
            yield call(Damage, {"frames": 2, "lost": 3})

    link = {"baud": 9600, "parity": "O", "start": b"go", "stop": b"halt", "keep_alive": b"."}
    protocol = call(Protocol, {"name": "bytes", "decoder": lambda options: Bytes()}, **link)
    layout, frame, reading, damage = protocol.decoder(None).feed(b"\5")
    assert fields(protocol, " ".join(link)) == list(link.values())
    assert fields(layout, " ".join(known)) == list(known.values())
    assert (frame.rows, frame.tick, reading.value, damage.frames, damage.lost) == ([[5]], 7, 97, 2, 3)
    assert list(Bytes().flush()) == []


def test_the_helper_for_regression_tests(tmp_path):
    for name, rate in (("a.csv", 70), ("b.csv", 72)):
        (tmp_path / name).write_text(f"time_s,heart_rate_bpm,resp_rate_per_min\n1,{rate},15\n")
    pair = {"actual": tmp_path / "a.csv", "expected": tmp_path / "b.csv"}
    options = {"resp_tolerance": 1, "min_coverage": 1, "alarm_tolerance": 0, "mean": True, "replay": False}
    call(assert_vitals_match, pair, heart_tolerance=3, **options)
    with pytest.raises(AssertionError, match=r"a\.csv"):
        call(assert_vitals_match, pair, heart_tolerance=1, **options)
    with pytest.raises(InputError, match="absent"):
        assert_vitals_match(tmp_path / "absent.pulserec")
