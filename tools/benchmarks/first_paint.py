"""For the window's benchmark: run the demo, and print when it first paints a pulse, then a heart rate."""

import os
import sys
import time

import numpy as np
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QPainter, QPaintEvent

from monitor.cli import main
from monitor.ui.widgets.numbers import DASHES, RateDisplay
from monitor.ui.widgets.sweep import Sweep

_paint = Sweep.paintEvent
_draw = RateDisplay.draw


def paint_wave(self: Sweep, event: QPaintEvent | None) -> None:
    _paint(self, event)
    if np.isfinite(self.wave.between(0, self.time_s)[1]).sum() > 10 and not painted_at:
        painted_at.append(time.time())


def draw_rate(self: RateDisplay, painter: QPainter, box: QRectF) -> None:
    _draw(self, painter, box)
    if self.state.digits != DASHES:
        print(*painted_at, time.time(), flush=True)
        # A tidy end would wait for nothing that is being measured.
        os._exit(0)


if __name__ == "__main__":
    painted_at: list[float] = []
    Sweep.paintEvent = paint_wave  # type: ignore[method-assign]
    RateDisplay.draw = draw_rate  # type: ignore[method-assign]
    sys.argv[1:] = []
    main()
