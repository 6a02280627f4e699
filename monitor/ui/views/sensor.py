"""The Sensor view: a bench for bringing up a board."""

import math

import numpy as np
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QAction, QColor, QPainter
from PyQt6.QtWidgets import QWidget

from drivers.errors import InputError
from drivers.stream import Samples, StreamInfo
from monitor.engine.selection import select
from monitor.settings import KINDS
from monitor.ui import theme
from monitor.ui.model.controller import Bed, Controller
from monitor.ui.model.health import Fact, facts
from monitor.ui.model.probe import clipped_share, with_gaps
from monitor.ui.views.signal import FROZEN
from monitor.ui.views.view import View
from monitor.ui.widgets.basics import (
    RIGHT,
    STRETCH,
    ElidedLabel,
    Painted,
    action_button,
    button,
    choices,
    column,
    label,
    row,
    write,
)
from monitor.ui.widgets.console import Console
from monitor.ui.widgets.lanes import Lane, Lanes, value_text
from monitor.ui.widgets.spectrum import SpectrumPlot
from monitor.ui.widgets.tuning import Tuning

LEGEND = "Samples as they came, each channel at its own scale.  Wheel zooms, drag pans."
SPANS_S = (2, 5, 10, 30, 60)

# The waves and the console are redrawn this often, the spectrum and the figures this often, from this much.
REDRAW_S, MEASURE_S, MEASURED_SPAN_S = 0.06, 0.5, 12.0

# Past this many values on screen, the waves are redrawn less often in proportion.
CHEAP_VALUES = 50_000


class FactTable(Painted[list[Fact]]):
    def draw(self, painter: QPainter, box: QRectF) -> None:
        height = min(26.0, box.height() / max(1, len(self.state)))
        for index, fact in enumerate(self.state):
            line = QRectF(8, index * height, box.width() - 16, height)
            if index % 2 == 0:
                painter.fillRect(line.adjusted(-8, 0, 8, 0), QColor(theme.PANEL))
            line.setLeft(line.left() + write(painter, line, fact.name, theme.MUTED, theme.font(12)) + 8)
            write(
                painter, line, fact.value, theme.DOUBT if fact.doubtful else theme.TEXT, theme.font(12), RIGHT
            )


class SensorView(View):
    def __init__(self, controller: Controller, freeze: QAction) -> None:
        super().__init__(controller)
        self.lanes, self.spectrum, self.console = Lanes(cached=False), SpectrumPlot(), Console()
        self.facts, self._legend, self._freeze = FactTable([]), ElidedLabel(), freeze
        self.channel = choices([])
        self.channel.setFixedWidth(150)
        polarities = (("automatic", None), ("upright", False), ("inverted", True))
        self.tuning = Tuning(
            controller,
            {
                "channel": ("Pulse channel", self.channel),
                "kind": ("Kind", choices([("automatic", None), *((kind, kind) for kind in KINDS)])),
                "invert": ("Polarity", choices(polarities, "Whether the samples fall with each beat")),
            },
        )
        self.span = choices((f"{span_s} s", span_s) for span_s in SPANS_S)
        self.span.setCurrentIndex(SPANS_S.index(10))
        self._channels: tuple[str, ...] | None = None
        self._details: list[str] = []
        self._redraw_at = self._measure_at = -math.inf
        numbers = self.numbers
        for rate in (numbers.heart, numbers.resp):
            rate.setFixedHeight(88)
        numbers.quality.setFixedHeight(46)
        side = QWidget()
        side.setMinimumWidth(330)
        side.setLayout(column(row(numbers.heart, numbers.resp), numbers.quality, (self.facts, 1), gap=0))
        zoom_out = button("Zoom out", self.lanes.zoom_out)
        head = row(
            self.tuning, label("Show", theme.MUTED), self.span, STRETCH, action_button(freeze), zoom_out
        )
        waves = row((column((self.lanes, 1), self._legend, gap=0), 72), (side, 28), gap=14)
        below = row((self.spectrum, 45), (self.console, 55), gap=14)
        self.setLayout(column(head, (waves, 62), (below, 38), margins=(10, 6)))

    def draw(self, bed: Bed, changed: bool) -> None:
        track, now, frozen = bed.track, self.controller.clock(), self._freeze.isChecked()
        info, ring = track.info, track.raw
        if changed or (info.channels if info else ()) != self._channels:
            changed = True
            self._list_channels(bed, info.channels if info else ())
        self.tuning.refresh(bed, force=changed)
        self._legend.say(*((FROZEN, theme.DOUBT) if frozen else (LEGEND,)))
        if not changed and now < self._redraw_at:
            return
        self._redraw_at, moving = now + REDRAW_S, changed or not frozen
        if moving:
            self.console.refresh(track)
            self.lanes.set_span(self.span.currentData())
        if info is None or ring is None or not info.channels or not ring.written:
            self.lanes.show_nothing(bed.reading.words)
            self.spectrum.display(np.empty(0), 1.0)
            self.facts.display(facts(track, bed.timings, None))
            return
        count = math.ceil(info.rate_hz * (self.span.currentData() + track.time_s - bed.playhead.time_s + 0.2))
        samples = with_gaps(ring.latest(count), info.rate_hz)
        if samples.values.shape[1] != len(info.channels):
            # The stream changed between the two reads; the next frame has both halves.
            return
        self._redraw_at = now + REDRAW_S * max(1.0, samples.values.size / CHEAP_VALUES)
        pulse, accel = _roles(bed, info)
        if changed or now >= self._measure_at:
            self._measure_at = now + MEASURE_S
            recent = with_gaps(ring.latest(math.ceil(info.rate_hz * MEASURED_SPAN_S)), info.rate_hz).values
            clipped = [clipped_share(values, info.rate_hz) for values in recent.T]
            self.facts.display(facts(track, bed.timings, max((clipped[i] for i in pulse), default=None)))
            self._details = _details(samples, info, clipped)
            if moving:
                self.spectrum.display(recent[:, self.spectrum.channel.currentIndex()], info.rate_hz)
        if moving:
            lanes = [
                Lane(
                    name + ("  (pulse)" if index in pulse else "  (motion)" if index in accel else ""),
                    self._details[index],
                    theme.HEART if index in pulse else theme.ROLES["trend"] if index in accel else theme.TEXT,
                    samples.values[:, index],
                    height=2.5 if index in pulse else 1.0,
                )
                for index, name in enumerate(info.channels)
            ]
            self.lanes.scroll_to(bed.playhead.time_s)
            self.lanes.show_waves(samples.times_s, lanes)

    def _list_channels(self, bed: Bed, channels: tuple[str, ...]) -> None:
        self._channels = channels
        self.lanes.reset_scales()
        for box in (self.channel, self.spectrum.channel):
            box.clear()
        self.channel.addItem("automatic", None)
        for number, name in enumerate(channels, 1):
            # A name that the settings would split or confuse is chosen by its number.
            plain = "," not in name and "=" not in name and name == name.strip() and channels.count(name) == 1
            self.channel.addItem(name, name if name and plain else str(number))
            self.spectrum.channel.addItem(name)
        if bed.track.info and (pulse := _roles(bed, bed.track.info)[0]):
            self.spectrum.channel.setCurrentIndex(pulse[0])


def _roles(bed: Bed, info: StreamInfo) -> tuple[list[int], list[int]]:
    try:
        selection = select(info, bed.track.settings)
    except InputError:
        return [], []
    return selection.pulse, selection.accel


def _details(samples: Samples, info: StreamInfo, clipped: list[float]) -> list[str]:
    details = []
    for index, values in enumerate(samples.values.T):
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        unit = info.units[index] if index < len(info.units) else ""
        span = "flat at " + value_text(low) if low == high else f"{value_text(low)} to {value_text(high)}"
        details.append("no values" if np.isnan(low) else f"{'CLIPS, ' * bool(clipped[index])}{span} {unit}")
    return details
