"""The time of `import pulsesift`, and the memory that `pulsesift.vitals` takes beyond its input.

python -m tools.benchmarks.front_door [--hours 8]
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np

from tools.benchmarks.analyze import RATE_HZ, simulated

# The longest that `import pulsesift` may take.
IMPORT_LIMIT_S = 1.0

# The most memory that a night may take, beyond its input.
LIMIT_MB = 300

IMPORT = "import time; started = time.perf_counter(); import pulsesift; print(time.perf_counter() - started)"

# In a fresh process, so that the libraries and kernels count too.
ANALYSE = """
import sys, threading, time, numpy, psutil
x = numpy.load(sys.argv[1])
resident = lambda: psutil.Process().memory_info().rss / 1e6
before = peak = resident()
def watch():
    global peak
    while True:
        peak = max(peak, resident())
        time.sleep(0.05)
threading.Thread(target=watch, daemon=True).start()
import pulsesift
table = pulsesift.vitals(x, float(sys.argv[2]))
print(max(peak, resident()) - before, len(table), len(table.beat_times_s), time.process_time())
"""


def run(script: str, *arguments: object) -> list[float]:
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return [float(word) for word in subprocess.check_output(command, text=True).split()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--hours", type=float, default=8)
    seconds = round(parser.parse_args().hours * 3600)
    import_s = median(run(IMPORT)[0] for _ in range(5))
    print(f"import pulsesift: {import_s:.2f} s (limit {IMPORT_LIMIT_S:g})")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "night.npy")
        # The first run fills the cache of compiled kernels.
        for length_s in (60, seconds):
            np.save(path, simulated(length_s))
            memory_mb, rows, beats, cpu_s = run(ANALYSE, path, RATE_HZ)
            print(
                f"{length_s:,} s at {RATE_HZ} Hz: {rows:,.0f} rows and {beats:,.0f} beats in "
                f"{cpu_s:.1f} s of CPU, {memory_mb:.0f} MB beyond the input at the peak (limit {LIMIT_MB})"
            )
    if rows != seconds or memory_mb > LIMIT_MB or import_s > IMPORT_LIMIT_S:
        raise SystemExit("failed: rows are missing, or a figure is over its limit")


if __name__ == "__main__":
    main()
