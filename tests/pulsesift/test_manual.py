"""docs/python.md and docs/architecture.md against the code."""

import dataclasses
import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import pytest

import dsp
import pulsesift
from dsp.analysis import breathing, features, fiducials, hilbert, metrics, training

ROOT = Path(__file__).resolve().parents[2]
MANUAL = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("example", re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL), ids=lambda _: "")
def test_every_example_runs_and_prints_what_its_comments_say(example, folder, capsys):
    exec(example, {})
    printed = capsys.readouterr().out.splitlines()
    assert printed
    assert set(re.findall(r"print\(.*\)  # (.*)", example)) <= set(printed)


def test_every_public_name_and_every_field_of_a_result_is_described():
    results = (
        *(pulsesift.Signal, dsp.Decomposition, dsp.Vitals, dsp.Window, metrics.Metrics, fiducials.Beat),
        *(hilbert.HilbertSpectrum, breathing.EcgBreathing, fiducials.AveragedBeat, features.PulseFeatures),
        training.Validation,
    )
    fields = {field.name for one in results for field in dataclasses.fields(one) if field.name[0] != "_"}
    assert fields.union(pulsesift.__all__, dsp.__all__) - set(re.findall(r"\w+", MANUAL)) == set()


def test_the_architecture_names_every_folder_and_only_what_exists():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`((?:\w+/)+(?:\w+\.py)?)`", page))
    assert {path for path in named if not (ROOT / path).exists()} == set()
    packages = [
        path.parent for top in ("dsp", "drivers", "monitor", "tools") for path in ROOT.glob(f"{top}/*/*.py")
    ]
    assert {f"{path.relative_to(ROOT).as_posix()}/" for path in packages} - named == set()


def test_the_import_loads_nothing_slow_and_no_use_loads_qt():
    script = (
        "import sys, pulsesift\n"
        "loaded = lambda *names: print([name for name in names if name in sys.modules])\n"
        "loaded('numba', 'scipy', 'pandas', 'typer', 'bleak', 'PyQt6')\n"
        "from pulsesift import *\n"
        "vitals([0, 1] * 50, 50)\n"
        "loaded('numba', 'PyQt6')\n"
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=environment)
    assert done.stdout.splitlines() == ["[]", "['numba']"], done.stderr


@pytest.mark.parametrize("name", ["emd", "eemd", "median_eemd", "ceemdan", "na_memd"])
def test_a_decomposition_is_that_of_dsp_and_refuses_within_the_family(name, pulse):
    offered = pickle.loads(pickle.dumps(getattr(pulsesift, name)))
    assert (offered(pulse[:200], 2).imfs == getattr(dsp, name)(pulse[:200], 2).imfs).all()
    with pytest.raises(pulsesift.InputError, match="NaN at sample 1") as caught:
        offered([0, float("nan"), 1])
    assert isinstance(caught.value, ValueError)
