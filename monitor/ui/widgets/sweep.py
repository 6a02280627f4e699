"""A wave drawn as on a bedside monitor: it stands still, and an erasing bar sweeps across it."""

import math

import pyqtgraph as pg
from PyQt6.QtCore import QRect, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QWidget

from monitor.outputs.waves import WaveRing
from monitor.ui import theme
from monitor.ui.model.scaling import SteadyRange, thin
from monitor.ui.widgets.basics import CENTRE, write

# Qt's logical pixel is nominally 1/96 inch; what screens say of their size is too often wrong.
PIXELS_PER_MM = 96 / 25.4

# The blank gap ahead of the pen.
ERASED_PX = 18

# A thick line reaches this far beside its points.
PEN_REACH_PX = 4

# How often the scale is fitted to the wave.
REFIT_S = 1.0

# How much darker a wave is drawn while its rate is withheld, as `QColor.darker` takes it.
DIM_PERCENT = 160

# Stroking a wide line costs more than its length would suggest, so a long one is drawn in pieces.
PIECE_PX = 96


class Sweep(QWidget):
    """Each frame repaints only the few columns under the bar. `fit_s` is how much wave sets the scale."""

    def __init__(self, colour: str, fit_s: float, pen_px: float = 2.0) -> None:
        super().__init__()
        self.range = SteadyRange()
        self.wave = WaveRing(1, 1)
        self.time_s = 0.0
        self.notice = ""
        self._colour = QColor(colour)
        self._pen = QPen(QColor(colour), pen_px)
        self._pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
        self._fit_s = fit_s
        self._fitted_s = -math.inf
        self._pixels_per_s = 1.0
        self._sign = 1
        self._head = 0
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(40, 24)

    def advance(
        self, wave: WaveRing, time_s: float, mm_per_s: float, *, sign: int = 1, usual_height: float | None
    ) -> None:
        """Draw up to `time_s`.

        While the wave's rate is withheld, give its `usual_height`. It is then drawn dim and no larger than
        usual, since magnified noise would look like life from across the room.
        """
        pixels_per_s = mm_per_s * PIXELS_PER_MM
        trusted = usual_height is None
        whole = (wave, sign, pixels_per_s) != (self.wave, self._sign, self._pixels_per_s)
        if self._pen.color() != (colour := self._colour if trusted else self._colour.darker(DIM_PERCENT)):
            self._pen.setColor(colour)
            whole = True
        if wave is not self.wave:
            self.range = SteadyRange()
            self._fitted_s = -math.inf
        self.wave = wave
        self._sign = sign
        self._pixels_per_s = pixels_per_s
        self.time_s = time_s
        # While the first seconds come in there is little to go by, so look more often.
        if abs(time_s - self._fitted_s) >= (REFIT_S if time_s > 2 else REFIT_S / 5):
            self._fitted_s = time_s
            recent = wave.between(time_s - self._fit_s, time_s + 2)[1]
            whole |= self.range.fit(recent, may_close=trusted, least=usual_height or 0.0)
        before = self._head
        self._head = math.floor(time_s * pixels_per_s)
        if whole or self._head < before:
            self.update()
        elif self._head > before:
            self._touch(before)

    def revise(self, since_s: float) -> None:
        """The wave has changed from this time on."""
        self._fitted_s = -math.inf
        self._touch(min(self._head, math.floor(since_s * self._pixels_per_s)))

    def announce(self, notice: str) -> None:
        """Words in place of a wave."""
        if notice != self.notice:
            self.notice = notice
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        area = event.rect() if event else self.rect()
        width = self.width()
        bar = self._head % width
        with QPainter(self) as painter:
            painter.fillRect(area, QColor(theme.BACKGROUND))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(self._pen)
            # Left of the bar is this sweep; right of it, what remains of the last.
            for left, right, origin in (
                (0, bar, self._head - bar),
                (bar + ERASED_PX, width, self._head - bar - width),
            ):
                part = area.intersected(QRect(left, 0, max(0, right - left), self.height()))
                for x in range(part.left(), part.left() + part.width(), PIECE_PX):
                    self._trace(painter, part.intersected(QRect(x, 0, PIECE_PX, self.height())), origin)
            if self.notice:
                painter.setClipping(False)
                write(painter, QRectF(self.rect()), self.notice, theme.MUTED, theme.font(14), CENTRE)

    def _touch(self, since: int) -> None:
        width = self.width()
        if self._head - since >= width:
            self.update()
            return
        start = since % width - PEN_REACH_PX
        bar = self._head % width
        if since % width > bar:
            # Qt would merge two updates at opposite edges into one of the whole width.
            self.repaint(start, 0, width - start, self.height())
            start = 0
        self.update(start, 0, bar - start + ERASED_PX + PEN_REACH_PX, self.height())

    def _trace(self, painter: QPainter, part: QRect, origin: int) -> None:
        start = origin + part.left() - PEN_REACH_PX
        end = origin + part.right() + PEN_REACH_PX
        times_s, values = self.wave.between(start / self._pixels_per_s, end / self._pixels_per_s)
        times_s, values = thin(times_s, values, end - start)
        share = self.range.share(values)
        y = 2 + (self.height() - 4) * (1 - share if self._sign > 0 else share)
        painter.setClipRect(part)
        painter.drawPath(pg.arrayToQPath(times_s * self._pixels_per_s - origin, y, connect="finite"))
