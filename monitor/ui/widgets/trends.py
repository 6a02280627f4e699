"""The vitals over minutes to hours, with the alarms and markers on them."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QPainterPath
from PyQt6.QtWidgets import QWidget

from drivers.stream import Floats
from monitor.engine.alarms import Priority
from monitor.recordings.review.study import runs
from monitor.ui import theme
from monitor.ui.model.controller import Bed
from monitor.ui.model.scaling import thin
from monitor.ui.model.trend import Trend, TrendSpan
from monitor.ui.widgets.basics import ElidedLabel, column
from monitor.ui.widgets.plotting import TimeAxis, caption, curve, plot, shapes

# One plot holds a band for each vital and two for alarms, each (bottom, top) in shares of its height.
BANDS, BANDS_WITH_SPO2 = ((0.56, 0.97), (0.2, 0.48)), ((0.7, 0.97), (0.44, 0.66), (0.17, 0.39))
PATIENT_BAND, TECHNICAL_BAND = (0.1, 0.145), (0.025, 0.07)

# The foot of SpO2's scale where it has no limit.
SPO2_FLOOR = 90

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
        colours = (theme.HEART, theme.BREATH, theme.SPO2)
        self._limits = [shapes(self._plot, theme.FAINT) for _ in colours]
        for item, colour in zip(self._limits, colours, strict=True):
            item.setPen(pg.mkPen(f"{colour}58", style=Qt.PenStyle.DashLine))
        self.bars = {one: shapes(self._plot, theme.ALARMS[one][0], filled=True) for one in Priority}
        self._markers = shapes(self._plot, theme.MARKER)
        self.marker_names = [caption(self._plot, theme.MARKER, (1, 0)) for _ in range(NAMED_MARKERS)]
        self._curves = [curve(self._plot, colour) for colour in colours]
        self._plot.scene().sigMouseMoved.connect(self._point)
        self._drawn: object = None
        self._marks: list[tuple[float, str]] = []
        self.setLayout(column(self._plot))

    def refresh(self, bed: Bed, trend: Trend, span_s: int) -> None:
        track, pixels = bed.track, max(100, self._plot.width())
        now_s = track.latest.vitals.time_s if track.latest else 0.0
        moved = now_s // max(1, span_s // pixels // 4)
        drawn = (
            track,
            track.epoch,
            track.settings,
            span_s,
            pixels,
            trend.markers.copy(),
            moved,
            bed.has_spo2,
        )
        if drawn == self._drawn:
            return
        self._drawn, self.stretch = drawn, (stretch := trend.stretch(now_s, span_s))
        self._axis.time_of_day, self._axis.picture = track.time_of_day, None
        start_s = max(0.0, now_s - span_s)
        self._plot.setXRange(start_s, start_s + span_s, padding=0.004)
        limits, ticks = track.settings.limits, []
        lanes = (
            (stretch.heart_bpm, limits.heart_rate_low, limits.heart_rate_high, " bpm"),
            (stretch.resp_per_min, limits.resp_rate_low, limits.resp_rate_high, " /min"),
            (stretch.spo2_percent, limits.spo2_low or SPO2_FLOOR, 100, " %"),
        )
        for item in (self._curves[2], self._limits[2]):
            item.setVisible(bed.has_spo2)
        for index, band in enumerate(BANDS_WITH_SPO2 if bed.has_spo2 else BANDS):
            values, low, high, unit = lanes[index]
            step, dashes = (high - low) / 8, QPainterPath()
            bottom = low - step * math.ceil((low - np.fmin.reduce(values, initial=low)) / step + 0.5)
            top = high + step * math.ceil((np.fmax.reduce(values, initial=high) - high) / step + 0.5)
            times_s, values = thin(stretch.times_s, values, round(pixels * len(values) / span_s))
            self._curves[index].setData(
                times_s, np.interp(values, (bottom, top), band), connect="finite", antialias=True
            )
            heights = np.interp((low, high), (bottom, top), band).tolist()
            # SpO2 has no upper limit, and may have no lower one.
            for height in heights if index < 2 else heights[: bool(limits.spo2_low)]:
                dashes.moveTo(start_s, height)
                dashes.lineTo(start_s + span_s, height)
            ticks += [(heights[0], f"{low:g}"), (heights[1], f"{high:g}{unit}")]
            self._limits[index].setPath(dashes)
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
        words = [self._axis.time_of_day.text(time_s), _rate(stretch.heart_bpm, index, "bpm")]
        words.append(_rate(stretch.resp_per_min, index, "/min"))
        words += [_rate(stretch.spo2_percent, index, "%")] * self._curves[2].isVisible()
        for alarms, whose in ((stretch.patient_alarm, "patient"), (stretch.technical_alarm, "technical")):
            if alarms[index]:
                words.append(f"{Priority(int(alarms[index])).name.lower()} {whose} alarm")
        words += [text for mark_s, text in self._marks if abs(mark_s - time_s) <= reach_s]
        self.legend.say("    ".join(words), theme.TEXT)


def _rate(values: Floats, index: int, unit: str) -> str:
    return f"{'---' if np.isnan(values[index]) else f'{values[index]:.0f}'} {unit}"
