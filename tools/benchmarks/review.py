"""How long a night takes to open in Review and to report: python -m tools.benchmarks.review [--hours 8]

It needs Linux or macOS, which count a child process's memory.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from monitor.recordings.report import SUFFIXES
from monitor.ui.window import MainWindow
from tools.benchmarks.window import Script, drive
from tools.scripted_night import write_night

RUNS = 5


def opening(window: MainWindow, path: Path) -> Script:
    """From choosing the file to the painted trends and wave, in a window that has been open for a while."""
    while not (window.controller.session.warm_up and window.controller.session.warm_up.ready.is_set()):
        yield 0.2
    review = window.review
    times = []
    for _ in range(RUNS):
        review.close()
        started = time.perf_counter()
        used = time.process_time()
        window.open_file(path)
        while (review.opening or review.wave() is None) and not window.controller.problem:
            yield 0.005
        window.frame()
        window.repaint()
        times.append((time.perf_counter() - started, time.process_time() - used))
    assert review.study is not None
    _show(f"Review opens, with {len(review.study.episodes)} alarms", times)
    times = []
    for _ in review.events:
        started = time.perf_counter()
        used = time.process_time()
        window.commands["next_event"].trigger()
        while review.wave() is None:
            yield 0.005
        window.frame()
        window.repaint()
        times.append((time.perf_counter() - started, time.process_time() - used))
    _show("the next event shows", times)


def reporting(path: Path, suffix: str) -> None:
    """The whole command, from the start of Python."""
    times = []
    peak_mb = 0.0
    for _ in range(RUNS):
        out = path.with_suffix(suffix)
        started = time.perf_counter()
        out.unlink(missing_ok=True)
        command = [sys.executable, "-m", "monitor", "report", str(path), str(out)]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"{' '.join(command)} failed")
        times.append((time.perf_counter() - started, usage.ru_utime + usage.ru_stime))
        peak_mb = max(peak_mb, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
    _show(f"report as {suffix}, {out.stat().st_size / 1e3:.0f} kB, at most {peak_mb:.0f} MB of memory", times)


def _show(what: str, times: list[tuple[float, float]]) -> None:
    wall, processor = zip(*times, strict=True)
    print(f"{what}: median {median(wall):.2f} s, slowest {max(wall):.2f} s; processor {max(processor):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8)
    hours = parser.parse_args().hours
    with tempfile.TemporaryDirectory() as folder:
        write_night(path := Path(folder, "night.pulserec"), round(3600 * hours))
        print(f"{hours:g} hours: {path.stat().st_size / 1e6:.0f} MB")
        for suffix in SUFFIXES:
            reporting(path, suffix)
        drive(lambda window: opening(window, path))


if __name__ == "__main__":
    main()
