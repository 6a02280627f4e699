"""Charts as plain shapes, so that the window, PNG, HTML and PDF all draw the same picture."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.stream import Floats
from monitor.engine.alarms import Priority
from monitor.engine.measures import Measure
from monitor.engine.time_of_day import TimeOfDay
from monitor.recordings.review.study import runs
from monitor.recordings.review.waves import Span

# The names of the lanes and their scales stand left of this.
GUTTER_PX = 166

# Room for half of the last time on the axis.
RIGHT_PX = 22

# The height of the time axis.
AXIS_PX = 20

TEXT_PX = 11

# The mean width of a letter, rather too wide than too narrow.
LETTER_PX = 0.62 * TEXT_PX

# The middles of two lines of text are at least this far apart.
LINE_PX = 14.5

# Times on the axis are at least this far apart.
TICK_EVERY_PX = 80

# With the margins within two lanes, this parts the foot of one scale from the top of the next by a line.
LANE_GAP_PX = 7
LANE_MARGIN_PX = 3

# Every sample gets a dot once they are this far apart.
DOTS_FROM_PX = 7


class Palette(NamedTuple):
    text: str
    grid: str
    lane: str
    missing: str
    marker: str
    vitals: Mapping[Measure, str]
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
    width: float = 1.0


class Text(NamedTuple):
    """One line, whose middle is at height `y`."""

    x: float
    y: float
    words: str
    colour: str
    anchor: Literal["start", "middle", "end"] = "start"


class ChartLane(NamedTuple):
    """A band of a chart, and the values at its foot and at its top."""

    top: float
    height: float
    low: float
    high: float

    def y(self, value: float) -> float:
        return float(self.ys(np.array([value]))[0])

    def ys(self, values: Floats) -> Floats:
        edges = (self.top + self.height - LANE_MARGIN_PX, self.top + LANE_MARGIN_PX)
        return np.interp(values, (self.low, self.high), edges)


@dataclass(eq=False)
class Chart:
    """Shapes in pixels from the top left, in the order of drawing, over a span of time."""

    width: float
    height: float
    span: Span
    palette: Palette
    gutter_px: float = GUTTER_PX
    shapes: list[Box | Curve | Text] = field(default_factory=list)

    @property
    def plot_px(self) -> float:
        return max(1.0, self.width - self.gutter_px - RIGHT_PX)

    def x(self, time_s: float) -> float:
        return float(self.xs(np.array([time_s]))[0])

    def xs(self, times_s: Floats) -> Floats:
        """Times outside the span lie on its edges."""
        return np.interp(times_s, self.span, (self.gutter_px, self.gutter_px + self.plot_px))

    def time_s(self, x: float) -> float:
        return float(np.interp(x, (self.gutter_px, self.gutter_px + self.plot_px), self.span))

    def titled(self, words: str) -> "Chart":
        """With a line of text above it, which no page break can then part from it."""
        moved = [shape._replace(y=shape.y + AXIS_PX) for shape in self.shapes]  # type: ignore[arg-type]
        title = Text(4, 12, words, self.palette.text)
        return replace(self, height=self.height + AXIS_PX, shapes=[title, *moved])

    def band(self, top: float, height: float, colour: str) -> None:
        """A box as wide as the plot."""
        self.shapes.append(Box(self.gutter_px, top, self.plot_px, height, colour))

    def name(self, y: float, words: str, colour: str) -> None:
        """At the left of the gutter."""
        self.shapes.append(Text(4, y, words, colour))

    def number(self, y: float, words: str) -> None:
        """At the right of the gutter."""
        self.shapes.append(Text(self.gutter_px - 5, y, words, self.palette.text, "end"))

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

    def curve(self, times_s: Floats, y: Floats, colour: str, width: float = 1.0) -> None:
        """Where points are denser than pixels, each pixel keeps its extremes, so that no spike is lost."""
        x = self.xs(times_s)
        starts = np.flatnonzero(np.diff(np.floor(x), prepend=-1.0))
        if len(x) > 3 * len(starts):
            x, y = _extremes(x, y, starts)
        self.shapes.append(Curve(x, y, colour, width=width))
        known = np.pad(np.isfinite(y), 1)
        sparse = len(x) > 1 and np.ptp(x) > DOTS_FROM_PX * len(x)
        # A value between two withheld ones has no line to show it.
        dotted = known[1:-1] & (sparse | ~(known[:-2] | known[2:]))
        self.dots(x[dotted], y[dotted], colour, width + 1.4)

    def dots(self, x: Floats, y: Floats, colour: str, size: float) -> None:
        corners = zip((x - size / 2).tolist(), (y - size / 2).tolist(), strict=True)
        self.shapes += [Box(left, top, size, size, colour) for left, top in corners]

    def scale(self, lane: ChartLane, limits: Sequence[float] = ()) -> None:
        """Lines and numbers at round values. A lane too low for two is numbered at its `limits` instead."""
        levels = round_values(lane.low, lane.high, (lane.height - 2 * LANE_MARGIN_PX) / LINE_PX)
        if len(levels) < 2 and limits and lane.y(min(limits)) - lane.y(max(limits)) > TEXT_PX:
            levels = [min(limits), max(limits)]
        for level in levels:
            self.band(lane.y(level), 0.6, self.palette.grid)
            self.number(lane.y(level), f"{level:g}")

    def lane_title(self, lane: ChartLane, title: str, unit: str, colour: str) -> None:
        """The unit goes below the title, where there is room for it."""
        self.name(lane.top + min(8.0, lane.height / 2), title, colour)
        if lane.height > 8 + LINE_PX + TEXT_PX / 2:
            self.name(lane.top + 8 + LINE_PX, unit, colour)

    def trend(
        self,
        measure: Measure,
        lane: ChartLane,
        title: str,
        times_s: Floats,
        values: Floats,
        limits: Sequence[Floats],
    ) -> None:
        """A measure for each second, shaded where it is withheld. Its limits are NaN while they are off."""
        colour = self.palette.vitals[measure]
        self.band(lane.top, lane.height, self.palette.lane)
        self.lane_title(lane, title, measure.unit, colour)
        missing = [(times_s[first] - 0.5, times_s[stop - 1] + 0.5) for first, stop in runs(np.isnan(values))]
        self.bars(missing, lane.top, lane.height, self.palette.missing)
        in_force = [limit[-1] for limit in limits if len(limit) and np.isfinite(limit[-1])]
        self.scale(lane, in_force)
        for limit in limits if len(times_s) else ():
            changes = np.flatnonzero(np.diff(np.nan_to_num(limit)))
            corners = np.unique([0, *changes, *(changes + 1), len(limit) - 1])
            self.shapes.append(Curve(self.xs(times_s[corners]), lane.ys(limit[corners]), colour, dashed=True))
        self.curve(times_s, lane.ys(values), colour)

    def marks(self, marks: Sequence[tuple[float, str]], top: float, height: float) -> None:
        """A tick for each of these times, in order, with as much of its text as fits beside it."""
        colour = self.palette.marker
        seen = [(self.x(time_s), text) for time_s, text in marks if self.span[0] <= time_s <= self.span[1]]
        free_x = self.gutter_px
        for number, (x, text) in enumerate(seen):
            next_x = seen[number + 1][0] if number + 1 < len(seen) else self.width
            self.shapes.append(Box(x - 1, top + 1, 2, height - 2, colour))
            on_right = int((next_x - x - 8) / LETTER_PX)
            on_left = int((x - free_x - 8) / LETTER_PX)
            free_x = x
            if on_right < len(text) and on_left > max(3, on_right):
                self.shapes.append(Text(x - 4, top + height / 2, shortened(text, on_left), colour, "end"))
            elif on_right > 3:
                words = shortened(text, on_right)
                self.shapes.append(Text(x + 4, top + height / 2, words, colour))
                free_x += 4 + LETTER_PX * len(words)

    def axis(self, ticks: Sequence[tuple[float, str]]) -> None:
        """A line down the chart at each of these places, and its words at the foot."""
        bottom = self.height - AXIS_PX
        for place, words in ticks:
            x = self.x(place)
            self.shapes.append(Box(x, 2, 0.6, bottom + 2, self.palette.grid))
            self.shapes.append(Text(min(x, self.width - 27), bottom + 12, words, self.palette.text, "middle"))

    def time_axis(self, time_of_day: TimeOfDay) -> None:
        self.axis(time_of_day.ticks(*self.span, self.plot_px / TICK_EVERY_PX))


def _extremes(x: Floats, y: Floats, starts: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """The lowest and the highest of each pixel's points. A hole stays open if it is wider than a pixel."""
    kept_x = x[starts].repeat(2)
    kept_y = np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)]).ravel()
    # The pixels after such a hole, which has its NaN on one side or the other.
    later = np.flatnonzero(np.diff(x[starts]) > 2) + 1
    holes = 2 * later[np.isnan(y[starts[later]]) | np.isnan(y[starts[later] - 1])]
    return np.insert(kept_x, holes, kept_x[holes]), np.insert(kept_y, holes, np.nan)


def stacked(top: float, bottom: float, shares: Sequence[float]) -> list[tuple[float, float]]:
    """The top and the height of lanes that share this room, each with a gap above it."""
    edges = top + (bottom - top) * np.cumsum([0, *shares]) / sum(shares)
    return [
        (upper + LANE_GAP_PX, max(1.0, lower - upper - LANE_GAP_PX))
        for upper, lower in pairwise(edges.tolist())
    ]


def lane_for(measure: Measure, top: float, height: float, values: Sequence[Floats]) -> ChartLane:
    """A lane whose scale holds all these values, and spans at least the measure's least."""
    known = np.concatenate([[], *(each[np.isfinite(each)] for each in values)])
    if not len(known):
        return ChartLane(top, height, 0.0, 100.0)
    lowest = float(known.min())
    highest = float(known.max())
    spare = max(0.05 * (highest - lowest), (measure.least_span - (highest - lowest)) / 2)
    high = measure.highest if math.isfinite(measure.highest) else highest + spare
    return ChartLane(top, height, max(0.0, min(lowest - spare, high - measure.least_span)), high)


def round_values(low: float, high: float, most_steps: float) -> list[float]:
    """The multiples of 1, 2 or 5 times a power of ten that part the range into so many steps at most."""
    least = (high - low) / max(0.1, most_steps)
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [round(count * step, 9) for count in counts]


def shortened(text: str, letters: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= letters else f"{text[: letters - 1]}…"
