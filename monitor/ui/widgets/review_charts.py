"""Review's charts on the screen, and the mouse on them."""

from collections.abc import Callable

from PyQt6.QtCore import QEvent, QRectF, Qt
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QWheelEvent

from monitor.recordings.review.charts import AXIS_PX, Chart, Palette
from monitor.recordings.review.study import BREATHING, HEART, QUALITY, SPO2
from monitor.recordings.review.waves import Span
from monitor.ui import theme
from monitor.ui.model.review import Review
from monitor.ui.widgets.basics import Painted
from monitor.ui.widgets.chart import paint_chart

SCREEN = Palette(
    text=theme.MUTED,
    grid=theme.LINE,
    lane=theme.PANEL,
    missing="#343b44",
    marker=theme.MARKER,
    vitals={HEART: theme.HEART, BREATHING: theme.BREATH, SPO2: theme.SPO2, QUALITY: theme.MUTED},
    alarms={priority: colours[0] for priority, colours in theme.ALARMS.items()},
)

# One notch of the wheel; and how far the mouse may move in a click.
ZOOM_PER_NOTCH, CLICK_PX = 0.7, 4


class ChartView(Painted[tuple[Chart | None, Span | None]]):
    """A chart, and a span that is marked on it. The wheel zooms, a drag pans, and a click points."""

    def __init__(self, review: Review, pointed: Callable[[float | None], None]) -> None:
        super().__init__((None, None))
        self._review, self._pointed = review, pointed
        self._made_from: object = None
        self._pressed: tuple[float, Chart] | None = None
        self._dragged = False
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def refresh(self, made_from: object, make: Callable[[float, float], Chart], marked: Span | None) -> None:
        """`make` gets the width and the height, and is called only when they or `made_from` have changed."""
        chart = self.state[0]
        if (made_from, self.size()) != self._made_from:
            self._made_from, chart = (made_from, self.size()), make(self.width(), self.height())
        self.display((chart, marked))

    def draw(self, painter: QPainter, box: QRectF) -> None:
        chart, marked = self.state
        if chart is not None:
            painter.setFont(theme.font(11))
            paint_chart(painter, chart)
        if chart is not None and marked is not None:
            left, right = map(chart.x, marked)
            painter.setPen(QColor(130, 190, 255, 200))
            painter.setBrush(QColor(40, 120, 255, 36))
            painter.drawRect(QRectF(left, 1, right - left, self._plot_height() - 1))

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event and (chart := self.state[0]):
            factor = ZOOM_PER_NOTCH ** (event.angleDelta().y() / 120)
            self._review.zoom(factor, chart.time_s(event.position().x()), chart.span)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton and (chart := self.state[0]):
            self._pressed, self._dragged = (event.position().x(), chart), False

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event and self._pressed:
            x, chart = self._pressed
            self._dragged |= abs(moved := event.position().x() - x) > CLICK_PX
            if self._dragged:
                length_s = chart.span[1] - chart.span[0]
                self._review.show(chart.span[0] - moved * length_s / chart.plot_px, length_s)
        elif event and (shown := self.state[0]):
            self._pointed(shown.time_s(event.position().x()))

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        if self._pressed and not self._dragged:
            self._review.click(self._pressed[1], self._pressed[0])
        self._pressed = None

    def leaveEvent(self, event: QEvent | None) -> None:
        self._pointed(None)

    def _plot_height(self) -> float:
        return self.height() - AXIS_PX


class Overview(ChartView):
    """The whole recording, on which the mouse moves the span that the trends show."""

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event:
            self._review.zoom(ZOOM_PER_NOTCH ** (event.angleDelta().y() / 120))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event and event.buttons() & Qt.MouseButton.LeftButton and (chart := self.state[0]):
            time_s, length_s = chart.time_s(event.position().x()), self._review.span[1] - self._review.span[0]
            self._review.point(time_s)
            self._review.show(time_s - length_s / 2, length_s)

    def _plot_height(self) -> float:
        return self.height() - 1
