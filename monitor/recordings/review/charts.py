"""A study's charts: its trends, its wave, and an overview."""

import numpy as np

from monitor.engine.alarms import Priority
from monitor.engine.measures import HEART_RATE, Measure
from monitor.recordings.review.drawing import (
    AXIS_PX,
    Chart,
    ChartLane,
    Palette,
    Text,
    lane_for,
    shortened,
    stacked,
)
from monitor.recordings.review.study import QUALITY, Study
from monitor.recordings.review.waves import Span, Wave

ALARM_ROW_PX = 15

# The lanes' shares of the height. Any other measure has `_USUAL_SHARE`.
_SHARES = {HEART_RATE: 3.0, QUALITY: 1.2}
_USUAL_SHARE = 2.0


def trend_chart(study: Study, span: Span, width: float, height: float, palette: Palette) -> Chart:
    """The alarms by name, and below them a lane for each measure."""
    chart = Chart(width, height, span, palette)
    top = _alarm_rows(chart, study)
    measures = [*study.vitals, QUALITY]
    shares = [_SHARES.get(measure, _USUAL_SHARE) for measure in measures]
    for measure, place in zip(measures, stacked(top, height - AXIS_PX, shares), strict=True):
        _trend(chart, study, measure, *place)
    chart.time_axis(study.time_of_day)
    return chart


def wave_chart(
    study: Study, wave: Wave | None, span: Span, width: float, height: float, palette: Palette
) -> Chart:
    """The pulse, under the bars of the alarms that held. None is a wave that is still being read."""
    chart = Chart(width, height, span, palette)
    top = 12.0
    tall = height - AXIS_PX - top
    chart.band(top, tall, palette.lane)
    chart.name(top + 8, "Pulse, as recorded", palette.vitals[HEART_RATE])
    _alarm_bars(chart, study, 3, 6)
    chart.time_axis(study.time_of_day)
    if wave is None:
        return chart
    chart.name(top + 23, shortened(wave.channel, 14), palette.text)
    inside = (wave.times_s >= span[0]) & (wave.times_s <= span[1])
    values = wave.values[inside]
    if not np.isfinite(values).any():
        middle = chart.x(sum(span) / 2)
        chart.shapes.append(Text(middle, top + tall / 2, "No wave was recorded here", palette.text, "middle"))
        return chart
    low = float(np.nanmin(values))
    high = float(np.nanmax(values))
    margin = 0.04 * (high - low) or max(1.0, abs(high))
    lane = ChartLane(top, tall, low - margin, high + margin)
    chart.curve(wave.times_s[inside], lane.ys(values), palette.vitals[HEART_RATE])
    for level in {low, high}:
        chart.number(lane.y(level), f"{level:.4g}")
    return chart


def overview_chart(study: Study, span: Span, width: float, height: float, palette: Palette) -> Chart:
    """The heart rate and the alarms in a thin strip."""
    chart = Chart(width, height, span, palette)
    chart.band(0, height, palette.lane)
    chart.name(height / 2, "Whole recording", palette.text)
    _alarm_bars(chart, study, height - 6, 5)
    rates = study.values[HEART_RATE]
    lane = lane_for(HEART_RATE, -2, height - 2, [rates])
    chart.curve(study.times_s, lane.ys(rates), palette.vitals[HEART_RATE])
    return chart


def _alarm_bars(chart: Chart, study: Study, top: float, height: float) -> None:
    for priority in Priority:
        spans = [(one.start_s, one.end_s) for one in study.episodes if one.priority == priority]
        chart.bars(spans, top, height, chart.palette.alarms[priority], least_px=2)


def _alarm_rows(chart: Chart, study: Study) -> float:
    """A row for each alarm, and one for the markers. Returns where they end."""
    palette = chart.palette
    top = 2.0
    row_px = min(ALARM_ROW_PX, 0.4 * chart.height / (len(study.by_name) + 1))
    for own in study.by_name.values():
        chart.band(top + 1, row_px - 2, palette.lane)
        chart.name(top + row_px / 2, shortened(own[0].text, 22), palette.text)
        chart.number(top + row_px / 2, str(len(own)))
        for priority in Priority:
            spans = [(one.start_s, one.end_s) for one in own if one.priority == priority]
            chart.bars(spans, top + 1, row_px - 2, palette.alarms[priority], least_px=2.5)
        top += row_px
    if not study.by_name:
        chart.name(top + row_px / 2, "No alarms", palette.text)
        top += row_px
    if marks := study.marks:
        chart.name(top + row_px / 2, "Markers and notes", palette.marker)
        chart.marks([(one.time_s, one.text) for one in marks], top, row_px)
        top += row_px
    return top


def _trend(chart: Chart, study: Study, measure: Measure, top: float, height: float) -> None:
    inside = (study.times_s >= chart.span[0] - 1) & (study.times_s <= chart.span[1] + 1)
    values = study.values[measure][inside]
    limits = [study.limit(name)[inside] for name in (measure.low, measure.high)]
    if measure == QUALITY:
        lane = ChartLane(top, height, 0.0, 100.0)
    else:
        lane = lane_for(measure, top, height, [values, *limits])
    is_devices = measure.estimated and measure.device_column and study.by_device.any()
    title = f"Device's {measure.title.lower()}" if is_devices else measure.title
    chart.trend(measure, lane, title, study.times_s[inside], values, limits)
