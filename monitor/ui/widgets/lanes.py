"""Waves stacked on one time axis, each at a steady scale of its own, with zoom and a cursor."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QColor, QPainter, QPainterPath
from PyQt6.QtWidgets import QGraphicsItem, QWidget

from drivers.stream import Floats
from monitor.ui import theme
from monitor.ui.model.scaling import SteadyRange, thin
from monitor.ui.widgets.basics import RIGHT, Painted, row, write
from monitor.ui.widgets.plotting import UnitAxis, caption, curve, plot, shapes

GUTTER_PX = 200

# The width of the y axes, where there are any.
AXIS_PX = 92

# The least distance between two of their ticks.
TICK_PX = 22

# The share of a lane's height that is kept clear above and below its wave.
CLEARANCE = 0.04

# This much is drawn beyond each side, for the waves to slide until the next ones come.
SPARE_S = 2.0


@dataclass(frozen=True, eq=False)
class WaveLane:
    name: str
    detail: str
    colour: str
    values: Floats
    unsettled_s: float = 0.0
    height: float = 1.0
    share: float | None = None
    """Drawn as a bar under the words."""
    unit: str = ""


@dataclass(frozen=True)
class Label:
    """`top` and `bottom` are in pixels."""

    name: str
    detail: str
    colour: str
    share: float | None
    value: str
    top: float
    bottom: float
    ticks: tuple[tuple[float, str], ...] = ()


class Gutter(Painted[tuple[Label, ...]]):
    def draw(self, painter: QPainter, box: QRectF) -> None:
        for one in self.state:
            middle = (one.top + one.bottom) / 2
            two_lines = one.bottom - one.top >= 28
            line = QRectF(8, middle - (15 if two_lines else 8), min(box.width(), GUTTER_PX) - 16, 15)
            taken = write(painter, line, one.value, theme.TEXT, theme.font(11), RIGHT)
            write(painter, line.adjusted(0, 0, -taken, 0), one.name, one.colour, theme.font(12, bold=True))
            if two_lines:
                write(painter, line.translated(0, 14), one.detail, theme.MUTED, theme.font(11))
            if one.share is not None and one.bottom - one.top >= 34:
                painter.fillRect(QRectF(8, middle + 15, line.width() * one.share, 2), QColor(one.colour))
            for y, words in one.ticks:
                place = QRectF(
                    box.width() - AXIS_PX - 8, min(max(y - 7, one.top), one.bottom - 14), AXIS_PX, 14
                )
                write(painter, place, words, theme.MUTED, theme.font(11), RIGHT)
                painter.fillRect(QRectF(box.width() - 5, round(y), 5, 1), QColor(theme.MUTED))
            if one.ticks:
                painter.fillRect(
                    QRectF(box.width() - 1, one.top, 1, one.bottom - one.top), QColor(theme.FAINT)
                )
            painter.fillRect(QRectF(0, round(one.bottom), box.width(), 1), QColor(theme.CONTROL))


class Lanes(QWidget):
    """Time runs up to 0 at the right. `scroll_to` slides the cached waves without drawing them again."""

    def __init__(self, *, cached: bool, axes: bool = False) -> None:
        super().__init__()
        self._axes = axes
        self.lanes: list[WaveLane] = []
        self.gutter = Gutter(())
        self.gutter.setFixedWidth(GUTTER_PX + (AXIS_PX - 16) * axes)
        self.plot = plot(left_px=None, bottom=UnitAxis("s"))
        self.plot.setMouseEnabled(True, False)
        self.plot.setYRange(0, 1, padding=0)
        self._strip = pg.ItemGroup()
        self.plot.addItem(self._strip, ignoreBounds=True)
        self._rules = shapes(self.plot, theme.CONTROL)
        self.shade = shapes(self.plot, "#ffffff1c", filled=True)
        self.shade.setPen(pg.mkPen(None))
        self.dots = pg.ScatterPlotItem(size=6, pen=None, brush=theme.HEART)
        self.dots.setZValue(1)
        for item in (self.shade, self.dots):
            item.setParentItem(self._strip)
        self._cursor = pg.InfiniteLine(pen=theme.MUTED)
        self.plot.addItem(self._cursor, ignoreBounds=True)
        self._cursor_time = caption(self.plot, theme.TEXT, (1, 0))
        self._cursor_time.fill = pg.mkBrush(theme.CONTROL)
        self._notice = caption(self.plot, theme.MUTED, (0.5, 0.5))
        self._notice.setFont(theme.font(14))
        self._cached = cached
        self._span_s = 0.0
        self._now_s = 0.0
        self._drawn_offset_s = 0.0
        self._curves: list[Any] = []
        self._ranges: list[SteadyRange] = []
        self._times_s = np.empty(0)
        self._marks_s = self._times_s
        self._point(None)
        self.plot.scene().sigMouseMoved.connect(self._point)
        self.plot.scene().sigMouseClicked.connect(lambda click: self.zoom_out() if click.double() else None)
        self.plot.getViewBox().sigXRangeChanged.connect(lambda: self._draw())
        self.plot.getViewBox().sigResized.connect(lambda: self._draw())
        self.setLayout(row(self.gutter, self.plot, gap=0))

    def set_span(self, span_s: float) -> None:
        """How much time the plot shows when it is zoomed out."""
        if span_s != self._span_s:
            self._span_s = span_s
            self.plot.setLimits(xMin=-span_s, xMax=0, minXRange=span_s / 200)
            self.zoom_out()

    def zoom_out(self) -> None:
        self.plot.setXRange(-self._span_s, 0, padding=0)

    def show_waves(self, times_s: Floats, lanes: list[WaveLane], marks_s: Floats | None = None) -> None:
        """Replace the waves. `marks_s` are dotted on the first."""
        if len(lanes) != len(self.lanes):
            self.reset_scales()
        self.lanes = lanes
        self._times_s = times_s
        self._marks_s = np.empty(0) if marks_s is None else marks_s
        while len(self._curves) < len(lanes):
            self._curves.append(made := curve(self.plot, theme.TEXT))
            made.setParentItem(self._strip)
            if self._cached:
                made.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self._ranges += [SteadyRange() for _ in range(len(lanes) - len(self._ranges))]
        for lane, steady in zip(lanes, self._ranges, strict=True):
            steady.fit(lane.values)
        self._notice.hide()
        self._draw()

    def show_nothing(self, reason: str) -> None:
        """Empty the lanes, but leave them in place."""
        empty = [WaveLane(lane.name, "", lane.colour, np.empty(0), height=lane.height) for lane in self.lanes]
        self.show_waves(np.empty(0), empty)
        self._notice.setText(reason)
        self._notice.show()

    def reset_scales(self) -> None:
        self._ranges = []

    def scroll_to(self, now_s: float) -> None:
        """Put this time at the right edge."""
        self._now_s = now_s
        offset_s = self._newest_s - now_s
        if abs(offset_s - self._drawn_offset_s) > SPARE_S:
            self._draw()
        if self._cached and (pixel_s := self.plot.getViewBox().viewPixelSize()[0]):
            # A shift by part of a pixel can change a cached picture's size, and Qt then draws it anew.
            offset_s = round(offset_s / pixel_s) * pixel_s
        self._strip.setPos(offset_s, 0)
        if self._cursor.isVisible():
            self._label()

    def sample_at(self, x_s: float) -> tuple[float, list[float]] | None:
        """The time of the sample nearest this place on the axis, and each lane's value there."""
        time_s = self._now_s + x_s
        if not len(self._times_s) or not self._times_s[0] <= time_s <= self._times_s[-1]:
            return None
        index = int(np.abs(self._times_s - time_s).argmin())
        return float(self._times_s[index]), [float(lane.values[index]) for lane in self.lanes]

    def leaveEvent(self, event: Any) -> None:
        self._point(None)

    @property
    def _newest_s(self) -> float:
        return float(self._times_s[-1]) if len(self._times_s) else self._now_s

    def _edges(self) -> Floats:
        """Where each lane begins and ends, from 1 at the top to 0."""
        heights = np.cumsum([0.0, *(lane.height for lane in self.lanes)])
        edges: Floats = 1 - heights / (heights[-1] or 1)
        return edges

    def _draw(self) -> None:
        left_s, right_s = self.plot.viewRange()[0]
        self._notice.setPos((left_s + right_s) / 2, 0.5)
        times_s = self._times_s - self._newest_s
        edges = self._edges()
        offset_s = self._newest_s - self._now_s
        self._drawn_offset_s = offset_s
        first, stop = times_s.searchsorted(np.array([left_s - SPARE_S, right_s + SPARE_S]) - offset_s)
        shown_s = np.ptp(times_s[first:stop]) if stop > first else 0.0
        pixels = round(self.plot.width() * shown_s / (right_s - left_s))
        rules = QPainterPath()
        shade = QPainterPath()
        for index, line in enumerate(self._curves):
            line.setVisible(index < len(self.lanes))
        self.dots.clear()
        for index, (lane, steady) in enumerate(zip(self.lanes, self._ranges, strict=False)):
            top, bottom = edges[index : index + 2]
            floor = bottom + CLEARANCE * (top - bottom)
            room = (1 - 2 * CLEARANCE) * (top - bottom)
            x, y = thin(times_s[first:stop], lane.values[first:stop], pixels)
            pen = pg.mkPen(lane.colour)
            self._curves[index].setData(
                x, floor + room * steady.share(y), pen=pen, connect="finite", antialias=self._cached
            )
            rules.moveTo(-self._span_s, bottom)
            rules.lineTo(0, bottom)
            if len(times_s) and lane.unsettled_s:
                length_s = min(lane.unsettled_s, -times_s[0])
                shade.addRect(QRectF(-length_s, bottom, length_s, top - bottom))
            if index == 0 and len(self._marks_s):
                heights = steady.share(np.interp(self._marks_s, self._times_s, lane.values))
                self.dots.setData(self._marks_s - self._newest_s, floor + room * heights)
        self._rules.setPath(rules)
        self.shade.setPath(shade)
        self.scroll_to(self._now_s)
        self._label()

    def _point(self, position: QPointF | None) -> None:
        for item in (self._cursor, self._cursor_time):
            item.setVisible(position is not None)
        if position is not None:
            box = self.plot.getViewBox()
            x = box.mapSceneToView(position).x()
            self._cursor.setPos(x)
            self._cursor_time.setAnchor((int(x > box.viewRect().center().x()), 0))
            self._cursor_time.setPos(x, 1)
        self._label()

    def _label(self) -> None:
        box = self.plot.getViewBox().sceneBoundingRect()
        edges = self._edges()
        pointed = None
        if self._cursor.isVisible():
            self._cursor_time.setText(f"{self._now_s + self._cursor.value():.3f} s")
            pointed = self.sample_at(self._cursor.value())
        pixels = (box.bottom() - edges * box.height()).tolist()
        self.gutter.display(
            tuple(
                Label(
                    lane.name,
                    lane.detail,
                    lane.colour,
                    lane.share,
                    value_text(pointed[1][number]) if pointed else "",
                    pixels[number],
                    pixels[number + 1],
                    self._ticks(number, *pixels[number : number + 2]),
                )
                for number, lane in enumerate(self.lanes)
            )
        )

    def _ticks(self, number: int, top: float, bottom: float) -> tuple[tuple[float, str], ...]:
        if not self._axes or number >= len(self._ranges):
            return ()
        steady = self._ranges[number]
        unit = self.lanes[number].unit
        height = bottom - top
        floor = bottom - CLEARANCE * height
        room = (1 - 2 * CLEARANCE) * height
        return tuple(
            (floor - room * (value - steady.low) / (steady.high - steady.low), f"{words} {unit}".strip())
            for value, words in steady.ticks(min(6, room / TICK_PX))
        )


def value_text(value: float) -> str:
    """Short, but with every digit of a converter's count."""
    if np.isnan(value):
        return "missing"
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e10 else f"{value:.4g}"
