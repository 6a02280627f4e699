"""Both rates over minutes to hours, with the alarms and markers on them."""

import math
import time
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QPainterPath
from PyQt6.QtWidgets import QWidget

from drivers.stream import Floats
from monitor.engine.alarms import Priority
from monitor.ui import theme
from monitor.ui.model.controller import Bed
from monitor.ui.model.scaling import thin
from monitor.ui.model.trend import Trend, TrendSpan
from monitor.ui.widgets.basics import ElidedLabel, column
from monitor.ui.widgets.plotting import TimeAxis, caption, curve, plot, shapes

# One plot holds four bands, each (bottom, top) in shares of its height.
HEART_BAND, RESP_BAND, PATIENT_BAND, TECHNICAL_BAND = (0.56, 0.97), (0.2, 0.48), (0.1, 0.145), (0.025, 0.07)

LEGEND = "Dashed: limits.  Bars: alarms, patient above technical.  Pink: markers.  Point to read values."

# More names of markers than this would cover each other.
NAMED_MARKERS = 12


class Trends(QWidget):
    """Redrawn when a second is added, or on long spans when that moves it by a pixel."""

    def __init__(self) -> None:
        super().__init__()
        self.legend = ElidedLabel(LEGEND)
        self.stretch: TrendSpan | None = None
        self._axis = TimeAxis()
        self._plot = plot(left_px=70, bottom=self._axis)
        self._plot.setYRange(0, 1, padding=0)
        self._limits = {band: shapes(self._plot, theme.FAINT) for band in (HEART_BAND, RESP_BAND)}
        for item, colour in zip(self._limits.values(), (theme.HEART, theme.BREATH), strict=True):
            item.setPen(pg.mkPen(f"{colour}58", style=Qt.PenStyle.DashLine))
        self.bars = {one: shapes(self._plot, theme.ALARMS[one][0], filled=True) for one in Priority}
        self._markers = shapes(self._plot, theme.MARKER)
        self.marker_names = [caption(self._plot, theme.MARKER, (1, 0)) for _ in range(NAMED_MARKERS)]
        self._curves = [curve(self._plot, colour) for colour in (theme.HEART, theme.BREATH)]
        self._plot.scene().sigMouseMoved.connect(self._point)
        self._drawn: object = None
        self._marks: list[tuple[float, str]] = []
        self.setLayout(column(self._plot))

    def refresh(self, bed: Bed, trend: Trend, span_s: int) -> None:
        track, pixels = bed.track, max(100, self._plot.width())
        now_s = track.latest.vitals.time_s if track.latest else 0.0
        moved = now_s // max(1, span_s // pixels // 4)
        drawn = (track, track.epoch, track.settings, span_s, pixels, trend.markers.copy(), moved)
        if drawn == self._drawn:
            return
        self._drawn, self.stretch = drawn, (stretch := trend.stretch(now_s, span_s))
        live = track.source.origin == "device"
        if not live or not track.ended:
            self._axis.began_at = time.time() - track.time_s if live else None
        start_s = max(0.0, now_s - span_s)
        self._axis.picture = None
        self._plot.setXRange(start_s, start_s + span_s, padding=0.004)
        limits, ticks = track.settings.limits, []
        for line, values, band, low, high in (
            (self._curves[0], stretch.heart_bpm, HEART_BAND, limits.heart_rate_low, limits.heart_rate_high),
            (self._curves[1], stretch.resp_per_min, RESP_BAND, limits.resp_rate_low, limits.resp_rate_high),
        ):
            step, dashes = (high - low) / 8, QPainterPath()
            bottom = low - step * math.ceil((low - np.fmin.reduce(values, initial=low)) / step + 0.5)
            top = high + step * math.ceil((np.fmax.reduce(values, initial=high) - high) / step + 0.5)
            times_s, values = thin(stretch.times_s, values, round(pixels * len(values) / span_s))
            line.setData(times_s, np.interp(values, (bottom, top), band), connect="finite", antialias=True)
            for limit in (low, high):
                height = float(np.interp(limit, (bottom, top), band))
                dashes.moveTo(start_s, height)
                dashes.lineTo(start_s + span_s, height)
                unit = "" if limit == low else " bpm" if band is HEART_BAND else " /min"
                ticks.append((height, f"{limit:g}{unit}"))
            self._limits[band].setPath(dashes)
        self._plot.getAxis("left").setTicks([[*ticks, ((PATIENT_BAND[0] + TECHNICAL_BAND[1]) / 2, "alarms")]])
        self._draw_alarms(stretch)
        self._marks = sorted(mark for mark in trend.markers.copy() if start_s <= mark[0] <= track.time_s)
        self._draw_markers(span_s / pixels)

    def leaveEvent(self, event: Any) -> None:
        self.legend.say(LEGEND)

    def _draw_alarms(self, stretch: TrendSpan) -> None:
        for priority, item in self.bars.items():
            path = QPainterPath()
            for alarms, band in (
                (stretch.patient_alarm, PATIENT_BAND),
                (stretch.technical_alarm, TECHNICAL_BAND),
            ):
                for first, stop in runs(alarms == priority):
                    path.addRect(QRectF(stretch.times_s[first] - 1, band[0], stop - first, band[1] - band[0]))
            item.setPath(path)
            item.setZValue(priority)

    def _draw_markers(self, seconds_per_px: float) -> None:
        path, names, free_s = QPainterPath(), iter(self.marker_names), math.inf
        left_s = self._plot.viewRange()[0][0]
        for name in self.marker_names:
            name.hide()
        for time_s, text in reversed(self._marks):
            path.moveTo(time_s, 0)
            path.lineTo(time_s, 1)
            if time_s < free_s and (name := next(names, None)):
                name.setText(text if len(text) <= 24 else text[:23] + "…")
                width_s = name.textItem.boundingRect().width() * seconds_per_px
                name.setAnchor((int(time_s - width_s > left_s), 0))
                name.setPos(time_s, 1)
                name.show()
                free_s = time_s - width_s if time_s - width_s > left_s else -math.inf
        self._markers.setPath(path)

    def _point(self, position: QPointF) -> None:
        stretch, box = self.stretch, self._plot.getViewBox()
        time_s = box.mapSceneToView(position).x()
        if stretch is None or not stretch.times_s[0] <= time_s <= stretch.times_s[-1]:
            self.legend.say(LEGEND)
            return
        index, reach_s = round(time_s - stretch.times_s[0]), 5 * box.viewPixelSize()[0]
        words = [self._axis.text(time_s), _rate(stretch.heart_bpm, index, "bpm")]
        words.append(_rate(stretch.resp_per_min, index, "/min"))
        for alarms, whose in ((stretch.patient_alarm, "patient"), (stretch.technical_alarm, "technical")):
            if alarms[index]:
                words.append(f"{Priority(int(alarms[index])).name.lower()} {whose} alarm")
        words += [text for mark_s, text in self._marks if abs(mark_s - time_s) <= reach_s]
        self.legend.say("    ".join(words), theme.TEXT)


def runs(holds: np.ndarray) -> list[tuple[int, int]]:
    """The (first, stop) indices of each run of true values."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _rate(values: Floats, index: int, unit: str) -> str:
    return f"{'---' if np.isnan(values[index]) else f'{values[index]:.0f}'} {unit}"
