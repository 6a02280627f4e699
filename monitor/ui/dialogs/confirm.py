"""Ask before stopping what cannot be made up for."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QWidget

from monitor.ui.widgets.basics import STRETCH, button, column, label, row


class ConfirmDialog(QDialog):
    """Not modal, so that the alarms stay within reach. Enter and Escape both leave things running."""

    def __init__(self, parent: QWidget, question: str, action: str, confirmed: Callable[[], object]) -> None:
        for earlier in parent.findChildren(ConfirmDialog):
            earlier.close()
        super().__init__(parent)
        self.setWindowTitle("Pulsesift")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.question = label(question, wrap=True)
        self.stop = button(action, self.accept)
        self.go_on = button("Keep going", self.reject)
        self.go_on.setDefault(True)
        self.accepted.connect(lambda: confirmed())
        self.setLayout(column(self.question, row(STRETCH, self.stop, self.go_on), gap=16, margins=(18, 16)))
        self.setMinimumWidth(420)
        self.go_on.setFocus()
        self.show()
