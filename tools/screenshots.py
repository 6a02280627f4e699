"""Retake the pictures in docs/images: python -m tools.screenshots

The patient is simulated, and Review's night is scripted. The Sensor view shows an emulated board in real
time, so that its timings are real; it is on a pseudo-terminal, which needs Linux or macOS.
"""

import os
import tempfile
import threading
import time
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PyQt6.QtGui import QColor, QImage

from drivers.playback import Items, Playback
from drivers.simulator import Patient, Simulator
from drivers.stream import Event
from monitor.engine.opened import Opened
from monitor.engine.session import Session
from monitor.settings import Settings
from monitor.settings.config import ConfigStore
from monitor.ui import theme
from monitor.ui.model.controller import Controller
from monitor.ui.widgets.basics import present
from monitor.ui.window import MainWindow
from tools.emulators.boards import StampedText
from tools.emulators.device import LinkFaults, pulse_wave
from tools.emulators.terminal import TerminalRig
from tools.scripted_night import BEDTIME, write_night

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "images"
STEP_S = 0.1


class StagedWindow:
    """A window on a session that is stepped by hand, on the real clock or on one of its own."""

    def __init__(self, view: str, *, real_time: bool) -> None:
        self._now = 0.0
        self._real_time = real_time
        self.controller = Controller(
            Session(clock=self, now=lambda: BEDTIME + timedelta(seconds=self._now)), ConfigStore(None), self
        )
        self.controller.interactive = False
        self.window = MainWindow(self.controller, view)
        self.window.resize(1366, 768)
        self.window.show()

    def __call__(self) -> float:
        return time.monotonic() if self._real_time else self._now

    def run(self, seconds: float) -> None:
        end = self() + seconds
        while self() < end:
            time.sleep(STEP_S * self._real_time)
            self._now += STEP_S
            self.controller.session.step()
            self.window.frame()

    def save(self, view: str) -> None:
        self.window.commands[view].trigger()
        for _ in range(8):
            self.window.frame()
            pg.mkQApp().processEvents()
            while self.controller.jobs.running:
                time.sleep(0.01)
                self.window.frame()
        if not with_palette(self.window.grab().toImage()).save(str(FOLDER / f"{view}.png"), "PNG", 0):
            raise OSError(f"cannot write in {FOLDER}")


def with_palette(image: QImage) -> QImage:
    """In 256 colours, which takes a third of the bytes: the commonest of each cell of a coarse grid."""
    pixels = np.frombuffer(present(image.constBits()).asstring(image.sizeInBytes()), np.uint32)
    colours, counts = np.unique(pixels, return_counts=True)
    cells: dict[int, int] = {}
    for colour in colours[np.argsort(-counts)].tolist():
        cells.setdefault(colour & 0xF0F0F0, colour)
    table = [QColor(colour).rgb() for colour in list(cells.values())[:256]]
    return image.convertToFormat(QImage.Format.Format_Indexed8, table)


def exercise() -> Items:
    """A patient who climbs some stairs, and recovers."""
    simulator = Simulator(Patient(noise=0.008))
    yield simulator.info
    for second in range(600):
        effort = float(np.interp(second, (80, 135, 160, 250), (0, 1, 1, 0)))
        simulator.patient = replace(simulator.patient, heart_rate=70 + 60 * effort, resp_rate=14 + 8 * effort)
        yield Event(second, "device_spo2", value=round(98 - 3 * effort))
        yield simulator.second()


def main() -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    theme.apply(pg.mkQApp())
    FOLDER.mkdir(parents=True, exist_ok=True)
    scene = StagedWindow("bedside", real_time=False)
    scene.controller.add("", [Opened("sim", Playback(exercise(), "simulated", 1, scene), Settings())])
    scene.run(80)
    scene.controller.mark(scene.controller.beds, "Stairs")
    scene.run(212.2)
    scene.save("bedside")
    scene.save("signal")
    scene.controller.session.close()

    with tempfile.TemporaryDirectory() as folder:
        write_night(night := Path(folder, "2025-03-07_22-40-00.pulserec"))
        scene = StagedWindow("bedside", real_time=False)
        scene.window.open_file(night)
        scene.save("review")

    scene = StagedWindow("sensor", real_time=True)
    pulse = pulse_wave(72, "pressure", 0)
    board = StampedText(
        rate_hz=250,
        faults=LinkFaults(loss=0.001),
        wave=lambda times: pulse(times) + 0.02 * np.sin(100 * np.pi * times),
    )
    with TerminalRig(board) as rig:
        scene.controller.add("", [Opened("emulated board", rig.open_source(), Settings())])
        stopping = threading.Event()
        began = time.monotonic()

        def play() -> None:
            while not stopping.wait(0.01):
                rig.advance(time.monotonic() - began - board.time_s)

        (playing := threading.Thread(target=play, daemon=True)).start()
        scene.run(40)
        scene.save("sensor")
        stopping.set()
        playing.join()
        scene.controller.session.close()


if __name__ == "__main__":
    main()
