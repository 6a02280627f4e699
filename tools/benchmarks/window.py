"""The window's figures: python -m tools.benchmarks.window [--soak MINUTES | --start]

The real window runs on the present display, filling it (use xvfb-run where there is none). Its sources are
simulated patients behind the serial driver, so delays count from when a sample was sent.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, cast

import numpy as np
import psutil
import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QObject, QTimer
from PyQt6.QtWidgets import QApplication, QWidget

from drivers.stream import Item, Samples
from monitor.engine.listener import Listener
from monitor.engine.measures import HEART_RATE
from monitor.engine.session import Session
from monitor.engine.sources import open_sources
from monitor.engine.track import Track
from monitor.settings.config import VIEWS, ConfigStore
from monitor.ui.app import run_window
from monitor.ui.model.controller import Controller
from monitor.ui.views.bedside import BedsideView
from monitor.ui.widgets.basics import present
from monitor.ui.widgets.lanes import Lanes
from monitor.ui.window import MainWindow
from tools.benchmarks.wired_patients import RATE_HZ, WiredPatients

if TYPE_CHECKING:
    from monitor.engine.pipeline import Result

# A script yields how many seconds the window should run before it goes on.
Script = Generator[float, None, None]

SOURCES = 16
SOAK_SOURCES = 4


class SampleCounter(Listener):
    """Counts what reaches the pipelines."""

    def __init__(self) -> None:
        self.samples: Counter[Track] = Counter()
        self.statuses: Counter[str] = Counter()
        self.last_sample: dict[Track, dict[int, int]] = defaultdict(dict)
        """For each whole second, the number of the last sample before it."""

    def on_items(self, track: Track, items: list[Item]) -> None:
        for item in items:
            if isinstance(item, Samples):
                ends = np.floor(item.times_s + 1e-6).astype(int) + 1
                self.last_sample[track] |= {int(end): n for n, end in enumerate(ends, self.samples[track])}
                self.samples[track] += len(ends)

    def on_results(self, track: Track, results: list["Result"]) -> None:
        self.statuses.update(result.vitals.status for result in results)


class PaintWatcher(QObject):
    """Calls `painted` as soon as each paint of a widget has been sent to the screen."""

    def __init__(self, widget: QWidget, painted: Callable[[], object]) -> None:
        super().__init__()
        self._painted = painted
        # PyQt's stubs want the filter and its target to be of one class.
        QObject.installEventFilter(cast(QObject, widget), self)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() == QEvent.Type.Paint:
            QApplication.postEvent(self, QEvent(QEvent.Type.User))
        return False

    def customEvent(self, event: QEvent | None) -> None:
        self._painted()


def figures(window: MainWindow, patients: WiredPatients) -> Script:
    controller = window.controller
    counter = SampleCounter()
    controller.session.listeners += (counter,)
    (bed,) = controller.add("", open_sources(patients.sources[0]))
    while bed.track.latest is None or bed.track.latest.vitals.time_s < bed.track.settings.window_s:
        yield 1
    print(f"Window {window.width()}x{window.height()} on {QApplication.platformName()}")
    shown: dict[str, dict[int, float]] = {}
    for name in VIEWS:
        window.commands[name].trigger()
        yield 2
        view = window.view(name)
        frames = deque[float]()
        moving = (
            view.pulse if isinstance(view, BedsideView) else present(view.findChild(Lanes)).plot.viewport()
        )
        seen = shown.setdefault(name, {})

        def note(seen: dict[int, float] = seen) -> None:
            if result := bed.result:
                seen.setdefault(round(result.vitals.time_s), time.time())

        def count(frames: deque[float] = frames) -> None:
            frames.append(time.monotonic())

        watchers = PaintWatcher(moving, count), PaintWatcher(view.numbers.heart, note)
        started = time.monotonic()
        used = time.process_time()
        yield 10 if name == "sensor" else 20
        passed = time.monotonic() - started
        load = (time.process_time() - used) / passed
        longest = np.diff(frames).max()
        print(
            f"{name:8} {len(frames) / passed:5.1f} frames/s, longest wait {1000 * longest:3.0f} ms,"
            f" {100 * load:3.0f} % of a core for the whole program"
        )
        for watcher in watchers:
            watcher.deleteLater()

    for spec in patients.sources[1:]:
        controller.add("", open_sources(spec))
    window.commands["tiles"].setEnabled(True)
    window.commands["tiles"].trigger()
    yield 10
    started = time.monotonic()
    used = time.process_time()
    yield 25
    load = (time.process_time() - used) / (time.monotonic() - started)
    numbers = sum(one.snapshot.value(HEART_RATE) is not None for one in controller.beds)
    statuses = counter.statuses.copy()
    sent = patients.fall_silent()
    yield 1
    lost = sum(one.samples for one in sent) - counter.samples.total()
    print(
        f"{len(controller.beds)} sources: {lost} of {sum(one.samples for one in sent)} samples lost;"
        f" {statuses['skipped']} skipped and {statuses['gap']} gap rows of {statuses.total()};"
        f" {numbers} tiles with a heart rate; {100 * load:.0f} % of a core"
    )
    for name, seen in shown.items():
        last = counter.last_sample[bed.track]
        delays = [1000 * (at - sent[0].began_at - last[second] / RATE_HZ) for second, at in seen.items()]
        words = f"median {median(delays):.0f} ms, worst {max(delays):.0f} ms" if delays else "none changed"
        print(f"{name:8} from a hop's last sample to its number on screen: {words} ({len(delays)} numbers)")


def soak(window: MainWindow, patients: WiredPatients, minutes: int, folder: Path) -> Script:
    controller = window.controller
    process = psutil.Process()
    for spec in patients.sources:
        controller.add("", open_sources(spec))
    controller.record(folder / "soak.pulserec")
    print(f"{len(controller.beds)} sources, recording, every view in turn")
    print("minute  memory_mb  threads  descriptors  widgets  with_heart_rate")
    for minute in range(1, minutes + 1):
        for command in ("bedside", "signal", "next", "sensor", "night", "tiles"):
            yield 10
            window.commands[command].trigger()
        for command in ("mark", "log", "acknowledge"):
            window.commands[command].trigger()
        descriptors = process.num_handles() if sys.platform == "win32" else process.num_fds()
        numbers = sum(bed.snapshot.value(HEART_RATE) is not None for bed in controller.beds)
        print(
            f"{minute:6}  {process.memory_info().rss / 1e6:9.1f}  {process.num_threads():7}  {descriptors:11}"
            f"  {len(QApplication.allWidgets()):7}  {numbers:15}",
            flush=True,
        )
        QTimer.singleShot(3000, window.log_dialog.close)


def drive(script: Callable[[MainWindow], Script]) -> None:
    """Run the real window, with `script` as its user."""
    application = pg.mkQApp()
    controller = Controller(Session(), ConfigStore(None))
    failures: list[Exception] = []

    def begin() -> None:
        window = next(widget for widget in application.topLevelWidgets() if isinstance(widget, MainWindow))
        if application.platformName() != "offscreen":
            window.setGeometry(present(window.screen()).availableGeometry())
        proceed(window, script(window))

    def proceed(window: MainWindow, steps: Script) -> None:
        try:
            QTimer.singleShot(round(1000 * next(steps)), lambda: proceed(window, steps))
        except Exception as error:
            failures.extend([] if isinstance(error, StopIteration) else [error])
            window.close()

    QTimer.singleShot(0, begin)
    run_window(controller, [("", [])])
    if failures or controller.problem:
        raise failures[0] if failures else RuntimeError(controller.problem)


def first_paints(*, cached: bool) -> str:
    """From starting the demo's process to its first paint of the pulse wave, and of a heart rate."""
    with tempfile.TemporaryDirectory() as folder:
        own = {"PULSESIFT_SETTINGS": str(Path(folder) / "settings.toml")}
        environment = os.environ | own | ({} if cached else {"NUMBA_CACHE_DIR": folder})
        started = time.time()
        probe = [sys.executable, "-m", "tools.benchmarks.first_paint"]
        done = subprocess.run(probe, env=environment, capture_output=True, text=True, check=True)
    wave_s, rate_s = (float(word) - started for word in done.stdout.split())
    return (
        f"Kernels {'cached' if cached else 'compiling'}: a wave at {wave_s:.1f} s, a rate at {rate_s:.1f} s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--soak", type=int, metavar="MINUTES", help="report memory, threads and descriptors")
    parser.add_argument("--start", action="store_true", help="time three first starts and three later ones")
    arguments = parser.parse_args()
    if arguments.start:
        for cached in (False, True) * 3:
            print(first_paints(cached=cached), flush=True)
        return
    minutes = arguments.soak
    with (
        closing(WiredPatients(SOAK_SOURCES if minutes else SOURCES)) as patients,
        tempfile.TemporaryDirectory() as folder,
    ):
        drive(
            lambda window: (
                soak(window, patients, minutes, Path(folder)) if minutes else figures(window, patients)
            )
        )


if __name__ == "__main__":
    main()
