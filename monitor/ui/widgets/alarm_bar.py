"""The alarms of every source: the patients' on the left, the technical ones on the right."""

from collections.abc import Callable
from dataclasses import dataclass

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QAction, QColor, QMouseEvent, QPainter
from PyQt6.QtWidgets import QWidget

from monitor.engine.time_of_day import elapsed_text
from monitor.engine.track import Track
from monitor.ui import theme
from monitor.ui.model.annunciator import Annunciator, Shown
from monitor.ui.model.reading import ORIGIN_TEXT
from monitor.ui.widgets.basics import RIGHT, Painted, action_button, row, tooltip, write

HEIGHT_PX = 42

# "No alarms" above a night under review would seem to speak of that night.
NO_SOURCES = "Not monitoring"


def alarm_words(shown: Shown, source: str = "") -> str:
    """The mark of what is not live comes first, where no lack of room can cut it off."""
    alarm, mark = shown.alarm, ORIGIN_TEXT[shown.track.source.origin]
    state = " (over)" if not alarm.active else " (acknowledged)" if alarm.acknowledged else ""
    return (f"{mark}: " if mark else "") + alarm.text + (f": {source}" if source else "") + state


def alarm_colours(shown: Shown, annunciator: Annunciator) -> tuple[str, str]:
    """The background and the text."""
    if annunciator.watching and not shown.live:
        return theme.NOT_LIVE, "#ffffff"
    bright, on_bright, dark = theme.ALARMS[shown.alarm.priority]
    return (bright, on_bright) if annunciator.lit(shown.alarm) else (dark, "#ffffff")


@dataclass(frozen=True)
class Message:
    words: str
    priority: str = ""
    others: str = ""
    colours: tuple[str, str] = (theme.BACKGROUND, theme.FAINT)


class Banner(Painted[Message]):
    """The most urgent alarm of its kind, and the others in smaller letters. A click opens its source."""

    background = theme.PANEL

    def __init__(self, idle: str, opened: Callable[[Track], None]) -> None:
        super().__init__(Message(idle))
        self._idle, self._opened = idle, opened
        self._track: Track | None = None
        self.setFixedHeight(HEIGHT_PX)

    def refresh(self, shown: list[Shown], annunciator: Annunciator, *, name_sources: bool) -> None:
        self._track = shown[0].track if shown else None
        words = [alarm_words(one, one.track.label if name_sources else "") for one in shown]
        if not shown:
            message = Message(self._idle if annunciator.has_sources else NO_SOURCES)
        else:
            first = shown[0].alarm
            others = ", ".join(
                f"{one.alarm.priority.name} {text}" for one, text in zip(shown[1:], words[1:], strict=True)
            )
            others = f"and {len(shown) - 1} more: {others}" if others else ""
            message = Message(words[0], first.priority.name, others, alarm_colours(shown[0], annunciator))
        if message != self.state:
            self.setToolTip(tooltip("\n".join(words)))
            self.display(message)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        message, inner = self.state, box.adjusted(12, 0, -12, 0)
        ground, ink = message.colours
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(ground))
        painter.drawRoundedRect(box, 4, 4)
        if not message.priority:
            write(painter, inner, message.words, ink, theme.font(13))
            return
        inner.setRight(
            inner.right()
            - write(painter, inner, message.priority, ink, theme.font(14, bold=True), RIGHT)
            - 10
        )
        if message.others:
            write(painter, inner.adjusted(0, 24, 0, -2), message.others, ink, theme.font(11))
            inner.setBottom(27)
        painter.setFont(theme.font(size := 18 if message.others else 22, bold=True))
        fitting = size * inner.width() / (painter.fontMetrics().horizontalAdvance(message.words) + 12)
        write(painter, inner, message.words, ink, theme.font(max(13, min(size, int(fitting))), bold=True))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if self._track is not None:
            self._opened(self._track)


class AlarmBar(QWidget):
    def __init__(self, acknowledge: QAction, pause: QAction, opened: Callable[[Track], None]) -> None:
        super().__init__()
        self.patient, self.technical = (
            Banner("No patient alarms", opened),
            Banner("No technical alarms", opened),
        )
        self.acknowledge, self.pause = action_button(acknowledge), action_button(pause)
        self._acknowledge, self._pause = acknowledge, pause
        self.acknowledge.setFixedSize(120, HEIGHT_PX)
        self.pause.setFixedSize(160, HEIGHT_PX)
        self.setLayout(
            row((self.patient, 5), (self.technical, 4), self.acknowledge, self.pause, margins=(8, 3))
        )

    def refresh(self, annunciator: Annunciator, *, name_sources: bool) -> None:
        for banner, technical in ((self.patient, False), (self.technical, True)):
            own = [shown for shown in annunciator.shown if shown.alarm.technical == technical]
            banner.refresh(own, annunciator, name_sources=name_sources)
        left_s = annunciator.pause_left_s
        self._acknowledge.setEnabled(bool(annunciator.unacknowledged))
        self._pause.setChecked(left_s > 0)
        self._pause.setIconText(f"Audio paused {elapsed_text(left_s + 0.999)}" if left_s else "Pause audio")
