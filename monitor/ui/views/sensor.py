"""The Sensor view: a bench for bringing up a board."""

import math
from functools import cached_property

import numpy as np
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QAction, QColor, QPainter
from PyQt6.QtWidgets import QSizePolicy, QSplitter, QWidget

from drivers.errors import InputError
from drivers.stream import Samples, StreamInfo
from monitor.engine.selection import Selection, select
from monitor.settings import KINDS
from monitor.ui import theme
from monitor.ui.dialogs.builder import BuilderDialog
from monitor.ui.model.bed import Bed
from monitor.ui.model.controller import Controller
from monitor.ui.model.health import Fact, facts
from monitor.ui.model.probe import evenly, with_gaps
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
from monitor.ui.widgets.cursors import Cursors
from monitor.ui.widgets.lanes import Lanes, WaveLane, value_text
from monitor.ui.widgets.link_controls import LinkControls, automatic
from monitor.ui.widgets.spectrum import SpectrumPlot
from monitor.ui.widgets.tuning import Tuning

LEGEND = "Samples as they came, each channel at its own scale.  Wheel zooms, drag pans."
SPANS_S = (2, 5, 10, 30, 60)

# How often the waves and the console are redrawn.
REDRAW_S = 0.06

# How often the spectrum and the figures are, which cost more.
MEASURE_S = 0.5

# They are worked out from this much signal.
MEASURED_SPAN_S = 12.0

# Past this many values on screen, the waves are redrawn less often in proportion.
CHEAP_VALUES = 50_000

# More lanes than this leave no room for their names.
MOST_LANES = 8

# The width of the column beside the lanes.
SIDE_PX = 320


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
    """With no waveform to show, the console takes the waves' place."""

    def __init__(self, controller: Controller, freeze: QAction) -> None:
        super().__init__(controller)
        self.lanes = Lanes(cached=False, axes=True)
        self.spectrum = SpectrumPlot()
        self.console = Console(controller)
        self.cursors = Cursors(self.lanes)
        self.facts = FactTable([])
        self.legend = ElidedLabel()
        self._freeze = freeze
        self.link = LinkControls(controller, self._build_frame)
        self.build = button("Frame builder…", self._build_frame)
        self.measure = button("Cursors", self._measure)
        self.measure.setCheckable(True)
        self.diagnosis = label("", theme.DOUBT, wrap=True)
        self.diagnosis.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.diagnosis.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.channel = choices([])
        self.kind = choices([("auto", None), *((kind, kind) for kind in KINDS)])
        polarities = (("auto", None), ("upright", False), ("inverted", True))
        self.polarity = choices(polarities, "Whether the samples fall with each beat")
        for box in (self.channel, self.kind, self.polarity):
            box.setFixedWidth(132)
        self.tuning = Tuning(
            controller,
            {
                "channel": ("Pulse", self.channel),
                "kind": ("Kind", self.kind),
                "invert": ("Polarity", self.polarity),
            },
        )
        self.span = choices(((f"{span_s} s", span_s) for span_s in SPANS_S), "How much time is shown")
        self.span.setCurrentIndex(SPANS_S.index(10))
        self._channels: tuple[str, ...] | None = None
        self._details: list[str] = []
        self._drawn: list[int] = []
        self._redraw_at = -math.inf
        self._measure_at = -math.inf
        self._lay_out(freeze)

    @cached_property
    def builder(self) -> BuilderDialog:
        return BuilderDialog(self.controller, self)

    def _lay_out(self, freeze: QAction) -> None:
        numbers = self.numbers
        side = QWidget()
        self._waves = QWidget()
        below = QWidget()
        rates = (numbers.heart, numbers.resp, *numbers.others)
        for rate in rates:
            rate.setFixedHeight(88)
        numbers.quality.setFixedHeight(46)
        side.setFixedWidth(SIDE_PX)
        side.setLayout(column(row(*rates), numbers.quality, (self.facts, 1), gap=0))
        tools = (self.span, self.measure, action_button(freeze), button("Zoom out", self.lanes.zoom_out))
        self._waves.setLayout(column((self.lanes, 1), row((self.legend, 1), *tools), gap=2))
        below.setLayout(row((self.spectrum, 36), (self.console, 64), gap=14))
        parts = QSplitter(Qt.Orientation.Vertical)
        parts.setChildrenCollapsible(False)
        for part in (self._waves, below):
            parts.addWidget(part)
        parts.setSizes((6000, 4000))
        head = row(self.link, self.tuning, STRETCH, self.build, gap=14)
        self.setLayout(column(head, self.diagnosis, (row((parts, 1), side, gap=14), 1), margins=(10, 6)))

    def draw(self, bed: Bed, changed: bool) -> None:
        track = bed.track
        now = self.controller.clock()
        frozen = self._freeze.isChecked()
        info = track.info
        ring = track.raw
        if changed or (info.channels if info else ()) != self._channels:
            changed = True
            self._list_channels(bed, info.channels if info else ())
        self.tuning.refresh(bed, force=changed)
        self._explain(frozen)
        if not changed and now < self._redraw_at:
            return
        self._redraw_at = now + REDRAW_S
        moving = changed or not frozen
        self.console.refresh(track, frozen=not moving)
        self._show_link(bed)
        if moving:
            self.lanes.set_span(self.span.currentData())
        if info is None or ring is None or not info.channels or not ring.written:
            self.lanes.show_nothing(bed.snapshot.words)
            self.spectrum.display(np.empty(0), 1.0)
            self.facts.display(facts(track, bed.timings, None))
            return
        count = math.ceil(info.rate_hz * (self.span.currentData() + track.time_s - bed.playhead.time_s + 0.2))
        samples = with_gaps(ring.latest(count), info.rate_hz)
        if samples.values.shape[1] != len(info.channels):
            # The stream changed between the two reads; the next frame has both halves.
            return
        self._redraw_at = now + REDRAW_S * max(1.0, samples.values.size / CHEAP_VALUES)
        pulse, accel = (chosen.pulse, chosen.accel) if (chosen := _selection(bed)) else ([], [])
        examined = self.spectrum.channel.currentIndex()
        if changed or now >= self._measure_at:
            self._measure_at = now + MEASURE_S
            recent = ring.latest(math.ceil(info.rate_hz * MEASURED_SPAN_S))
            # Importing `dsp` with this module would hold up the first frame.
            from dsp.vitals.sensor import clipped_share

            clipped = [clipped_share(values, info.rate_hz) for values in recent.values.T]
            self.facts.display(facts(track, bed.timings, max((clipped[i] for i in pulse), default=None)))
            self._details = _details(samples, info, clipped)
            if moving:
                even = evenly(recent.times_s, recent.values[:, examined], info.rate_hz)
                self.spectrum.display(even[-math.ceil(info.rate_hz * MEASURED_SPAN_S) :], info.rate_hz)
        if moving:
            ranked = dict.fromkeys([examined, *pulse, *accel, *range(len(info.channels))])
            if (drawn := sorted(list(ranked)[:MOST_LANES])) != self._drawn:
                self._drawn = drawn
                self.lanes.reset_scales()
            roles = dict.fromkeys(accel, "  (motion)") | dict.fromkeys(pulse, "  (pulse)")
            colours = dict.fromkeys(accel, theme.ROLES["trend"]) | dict.fromkeys(pulse, theme.HEART)
            lanes = [
                WaveLane(
                    info.channels[index] + roles.get(index, ""),
                    self._details[index],
                    colours.get(index, theme.TEXT),
                    samples.values[:, index],
                    height=2.5 if index in pulse[:2] else 1.0,
                    unit=_unit(info, index),
                )
                for index in drawn
            ]
            self.lanes.scroll_to(bed.playhead.time_s)
            self.lanes.show_waves(samples.times_s, lanes)

    def _explain(self, frozen: bool) -> None:
        hidden = len(self._channels or ()) - MOST_LANES
        if self.cursors.shown:
            self.legend.say(self.cursors.reading(), theme.TEXT)
        elif frozen:
            self.legend.say(FROZEN, theme.DOUBT)
        else:
            self.legend.say(f"{hidden} more channels: choose one under Spectrum." if hidden > 0 else LEGEND)

    def _show_link(self, bed: Bed) -> None:
        """What was chosen automatically, and what is wrong with the link."""
        track = bed.track
        link = bed.track.source.link()
        self.link.refresh(bed)
        self.build.setEnabled(bool(track.console))
        # Once the device has had its time, the window's notice says this.
        self.diagnosis.setText("" if track.error or track.source.trouble() else link.detail)
        self.diagnosis.setVisible(bool(self.diagnosis.text()))
        terminal = bool(track.console) and (track.info is None or not track.info.channels)
        for part in (self._waves, self.spectrum):
            part.setVisible(not terminal)
        chosen = _selection(bed)
        vitals = track.latest.vitals if track.latest else None
        names = [track.info.channels[index] for index in chosen.pulse] if chosen and track.info else []
        given = chosen.invert if chosen else None
        inverted = vitals.inverted if vitals and vitals.heart_rate_bpm else given
        automatic(self.channel, ", ".join(names))
        automatic(self.kind, chosen and chosen.kind)
        automatic(self.polarity, {True: "inverted", False: "upright", None: ""}[inverted])

    def _measure(self) -> None:
        """Waves that move cannot be measured, so the cursors freeze them."""
        self.cursors.show(self.measure.isChecked())
        self._freeze.setChecked(self.measure.isChecked())

    def _build_frame(self) -> None:
        if self.bed is not None:
            self.builder.begin(self.bed)

    def _list_channels(self, bed: Bed, channels: tuple[str, ...]) -> None:
        self._channels = channels
        self.lanes.reset_scales()
        for box in (self.channel, self.spectrum.channel):
            box.clear()
        self.channel.addItem("auto", None)
        for number, name in enumerate(channels, 1):
            # A name that the settings would split or confuse is chosen by its number.
            plain = "," not in name and "=" not in name and name == name.strip() and channels.count(name) == 1
            self.channel.addItem(name, name if name and plain else str(number))
            self.spectrum.channel.addItem(name)
        if chosen := _selection(bed):
            self.spectrum.channel.setCurrentIndex(chosen.pulse[0])


def _selection(bed: Bed) -> Selection | None:
    info = bed.track.info
    try:
        return select(info, bed.track.settings) if info and info.channels else None
    except InputError:
        return None


def _unit(info: StreamInfo, index: int) -> str:
    return info.units[index] if index < len(info.units) else ""


def _details(samples: Samples, info: StreamInfo, clipped: list[float]) -> list[str]:
    details = []
    for index, values in enumerate(samples.values.T):
        low = np.fmin.reduce(values)
        high = np.fmax.reduce(values)
        unit = _unit(info, index)
        span = "flat at " + value_text(low) if low == high else f"{value_text(low)} to {value_text(high)}"
        clips = "CLIPS, " if clipped[index] else ""
        details.append("no values" if np.isnan(low) else f"{clips}{span} {unit}")
    return details
