import numpy as np
import pytest

from drivers.simulator import Simulator
from dsp import SlidingEnsemble
from dsp.emd.options import METHODS

RATE_HZ = 50
PULSE = Simulator(rate_hz=RATE_HZ).seconds(120)
SETTLED = slice(8 * RATE_HZ, -8 * RATE_HZ)


def assert_like_cold(ensemble, warm):
    cold = ensemble.cold()
    for role in ("cardiac", "respiratory"):
        assert np.corrcoef(warm.reconstruct(role)[SETTLED], cold.reconstruct(role)[SETTLED])[0, 1] > 0.99


@pytest.mark.parametrize("method", METHODS)
def test_each_window_sums_to_the_newest_samples_and_agrees_with_a_cold_one(method):
    ensemble = SlidingEnsemble(RATE_HZ, method=method)
    windows = ensemble.push(PULSE[: 45 * RATE_HZ])
    assert [window.end for window in windows] == list(range(50, 2251, 50))
    for window in windows:
        assert len(window.imfs) == len(window.modes) == len(window.unsettled_s) == 8
        np.testing.assert_array_equal(window.signal, PULSE[max(0, window.end - 1600) : window.end])
        np.testing.assert_allclose(window.imfs.sum(axis=0) + window.residue, window.signal, atol=1e-9)
    assert_like_cold(ensemble, windows[-1])


@pytest.mark.parametrize("method", ["ceemdan", "eemd"])
def test_modes_keep_their_roles_and_their_settled_past(method):
    windows = SlidingEnsemble(RATE_HZ, method=method).push(PULSE)[40:]
    assert len({tuple(mode.role for mode in window.modes[:7]) for window in windows}) == 1
    for role, truth_hz in (("cardiac", 1.2), ("respiratory", 0.25)):
        modes = [mode for mode in windows[-1].modes if mode.role == role]
        assert max(modes, key=lambda mode: mode.energy_share).frequency_hz == pytest.approx(
            truth_hz, rel=0.25
        )
    imfs = np.array([window.imfs for window in windows])
    changes = imfs[1:, :, :-RATE_HZ] - imfs[:-1, :, RATE_HZ:]
    for mode, unsettled_s in enumerate(windows[-1].unsettled_s[:6]):
        assert changes[:, mode, : -round(unsettled_s * RATE_HZ)].std() < 0.1 * imfs[:, mode].std()


@pytest.mark.parametrize("method", ["ceemdan", "eemd"])
def test_nothing_drifts_over_hours(method):
    # A short window keeps this quick; the noise and the rings wrap more often with it.
    ensemble = SlidingEnsemble(10, method=method, window_s=25.6, hop_s=6.4, ensemble_size=4)
    t = np.arange(1024) / 1024
    period = np.sin(2 * np.pi * 100 * t) + 0.5 * np.sin(2 * np.pi * 24 * t)
    ends = [ensemble.push(period + 1e6)[-1] for _ in range(106)]
    assert ends[-1].end > 3 * 3600 * 10
    np.testing.assert_allclose(ends[-1].imfs[:4], ends[3].imfs[:4], atol=1e-3)


def test_chunking_does_not_matter():
    whole = SlidingEnsemble(RATE_HZ).push(PULSE[:2000])
    ensemble = SlidingEnsemble(RATE_HZ)
    cuts = np.sort(np.random.default_rng(0).integers(0, 2000, 90))
    pieces = [window for piece in np.split(PULSE[:2000], cuts) for window in ensemble.push(piece)]
    for a, b in zip(whole, pieces, strict=True):
        np.testing.assert_array_equal(a.imfs, b.imfs)


@pytest.mark.parametrize("skipped_s", [3, 70])
def test_a_window_after_skipped_hops_is_whole(skipped_s):
    ensemble = SlidingEnsemble(RATE_HZ, method="eemd")
    ensemble.push(PULSE[:2000])
    end = 2000 + skipped_s * RATE_HZ
    assert ensemble.push(PULSE[2000:end], decompose=False) == []
    assert_like_cold(ensemble, ensemble.push(PULSE[end : end + RATE_HZ])[0])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("hop_s", [0.06, 1])
def test_a_restart_leaves_nothing_of_the_old_signal(method, hop_s):
    ensemble = SlidingEnsemble(RATE_HZ, method=method, hop_s=hop_s, window_s=4)
    ensemble.push(1e9 * PULSE[:150])
    ensemble.restart()
    for window in ensemble.push(PULSE[:150]):
        assert np.abs(window.imfs).max() < 1000


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e7, 0), (1, 1e9)])
def test_scale_and_offset_do_not_matter(scale, offset):
    plain, moved = (SlidingEnsemble(RATE_HZ).push(x[:1000])[-1] for x in (PULSE, PULSE * scale + offset))
    assert np.std(moved.imfs / scale - plain.imfs) < 0.01 * PULSE.std()


def test_a_flat_line_has_no_modes_and_nan_is_refused():
    ensemble = SlidingEnsemble(RATE_HZ)
    assert not ensemble.push(np.full(200, 3.0))[-1].imfs.any()
    with pytest.raises(ValueError, match="NaN"):
        ensemble.push([np.nan])
