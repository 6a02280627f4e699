import edfio
import numpy as np
import pytest

from drivers.simulator import Simulator
from tests.sessions import record_patient


@pytest.fixture(scope="session")
def pulse():
    """20 s at 125 Hz, in whole counts so that every file format holds it exactly."""
    simulator = Simulator(rate_hz=125)
    wave = np.concatenate([simulator.second().values[:, 0] for _ in range(20)])
    return np.round(4000 * (wave - wave.min()) / np.ptp(wave))


@pytest.fixture
def folder(tmp_path, monkeypatch, pulse):
    """The current folder, with the files that the manual's examples name."""
    monkeypatch.chdir(tmp_path)
    exact = {"physical_range": (-32768, 32767), "physical_dimension": "mV"}
    waves = {"Pleth": pulse, "Resp": pulse[::-1]}
    edfio.Edf([edfio.EdfSignal(x, 125, label=name, **exact) for name, x in waves.items()]).write("trial.edf")
    record_patient(tmp_path / "night.pulserec", 10)
    return tmp_path
