"""Run a session in the window."""

from pathlib import Path

import pyqtgraph as pg
from PyQt6.QtCore import QTimer

from monitor.session import Session


def run_window(session: Session, *, screenshot: Path | None, close_when_done: bool) -> None:
    """Show the first source's signal, IMFs and rates until the window is closed."""
    application = pg.mkQApp("Pulsesift")
    window = pg.GraphicsLayoutWidget(title="Pulsesift", size=(1280, 800))
    numbers = window.addLabel("", size="24pt")
    curves = [window.addPlot(row=row + 1, col=0).plot() for row in range(9)]

    def redraw() -> None:
        result = session.tracks[0].latest
        if result and (vitals := result.vitals).window:
            rates = [
                "--" if rate is None else f"{rate:.0f}"
                for rate in (vitals.heart_rate_bpm, vitals.resp_rate_per_min)
            ]
            numbers.setText(f"{rates[0]} bpm, {rates[1]} /min, quality {vitals.quality:.2f}")
            for curve, wave in zip(curves, [vitals.window.signal, *vitals.window.imfs], strict=False):
                curve.setData(vitals.window_times_s, wave)
        if close_when_done and session.done:
            application.quit()

    timer = QTimer()
    timer.timeout.connect(redraw)
    timer.start(100)
    window.show()
    session.start()
    application.exec()
    if screenshot:
        window.grab().save(str(screenshot))
    session.close()
