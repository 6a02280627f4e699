"""Paint a study's chart with Qt, on the screen or on paper."""

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen, QPolygonF

from monitor.recordings.review.charts import TEXT_PX, Box, Chart, Text
from monitor.recordings.review.study import runs

_SHIFT = {"start": 0.0, "middle": 0.5, "end": 1.0}


def paint_chart(painter: QPainter, chart: Chart) -> None:
    font = QFont(painter.font())
    font.setPixelSize(TEXT_PX)
    painter.setFont(font)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    metrics = QFontMetricsF(font)
    for shape in chart.shapes:
        colour = QColor(shape.colour)
        if isinstance(shape, Box):
            painter.fillRect(QRectF(*shape[:4]), colour)
        elif isinstance(shape, Text):
            painter.setPen(colour)
            left = shape.x - _SHIFT[shape.anchor] * metrics.horizontalAdvance(shape.words)
            painter.drawText(QPointF(left, shape.y + 0.35 * TEXT_PX), shape.words)
        else:
            colour.setAlphaF(0.6 if shape.dashed else 1.0)
            painter.setPen(QPen(colour, 1, Qt.PenStyle.DashLine if shape.dashed else Qt.PenStyle.SolidLine))
            points = list(map(QPointF, shape.x.tolist(), shape.y.tolist()))
            for first, stop in runs(np.isfinite(shape.y)):
                painter.drawPolyline(QPolygonF(points[first:stop]))
