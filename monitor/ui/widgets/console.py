"""What the device sends, as text or hex, and a line for sending to it."""

from PyQt6.QtGui import QFontDatabase
from PyQt6.QtWidgets import QLineEdit, QPlainTextEdit, QWidget

from drivers.errors import InputError
from monitor.engine.time_of_day import elapsed_text
from monitor.engine.track import Track
from monitor.ui import theme
from monitor.ui.model.console import LINE_ENDINGS, Transcript, command_bytes
from monitor.ui.widgets.basics import ElidedLabel, button, choices, column, label, present, row

LINES_KEPT = 1000


class Console(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.mode = choices((words, words.lower()) for words in ("Text", "Hex", "Events"))
        self.text, self.command, self.remark = QPlainTextEdit(), QLineEdit(), ElidedLabel()
        self.ending = choices(((name, name) for name in LINE_ENDINGS), "The line ending added to text")
        self.send = button("Send", self._send)
        fixed = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        fixed.setPixelSize(12)
        self.text.setFont(fixed)
        self.text.setReadOnly(True)
        self.text.setUndoRedoEnabled(False)
        self.text.setMaximumBlockCount(LINES_KEPT)
        self.text.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.text.setMinimumHeight(50)
        # Qt's own following stops for good when a long line brings the second scroll bar.
        self._bar, self._following = present(self.text.verticalScrollBar()), True
        self._bar.actionTriggered.connect(self._scrolled)
        self._bar.rangeChanged.connect(self._follow)
        self.command.returnPressed.connect(self._send)
        self._track: Track | None = None
        self._showing: object = None
        self._last_event: object = None
        self._transcript = Transcript(as_hex=False)
        head = row(label("Console"), self.mode, self.remark, gap=10)
        self.setLayout(column(head, (self.text, 1), row((self.command, 1), self.ending, self.send), gap=4))

    def refresh(self, track: Track) -> None:
        mode, live = self.mode.currentData(), track.source.origin == "device"
        if (track, track.epoch, mode) != self._showing:
            self._track, self._showing = track, (track, track.epoch, mode)
            self._transcript, self._last_event = Transcript(as_hex=mode == "hex"), None
            self._following = True
            self.text.clear()
            self.remark.say("")
            nothing = "No bytes yet" if live else "This source has no device, and so no bytes"
            self.text.setPlaceholderText("No events yet" if mode == "events" else nothing)
            self.command.setPlaceholderText("Bytes to send, in hex" if mode == "hex" else "Command to send")
            self.command.setEnabled(live)
            self.send.setEnabled(live)
            self.ending.setEnabled(live and mode != "hex")
        lines = (
            self._events(track) if mode == "events" else self._transcript.lines(list(track.console.copy()))
        )
        if lines:
            self.text.appendPlainText("\n".join(lines[-LINES_KEPT:]))

    def _scrolled(self) -> None:
        self._following = self._bar.sliderPosition() >= self._bar.maximum()

    def _follow(self) -> None:
        if self._following:
            self._bar.setValue(self._bar.maximum())

    def _events(self, track: Track) -> list[str]:
        lines, events = [], track.events.copy()
        for event in reversed(events):
            if event is self._last_event:
                break
            lost = f"{event.value:.0f} samples, " if event.kind == "gap" and event.value else ""
            lines.append(f"{elapsed_text(event.time_s):>8}  {event.kind:<12} {lost}{event.text}")
        self._last_event = events[-1] if events else None
        return lines[::-1]

    def _send(self) -> None:
        if self._track is None:
            return
        try:
            as_hex = self.mode.currentData() == "hex"
            data = command_bytes(self.command.text(), as_hex=as_hex, ending=self.ending.currentData())
            self._track.source.send(data)
        except InputError as error:
            self.remark.say(str(error), theme.DOUBT)
        else:
            self.remark.say(f"Queued {len(data)} bytes for the device")
            self.command.selectAll()
