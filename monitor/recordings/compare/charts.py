"""A comparison's charts: both sides on one timeline, and Bland and Altman's plot of their differences."""

from collections.abc import Sequence

import numpy as np

from drivers.stream import Floats
from monitor.engine.measures import MEASURES, Measure
from monitor.engine.time_of_day import TimeOfDay
from monitor.recordings.compare.judge import Agreement
from monitor.recordings.compare.report import limits_of_agreement
from monitor.recordings.review.drawing import (
    AXIS_PX,
    TICK_EVERY_PX,
    Chart,
    ChartLane,
    Curve,
    Palette,
    lane_for,
    round_values,
    stacked,
)
from monitor.recordings.review.waves import Span

# Room for a measure's title and its scale.
GUTTER_PX = 110

# The expected side is drawn first and this wide, so that it shows beside the other where the two agree.
EXPECTED_PX = 3.0


def measure_of(rate: Agreement) -> Measure:
    return next(measure for measure in MEASURES if measure.column == rate.column)


def whole_span(rates: Sequence[Agreement]) -> Span:
    times_s = np.concatenate([[], *(rate.times_s for rate in rates)])
    return (float(times_s.min()) - 1, float(times_s.max()) + 1) if len(times_s) else (0.0, 1.0)


def overlay_chart(
    rates: Sequence[Agreement],
    differing: list[Span],
    span: Span,
    size: tuple[float, float],
    palette: Palette,
    colours: tuple[str, str],
) -> Chart:
    """A lane for each rate, shaded where the sides differ. The first colour is the actual side's."""
    chart = Chart(*size, span, palette, GUTTER_PX)
    for rate, place in zip(rates, stacked(0, chart.height - AXIS_PX, [1.0] * len(rates)), strict=True):
        measure = measure_of(rate)
        actual = _line(rate.times_s, rate.actual, span)
        expected = _line(rate.times_s, rate.expected, span)
        lane = lane_for(measure, *place, [actual[1], expected[1]])
        chart.band(lane.top, lane.height, palette.lane)
        chart.lane_title(lane, measure.title, measure.unit, palette.text)
        chart.bars(differing, lane.top, lane.height, palette.missing, least_px=2)
        chart.scale(lane)
        chart.curve(expected[0], lane.ys(expected[1]), colours[1], EXPECTED_PX)
        chart.curve(actual[0], lane.ys(actual[1]), colours[0])
    chart.time_axis(TimeOfDay())
    return chart


def _line(times_s: Floats, values: Floats, span: Span) -> tuple[Floats, Floats]:
    """A reference may have a value only every few seconds. Its line breaks where it has a longer hole."""
    known = ~np.isnan(values)
    usual_step_s = np.median(np.diff(times_s[known])) if known.sum() > 1 else 1.0
    shown = known & (times_s >= span[0]) & (times_s <= span[1])
    times_s = times_s[shown]
    breaks = np.flatnonzero(np.diff(times_s) > 1.5 * usual_step_s) + 1
    return np.insert(times_s, breaks, times_s[breaks]), np.insert(values[shown], breaks, np.nan)


def bland_altman_chart(
    rate: Agreement, size: tuple[float, float], palette: Palette, colours: tuple[str, str]
) -> Chart:
    """Each difference over the mean of its two values, with the bias and the limits of agreement."""
    means = (rate.actual + rate.expected) / 2
    means = means[~np.isnan(means)]
    low, bias, high = limits_of_agreement(rate)
    chart = Chart(*size, (float(means.min()) - 0.5, float(means.max()) + 0.5), palette, GUTTER_PX)
    ((top, height),) = stacked(0, chart.height - AXIS_PX, [1.0])
    lane = ChartLane(top, height, min(low, rate.errors.min()) - 0.1, max(high, rate.errors.max()) + 0.1)
    chart.band(top, height, palette.lane)
    chart.lane_title(lane, "Difference", measure_of(rate).unit, palette.text)
    chart.scale(lane)
    chart.axis([(mean, f"{mean:g}") for mean in round_values(*chart.span, chart.plot_px / TICK_EVERY_PX)])
    # One dot to a pixel, however long the night.
    pixels = np.unique(np.column_stack([chart.xs(means), lane.ys(rate.errors)]).round(), axis=0)
    chart.dots(pixels[:, 0], pixels[:, 1], colours[0], 4)
    across = chart.xs(np.array(chart.span))
    for level, is_limit in ((low, True), (bias, False), (high, True)):
        chart.shapes.append(Curve(across, lane.ys(np.full(2, level)), colours[1], dashed=is_limit))
    return chart
