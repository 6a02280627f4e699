"""Several sources at once. A click opens one."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter
from PyQt6.QtWidgets import QGridLayout, QWidget

from monitor.engine.annunciator import Shown
from monitor.engine.measures import HEART_RATE
from monitor.outputs.words import ORIGIN_TEXT, apnoea_warning, battery_text
from monitor.ui import theme
from monitor.ui.model.bed import Bed
from monitor.ui.model.controller import Controller
from monitor.ui.widgets.alarm_bar import alarm_colours, alarm_words
from monitor.ui.widgets.basics import CENTRE, RIGHT, Painted, column, fill, row, write
from monitor.ui.widgets.numbers import Numbers
from monitor.ui.widgets.sweep import Sweep
from monitor.ui.widgets.traces import draw_pulse

# With more tiles than this, each frame draws only this many waves, in turn. All numbers are always drawn.
WAVES_PER_FRAME = 6

# A narrower wave sweeps at half speed, so as to hold more than a beat or two.
NARROW_PX = 400


@dataclass(frozen=True)
class Strip:
    words: str = ""
    aside: str = ""
    badge: str = ""
    colours: tuple[str, str] = (theme.PANEL, theme.TEXT)
    bold: bool = True


class StripLine(Painted[Strip]):
    """A tile's head or foot."""

    def __init__(self) -> None:
        super().__init__(Strip())
        self.setFixedHeight(22)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        strip = self.state
        inner = box.adjusted(6, 0, -6, 0)
        painter.fillRect(box, QColor(strip.colours[0]))
        if strip.badge:
            painter.setFont(small := theme.font(10, bold=True))
            width = painter.fontMetrics().horizontalAdvance(strip.badge) + 12
            badge = QRectF(box.right() - width - 3, 3, width, box.height() - 6)
            painter.fillRect(badge, QColor(theme.NOT_LIVE))
            write(painter, badge, strip.badge, "white", small, CENTRE)
            inner.setRight(badge.left() - 6)
        inner.setRight(
            inner.right() - write(painter, inner, strip.aside, strip.colours[1], theme.font(11), RIGHT) - 6
        )
        write(
            painter,
            inner,
            strip.words,
            strip.colours[1],
            theme.font(13 if strip.bold else 12, bold=strip.bold),
        )


class Tile(QWidget):
    def __init__(self, bed: Bed, opened: Callable[[Bed], None]) -> None:
        super().__init__()
        self.bed = bed
        self.numbers = Numbers()
        self._opened = opened
        self.head = StripLine()
        self.foot = StripLine()
        self.pulse = Sweep(theme.HEART, fit_s=5, pen_px=1.5)
        rates = column(
            (self.numbers.heart, 3), (row(self.numbers.resp, *self.numbers.others, gap=0), 2), gap=0
        )
        self.setLayout(
            column(self.head, (row((self.pulse, 2), (rates, 1), gap=0), 1), self.foot, gap=0, margins=(1, 1))
        )
        fill(self, theme.LINE)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)

    def refresh(self, controller: Controller) -> None:
        snapshot = self.bed.snapshot
        self.numbers.refresh(self.bed, controller)
        self.head.display(Strip(snapshot.label, snapshot.link, ORIGIN_TEXT[snapshot.origin]))
        alarms = [Shown(self.bed.track, alarm) for alarm in snapshot.alarms]
        if alarms:
            colours = alarm_colours(alarms[0], controller)
            more = f"+{len(alarms) - 1}" if alarms[1:] else ""
            self.foot.display(
                Strip(f"{alarms[0].alarm.priority.name}  {alarm_words(alarms[0])}", more, "", colours)
            )
        else:
            doubtful = snapshot.value(HEART_RATE) is None or snapshot.warning
            colours = (theme.BACKGROUND, theme.DOUBT if doubtful else theme.MUTED)
            aside = ", ".join(filter(None, (apnoea_warning(snapshot), battery_text(snapshot))))
            self.foot.display(Strip(snapshot.warning or snapshot.words, aside, "", colours, bold=False))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self._opened(self.bed)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._opened(self.bed)
        else:
            super().keyPressEvent(event)


class TilesView(QWidget):
    def __init__(self, controller: Controller, opened: Callable[[Bed], None]) -> None:
        super().__init__()
        self.tiles: list[Tile] = []
        self._controller = controller
        self._opened = opened
        self._turn = 0
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(6, 6, 6, 6)
        fill(self, theme.BACKGROUND)

    def refresh(self) -> None:
        if [tile.bed for tile in self.tiles] != self._controller.beds:
            self._arrange()
        for tile in self.tiles:
            tile.refresh(self._controller)
        for _ in self.tiles[:WAVES_PER_FRAME]:
            self._turn = (self._turn + 1) % len(self.tiles)
            tile = self.tiles[self._turn]
            mm_per_s = self._controller.memory.config.window.sweep_mm_per_s
            mm_per_s /= 2 if tile.pulse.width() < NARROW_PX else 1
            draw_pulse(tile.pulse, tile.bed, self._controller.history.heights(tile.bed.track), mm_per_s)

    def _arrange(self) -> None:
        for tile in self.tiles:
            self._grid.removeWidget(tile)
            tile.hide()
            tile.deleteLater()
        self.tiles = [Tile(bed, self._opened) for bed in self._controller.beds]
        columns = 1 if len(self.tiles) <= 3 else math.ceil(math.sqrt(len(self.tiles)))
        for index in range(max(columns, self._grid.columnCount())):
            self._grid.setColumnStretch(index, index < columns)
        for index, tile in enumerate(self.tiles):
            self._grid.addWidget(tile, *divmod(index, columns))
