from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from dsp import ceemdan, eemd, emd
from dsp.emd.methods import median_eemd
from dsp.emd.multivariate import na_memd

METHODS = {
    "emd": emd,
    "eemd": partial(eemd, ensemble_size=20),
    "ceemdan": partial(ceemdan, ensemble_size=20),
    "median_eemd": partial(median_eemd, ensemble_size=20),
    "na_memd": partial(na_memd, directions=20),
}
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)

T = np.arange(1000)
FAST, SLOW = 5 * np.cos(2 * np.pi * T / 10), 10 * np.cos(2 * np.pi * T / 200)


def likeness(a, b):
    return np.corrcoef(a, b)[0, 1]


@every_method
@given(
    x=st.one_of(
        arrays(float, st.integers(1, 80), elements=st.floats(-1e9, 1e9)),
        arrays(np.int16, st.integers(1, 80), elements=st.integers(-2, 2)).map(lambda x: x.repeat(3)),
    )
)
def test_imfs_and_residue_are_finite_and_give_the_input_back(method, x):
    result = method(x)
    assert result.imfs.shape[1:] == result.residue.shape == x.shape
    assert np.abs(result.imfs).max(initial=0) <= 20 * np.ptp(x)
    np.testing.assert_allclose(
        result.imfs.sum(axis=0) + result.residue, x, atol=1e-12 * np.abs(x).max() + 1e-300
    )


@every_method
@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e9, 0), (1, 1e9), (1e-6, 1e-3), (1e3, -1e9)])
def test_scale_and_offset_do_not_matter(method, scale, offset):
    x = FAST + SLOW + np.random.default_rng(0).standard_normal(1000)
    moved = method(x * scale + offset, 5).imfs / scale
    assert np.sqrt(np.mean((moved - method(x, 5).imfs) ** 2)) < 0.005 * x.std()


@every_method
@pytest.mark.parametrize(
    "x", [np.full(100, 7.0), np.zeros(100), [3.0], [1, 2], [1, 3, 2]], ids=lambda x: str(len(x))
)
def test_flat_and_very_short_input_is_all_residue(method, x):
    np.testing.assert_allclose(method(x).residue, x, atol=1e-6)


@every_method
def test_a_monotonic_input_stays_in_the_residue(method):
    x = np.linspace(0, 1, 500) ** 2
    assert likeness(method(x, 5).residue, x) > 0.99


@every_method
@pytest.mark.parametrize(
    ("x", "words"),
    [
        ([1, np.nan, 2], "NaN at sample 1"),
        ([np.inf], "infinite"),
        ([], "empty"),
        ([1j], "real"),
        (np.ones((3, 3, 3)), "shape"),
    ],
)
def test_bad_input_is_named(method, x, words):
    with pytest.raises(ValueError, match=words):
        method(x)


@pytest.mark.parametrize(
    "option",
    [
        {"max_imfs": 0},
        {"ensemble_size": 2.5},
        {"noise_ratio": -1},
        {"stop": "x"},
        {"siftings": 0},
        {"threshold": 1},
        {"seed": -1},
    ],
)
def test_bad_options_are_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        eemd(FAST, **option)


@every_method
def test_two_tones_come_apart(method):
    imfs = method(FAST + SLOW).imfs
    for tone in (FAST, SLOW):
        assert max(likeness(imf[100:-100], tone[100:-100]) for imf in imfs) > 0.95


def test_close_tones_need_a_tight_rule():
    higher, lower = (np.cos(2 * np.pi * T[:512] / period) for period in (30, 34))
    loose = emd(higher + lower, 1, stop="cauchy").imfs[0]
    tight = emd(higher + lower, 1, stop="cauchy", threshold=1e-14, siftings=20_000).imfs[0]
    assert likeness(loose, higher + lower) > 0.99
    assert likeness(tight, higher) > 0.9


@every_method
def test_white_noise_gives_modes_that_about_halve_in_frequency(method):
    imfs = method(np.random.default_rng(3).standard_normal(4096), 5).imfs
    crossings = np.sum(np.diff(np.sign(imfs)) != 0, axis=1)
    assert np.all(np.abs(crossings[:-1] / crossings[1:] - 2) < 0.45)


def test_the_newest_edge_follows_a_tone_on_a_slope():
    for phase in np.linspace(0, 2 * np.pi, 12, endpoint=False):
        tone = np.sin(2 * np.pi * T[:300] / 25 + phase)
        assert np.abs(emd(tone + T[:300] / 40, 1).imfs[0] - tone).max() < 0.1


def test_rounding_makes_no_extrema_in_an_oversampled_wave():
    t = np.arange(30_000) / 1000
    slow = np.sin(2 * np.pi * 0.2 * t)
    imfs = eemd(slow + np.sin(2 * np.pi * 2 * t), ensemble_size=2, noise_ratio=0).imfs
    assert likeness(imfs[1], slow) > 0.99


@pytest.mark.parametrize("method", [eemd, ceemdan, median_eemd])
def test_results_depend_on_the_seed_and_not_on_threads(method):
    one, three = (method(FAST + SLOW, 4, workers=workers).imfs for workers in (1, 3))
    np.testing.assert_array_equal(one, three)
    assert not np.array_equal(one, method(FAST + SLOW, 4, seed=1).imfs)


def test_na_memd_puts_a_shared_tone_in_one_mode_of_every_channel():
    x = np.array([FAST + SLOW, 1e-6 * SLOW + 5, 1e6 * FAST])
    result = na_memd(x)
    np.testing.assert_allclose(result.imfs.sum(axis=0) + result.residue, x, atol=1e-6)
    strongest = (result.imfs**2).sum(axis=2).argmax(axis=0)
    assert strongest[0] == strongest[1] > strongest[2]
    assert likeness(result.imfs[strongest[2], 0], FAST) > 0.95


def test_na_memd_refuses_a_transposed_array():
    with pytest.raises(ValueError, match=r"\(channels, samples\)"):
        na_memd(np.ones((500, 2)))
