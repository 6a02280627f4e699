"""The trends and Bland-Altman plots of `compare`, as a picture."""

from collections.abc import Iterator
from pathlib import Path

import pyqtgraph as pg
from PyQt6.QtGui import QColor, QPainter, QPixmap

from monitor.recordings.compare.charts import bland_altman_chart, measure_of, overlay_chart, whole_span
from monitor.recordings.compare.judge import Outcome
from monitor.recordings.compare.report import limits_of_agreement
from monitor.recordings.report.page import PAPER
from monitor.recordings.review.drawing import AXIS_PX, Chart
from monitor.ui.plots.figure import BLUE, ORANGE, WIDTH
from monitor.ui.plots.png import save_png
from monitor.ui.widgets.chart import paint_chart

COLOURS = (BLUE, ORANGE)
SIZE = (WIDTH, 230)


def draw_agreement(outcomes: list[Outcome], actual: str, expected: str, path: Path) -> None:
    """Two charts for each rate of each source, under the names of the two sides."""
    pg.mkQApp("Pulsesift")
    legend = Chart(WIDTH, 2 * AXIS_PX, (0, 1), PAPER)
    legend.name(12, f"━ {actual}", COLOURS[0])
    legend.name(28, f"━ {expected}", COLOURS[1])
    charts = [legend, *(chart for outcome in outcomes for chart in _charts(outcome))]
    picture = QPixmap(WIDTH, round(sum(chart.height for chart in charts)))
    picture.fill(QColor("white"))
    with QPainter(picture) as painter:
        for chart in charts:
            paint_chart(painter, chart)
            painter.translate(0, chart.height)
    save_png(picture, path)


def _charts(outcome: Outcome) -> Iterator[Chart]:
    for rate in outcome.rates:
        measure = measure_of(rate)
        title = f"{outcome.label}: {measure.title.lower()}" if outcome.label else measure.title
        yield overlay_chart([rate], [], whole_span([rate]), SIZE, PAPER, COLOURS).titled(f"{title} over time")
        if len(rate.errors):
            low, bias, high = limits_of_agreement(rate)
            yield bland_altman_chart(rate, SIZE, PAPER, COLOURS).titled(
                f"{title}, Bland-Altman: the difference over the mean of both. "
                f"Bias {bias:+.2f}, 95 % limits {low:+.2f} to {high:+.2f} {measure.unit}"
            )
