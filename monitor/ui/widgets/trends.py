"""The measures over minutes to hours, with the alarms and markers on them."""

import numpy as np

from drivers.stream import Floats
from monitor.engine.alarms import Priority
from monitor.engine.measures import Measure
from monitor.recordings.review.drawing import AXIS_PX, LINE_PX, Box, Chart, lane_for, stacked
from monitor.recordings.review.study import runs
from monitor.recordings.review.waves import Span
from monitor.ui import theme
from monitor.ui.model.bed import Bed
from monitor.ui.model.trend import Trend, TrendSpan
from monitor.ui.widgets.basics import ElidedLabel
from monitor.ui.widgets.chart import SCREEN, ChartWidget

LEGEND = "Dashed: limits.  Bars: alarms, patient above technical.  Pink: markers.  Point to read values."

# Room for a measure's short title and its scale.
GUTTER_PX = 74

# A marker is read out while the mouse is this near it.
REACH_PX = 5

# Dimmer than in Review: at night, the seconds of warming up must not light the room.
_PALETTE = SCREEN._replace(missing="#1c232b")


class Trends(ChartWidget):
    """Redrawn when a second is added, or on long spans when that moves it by a quarter of a pixel."""

    def __init__(self) -> None:
        super().__init__()
        self.legend = ElidedLabel(LEGEND)
        self.stretch: TrendSpan | None = None
        self._bed: Bed | None = None
        self._marks: list[tuple[float, str]] = []
        self.setMinimumSize(60, 40)

    def follow(self, bed: Bed, trend: Trend, span_s: int) -> None:
        track = bed.track
        now_s = track.latest.vitals.time_s if track.latest else 0.0
        start_s = max(0.0, now_s - span_s)
        markers = trend.markers.copy()

        def make(width: float, height: float) -> Chart:
            self._bed = bed
            self.stretch = trend.stretch(now_s, span_s)
            self._marks = sorted(mark for mark in markers if start_s <= mark[0] <= track.time_s)
            return _chart(bed, self.stretch, self._marks, (start_s, start_s + span_s), width, height)

        steps = now_s // max(1, span_s // max(100, self.width()) // 4)
        self.refresh((track, track.epoch, track.settings, bed.measures, span_s, markers, steps), make, None)

    def pointed(self, time_s: float | None) -> None:
        words = self._words_at(time_s) if time_s is not None else []
        if words:
            self.legend.say("    ".join(words), theme.TEXT)
        else:
            self.legend.say(LEGEND)

    def _words_at(self, time_s: float) -> list[str]:
        stretch = self.stretch
        if not (stretch and self._bed and self.chart and stretch.times_s[0] <= time_s <= stretch.times_s[-1]):
            return []
        index = round(time_s - stretch.times_s[0])
        words = [self._bed.track.time_of_day.text(time_s)]
        words += [_with_unit(measure, stretch.values[measure][index]) for measure in self._bed.measures]
        for alarms, whose in ((stretch.patient_alarm, "patient"), (stretch.technical_alarm, "technical")):
            if alarms[index]:
                words.append(f"{Priority(int(alarms[index])).name.lower()} {whose} alarm")
        x = self.chart.x(time_s)
        return words + [text for mark_s, text in self._marks if abs(self.chart.x(mark_s) - x) <= REACH_PX]


def _with_unit(measure: Measure, value: float) -> str:
    return f"{'---' if np.isnan(value) else measure.digits(value)} {measure.unit}"


def _chart(
    bed: Bed, stretch: TrendSpan, marks: list[tuple[float, str]], span: Span, width: float, height: float
) -> Chart:
    """A row of alarms and markers, and below it a lane for each measure."""
    chart = Chart(width, height, span, _PALETTE, GUTTER_PX)
    chart.band(1, LINE_PX - 1, _PALETTE.lane)
    chart.name(1 + LINE_PX / 2, "Alarms", _PALETTE.text)
    _alarm_bars(chart, stretch.times_s, stretch.patient_alarm, 1)
    _alarm_bars(chart, stretch.times_s, stretch.technical_alarm, 1 + LINE_PX / 2)
    top = LINE_PX
    if marks:
        chart.marks(marks, top, LINE_PX)
        top += LINE_PX - 5
    places = stacked(top, height - AXIS_PX, [1.0] * len(bed.measures))
    for measure, place in zip(bed.measures, places, strict=True):
        values = stretch.values[measure]
        watched = map(bed.track.settings.limits.watched, (measure.low, measure.high))
        limits = [np.full(len(values), float(limit)) for limit in watched if limit is not None]
        lane = lane_for(measure, *place, [values, *limits])
        chart.trend(measure, lane, measure.short_title, stretch.times_s, values, limits)
    chart.time_axis(bed.track.time_of_day)
    for time_s, _ in marks:
        chart.shapes.append(Box(chart.x(time_s) - 0.4, top, 0.8, height - AXIS_PX - top, _PALETTE.marker))
    return chart


def _alarm_bars(chart: Chart, times_s: Floats, priorities: Floats, top: float) -> None:
    for priority in Priority:
        spans = [(times_s[first] - 1, times_s[stop - 1]) for first, stop in runs(priorities == priority)]
        chart.bars(spans, top, LINE_PX / 2 - 1, _PALETTE.alarms[priority], least_px=2)
