"""Two sides' rates over each other on one timeline, with their differences shaded."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QPainterPath
from PyQt6.QtWidgets import QWidget

from monitor.recordings.compare.inputs import RATES
from monitor.recordings.compare.judge import Outcome
from monitor.ui import theme
from monitor.ui.model.comparison import Stretch
from monitor.ui.widgets.basics import column, label
from monitor.ui.widgets.plotting import TimeAxis, curve, plot, shapes

COLOURS = (theme.HEART, theme.MARKER)
_TITLES = ("Heart rate, bpm", "Respiration rate, /min")

# A stretch is shown with at least this much time around it, and a rate with at least this range.
CONTEXT_S, LEAST_RANGE = 40.0, 6.0


class Overlay(QWidget):
    """The wheel zooms and a drag pans."""

    def __init__(self) -> None:
        super().__init__()
        self.plots = [plot(left_px=40, bottom=TimeAxis(2)) for _ in RATES]
        self._shades = [shapes(one, "#f0a35e30", filled=True) for one in self.plots]
        self._marks = [shapes(one, theme.DOUBT) for one in self.plots]
        # B is drawn first and wider, so that it shows beside A where the two agree.
        self.curves = [[curve(one, colour) for colour in COLOURS[::-1]][::-1] for one in self.plots]
        for one, shade, (_, second) in zip(self.plots, self._shades, self.curves, strict=True):
            one.setMouseEnabled(True, False)
            shade.setPen(pg.mkPen("#f0a35e30"))
            second.setPen(pg.mkPen(COLOURS[1], width=3))
        self.plots[1].setXLink(self.plots[0])
        self.plots[0].getViewBox().sigXRangeChanged.connect(lambda: self._fit())
        self._outcome: Outcome | None = None
        titles = [label(title, theme.MUTED) for title in _TITLES]
        self.setLayout(column(titles[0], (self.plots[0], 3), titles[1], (self.plots[1], 2), gap=2))

    def display(self, outcome: Outcome | None, stretches: list[Stretch]) -> None:
        self._outcome = outcome
        rates = {rate.column: rate for rate in outcome.rates} if outcome else {}
        for name, lines in zip(RATES, self.curves, strict=True):
            for line in lines:
                line.clear()
            if rate := rates.get(name):
                # Each second is a step, so that a lone value between two withheld ones shows.
                times_s = (rate.times_s[:, None] + (-0.5, 0.5)).ravel()
                for line, values in zip(lines, (rate.actual, rate.expected), strict=True):
                    joined = np.append(np.diff(times_s) <= 1, False) & np.isfinite(values.repeat(2))
                    joined[:-1] &= np.isfinite(values.repeat(2))[1:]
                    line.setData(times_s, np.nan_to_num(values.repeat(2)), connect=joined, antialias=False)
        _box(self._shades, stretches)
        _box(self._marks, [])
        self.show_all()

    def show_all(self) -> None:
        if self._outcome and len(times_s := self._outcome.rates[0].times_s):
            for one in self.plots:
                one.setLimits(xMin=times_s[0] - 1, xMax=times_s[-1] + 1, minXRange=min(10, len(times_s)))
            self.plots[0].setXRange(times_s[0] - 1, times_s[-1] + 1, padding=0)
            self._fit()

    def go_to(self, stretch: Stretch) -> None:
        _box(self._marks, [stretch])
        margin_s = max(CONTEXT_S, (stretch.end_s - stretch.start_s) / 4)
        self.plots[0].setXRange(stretch.start_s - margin_s, stretch.end_s + margin_s, padding=0)

    def _fit(self) -> None:
        left_s, right_s = self.plots[0].viewRange()[0]
        for rate in self._outcome.rates if self._outcome else ():
            seen = (left_s <= rate.times_s) & (rate.times_s <= right_s)
            values = np.concatenate([rate.actual[seen], rate.expected[seen]])
            if len(values := values[np.isfinite(values)]):
                middle, half = (values.max() + values.min()) / 2, max(LEAST_RANGE, np.ptp(values)) / 2
                self.plots[RATES.index(rate.column)].setYRange(middle - half, middle + half, padding=0.08)


def _box(items: list[Any], stretches: list[Stretch]) -> None:
    path = QPainterPath()
    for one in stretches:
        path.addRect(QRectF(one.start_s - 0.5, -100, one.end_s - one.start_s + 1, 600))
    for item in items:
        item.setPath(path)
