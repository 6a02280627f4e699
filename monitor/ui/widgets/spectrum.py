"""A raw channel's spectrum, with mains hum named."""

import numpy as np
from PyQt6.QtGui import QPainterPath
from PyQt6.QtWidgets import QWidget

from drivers.stream import Floats
from monitor.ui import theme
from monitor.ui.model.probe import LEAST_PRESENT, PIECE_S, find_hum, spectrum
from monitor.ui.model.scaling import thin
from monitor.ui.widgets.basics import STRETCH, ElidedLabel, choices, column, label, row
from monitor.ui.widgets.plotting import UnitAxis, curve, plot, shapes

FLOOR_DB = -100


class SpectrumPlot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.channel = choices([], "The channel whose spectrum is shown")
        self.finding = ElidedLabel()
        self.channel.setFixedWidth(110)
        self._plot = plot(left_px=52, bottom=UnitAxis("Hz"))
        self._plot.setYRange(FLOOR_DB, 5, padding=0)
        self._plot.getAxis("left").setTicks([[(level, f"{level} dB") for level in range(0, FLOOR_DB, -20)]])
        self._hum = shapes(self._plot, theme.DOUBT)
        self._curve = curve(self._plot, theme.TEXT)
        self.setLayout(
            column(row(label("Spectrum"), self.channel, STRETCH, gap=10), self._plot, self.finding, gap=4)
        )

    def display(self, values: Floats, rate_hz: float) -> None:
        found = spectrum(values, rate_hz)
        mark = QPainterPath()
        if found is None:
            self._curve.clear()
            self.finding.say(
                f"Needs {PIECE_S:g} s of a changing signal, with at most {1 - LEAST_PRESENT:.0%} lost"
            )
        else:
            self._plot.setXRange(0, rate_hz / 2, padding=0.02)
            levels = np.maximum(found.level_db, FLOOR_DB)
            self._curve.setData(*thin(found.frequencies_hz, levels, self._plot.width()), antialias=True)
            if hum := find_hum(found, rate_hz):
                self.finding.say(hum.text, theme.DOUBT)
                mark.moveTo(hum.seen_hz, FLOOR_DB)
                mark.lineTo(hum.seen_hz, 5)
            else:
                self.finding.say("No mains hum seen")
        self._hum.setPath(mark)
