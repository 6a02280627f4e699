from importlib.resources import files

import numpy as np
import pytest

from dsp.vitals.filter import RateFilter, RateGrid
from dsp.vitals.network import CHANNELS, network, shipped

NAMES = "beats", "heart_rate", "breaths", "resp_rate"
GRID = RateGrid(np.arange(40.0, 168), drifts=(0.5, 1.5, 5.0), tolerance=5.0)


def plain_network(arrays, inputs):
    x = np.zeros((CHANNELS, inputs.shape[1]))
    x[: len(inputs)] = inputs
    for layer, (rows, dilation) in enumerate(zip(arrays["weights"], arrays["dilations"], strict=True)):
        padded = np.pad(x, ((0, 0), (dilation, dilation)))
        taps = np.concatenate([padded[:, tap * dilation :][:, : x.shape[1]] for tap in range(3)])
        x = bool(layer) * x + np.maximum(rows[:-1].T @ taps + rows[-1][:, None], 0)
    return arrays["head"] @ x + arrays["bias"][:, None]


def random_inputs(name, positions, seed=0):
    """By name, and stacked."""
    layout = network(name).layout
    stacked = (
        np.random.default_rng(seed).standard_normal((len(layout.row_names), positions)).astype(np.float32)
    )
    return {input_name: stacked[rows] for input_name, rows in layout.rows.items()}, stacked


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("positions", [16, 144, 152, 160, 256])
def test_the_kernel_equals_its_plain_twin(name, positions):
    inputs, stacked = random_inputs(name, positions)
    assert network(name)(inputs) == pytest.approx(plain_network(shipped(name), stacked), rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("last", [1, 3, 75, 255])
def test_the_last_outputs_alone_equal_those_of_a_whole_run_whatever_ran_before(name, last):
    inputs = random_inputs(name, 256)[0]
    used = network(name)
    used(random_inputs(name, 256, seed=1)[0])
    assert np.array_equal(used(inputs, last), network(name)(inputs)[:, -last:])


def test_the_weights_take_under_a_megabyte():
    sizes = {file.name: len(file.read_bytes()) for file in (files("dsp.vitals") / "models").iterdir()}
    assert set(sizes) == {f"{name}.npz" for name in NAMES}
    assert sum(sizes.values()) < 1e6


def evidence(rate, strength=3.0, none=-9.0):
    outputs = np.zeros((8, len(GRID.rates)))
    outputs[0], outputs[1], outputs[5] = strength * np.exp(-0.5 * ((GRID.rates - rate) / 2) ** 2), none, -8
    return outputs


def test_the_filter_gathers_weak_evidence_outlasts_a_stray_second_and_follows_a_lasting_change():
    rates = RateFilter(GRID, (1.0, 0.0))
    first, *_, sure = (rates.update(evidence(72.4), [np.nan]) for _ in range(8))
    assert first.confidence < 0.7 < 0.98 < sure.confidence
    assert sure.rate == pytest.approx(72.4, abs=0.1)
    stray, *_, moved = (rates.update(evidence(140), [np.nan]) for _ in range(8))
    assert (stray.rate, moved.rate) == pytest.approx((72.4, 140), abs=0.2)
    assert [rates.update(evidence(140, 0, none=5), [np.nan]) for _ in range(4)][-1].none > 0.99


def test_a_measured_rate_counts_only_if_it_is_near_the_filters_own():
    near, far = (RateFilter(GRID, (1.0, 0.0)).update(evidence(72, 9), [rate]).rate for rate in (74, 90))
    assert (near, far) == pytest.approx((73, 72), abs=0.01)
