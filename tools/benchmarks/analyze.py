"""Peak memory and speed of `pulsesift analyze` on a long simulated file, and the reader's share of the time.

python -m tools.benchmarks.analyze [--hours 8] [--format csv|edf|bdf|wfdb] [--cold]
"""

import argparse
import contextlib
import csv
import os
import subprocess
import sys
import tempfile
import time
from collections import deque
from pathlib import Path

import edfio
import numpy as np
import psutil

from drivers.files import read_file
from drivers.simulator import Simulator
from drivers.stream import Floats

LIMIT_MB = 400
RATE_HZ = 125

# So much is simulated, and then repeated.
DISTINCT_S = 600


def simulated(seconds: int) -> Floats:
    """A pulse from 0 to 4095, as a 12-bit converter gives it."""
    simulator = Simulator(rate_hz=RATE_HZ)
    wave = np.concatenate([simulator.second().values[:, 0] for _ in range(min(seconds, DISTINCT_S))])
    return np.resize(np.round(4095 * (wave - wave.min()) / np.ptp(wave)), seconds * RATE_HZ)


def write(folder: Path, form: str, seconds: int) -> Path:
    """A pulse and two other channels; in text, a time column too."""
    pulse = simulated(seconds)
    channels = {"ppg": pulse, "resp": np.roll(pulse, 999), "temperature": pulse[::-1]}
    path = folder / f"night{seconds}.{'hea' if form == 'wfdb' else form}"
    if form == "csv":
        columns = np.column_stack([np.arange(len(pulse)) / RATE_HZ, *channels.values()])
        np.savetxt(path, columns, "%.3f,%d,%d,%d", header=",".join(["time_s", *channels]), comments="")
    elif form == "edf":
        edfio.Edf([edfio.EdfSignal(x, RATE_HZ, label=name) for name, x in channels.items()]).write(path)
    elif form == "bdf":
        edfio.Bdf([edfio.BdfSignal(x, RATE_HZ, label=name) for name, x in channels.items()]).write(path)
    else:
        np.column_stack(list(channels.values())).astype("<i2").tofile(path.with_suffix(".dat"))
        signals = "".join(f"{path.stem}.dat 16 1 16 0 0 0 0 {name}\n" for name in channels)
        path.write_text(f"{path.stem} 3 {RATE_HZ} {len(pulse)}\n{signals}")
    return path


def analyze(path: Path, environment: dict[str, str]) -> tuple[list[float], float]:
    """The command's resident memory in MB, twenty times a second, and its CPU time."""
    command = [sys.executable, "-m", "monitor", "analyze", str(path), "--out", str(path.parent)]
    process = psutil.Popen(command, env=environment, stderr=subprocess.DEVNULL)
    memory_mb = []
    cpu_s = 0.0
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            memory_mb.append(process.memory_info().rss / 1e6)
            cpu_s = sum(process.cpu_times()[:2])
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"analyze ended with status {process.returncode}")
    return memory_mb, cpu_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--format", choices=("csv", "edf", "bdf", "wfdb"), default="csv")
    parser.add_argument("--cold", action="store_true", help="compile the kernels in the measured run")
    arguments = parser.parse_args()
    seconds = round(arguments.hours * 3600)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        environment = dict(os.environ, **({"NUMBA_CACHE_DIR": name} if arguments.cold else {}))
        if not arguments.cold:
            analyze(write(folder, arguments.format, 60), environment)
        path = write(folder, arguments.format, seconds)
        memory_mb, cpu_s = analyze(path, environment)
        with path.with_suffix(".vitals.csv").open(encoding="utf-8") as file:
            rates = [row["heart_rate_bpm"] for row in csv.DictReader(file)]
        started = time.process_time()
        deque(read_file(path), maxlen=0)
        read_s = time.process_time() - started
        print(f"{arguments.hours:g} h of {arguments.format}, 3 channels at {RATE_HZ} Hz")
        print(f"rows: {len(rates):,}, {sum(map(bool, rates)):,} with a heart rate")
        print(f"peak memory: {max(memory_mb):.0f} MB (limit {LIMIT_MB})")
        print(f"analyze: {cpu_s:.1f} s of CPU, {seconds / cpu_s:.0f} times real time")
        print(f"reading alone: {read_s:.2f} s, {read_s / cpu_s:.1%} of that")
        if arguments.format == "csv":
            started = time.process_time()
            np.loadtxt(path, delimiter=",", skiprows=1)
            print(
                f"reading takes {read_s / (time.process_time() - started):.1f} times as long as numpy.loadtxt"
            )
    if len(rates) != seconds or max(memory_mb) > LIMIT_MB:
        raise SystemExit("failed: rows are missing, or the memory is over the limit")


if __name__ == "__main__":
    main()
