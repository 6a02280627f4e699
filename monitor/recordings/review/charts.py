"""A study's trends and waves as plain shapes, so that the window, HTML and PDF all draw the same picture."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from drivers.stream import Floats
from monitor.engine.alarms import Priority
from monitor.recordings.review.study import BREATHING, HEART, QUALITY, SPO2, Study, Vital, runs
from monitor.recordings.review.waves import Span, Wave

# The names of the lanes and their scales stand left of this.
GUTTER_PX, RIGHT_PX, AXIS_PX, TEXT_PX, TICK_EVERY_PX = 166, 22, 20, 11, 80

ALARM_ROW_PX, LANE_GAP_PX = 15, 7

# vital: (its lane's share of the height, the least range of its scale)
_LANES = {HEART: (3.0, 20.0), BREATHING: (2.0, 8.0), SPO2: (2.0, 8.0), QUALITY: (1.2, 100.0)}

# Every sample gets a dot once they are this far apart.
DOTS_FROM_PX = 7


class Palette(NamedTuple):
    text: str
    grid: str
    lane: str
    missing: str
    marker: str
    vitals: Mapping[Vital, str]
    alarms: Mapping[Priority, str]


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    colour: str


class Curve(NamedTuple):
    """Broken where `y` is NaN."""

    x: Floats
    y: Floats
    colour: str
    dashed: bool = False


class Text(NamedTuple):
    """One line, whose middle is at height `y`."""

    x: float
    y: float
    words: str
    colour: str
    anchor: Literal["start", "middle", "end"] = "start"


@dataclass(eq=False)
class Chart:
    """Shapes in pixels from the top left, in the order of drawing, over a span of time."""

    width: float
    height: float
    span: Span
    palette: Palette
    shapes: list[Box | Curve | Text] = field(default_factory=list)

    @property
    def plot_px(self) -> float:
        return max(1.0, self.width - GUTTER_PX - RIGHT_PX)

    def x(self, time_s: float) -> float:
        return float(self.xs(np.array([time_s]))[0])

    def xs(self, times_s: Floats) -> Floats:
        """Times outside the span lie on its edges."""
        return np.interp(times_s, self.span, (GUTTER_PX, GUTTER_PX + self.plot_px))

    def time_s(self, x: float) -> float:
        return float(np.interp(x, (GUTTER_PX, GUTTER_PX + self.plot_px), self.span))

    def bars(self, spans: list[Span], top: float, height: float, colour: str, least_px: float = 0.0) -> None:
        """A box for each span; those that touch become one, which keeps a night of them few."""
        seen = sorted(span for span in spans if span[1] >= self.span[0] and span[0] <= self.span[1])
        merged: list[list[float]] = []
        for left, right in self.xs(np.array(seen, np.float64)).tolist():
            if merged and left <= merged[-1][1]:
                merged[-1][1] = max(merged[-1][1], right)
            else:
                merged.append([left, max(right, left + least_px)])
        self.shapes += [Box(left, top, right - left, height, colour) for left, right in merged]

    def titled(self, words: str) -> "Chart":
        """With a line of text above it, which no page break can then part from it."""
        moved = [shape._replace(y=shape.y + AXIS_PX) for shape in self.shapes]  # type: ignore[arg-type]
        return replace(
            self, height=self.height + AXIS_PX, shapes=[Text(4, 12, words, self.palette.text), *moved]
        )

    def curve(self, times_s: Floats, y: Floats, colour: str) -> None:
        """Where points are denser than pixels, each pixel keeps its extremes, so that no spike is lost."""
        x = self.xs(times_s)
        if len(x) and (step := int(len(x) / max(1.0, np.ptp(x)))) > 2:
            starts = np.arange(0, len(x), step)
            y = np.column_stack([extreme.reduceat(y, starts) for extreme in (np.fmin, np.fmax)]).ravel()
            x = x[starts].repeat(2)
        self.shapes.append(Curve(x, y, colour))
        known = np.pad(np.isfinite(y), 1)
        sparse = len(x) > 1 and np.ptp(x) > DOTS_FROM_PX * len(x)
        # A value between two withheld ones has no line to show it.
        dots = known[1:-1] & (sparse | ~(known[:-2] | known[2:]))
        self.shapes += [
            Box(a - 1.2, b - 1.2, 2.4, 2.4, colour) for a, b in zip(x[dots], y[dots], strict=True)
        ]


def trend_chart(study: Study, span: Span, width: float, height: float, palette: Palette) -> Chart:
    """The alarms by name, and below them a lane for each vital."""
    chart = Chart(width, height, span, palette)
    top = _alarm_rows(chart, study)
    lanes = [*study.vitals, QUALITY]
    unit_px = (height - AXIS_PX - top) / sum(_LANES[vital][0] for vital in lanes)
    for vital in lanes:
        _lane(chart, study, vital, top + LANE_GAP_PX, max(1.0, unit_px * _LANES[vital][0] - LANE_GAP_PX))
        top += unit_px * _LANES[vital][0]
    _axis(chart, study)
    return chart


def wave_chart(
    study: Study, wave: Wave | None, span: Span, width: float, height: float, palette: Palette
) -> Chart:
    """The pulse, under the bars of the alarms that held. None is a wave that is still being read."""
    chart, top = Chart(width, height, span, palette), 12.0
    tall = height - AXIS_PX - top
    chart.shapes += [
        Box(GUTTER_PX, top, chart.plot_px, tall, palette.lane),
        Text(4, top + 8, "Pulse, as recorded", palette.vitals[HEART]),
    ]
    _alarm_bars(chart, study, 3, 6)
    _axis(chart, study)
    if wave is None:
        return chart
    chart.shapes.append(Text(4, top + 23, _shortened(wave.channel, 14), palette.text))
    inside = (wave.times_s >= span[0]) & (wave.times_s <= span[1])
    if np.isfinite(values := wave.values[inside]).any():
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        margin = 0.06 * (high - low) or max(1.0, abs(high))
        scale = ((low - margin, high + margin), (top + tall, top))
        chart.curve(wave.times_s[inside], np.interp(values, *scale), palette.vitals[HEART])
        for level in {low, high}:
            y = min(top + tall - 6, max(top + 6, float(np.interp(level, *scale))))
            chart.shapes.append(Text(GUTTER_PX - 5, y, f"{level:.4g}", palette.text, "end"))
    else:
        middle = GUTTER_PX + chart.plot_px / 2
        chart.shapes.append(Text(middle, top + tall / 2, "No wave was recorded here", palette.text, "middle"))
    return chart


def overview_chart(study: Study, span: Span, width: float, height: float, palette: Palette) -> Chart:
    """The heart rate and the alarms in a thin strip."""
    chart, rates = Chart(width, height, span, palette), study.values[HEART]
    chart.shapes.append(Box(GUTTER_PX, 0, chart.plot_px, height, palette.lane))
    chart.shapes.append(Text(4, height / 2, "Whole recording", palette.text))
    _alarm_bars(chart, study, height - 6, 5)
    low, high, _ = _scale(HEART, rates, height)
    chart.curve(study.times_s, np.interp(rates, (low, high), (height - 7, 1)), palette.vitals[HEART])
    return chart


def _alarm_bars(chart: Chart, study: Study, top: float, height: float) -> None:
    for priority in Priority:
        spans = [(one.start_s, one.end_s) for one in study.episodes if one.priority == priority]
        chart.bars(spans, top, height, chart.palette.alarms[priority], least_px=2)


def _alarm_rows(chart: Chart, study: Study) -> float:
    palette, top = chart.palette, 2.0
    row_px = min(ALARM_ROW_PX, 0.4 * chart.height / (len(study.by_name) + 1))
    for own in study.by_name.values():
        chart.shapes.append(Box(GUTTER_PX, top + 1, chart.plot_px, row_px - 2, palette.lane))
        chart.shapes.append(Text(4, top + row_px / 2, _shortened(own[0].text, 22), palette.text))
        chart.shapes.append(Text(GUTTER_PX - 5, top + row_px / 2, str(len(own)), palette.text, "end"))
        spans = [(one.start_s, one.end_s) for one in own]
        chart.bars(spans, top + 1, row_px - 2, palette.alarms[own[0].priority], least_px=2.5)
        top += row_px
    if not study.by_name:
        chart.shapes.append(Text(4, top + row_px / 2, "No alarms", palette.text))
        top += row_px
    if marks := study.marks:
        chart.shapes.append(Text(4, top + row_px / 2, "Markers and notes", palette.marker))
        seen = [
            (chart.x(one.time_s), one.text) for one in marks if chart.span[0] <= one.time_s <= chart.span[1]
        ]
        for (x, text), (following, _) in zip(seen, [*seen[1:], (chart.width, "")], strict=False):
            chart.shapes.append(Box(x - 1, top + 1, 2, row_px - 2, palette.marker))
            if (letters := int((following - x - 8) / (0.62 * TEXT_PX))) > 3:
                chart.shapes.append(Text(x + 4, top + row_px / 2, _shortened(text, letters), palette.marker))
        top += row_px
    return top


def _lane(chart: Chart, study: Study, vital: Vital, top: float, tall: float) -> None:
    palette, colour = chart.palette, chart.palette.vitals[vital]
    inside = (study.times_s >= chart.span[0] - 1) & (study.times_s <= chart.span[1] + 1)
    times_s, values = study.times_s[inside], study.values[vital][inside]
    limits = [study.limit(name)[inside] for name in (vital.low, vital.high)]
    low, high, step = _scale(vital, np.concatenate([values, *limits]), tall)
    title = "Device's heart rate" if vital == HEART and study.by_device.any() else vital.title
    chart.shapes += [Box(GUTTER_PX, top, chart.plot_px, tall, palette.lane), Text(4, top + 8, title, colour)]
    chart.shapes += [Text(4, top + 22, vital.unit, colour)] if tall > 28 else []
    missing = [(times_s[first] - 0.5, times_s[stop - 1] + 0.5) for first, stop in runs(np.isnan(values))]
    chart.bars(missing, top, tall, palette.missing)
    scale = ((low, high), (top + tall - 3, top + 3))
    for level in np.arange(math.ceil(low / step) * step, high + step / 100, step):
        y = float(np.interp(level, *scale))
        chart.shapes.append(Box(GUTTER_PX, y, chart.plot_px, 0.6, palette.grid))
        chart.shapes.append(Text(GUTTER_PX - 5, y, f"{level:g}", palette.text, "end"))
    for limit in (limit for limit in limits if len(limit)):
        changes = np.flatnonzero(np.diff(np.nan_to_num(limit)))
        corners = np.unique([0, *changes, *(changes + 1), len(limit) - 1])
        chart.shapes.append(
            Curve(chart.xs(times_s[corners]), np.interp(limit[corners], *scale), colour, True)
        )
    chart.curve(times_s, np.interp(values, *scale), colour)


def _scale(vital: Vital, values: Floats, tall: float) -> tuple[float, float, float]:
    """The lane's bottom and top, and the step between its numbers."""
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) and vital != QUALITY else (0.0, 100.0)
    if vital != QUALITY:
        spare = max(0.05 * (high - low), (_LANES[vital][1] - (high - low)) / 2)
        low, high = max(0.0, low - spare), 100.0 if vital == SPO2 else high + spare
    steps = (1, 2, 5, 10, 20, 50, 100)
    return low, high, next((step for step in steps if step * tall >= 14.5 * (high - low)), steps[-1])


def _axis(chart: Chart, study: Study) -> None:
    bottom = chart.height - AXIS_PX
    for time_s, words in study.time_of_day.ticks(*chart.span, chart.plot_px / TICK_EVERY_PX):
        x = chart.x(time_s)
        chart.shapes.append(Box(x, 2, 0.6, bottom + 2, chart.palette.grid))
        chart.shapes.append(Text(min(x, chart.width - 27), bottom + 12, words, chart.palette.text, "middle"))


def _shortened(text: str, letters: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= letters else f"{text[: letters - 1]}…"
