import numpy as np
import pytest

from dsp import VitalsEstimator
from tests.dsp.vitals.heart_signals import clock, estimate, gait, noise, phases, rates


def rows(results):
    return [
        (r.time_s, r.status, r.heart_rate_bpm, r.resp_rate_per_min, r.quality, r.beat_times_s.tolist())
        for r in results
    ]


@pytest.fixture(scope="module")
def eventful():
    """Two channels with rest, movement and a gap, their axes, and the rows that they give."""
    artefact, axes = gait(50, 150, 30)
    wave = phases((80, 50)) + 100 * artefact
    views = np.column_stack([wave, 2 * wave + 10 * noise(len(wave))])
    views[4000:4100] = np.nan
    whole = rows(estimate(views, accel=axes))
    assert {"ok", "gap", "warming_up"} <= {row[1] for row in whole}
    return views, axes, whole


@pytest.mark.parametrize("samples", [950, 3599, 4450])
def test_cutting_the_signal_short_changes_no_earlier_row(eventful, samples):
    views, axes, whole = eventful
    assert rows(estimate(views[:samples], accel=axes[:samples])) == whole[: samples // 100]


def test_chunking_changes_no_row(eventful):
    views, axes, whole = eventful
    estimator = VitalsEstimator(100, channels=2, accel_channels=3)
    parts = np.split(np.arange(len(views)), np.sort(np.random.default_rng(0).integers(0, len(views), 300)))
    assert rows([row for part in parts for row in estimator.push(views[part], accel=axes[part])]) == whole


def test_the_rate_is_back_within_8_s_of_a_gap():
    wave = phases((72, 22))
    wave[1000:1200] = np.nan
    results = estimate(wave)
    assert [result.status for result in results[10:12]] == ["gap", "gap"]
    assert rates(results)[20:] == pytest.approx(72, abs=2)


def test_the_rate_is_there_at_once_after_skipped_seconds():
    estimator = VitalsEstimator(100, accel_channels=3)
    estimator.skip_until(20)
    artefact, axes = gait(21, 160)
    results = estimator.push(phases((72, 21)) + artefact, accel=axes)
    assert {result.status for result in results[:19]} == {"skipped"}
    assert rates(results)[19:] == pytest.approx(72, abs=2)


def test_an_infinite_sample_is_a_missing_one():
    wave = phases((72, 12))
    wave[[500, 950]] = np.inf, -np.inf
    assert rates(estimate(wave))[7:] == pytest.approx(72, abs=2)


@pytest.mark.parametrize(
    "bad",
    [
        {"rate_hz": 0},
        {"rate_hz": 3},
        {"rate_hz": np.nan},
        {"kind": "eeg"},
        {"channels": 0},
        {"channels": 1.5},
        {"accel_channels": -1},
        {"invert": "auto"},
        {"method": "vmd"},
        {"ensemble_size": 0},
        {"noise_ratio": -1},
        {"window_s": 4},
        {"selection": "best"},
        {"wavelet": "db4"},
        {"seed": -1},
        {"start_s": np.inf},
    ],
    ids=str,
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        VitalsEstimator(**{"rate_hz": 100, **bad})


@pytest.mark.parametrize(
    ("named", "arguments"),
    [
        ("samples", {"samples": np.zeros((5, 2))}),
        ("samples", {"samples": np.zeros(5, complex)}),
        ("accel", {"accel": None}),
        ("accel", {"accel": np.zeros((4, 3))}),
        ("times_s", {"times_s": [1, 2]}),
        ("times_s", {"times_s": [1, 2, 4, 3, 5]}),
        ("times_s", {"times_s": [1, 2, np.nan, 4, 5]}),
        ("times_s", {"times_s": [1, 2, 3, 4, np.inf]}),
        ("times_s", {"times_s": clock(0.05)}),
    ],
)
def test_a_bad_push_is_named_and_loses_nothing(named, arguments):
    wave, axes = phases((72, 9)), np.zeros((900, 3))
    estimator = VitalsEstimator(100, accel_channels=3)
    estimator.push(wave[:50], accel=axes[:50])
    with pytest.raises(ValueError, match=named):
        estimator.push(**{"samples": np.zeros(5), "accel": np.zeros((5, 3)), **arguments})
    assert rows(estimator.push(wave[50:], accel=axes[50:])) == rows(estimate(wave, accel=axes))
