"""What every chart keeps to, whatever its size and values."""

from itertools import combinations

import numpy as np
import pytest
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QFontMetricsF

from monitor.engine.measures import MEASURES
from monitor.engine.time_of_day import TimeOfDay
from monitor.recordings.review.drawing import AXIS_PX, TEXT_PX, Chart, Curve, Text, lane_for, stacked
from monitor.ui import theme
from monitor.ui.widgets.chart import SCREEN
from monitor.ui.widgets.trends import GUTTER_PX


def overlapping(chart):
    metrics = QFontMetricsF(theme.font(TEXT_PX))

    def box(text):
        width = metrics.horizontalAdvance(text.words)
        left = text.x - width * {"start": 0, "middle": 0.5, "end": 1}[text.anchor]
        return QRectF(left, text.y - TEXT_PX / 2, width, TEXT_PX)

    texts = [shape for shape in chart.shapes if isinstance(shape, Text)]
    assert len(texts) > len(MEASURES)
    return [(a.words, b.words) for a, b in combinations(texts, 2) if box(a).intersects(box(b))]


@pytest.mark.parametrize("height", [85, 110, 150, 400])
def test_no_label_covers_another(qapp, height):
    random = np.random.default_rng(height)
    times_s = np.arange(300.0)
    for _ in range(20):
        chart = Chart(600, height, (0, 300), SCREEN, GUTTER_PX)
        chart.marks([(time_s, "turned over") for time_s in sorted(random.uniform(0, 300, 6))], 0, 14)
        places = stacked(14, height - AXIS_PX, [1] * len(MEASURES))
        for measure, place in zip(MEASURES, places, strict=True):
            values = np.linspace(*random.uniform(1, min(300, measure.highest), 2), 300)
            limits = [np.full(300, round(limit)) for limit in random.choice(values, 2)]
            lane = lane_for(measure, *place, [values, *limits])
            chart.trend(measure, lane, measure.short_title, times_s, values, limits)
        chart.time_axis(TimeOfDay())
        assert overlapping(chart) == []


def test_a_dense_curve_keeps_its_spikes_and_its_holes():
    times_s = np.r_[0:20_000, 30_000, 30_000:40_000].astype(float)
    values = np.full(len(times_s), 50.0)
    values[[777, 20_000]] = 10, np.nan
    chart = Chart(600, 100, (0, 40_000), SCREEN)
    chart.curve(times_s, values, "white")
    (curve,) = (shape for shape in chart.shapes if isinstance(shape, Curve))
    drawn = np.isfinite(curve.y[1:] + curve.y[:-1])
    assert (len(curve.x) < 1000, np.nanmin(curve.y), np.diff(curve.x)[drawn].max() < 2) == (True, 10, True)
