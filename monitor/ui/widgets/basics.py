"""Small helpers for building widgets. Whatever text they show is plain text, never markup."""

import html
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from PyQt6.QtCore import QRectF, QSize, Qt
from PyQt6.QtGui import QAction, QColor, QFont, QPainter, QPaintEvent, QPalette
from PyQt6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from monitor.ui import theme

State = TypeVar("State")
Part = TypeVar("Part")

LEFT = Qt.AlignmentFlag.AlignLeft
RIGHT = Qt.AlignmentFlag.AlignRight
CENTRE = Qt.AlignmentFlag.AlignHCenter

STRETCH = None
"""In `row` and `column`, the place that takes up the slack."""


def present(part: Part | None) -> Part:
    """For what Qt always returns, but declares as optional."""
    assert part is not None
    return part


def label(text: str = "", colour: str = theme.TEXT, *, wrap: bool = False) -> QLabel:
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setWordWrap(wrap)
    tint(made, colour)
    return made


def tint(widget: QWidget, colour: str) -> None:
    palette = widget.palette()
    if palette.color(QPalette.ColorRole.WindowText) != QColor(colour):
        palette.setColor(QPalette.ColorRole.WindowText, QColor(colour))
        widget.setPalette(palette)


def fill(widget: QWidget, colour: str) -> None:
    """Give a container a background of its own."""
    palette = widget.palette()
    palette.setColor(QPalette.ColorRole.Window, QColor(colour))
    widget.setPalette(palette)
    widget.setAutoFillBackground(True)


def tooltip(text: str) -> str:
    """A tooltip has no plain format: Qt guesses. So make it markup, with the text escaped."""
    return f"<p style='white-space: pre-wrap'>{html.escape(text)}</p>" if text else ""


def button(text: str, clicked: Callable[[], object]) -> QPushButton:
    made = QPushButton(text)
    made.setAutoDefault(False)
    made.clicked.connect(lambda: clicked())
    return made


def action_button(action: QAction) -> QToolButton:
    made = QToolButton()
    made.setDefaultAction(action)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return made


def choices(items: Iterable[tuple[str, object]], tip: str = "") -> QComboBox:
    """A drop-down list of (words, value)."""
    made = QComboBox()
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.setToolTip(tooltip(tip))
    for words, value in items:
        made.addItem(words, value)
    return made


def choose(box: QComboBox, value: object) -> None:
    """Show `value` as chosen, unless the user is choosing. It does not emit `activated`."""
    index = next((i for i in range(box.count()) if box.itemData(i) == value), -1)
    if index != box.currentIndex() and not present(box.view()).isVisible():
        box.setCurrentIndex(index)


Item = QWidget | QLayout | tuple[QWidget | QLayout, int] | None


def row(*items: Item, gap: int = 6, margins: tuple[int, int] = (0, 0)) -> QBoxLayout:
    """Side by side. An item may be paired with its share of the slack."""
    return _box(QHBoxLayout(), items, gap, margins)


def column(*items: Item, gap: int = 6, margins: tuple[int, int] = (0, 0)) -> QBoxLayout:
    """One above another. An item may be paired with its share of the slack."""
    return _box(QVBoxLayout(), items, gap, margins)


def _box(layout: QBoxLayout, items: Iterable[Item], gap: int, margins: tuple[int, int]) -> QBoxLayout:
    layout.setSpacing(gap)
    layout.setContentsMargins(*margins, *margins)
    for item in items:
        part, share = item if isinstance(item, tuple) else (item, 0)
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QWidget):
            layout.addWidget(part, share)
        else:
            layout.addLayout(part, share)
    return layout


def write(
    painter: QPainter, box: QRectF, text: str, colour: str, font: QFont, align: Qt.AlignmentFlag = LEFT
) -> float:
    """One line, centred in the box's height and cut short to its width. Returns the width used."""
    painter.setFont(font)
    painter.setPen(QColor(colour))
    metrics = painter.fontMetrics()
    text = metrics.elidedText(" ".join(text.splitlines()), Qt.TextElideMode.ElideRight, int(box.width()))
    painter.drawText(box, align | Qt.AlignmentFlag.AlignVCenter, text)
    return metrics.horizontalAdvance(text)


class Painted(QWidget, Generic[State]):
    """Draws a value, and repaints only when the value changes."""

    background = theme.BACKGROUND

    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def display(self, state: State) -> None:
        if state != self.state:
            self.state = state
            self.update()

    def draw(self, painter: QPainter, box: QRectF) -> None:
        raise NotImplementedError

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(self.background))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self.draw(painter, QRectF(self.rect()))


class ElidedLabel(Painted[tuple[str, str]]):
    """One line of (text, colour) that never widens the window: what does not fit goes in its tooltip."""

    def __init__(
        self, text: str = "", colour: str = theme.MUTED, background: str = theme.BACKGROUND, pixels: int = 12
    ) -> None:
        super().__init__(("", colour))
        self.background = background
        self._pixels = pixels
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.say(text, colour)

    def say(self, text: str, colour: str = theme.MUTED) -> None:
        if (text, colour) != self.state:
            self.display((text, colour))
            self.setToolTip(tooltip(text))

    def sizeHint(self) -> QSize:
        return QSize(40, 20)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        write(painter, box, *self.state, theme.font(self._pixels))
