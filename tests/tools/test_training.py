"""The shipped weights fit the code, and the training keeps its own promises."""

import json
from pathlib import Path

import numpy as np
import pytest

from dsp.vitals.network import InputLayout, Network, network, shipped
from tools.reference import is_check
from tools.training import probe, weights
from tools.training.records import records
from tools.training.workers import each

# Another processor rounds differently, which moves an input by less than this share of its size.
ROUNDING = 0.01


def changed_inputs(name, found):
    """The names of those that differ from what the network was trained to read."""
    stored = shipped(name)["probe"].astype(float)
    return [
        input_name
        for input_name, rows in network(name).layout.rows.items()
        if np.linalg.norm(found[:, rows] - stored[:, rows]) > ROUNDING * (np.linalg.norm(stored[:, rows]) + 5)
    ]


@pytest.mark.parametrize("name", weights.DATA)
def test_each_network_still_gets_the_inputs_that_it_was_trained_on(name):
    remedy = f"retrain with: python -m tools.training {name}"
    assert probe.layout(name).row_names == network(name).layout.row_names, remedy
    assert changed_inputs(name, probe.stacked(name)) == [], remedy


@pytest.mark.parametrize("name", weights.DATA)
def test_a_change_of_a_tenth_in_any_input_would_be_noticed(name):
    stored = shipped(name)["probe"].astype(float)
    assert changed_inputs(name, 1.1 * stored + 0.02) == list(network(name).layout.rows)


def test_inputs_that_the_weights_do_not_know_are_refused_by_name():
    with pytest.raises(ValueError, match="another"):
        network("beats")({**probe.inputs("beats")[0], "another": 1.0})


@pytest.mark.parametrize("name", weights.DATA)
def test_each_file_says_how_it_was_made_and_is_no_trial(name):
    made = json.loads(shipped(name)["provenance"].item())
    assert made["command"] == f"python -m tools.training {name} --seed {made['seed']} --effort 1"
    assert list(made["data"]) == list(weights.DATA[name])


@pytest.fixture
def _data(reference_data, monkeypatch):
    monkeypatch.setenv("PULSESIFT_DATA", str(reference_data))


@pytest.mark.usefixtures("_data")
def test_the_recordings_are_those_that_the_weights_were_trained_on():
    assert json.loads(shipped("resp_rate")["provenance"].item())["data"] == weights.described_data(
        "resp_rate"
    )


@pytest.mark.parametrize("effort", [0.01, 0.99, 2])
def test_a_trial_does_not_write_among_the_shipped_weights(effort):
    assert weights.destination("beats", 1).parent == weights.SHIPPED
    assert weights.SHIPPED not in weights.destination("beats", effort).resolve().parents


@pytest.mark.usefixtures("_data")
def test_training_is_offered_no_check_record():
    taught, held_out = ({record.path.name[5:7] for record in records("spc", part)} for part in (False, True))
    assert (taught, held_out) == ({"02", "03", "06", "07", "08", "10", "11", "12"}, {"04"})
    assert [records(folder, False) for folder in ("arms", "gym", "theatre")] == [[], [], []]


def test_no_check_record_shares_a_patient_with_a_training_record():
    same_patients = ("06", "07", "08", "09"), ("20", "21", "22", "23")
    assert not any(is_check(Path(f"bidmc/bidmc_{number}.csv.gz")) for one in same_patients for number in one)


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_examples_depend_on_the_seed_and_not_on_the_number_of_cores(monkeypatch):
    made = []
    for cores in (1, 3):
        monkeypatch.setattr("tools.training.workers.usable_cores", lambda cores=cores: cores)
        made.append(each(np.random.default_rng(0), lambda random, index: (index, random.random()), 50))
    assert made[0] == made[1]
    assert len({number for _, number in made[0]}) == 50


def test_a_stack_that_learns_equals_the_network_that_it_is_saved_as(monkeypatch):
    torch = pytest.importorskip("torch", reason="only training needs PyTorch")
    from tools.training import stack

    monkeypatch.setattr(stack, "NUMBERS", torch.float32)
    torch.manual_seed(0)
    learner = stack.Stack(InputLayout(["wave"] * 5), (1, 4, 32), 3)
    inputs = torch.randn(1, 5, 64)
    learner.fit(lambda: (learner(inputs) - 1).square().mean(), 5)
    expected = learner(inputs)[0].detach().numpy()
    assert np.abs(Network(learner.arrays())({"wave": inputs[0].numpy()}) - expected).max() < 1e-4
