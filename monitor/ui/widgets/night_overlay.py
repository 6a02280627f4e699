"""Night mode: a dark, translucent layer over everything but the alarms."""

from typing import cast

from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QRegion
from PyQt6.QtWidgets import QWidget

# Slightly warm, and passing about half of the light.
DIMMING = QColor(10, 3, 0, 135)


class NightOverlay(QWidget):
    def __init__(self, window: QWidget, spared: QWidget) -> None:
        super().__init__()
        self._window = window
        self._spared = spared
        # PyQt's stubs want a widget and its parent to be of one class.
        QWidget.setParent(cast(QWidget, self), window)
        self._fitted: object = None
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()

    def refresh(self, *, night: bool, alarming: bool) -> None:
        self.setVisible(night)
        hole = self._spared.rect().translated(self._spared.mapTo(self._window, QPoint()))
        if night and (fitted := (self._window.rect(), hole, alarming)) != self._fitted:
            self._fitted = fitted
            self.setGeometry(self._window.rect())
            self.setMask(QRegion(self.rect()) - QRegion(hole) if alarming else QRegion(self.rect()))
            self.raise_()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), DIMMING)
