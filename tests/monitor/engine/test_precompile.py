import json
import subprocess
import sys
from pathlib import Path

from monitor.engine import precompile

ROOT = Path(__file__).resolve().parents[3]

FAILS = "import os, sys; os.write(1, sys.argv[1].encode() + bytes([10])); 1 / 0"

# A process of its own, in which no other test has loaded a kernel.
STEPS = """
import json, sys
from numba.core.dispatcher import Dispatcher
from monitor.engine import precompile
from monitor.settings import Settings
from monitor.engine.warmup import warm_up

def loaded():
    found = [value for name, module in list(sys.modules.items()) if name.startswith("dsp.")
             for value in vars(module).values()
             if isinstance(value, Dispatcher) and value.targetoptions.get("nogil")]
    return sorted({f"{kernel.__name__}{types}" for kernel in found for types in kernel.signatures})

steps = {}
for half in ("vitals", "decomposition"):
    precompile.HALVES[half]()
    steps[half] = loaded()
for kind, invert in (("ppg", True), ("ecg", None), ("scg", None), ("pressure", None)):
    warm_up(Settings(kind=kind, invert=invert), lambda words: None)
print(json.dumps(steps | {"pipeline": loaded()}))
"""


def test_the_halves_are_apart_and_leave_the_pipeline_nothing_to_compile():
    run = subprocess.run([sys.executable, "-c", STEPS], cwd=ROOT, capture_output=True, text=True, check=True)
    steps = json.loads(run.stdout)
    sifting = {
        kernel for kernel in steps["decomposition"] if kernel.startswith(("remove_imf(", "sift_stages("))
    }
    assert len(sifting) == 2
    assert not sifting & set(steps["vitals"])
    assert steps["pipeline"] == steps["decomposition"]


def test_the_names_from_both_processes_arrive_and_a_failure_ends_the_wait(monkeypatch):
    real = subprocess.Popen
    monkeypatch.setattr("dsp.cores.usable_cores", lambda: 2)
    monkeypatch.setattr(
        subprocess,
        "Popen",
        lambda command, **pipes: real([sys.executable, "-c", FAILS, command[-1]], **pipes),
    )
    names = []
    precompile.precompile(names.append)
    assert sorted(names) == sorted(precompile.HALVES)


def test_an_interpreter_that_cannot_be_started_leaves_the_work_to_this_process(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    names = []
    precompile.precompile(names.append)
    assert names == []
