"""What the user must know and no alarm says: errors, and what the program is waiting for."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QSizePolicy, QWidget

from monitor.ui.model.controller import Controller
from monitor.ui.widgets.basics import button, fill, label, row

# More lines would take the room of the waves.
MOST_LINES = 3

# An error may quote a device's bytes at any length.
LONGEST_LINE = 400


class NoticeBar(QWidget):
    """Hidden while there is nothing to say."""

    def __init__(self, controller: Controller, retry: Callable[[], None]) -> None:
        super().__init__()
        self._controller = controller
        self.words = label("", "#ffe2c4", wrap=True)
        self.dismiss = button("Dismiss", self._dismiss)
        self.words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.words.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.retry = button("Try again…", retry)
        self.setLayout(row((self.words, 1), self.retry, self.dismiss, margins=(12, 4)))
        fill(self, "#3d2610")
        self.hide()

    def refresh(self) -> None:
        controller = self._controller
        passing = [controller.problem, controller.memory.problem]
        lasting = [controller.recorder.error or controller.recorder.warning if controller.recorder else None]
        lasting += controller.remote.problems
        if controller.session.failure is not None:
            lasting.append(f"Processing stopped: {controller.session.failure!r}. Start Pulsesift again.")
        for bed in controller.beds:
            if error := bed.track.error or bed.track.source.trouble():
                lasting.append(error if error.startswith(bed.track.label) else f"{bed.track.label}: {error}")
        lines = [line[:LONGEST_LINE] for line in (*passing, *lasting) if line]
        if len(lines) > MOST_LINES:
            lines[MOST_LINES:] = [f"and {len(lines) - MOST_LINES} more"]
        self.words.setText("\n".join(lines))
        self.retry.setVisible(any(bed.track.error for bed in controller.beds))
        self.dismiss.setVisible(any(passing))
        self.setVisible(bool(lines))

    def _dismiss(self) -> None:
        self._controller.problem = ""
        self._controller.memory.problem = None
