import numpy as np
import pytest

from dsp import ceemdan, eemd, emd
from dsp.emd.methods import median_eemd
from dsp.emd.noise import noise_streams, pair_up
from dsp.emd.options import stop_rule
from dsp.emd.sift import FLAT_STEP_32, aligned, remove_imf, workspace
from dsp.emd.vector import LANES
from tests.dsp.plain_sifter import first_imf, plain_emd

RULES = [
    {"stop": "fixed", "siftings": 10, "threshold": None},
    {"stop": "cauchy", "siftings": 50, "threshold": 0.01},
    {"stop": "rilling", "siftings": 50, "threshold": 0.05},
]


def member_noise(members, samples, seed=0):
    out = aligned((-(-members // LANES), samples, LANES))
    pair_up(noise_streams(seed, members, samples), members, out)
    return out.transpose(0, 2, 1).reshape(-1, samples)[:members].astype(float)


def peeled_lanes(lanes, rule):
    x = aligned(lanes.shape)
    x[:] = lanes
    remove_imf(x[None], len(x), workspace(len(x), x), *stop_rule(**rule), FLAT_STEP_32)
    return lanes - x


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule["stop"])
@pytest.mark.parametrize("samples", [4, 5, 6, 7, 30, 31, 200])
def test_every_lane_matches_the_plain_sifter(rule, samples):
    rng = np.random.default_rng(samples)
    lanes = rng.uniform(-1, 1, (samples, LANES)).astype(np.float32)
    lanes[:, 0] = np.linspace(-1, 1, samples)
    lanes[:, 1] = 0.5
    lanes[:, 2] = np.sin(np.arange(samples) / 4.1) * np.linspace(0.5, 1, samples)
    imfs = peeled_lanes(lanes, rule)
    for lane in range(LANES):
        expected = first_imf(lanes[:, lane].astype(float), **rule)
        np.testing.assert_allclose(imfs[:, lane], 0 if expected is None else expected, atol=2e-5)


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule["stop"])
@pytest.mark.parametrize("samples", [150, 151])
def test_a_lane_gives_the_same_bits_however_its_neighbours_cut_the_blocks(rule, samples):
    rng = np.random.default_rng(3)
    slow = np.sin(np.arange(samples)[:, None] / rng.uniform(2, 30, LANES) + rng.uniform(0, 6, LANES))
    slow = (slow * np.linspace(0.5, 1, samples)[:, None]).astype(np.float32)
    slow[:20, 1] = slow[20, 1]
    crowded = slow.copy()
    crowded[:, 0] = np.arange(samples) % 2
    imfs = peeled_lanes(slow, rule)
    np.testing.assert_array_equal(imfs[:, 1:], peeled_lanes(crowded, rule)[:, 1:])
    for lane in range(LANES):
        expected = first_imf(slow[:, lane].astype(float), **rule)
        np.testing.assert_allclose(imfs[:, lane], 0 if expected is None else expected, atol=1e-4)


def test_plateaus_turn_once_and_shoulders_not_at_all():
    lanes = np.random.default_rng(1).integers(-2, 3, (40, LANES)).repeat(3, axis=0).astype(np.float32) / 2
    imfs = peeled_lanes(lanes, RULES[0] | {"siftings": 1})
    for lane in range(LANES):
        np.testing.assert_allclose(
            imfs[:, lane], first_imf(lanes[:, lane].astype(float), siftings=1), atol=1e-5
        )


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule["stop"])
def test_emd_matches_the_plain_sifter(rule):
    x = np.random.default_rng(2).standard_normal(400).cumsum()
    np.testing.assert_allclose(emd(x, 4, **rule).imfs, plain_emd(x, 4, **rule), atol=1e-8)


@pytest.mark.parametrize(("method", "combine"), [(eemd, np.mean), (median_eemd, np.median)])
def test_ensembles_combine_their_members_plain_imfs(method, combine):
    x = np.sin(np.arange(200) / 3) + np.sin(np.arange(200) / 11)
    members = [plain_emd(x + 0.2 * x.std() * noise, 3) for noise in member_noise(18, 200)]
    np.testing.assert_allclose(method(x, 3, ensemble_size=18).imfs, combine(members, axis=0), atol=1e-4)


def test_ceemdan_follows_the_improved_definition():
    residue = np.sin(np.arange(200) / 3) + np.sin(np.arange(200) / 11)
    result = ceemdan(residue, 3, ensemble_size=5)
    modes = np.array([plain_emd(noise, 3) for noise in member_noise(5, 200)])
    modes[:, 0] /= modes[:, 0].std(axis=1, keepdims=True)
    for stage in range(3):
        members = residue + 0.2 * residue.std() * modes[:, stage]
        local_mean = np.mean([member - first_imf(member) for member in members], axis=0)
        np.testing.assert_allclose(result.imfs[stage], residue - local_mean, atol=1e-4)
        residue = local_mean


def test_noise_is_white_gaussian_and_keyed_by_member_and_sample_alone():
    noise = member_noise(100, 4000)
    np.testing.assert_array_equal(noise[:7, :50], member_noise(7, 50))
    np.testing.assert_array_equal(noise[0::2], -noise[1::2])
    streams = noise[0::2]
    assert streams.std() == pytest.approx(1, abs=0.01)
    assert np.mean(streams**4) == pytest.approx(3, abs=0.1)
    assert abs(np.mean(streams[:, 1:] * streams[:, :-1])) < 0.01
    assert np.abs(np.corrcoef(streams) - np.eye(50)).max() < 0.08
    assert abs(np.mean(streams * member_noise(100, 4000, seed=1)[0::2])) < 0.01
