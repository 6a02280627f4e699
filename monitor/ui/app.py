"""Run a session in the window."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import TracebackType

import pyqtgraph as pg
from PyQt6.QtCore import QLoggingCategory, QTimer
from PyQt6.QtWidgets import QApplication

from monitor.engine.interrupts import ending_signals
from monitor.engine.opened import Opened
from monitor.engine.session import log
from monitor.ui import theme
from monitor.ui.model.controller import Controller
from monitor.ui.pacer import FRAME_MS, Pacer
from monitor.ui.placement import place, room_for
from monitor.ui.plots.png import save_png
from monitor.ui.window import MainWindow

# Some plots follow their numbers by a few frames; a screenshot waits this many for them.
SETTLING_FRAMES = 8

# How long the DSP thread may keep the interpreter from the window. Python's own 5 ms, paid at each of a
# frame's many calls into numpy and Qt, makes the waves stutter while kernels compile.
SWITCH_INTERVAL_S = 0.0005


def run_window(
    controller: Controller,
    sources: list[tuple[str, list[Opened]]],
    *,
    view: str | None = None,
    reviewed: str | None = None,
    screenshot: Path | None = None,
    close_when_done: bool = False,
) -> None:
    """Show these sources, each with the string that named it, until the window closes.

    `reviewed` names a file for Review. However the window closes, the devices are stopped and the
    recording is finished.
    """
    session = controller.session
    application = pg.mkQApp("Pulsesift")
    _quieten_qt()
    theme.apply(application)
    window = MainWindow(controller, view)
    frames_left = SETTLING_FRAMES

    def frame() -> None:
        nonlocal frames_left
        done = session.done if sources or not window.reviewing else not controller.jobs.running
        if close_when_done and (done or session.failure):
            frames_left -= 1
            if frames_left < 0:
                window.close()
        pacer.watched = window.bed.track if window.bed else None
        compiling = session.warm_up is not None and session.warm_up.compiling
        pacer.give_way(session.tracks, controller.clock(), compiling=compiling)
        window.frame()

    pacer = Pacer(frame)
    session.listeners += (pacer,)
    with _guarded(window) as faults:
        try:
            window.view(window.view_name)
            place(window, controller.memory.config.window, room_for(window))
            if reviewed:
                window.review_commands.open_named(reviewed)
            elif window.reviewing and (controller.recorder or not sources):
                window.review_commands.begin(None)
            # The sources start only now, so that the time spent loading Qt does not count as falling behind.
            for spec, opened in sources:
                controller.add(spec, opened)
            session.start()
            pacer.start()
            QTimer.singleShot(10 * FRAME_MS, window.speaker.connect_output)
            if not (sources or window.reviewing or window.offers.offer):
                window.connect_dialog.begin()
            application.exec()
            picture = window.grab() if screenshot else None
        finally:
            pacer.stop()
            session.close()
    if screenshot and picture is not None:
        save_png(picture, screenshot)
    if faults and close_when_done:
        # Nobody has read the window's notice, and a script must not take this run for a good one.
        raise faults[0]


def _quieten_qt() -> None:
    """Drop the audio's greetings, remarks on fonts, and the offscreen platform's complaints."""
    # Not with a message handler: Qt would call Python while loading its audio library, and that
    # deadlocks with the warm-up thread's own loading of libraries.
    rules = ["qt.multimedia*=false", "qt.text.font*=false"]
    if QApplication.platformName() == "offscreen":
        rules.append("default.warning=false")
    QLoggingCategory.setFilterRules("\n".join(rules))


@contextmanager
def _guarded(window: MainWindow) -> Iterator[list[BaseException]]:
    """Make signals close the window, and keep a fault in drawing from ending the monitoring."""
    reported: set[object] = set()
    faults: list[BaseException] = []

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        # Left to itself PyQt aborts the process, and the alarms and the recording with it.
        if (where := (kind, trace and trace.tb_frame.f_code)) not in reported:
            reported.add(where)
            faults.append(error)
            log.error("A fault in the window", exc_info=(kind, error, trace))
        window.controller.say(f"A fault in the window: {error!r}. Alarms and recording go on.")

    handlers = {number: signal.getsignal(number) for number in ending_signals()}
    hook = sys.excepthook
    interval_s = sys.getswitchinterval()
    for number in handlers:
        signal.signal(number, lambda *_: QTimer.singleShot(0, window.close))
    sys.excepthook = report
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    try:
        yield faults
    finally:
        sys.excepthook = hook
        sys.setswitchinterval(interval_s)
        for number, handler in handlers.items():
            signal.signal(number, handler)
