"""What the mouse does on Review's charts."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QMouseEvent

from monitor.recordings.review.drawing import Chart
from monitor.recordings.review.waves import Span
from monitor.ui.model.review import Review
from monitor.ui.widgets.chart import ChartWidget


class ChartView(ChartWidget):
    """The wheel zooms, a drag pans, and a click points."""

    def __init__(self, review: Review, read_out: Callable[[float | None], None]) -> None:
        super().__init__()
        self._review = review
        self._read_out = read_out
        self.setCursor(Qt.CursorShape.CrossCursor)

    def pointed(self, time_s: float | None) -> None:
        self._read_out(time_s)

    def clicked(self, chart: Chart, x: float) -> None:
        self._review.click(chart, x)

    def zoomed(self, factor: float, about_s: float, span: Span) -> None:
        self._review.zoom(factor, about_s, span)

    def panned(self, start_s: float, length_s: float) -> None:
        self._review.show(start_s, length_s)


class Overview(ChartView):
    """The whole recording, on which the mouse moves the span that the trends show."""

    axis_px = 1

    def zoomed(self, factor: float, about_s: float, span: Span) -> None:
        self._review.zoom(factor)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event and event.buttons() & Qt.MouseButton.LeftButton and self.chart:
            time_s = self.chart.time_s(event.position().x())
            length_s = self._review.span[1] - self._review.span[0]
            self._review.point(time_s)
            self._review.show(time_s - length_s / 2, length_s)
