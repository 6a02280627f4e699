"""This tree against an earlier commit, side by side: python -m tools.benchmarks.against COMMIT

Times the whole pipeline, from samples to alarms, and a first start with no kernel compiled.
"""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from statistics import median

from tools.reference import data_folder

ROOT = Path(__file__).resolve().parents[2]
ROUNDS = 3

# name: (folder, how many records, the options of `analyze`)
CASES = {
    "BIDMC": ("bidmc", 8, "--rate 125 --channel ppg"),
    "intensive care": ("icu-ppg", 12, "--rate 125 --channel ppg"),
    "running": ("spc", 6, "--rate 125 --channel ppg1,ppg2 --accel acc_x,acc_y,acc_z"),
}

# It prints the processor time of the pipeline's steps for each row. The first file loads the kernels.
TIMED = """
import contextlib, importlib, io, os, sys, time
from monitor.cli import main
import monitor
moved = os.path.isdir(os.path.join(monitor.__path__[0], "engine"))
Pipeline = importlib.import_module("monitor.engine.pipeline" if moved else "monitor.pipeline").Pipeline
step, spent, rows = Pipeline.step, 0.0, 0
def timed(self, item):
    global spent, rows
    started = time.thread_time()
    results = step(self, item)
    spent, rows = spent + time.thread_time() - started, rows + len(results)
    return results
Pipeline.step = timed
options, *paths = sys.argv[1:]
for index, path in enumerate([paths[0], *paths]):
    spent, rows = (spent, rows) if index > 1 else (0.0, 0)
    sys.argv = ["pulsesift", "analyze", path, *options.split()]
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO())), contextlib.suppress(SystemExit):
        main()
print(spent / rows)
"""


def environment(tree: Path, cache: Path) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": str(cache), "OPENBLAS_NUM_THREADS": "1"}


def first_rate_s(tree: Path, cache: Path) -> float:
    shutil.rmtree(cache, ignore_errors=True)
    command = [sys.executable, "-P", "-m", "monitor", "monitor", "sim", "--headless"]
    started = time.perf_counter()
    with subprocess.Popen(
        command, env=environment(tree, cache), text=True, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        next(line for line in process.stdout or () if line.split(",")[2][:1].isdigit())
        process.terminate()
        return time.perf_counter() - started


def hop_s(tree: Path, cache: Path, folder: str, count: int, options: str) -> float:
    paths = map(str, sorted((data_folder() / folder).glob("*.csv.gz"))[:count])
    command = [sys.executable, "-P", "-c", TIMED, options, *paths]
    return float(
        subprocess.run(command, env=environment(tree, cache), capture_output=True, check=True).stdout
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmarks.against", description=__doc__)
    parser.add_argument("commit")
    archive = subprocess.check_output(["git", "archive", parser.parse_args().commit], cwd=ROOT)
    with tempfile.TemporaryDirectory() as name, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        folder = Path(name)
        files.extractall(folder / "then", filter="data")
        trees = (folder / "then", folder / "then-cache"), (ROOT, folder / "now-cache")
        rounds = [[first_rate_s(*tree) for tree in trees] for _ in range(ROUNDS)]
        then_s, now_s = map(median, zip(*rounds, strict=True))
        print(f"first start to first rate: then {then_s:.1f} s, now {now_s:.1f} s", flush=True)
        for case, what in CASES.items():
            rounds = [[hop_s(tree, cache, *what) for tree, cache in trees] for _ in range(ROUNDS)]
            then_s, now_s = map(median, zip(*rounds, strict=True))
            print(
                f"{case}: then {then_s * 1e3:.2f} ms a hop, now {now_s * 1e3:.2f};",
                f"{then_s / now_s:.2f} times as fast",
                flush=True,
            )


if __name__ == "__main__":
    main()
