"""The alarms of every source: the patients' on the left, the technical ones on the right."""

from collections.abc import Callable
from dataclasses import dataclass

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QAction, QColor, QMouseEvent, QPainter
from PyQt6.QtWidgets import QWidget

from monitor.engine.annunciator import Shown
from monitor.engine.time_of_day import elapsed_text
from monitor.engine.track import Track
from monitor.outputs.words import ORIGIN_TEXT
from monitor.ui import theme
from monitor.ui.model.controller import Controller
from monitor.ui.widgets.basics import RIGHT, Painted, action_button, row, tooltip, write

HEIGHT_PX = 42

# "No alarms" above a night under review would seem to speak of that night.
NO_SOURCES = "Not monitoring"


def alarm_words(shown: Shown, source: str = "") -> str:
    """The mark of what is not live comes first, where no lack of room can cut it off."""
    alarm = shown.alarm
    words = ": ".join(filter(None, (ORIGIN_TEXT[shown.track.source.origin], alarm.text, source)))
    if not alarm.active:
        return f"{words} (over)"
    return f"{words} (acknowledged)" if alarm.acknowledged else words


def alarm_colours(shown: Shown, controller: Controller) -> tuple[str, str]:
    """The background and the text."""
    if controller.annunciator.watching and not shown.live:
        return theme.NOT_LIVE, "#ffffff"
    bright, on_bright, dark = theme.ALARMS[shown.alarm.priority]
    return (bright, on_bright) if theme.lit(shown.alarm, controller.clock()) else (dark, "#ffffff")


@dataclass(frozen=True)
class Message:
    words: str
    priority: str = ""
    others: str = ""
    colours: tuple[str, str] = (theme.BACKGROUND, theme.FAINT)


class Banner(Painted[Message]):
    """The most urgent alarm of its kind, and the others in smaller letters. A click opens its source."""

    background = theme.PANEL

    def __init__(self, opened: Callable[[Track], None]) -> None:
        super().__init__(Message(NO_SOURCES))
        self._opened = opened
        self._track: Track | None = None
        self.setFixedHeight(HEIGHT_PX)

    def refresh(
        self, shown: list[Shown], idle: Message, controller: Controller, *, name_sources: bool
    ) -> None:
        self._track = shown[0].track if shown else None
        words = [alarm_words(one, one.track.label if name_sources else "") for one in shown]
        if not shown:
            message = idle if controller.session.tracks else Message(NO_SOURCES)
        else:
            first = shown[0].alarm
            others = ", ".join(
                f"{one.alarm.priority.name} {text}" for one, text in zip(shown[1:], words[1:], strict=True)
            )
            others = f"and {len(shown) - 1} more: {others}" if others else ""
            message = Message(words[0], first.priority.name, others, alarm_colours(shown[0], controller))
        if message != self.state:
            self.setToolTip(tooltip("\n".join(words)))
            self.display(message)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        message = self.state
        inner = box.adjusted(12, 0, -12, 0)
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
        self.patient = Banner(opened)
        self.technical = Banner(opened)
        self.acknowledge = action_button(acknowledge)
        self.pause = action_button(pause)
        self._acknowledge = acknowledge
        self._pause = pause
        self.acknowledge.setFixedSize(120, HEIGHT_PX)
        self.pause.setFixedSize(160, HEIGHT_PX)
        self.setLayout(
            row((self.patient, 5), (self.technical, 4), self.acknowledge, self.pause, margins=(8, 3))
        )

    def refresh(self, controller: Controller, *, name_sources: bool) -> None:
        annunciator = controller.annunciator
        shown = annunciator.shown
        patient = [one for one in shown if not one.alarm.technical]
        technical = [one for one in shown if one.alarm.technical]
        self.patient.refresh(patient, _no_patient_alarms(controller), controller, name_sources=name_sources)
        self.technical.refresh(
            technical, Message("No technical alarms"), controller, name_sources=name_sources
        )
        left_s = annunciator.pause_left_s
        self._acknowledge.setEnabled(bool(annunciator.unacknowledged))
        self._pause.setChecked(left_s > 0)
        self._pause.setIconText(f"Audio paused {elapsed_text(left_s + 0.999)}" if left_s else "Pause audio")


def _no_patient_alarms(controller: Controller) -> Message:
    """Where they are switched off, their absence must not reassure."""
    if off := [bed.snapshot.label for bed in controller.beds if bed.snapshot.limits.bench]:
        return Message(f"PATIENT ALARMS ARE OFF: {', '.join(off)}", colours=(theme.DOUBT, "#000000"))
    return Message("No patient alarms")
