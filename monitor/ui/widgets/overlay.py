"""Two sides' rates over each other on one timeline, with their differences shaded."""

from PyQt6.QtGui import QResizeEvent

from monitor.recordings.compare.charts import overlay_chart, whole_span
from monitor.recordings.compare.judge import Agreement, Outcome
from monitor.recordings.review.drawing import Chart
from monitor.recordings.review.waves import Span
from monitor.ui import theme
from monitor.ui.model.comparison import DifferenceSpan
from monitor.ui.widgets.chart import SCREEN, ChartWidget

COLOURS = (theme.HEART, theme.MARKER)

# A difference is shown with at least this much time on either side.
CONTEXT_S = 40.0

NARROWEST_S = 10.0

_PALETTE = SCREEN._replace(missing="#3d3128")


class Overlay(ChartWidget):
    """The wheel zooms and a drag pans."""

    def __init__(self) -> None:
        super().__init__()
        self.span: Span = (0.0, 1.0)
        self._rates: list[Agreement] = []
        self._differing: list[Span] = []
        self._marked: Span | None = None

    def show_outcome(self, outcome: Outcome | None, stretches: list[DifferenceSpan]) -> None:
        self._rates = outcome.rates if outcome else []
        self._differing = list(map(_span_of, stretches))
        self._marked = None
        self.show_all()

    def show_all(self) -> None:
        self.span = whole_span(self._rates)
        self._redraw()

    def go_to(self, stretch: DifferenceSpan) -> None:
        self._marked = _span_of(stretch)
        length_s = stretch.end_s - stretch.start_s
        margin_s = max(CONTEXT_S, length_s / 4)
        self.panned(stretch.start_s - margin_s, length_s + 2 * margin_s)

    def zoomed(self, factor: float, about_s: float, span: Span) -> None:
        length_s = span[1] - span[0]
        factor = max(factor, NARROWEST_S / length_s)
        self.panned(about_s - factor * (about_s - span[0]), factor * length_s)

    def panned(self, start_s: float, length_s: float) -> None:
        first_s, last_s = whole_span(self._rates)
        start_s = max(first_s, min(start_s, last_s - length_s))
        self.span = (start_s, min(last_s, start_s + length_s))
        self._redraw()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._redraw()

    def _redraw(self) -> None:
        chart: Chart | None = None
        if self._rates:
            size = (self.width(), self.height())
            chart = overlay_chart(self._rates, self._differing, self.span, size, _PALETTE, COLOURS)
        self.display((chart, self._marked))


def _span_of(stretch: DifferenceSpan) -> Span:
    return stretch.start_s - 0.5, stretch.end_s + 0.5
