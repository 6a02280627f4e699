"""A terminal: what the device sends, as text or hex, and a line for sending to it."""

import math
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QFontDatabase, QKeyEvent
from PyQt6.QtWidgets import QCheckBox, QLineEdit, QPlainTextEdit, QWidget

from drivers.errors import InputError
from drivers.protocols.builder.frames import Framing, find_frames
from drivers.stream import RawBytes
from monitor.engine.time_of_day import elapsed_text
from monitor.engine.track import Track
from monitor.ui import theme
from monitor.ui.model.console import LINE_ENDINGS, Transcript, command_bytes, is_binary
from monitor.ui.model.controller import Controller
from monitor.ui.model.link import captured
from monitor.ui.widgets.basics import (
    ElidedLabel,
    button,
    choices,
    choose,
    column,
    label,
    present,
    row,
    tooltip,
)

# How far back the console scrolls.
LINES_KEPT = 1000

# How many sent commands can be called back.
COMMANDS_KEPT = 100

# How often the bytes are searched for frames while none are known.
SEEK_FRAMES_S = 1.5

# How often known frames are checked again.
CHECK_FRAMES_S = 10.0

AS_HEX = "Hex"


class CommandLine(QLineEdit):
    """Up and Down bring back what was sent."""

    def __init__(self) -> None:
        super().__init__()
        self._history: list[str] = []
        self._back = 0
        self._draft = ""

    def keep(self) -> None:
        """Move the line into the history."""
        if text := self.text():
            self._history = [text, *(one for one in self._history if one != text)][:COMMANDS_KEPT]
        self._back = 0
        self.clear()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        steps: dict[int, int] = {Qt.Key.Key_Up: 1, Qt.Key.Key_Down: -1}
        if event and event.key() in steps:
            self._draft = self._draft if self._back else self.text()
            self._back = min(len(self._history), max(0, self._back + steps[event.key()]))
            self.setText([self._draft, *self._history][self._back])
        elif event and event.key() == Qt.Key.Key_Escape:
            self.clearFocus()
        else:
            super().keyPressEvent(event)


class Console(QWidget):
    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self._controller = controller
        self.mode = choices((words, words.lower()) for words in ("Text", "Hex", "Events"))
        self.times, self.hide_samples, self.pause = map(QCheckBox, ("Times", "Hide samples", "Pause"))
        self.hide_samples.setToolTip(tooltip("Show only what is neither a line of samples nor a frame"))
        self.text = QPlainTextEdit()
        self.command = CommandLine()
        self.remark = ElidedLabel()
        self.ending = choices(
            ((name, name) for name in (*LINE_ENDINGS, AS_HEX)),
            "The line ending added to text, or Hex for bytes",
        )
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
        self._bar = present(self.text.verticalScrollBar())
        self._following = True
        self._bar.actionTriggered.connect(self._scrolled)
        self._bar.rangeChanged.connect(self._follow)
        self.command.returnPressed.connect(self._send)
        self.mode.activated.connect(self._chosen)
        self.times.setChecked(True)
        self._track: Track | None = None
        self._showing: object = None
        self._last_event: object = None
        self._transcript = Transcript(as_hex=False)
        self._framing: Framing | None = None
        self._look_at = -math.inf
        self._mode_chosen = False
        self._awaited: tuple[bytes, RawBytes | None] | None = None
        switches = (self.times, self.hide_samples, self.pause)
        for switch in switches:
            switch.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        head = row(
            label("Console"), self.mode, *switches, (self.remark, 1), button("Clear", self.text.clear), gap=10
        )
        self.setLayout(column(head, (self.text, 1), row((self.command, 1), self.ending, self.send), gap=4))

    def refresh(self, track: Track, *, frozen: bool = False) -> None:
        live = track.source.origin == "device"
        if track is not self._track:
            self._track = track
            self._framing = None
            self._look_at = -math.inf
            self._awaited = None
            self.remark.say("")
        for part in (self.command, self.send, self.ending):
            part.setEnabled(live)
        as_hex = self.ending.currentData() == AS_HEX
        self.command.setPlaceholderText("Bytes to send, in hex" if as_hex else "Command to send; Up recalls")
        self._confirm(track)
        if frozen or self.pause.isChecked():
            return
        self._look(track)
        mode = self.mode.currentData()
        times = self.times.isChecked()
        samples = not self.hide_samples.isChecked()
        if (showing := (track, track.epoch, mode, times, samples, self._framing)) != self._showing:
            self._showing = showing
            self._last_event = None
            self._following = True
            self._transcript = Transcript(
                as_hex=mode == "hex", times=times, samples=samples, framing=self._framing
            )
            self.text.clear()
            nothing = "No bytes yet" if live else "This source has no device, and so no bytes"
            nothing = "Nothing but samples" if track.console and not samples else nothing
            self.text.setPlaceholderText("No events yet" if mode == "events" else nothing)
        lines = (
            self._events(track) if mode == "events" else self._transcript.lines(list(track.console.copy()))
        )
        if lines:
            self.text.appendPlainText("\n".join(lines[-LINES_KEPT:]))

    def _look(self, track: Track) -> None:
        """See, off this thread, whether the bytes are binary and where their frames start."""

        def look() -> tuple[bool, Framing | None]:
            data = captured(track).data[-8192:]
            frames = find_frames(data) if (binary := is_binary(data)) else None
            return binary, frames.framing if frames else None

        if track.console and self._controller.clock() >= self._look_at:
            self._look_at = math.inf
            self._controller.jobs.start(look, partial(self._seen, track), self._controller.say)

    def _seen(self, track: Track, found: tuple[bool, Framing | None]) -> None:
        if track is self._track:
            binary, framing = found
            old = self._framing
            self._framing = framing
            # One that merely starts or ends elsewhere is not worth clearing the console for.
            if (
                old
                and binary
                and (framing is None or (framing.length, framing.checksum) == (old.length, old.checksum))
            ):
                self._framing = old
            self._look_at = self._controller.clock() + (CHECK_FRAMES_S if framing else SEEK_FRAMES_S)
            if not self._mode_chosen:
                choose(self.mode, "hex" if binary else "text")

    def _chosen(self) -> None:
        self._mode_chosen = True

    def _scrolled(self) -> None:
        self._following = self._bar.sliderPosition() >= self._bar.maximum()

    def _follow(self) -> None:
        if self._following:
            self._bar.setValue(self._bar.maximum())

    def _events(self, track: Track) -> list[str]:
        lines = []
        events = track.events.copy()
        for event in reversed(events):
            if event is self._last_event:
                break
            lost = f"{event.value:.0f} samples, " if event.kind == "gap" and event.value else ""
            lines.append(f"{elapsed_text(event.time_s):>8}  {event.kind:<12} {lost}{event.text}")
        self._last_event = events[-1] if events else None
        return lines[::-1]

    def _send(self) -> None:
        if (track := self._track) is None:
            return
        try:
            ending = self.ending.currentData()
            data = command_bytes(self.command.text(), as_hex=ending == AS_HEX, ending=ending)
            if track.error:
                raise InputError("the source has failed, so nothing was sent")
            self._awaited = data, _last_sent(track, data)
            track.source.send(data)
        except InputError as error:
            self._awaited = None
            self.remark.say(str(error), theme.DOUBT)
        else:
            self.remark.say("Not sent yet", theme.DOUBT)
            self.command.keep()

    def _confirm(self, track: Track) -> None:
        """Only the driver's own record of a write shows that it took place."""
        if self._awaited and (sent := _last_sent(track, self._awaited[0])) and sent is not self._awaited[1]:
            self._awaited = None
            self.remark.say(f"Sent {len(sent.data)} bytes")


def _last_sent(track: Track, data: bytes) -> RawBytes | None:
    return next((one for one in reversed(track.console.copy()) if one.outgoing and one.data == data), None)
