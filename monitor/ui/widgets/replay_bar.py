"""Play, pause, step, speed and a timeline for a recording."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QAction, QColor, QMouseEvent, QPainter, QPixmap
from PyQt6.QtWidgets import QCheckBox, QWidget

from monitor.engine.alarms import Priority
from monitor.engine.measures import HEART_RATE
from monitor.engine.row import value_of
from monitor.engine.time_of_day import elapsed_text
from monitor.recordings.review.study import runs
from monitor.ui import theme
from monitor.ui.model.scaling import SteadyRange, thin
from monitor.ui.model.trend import priorities
from monitor.ui.widgets.basics import Painted, action_button, choices, choose, label, row, tooltip

if TYPE_CHECKING:
    from monitor.engine.replay.controls import ReplayControls

SPEEDS = (0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 60.0, math.inf)


class SeekBar(Painted[int]):
    """The whole recording's heart rate, alarms and markers. Its state is the playhead's pixel."""

    def __init__(self) -> None:
        super().__init__(0)
        self.dragged_s: float | None = None
        self._controls: ReplayControls | None = None
        self._picture = QPixmap()
        self.setFixedHeight(36)
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def refresh(self, controls: "ReplayControls") -> None:
        if controls is not self._controls:
            self._controls = controls
            self._picture = QPixmap()
            self.update()
        self.display(round(self._x(controls.position_s if self.dragged_s is None else self.dragged_s)))

    def draw(self, painter: QPainter, box: QRectF) -> None:
        if self._picture.size() != self.size() * self.devicePixelRatioF():
            self._picture = self._overview(box)
        painter.drawPixmap(0, 0, self._picture)
        painter.fillRect(QRectF(0, 0, self.state, box.height()), QColor(255, 255, 255, 26))
        painter.fillRect(QRectF(self.state - 1.5, 0, 3, box.height()), QColor("white"))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton:
            self.dragged_s = self._time_s(event.position().x())

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event and self._controls:
            x = event.position().x()
            self.dragged_s = None if self.dragged_s is None else self._time_s(x)
            near = [mark.text for mark in self._controls.markers() if abs(self._x(mark.time_s) - x) < 5]
            self.setToolTip(tooltip("\n".join([self._controls.time_of_day.text(self._time_s(x)), *near])))

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        # A seek restarts the estimates, so a drag seeks once, at its end.
        if self._controls and self.dragged_s is not None:
            self._controls.seek(self.dragged_s)
        self.dragged_s = None

    def _extent_s(self) -> tuple[float, float]:
        start_s, end_s = (self._controls.start_s, self._controls.duration_s) if self._controls else (0, 0)
        return start_s, max(end_s, start_s + 1e-3)

    def _x(self, time_s: float) -> float:
        return float(np.interp(time_s, self._extent_s(), (0, self.width())))

    def _time_s(self, x: float) -> float:
        return float(np.interp(x, (0, self.width()), self._extent_s()))

    def _overview(self, box: QRectF) -> QPixmap:
        picture = QPixmap(self.size() * self.devicePixelRatioF())
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        picture.fill(QColor(theme.BACKGROUND))
        if self._controls is None:
            return picture
        rows = self._controls.rows()
        steady = SteadyRange()
        x = np.interp([one.time_s for one in rows], self._extent_s(), (0, box.width()))
        rates = np.array([value_of(HEART_RATE, one) or math.nan for one in rows])
        escalated = self._controls.escalated()
        alarms = np.array([max(priorities(one.alarms, escalated.get(one.time_s, ()))) for one in rows])
        # At least 20 bpm high, or a steady rate would look wild.
        middle = np.fmax.reduce(rates, initial=math.nan) / 2 + np.fmin.reduce(rates, initial=math.nan) / 2
        steady.fit(np.append(rates, [middle - 10, middle + 10]))
        with QPainter(picture) as painter:
            for priority in Priority:
                for first, stop in runs(alarms == priority):
                    bar = QRectF(x[first], box.height() - 5, max(2.0, x[stop - 1] - x[first]), 5)
                    painter.fillRect(bar, QColor(theme.ALARMS[priority][0]))
            painter.setPen(QColor(theme.MARKER))
            for mark in self._controls.markers():
                painter.drawLine(
                    QPointF(self._x(mark.time_s), 0), QPointF(self._x(mark.time_s), box.height())
                )
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(theme.HEART))
            x, rates = thin(x, rates, self.width())
            painter.drawPath(
                pg.arrayToQPath(x, (box.height() - 6) * (1 - steady.share(rates)), connect="finite")
            )
        return picture


class ReplayBar(QWidget):
    """Hidden unless a recording is on screen."""

    def __init__(self, play: QAction, step: QAction) -> None:
        super().__init__()
        self.controls: ReplayControls | None = None
        self._ended = False
        self.play = action_button(play)
        self.step = action_button(step)
        self._play = play
        self.timeline = SeekBar()
        self.position = label()
        self.loop = QCheckBox("Loop")
        self.time_of_day = label()
        self.time_of_day.setMinimumWidth(self.fontMetrics().horizontalAdvance("Wed 28 May 00:00:00 "))
        self.speed = choices(((_speed_text(speed), speed) for speed in SPEEDS), "Speed")
        self.speed.activated.connect(lambda: self._set("speed", self.speed.currentData()))
        self.loop.clicked.connect(lambda checked: self._set("loop", checked))
        self.loop.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.play.setFixedWidth(70)
        parts = (
            self.play,
            self.step,
            self.time_of_day,
            (self.timeline, 1),
            self.position,
            self.speed,
            self.loop,
        )
        self.setLayout(row(*parts, gap=8, margins=(8, 4)))
        self.hide()

    def refresh(self, controls: "ReplayControls | None", *, ended: bool) -> None:
        self.controls = controls
        self._ended = ended
        self.setVisible(controls is not None)
        if controls is None:
            return
        self._play.setIconText("Play" if controls.paused or ended else "Pause")
        self.timeline.refresh(controls)
        shown_s = controls.position_s if self.timeline.dragged_s is None else self.timeline.dragged_s
        self.time_of_day.setText(controls.time_of_day.text(shown_s, "%a %d %b %H:%M:%S"))
        end = elapsed_text(controls.duration_s + 0.5)
        self.position.setText(f"{end if shown_s >= controls.duration_s else elapsed_text(shown_s)} / {end}")
        self.position.setMinimumWidth(self.position.fontMetrics().horizontalAdvance(f"{end} / {end} "))
        if self.speed.findText(_speed_text(controls.speed)) < 0:
            self.speed.addItem(_speed_text(controls.speed), controls.speed)
        choose(self.speed, controls.speed)
        self.loop.setChecked(controls.loop)

    def toggle(self) -> None:
        """Pause or go on; at the end, start again."""
        if controls := self.controls:
            if self._ended:
                controls.seek(controls.start_s)
            controls.paused = not controls.paused and not self._ended

    def advance(self) -> None:
        if self.controls:
            self.controls.step()

    def skip(self, seconds: float) -> None:
        if controls := self.controls:
            controls.seek(controls.position_s + seconds)

    def _set(self, name: str, value: object) -> None:
        if self.controls:
            setattr(self.controls, name, value)


def _speed_text(speed: float) -> str:
    return f"{speed:g}x" if math.isfinite(speed) else "Max"
