"""Paint a chart with Qt, on the screen or on paper, and follow the mouse on it."""

from collections.abc import Callable

import numpy as np
from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFont, QFontMetricsF, QMouseEvent, QPainter, QPen, QPolygonF, QWheelEvent

from monitor.engine.measures import MEASURES
from monitor.recordings.review.drawing import AXIS_PX, TEXT_PX, Box, Chart, Curve, Palette, Text
from monitor.recordings.review.study import QUALITY, runs
from monitor.recordings.review.waves import Span
from monitor.ui import theme
from monitor.ui.widgets.basics import Painted

SCREEN = Palette(
    text=theme.MUTED,
    grid=theme.LINE,
    lane=theme.PANEL,
    missing="#343b44",
    marker=theme.MARKER,
    vitals={measure: measure.colour for measure in (*MEASURES, QUALITY)},
    alarms={priority: colours[0] for priority, colours in theme.ALARMS.items()},
)

# What one notch of the wheel leaves of the span.
ZOOM_PER_NOTCH = 0.7

# How far the mouse may move in a click.
CLICK_PX = 4

_SHIFT = {"start": 0.0, "middle": 0.5, "end": 1.0}


def paint_chart(painter: QPainter, chart: Chart) -> None:
    font = QFont(painter.font())
    font.setPixelSize(TEXT_PX)
    painter.setFont(font)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    metrics = QFontMetricsF(font)
    for shape in chart.shapes:
        if isinstance(shape, Box):
            painter.fillRect(QRectF(*shape[:4]), QColor(shape.colour))
        elif isinstance(shape, Text):
            painter.setPen(QColor(shape.colour))
            left = shape.x - _SHIFT[shape.anchor] * metrics.horizontalAdvance(shape.words)
            painter.drawText(QPointF(left, shape.y + 0.35 * TEXT_PX), shape.words)
        else:
            _paint_curve(painter, shape)


def _paint_curve(painter: QPainter, curve: Curve) -> None:
    colour = QColor(curve.colour)
    colour.setAlphaF(0.6 if curve.dashed else 1.0)
    painter.setPen(QPen(colour, 1, Qt.PenStyle.DashLine if curve.dashed else Qt.PenStyle.SolidLine))
    # Qt strokes a wider line many times more slowly than several thin ones.
    for shift in np.arange(curve.width) - (curve.width - 1) / 2:
        points = list(map(QPointF, curve.x.tolist(), (curve.y + shift).tolist()))
        for first, stop in runs(np.isfinite(curve.y)):
            painter.drawPolyline(QPolygonF(points[first:stop]))


def wheel_factor(event: QWheelEvent) -> float:
    """What this turn of the wheel multiplies a span by."""
    return float(ZOOM_PER_NOTCH ** (event.angleDelta().y() / 120))


class ChartWidget(Painted[tuple[Chart | None, Span | None]]):
    """A chart, and a span that is marked on it. The mouse does what a subclass makes of it."""

    axis_px: float = AXIS_PX
    """How far above the foot the marked span ends."""

    def __init__(self) -> None:
        super().__init__((None, None))
        self._made_from: object = None
        self._pressed: tuple[float, Chart] | None = None
        self._dragged = False
        self.setMouseTracking(True)

    @property
    def chart(self) -> Chart | None:
        return self.state[0]

    def refresh(self, made_from: object, make: Callable[[float, float], Chart], marked: Span | None) -> None:
        """`make` gets the width and the height, and is called only when they or `made_from` have changed."""
        chart = self.chart
        if (made_from, self.size()) != self._made_from:
            self._made_from = (made_from, self.size())
            chart = make(self.width(), self.height())
        self.display((chart, marked))

    def pointed(self, time_s: float | None) -> None:
        """The mouse is over this time, or has left."""

    def clicked(self, chart: Chart, x: float) -> None:
        """A click that was no drag."""

    def zoomed(self, factor: float, about_s: float, span: Span) -> None:
        """The wheel asks for `span` this many times as long, with one time held in its place."""

    def panned(self, start_s: float, length_s: float) -> None:
        """A drag asks for this span."""

    def draw(self, painter: QPainter, box: QRectF) -> None:
        chart, marked = self.state
        if chart is None:
            return
        painter.setFont(theme.font(TEXT_PX))
        paint_chart(painter, chart)
        if marked is not None:
            left, right = map(chart.x, marked)
            painter.setPen(QColor(130, 190, 255, 200))
            painter.setBrush(QColor(40, 120, 255, 36))
            painter.drawRect(QRectF(left, 1, right - left, self.height() - self.axis_px - 1))

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event and self.chart:
            self.zoomed(wheel_factor(event), self.chart.time_s(event.position().x()), self.chart.span)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton and self.chart:
            self._pressed = (event.position().x(), self.chart)
            self._dragged = False

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event and self._pressed:
            pressed_x, chart = self._pressed
            moved_px = event.position().x() - pressed_x
            self._dragged |= abs(moved_px) > CLICK_PX
            if self._dragged:
                length_s = chart.span[1] - chart.span[0]
                self.panned(chart.span[0] - moved_px * length_s / chart.plot_px, length_s)
        elif event and self.chart:
            self.pointed(self.chart.time_s(event.position().x()))

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        if self._pressed and not self._dragged:
            pressed_x, chart = self._pressed
            self.clicked(chart, pressed_x)
        self._pressed = None

    def leaveEvent(self, event: QEvent | None) -> None:
        self.pointed(None)
