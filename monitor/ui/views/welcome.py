"""What the window shows while it has no source."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QWidget

from monitor.ui import theme
from monitor.ui.widgets.basics import STRETCH, action_button, column, fill, label, row


class WelcomeView(QWidget):
    def __init__(self, connect: QAction, open_file: QAction) -> None:
        super().__init__()
        title = label("Nothing is being monitored")
        title.setFont(theme.font(26))
        hint = label("Connect a sensor, or drop a signal file or a recording here.", theme.MUTED)
        for words in (title, hint):
            words.setAlignment(Qt.AlignmentFlag.AlignCenter)
        buttons = row(STRETCH, action_button(connect), action_button(open_file), STRETCH)
        self.setLayout(column(STRETCH, title, hint, buttons, STRETCH, gap=14))
        fill(self, theme.BACKGROUND)
