"""No two threads may race to import."""

import contextlib
import importlib
import os
import subprocess
import sys
import threading

import pytest

from monitor.cli.imports import one_import_at_a_time


def race(folder, monkeypatch):
    """Two threads enter modules that import each other, from opposite ends. Returns their errors."""
    for name, other in (("racing_a", "racing_b"), ("racing_b", "racing_a")):
        (folder / f"{name}.py").write_text(
            f"import racing_gate\nracing_gate.meet()\nif racing_gate.enters({name!r}):\n"
            f"    from {other} import DONE\nDONE = True\n"
        )
    (folder / "racing_gate.py").write_text(
        "import contextlib, threading\nbarrier = threading.Barrier(2)\n"
        "def meet():\n    with contextlib.suppress(threading.BrokenBarrierError):\n        barrier.wait(1)\n"
        "def enters(name):\n    return threading.current_thread().name == name\n"
    )
    monkeypatch.syspath_prepend(folder)
    importlib.import_module("racing_gate")
    errors = []

    def enter(name):
        try:
            __import__(name)
        except (ImportError, RuntimeError) as error:
            errors.append(error)

    threads = [threading.Thread(target=enter, args=(name,), name=name) for name in ("racing_a", "racing_b")]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    for name in ("racing_a", "racing_b", "racing_gate"):
        sys.modules.pop(name, None)
    return errors


@pytest.mark.parametrize("guarded", [False, True])
def test_threads_that_would_meet_in_an_import_take_turns(tmp_path, monkeypatch, guarded):
    with one_import_at_a_time() if guarded else contextlib.nullcontext():
        errors = race(tmp_path, monkeypatch)
    assert bool(errors) != guarded


def test_the_sensor_view_starts_beside_the_warm_up():
    command = [sys.executable, "-m", "pulsesift", "monitor", "sim", "--view", "sensor", "--duration", "2"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ, check=False)
    assert (done.returncode, "Error" in done.stderr) == (0, False), done.stderr


def test_a_stream_loads_the_estimator_before_its_threads_could_race_the_caller_for_it():
    script = """
import sys, threading, pulsesift
def note(event, arguments):
    if event == "import" and threading.current_thread() is not threading.main_thread():
        if arguments[0].partition(".")[0] in ("dsp", "drivers", "monitor", "pulsesift"):
            print(arguments[0])
sys.addaudithook(note)
with pulsesift.stream("sim", speed=float("inf"), duration_s=12) as rows:
    assert len(list(rows)) == 12
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout == ""
