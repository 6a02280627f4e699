"""For tools.bench_window: run the demo until it paints a pulse, then print the time and the CPU time."""

import os
import sys
import time

import numpy as np
from PyQt6.QtGui import QPaintEvent

from monitor.cli import main
from monitor.ui.widgets.sweep import Sweep

_paint = Sweep.paintEvent


def paint_and_report(self: Sweep, event: QPaintEvent | None) -> None:
    _paint(self, event)
    if np.isfinite(self.wave.between(0, self.time_s)[1]).sum() > 10:
        print(time.time(), time.process_time(), flush=True)
        # A tidy end would wait for nothing that is being measured.
        os._exit(0)


if __name__ == "__main__":
    Sweep.paintEvent = paint_and_report  # type: ignore[method-assign]
    sys.argv[1:] = []
    main()
