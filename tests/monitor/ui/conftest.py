"""The real window on a session that the test steps."""

import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QApplication

from monitor.settings.config import ConfigStore
from monitor.ui import theme
from monitor.ui.model.controller import Controller
from monitor.ui.window import MainWindow
from tests.sessions import Bench


class Ward(Bench):
    def __init__(self, qtbot, folder):
        super().__init__()
        self.qtbot, self.settings_path = qtbot, folder / "settings.toml"
        self.controller = Controller(self.session, ConfigStore(self.settings_path), self.clock)
        self.controller.memory.prefer(recordings=str(folder / "recordings"))
        self.window = MainWindow(self.controller)
        qtbot.addWidget(self.window)
        self.window.resize(1366, 768)
        self.window.show()
        self.window.activateWindow()
        qtbot.waitUntil(self.window.isActiveWindow, timeout=30_000)

    @property
    def view(self):
        return self.window.pages.currentWidget()

    @property
    def digits(self):
        return self.view.numbers.heart.state.digits, self.view.numbers.resp.state.digits

    def run(self, seconds, *, step=True):
        super().run(seconds, step=step)
        self.frames()

    def frames(self, count=5):
        for _ in range(count):
            self.window.frame()

    def settle(self):
        """Let what was asked for in the background, or of the DSP thread, happen."""
        self.qtbot.waitUntil(lambda: self.window.frame() or not self.controller.jobs.running, timeout=30_000)
        self.session.step()
        self.frames()

    def restart(self):
        """Another run of the program, with the same settings file."""
        self.window.close()
        self.session.close()
        self.__init__(self.qtbot, self.settings_path.parent)

    def click(self, widget, at=None):
        QApplication.processEvents()
        assert widget.isVisible()
        assert widget.isEnabled()
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, pos=at or QPoint())
        self.frames()

    def press(self, name):
        """Click a button of the toolbar."""
        self.click(self.window.toolbar.buttons[name])

    def key(self, key):
        self.qtbot.keyClick(self.window, key)
        self.frames()

    def pick(self, box, words):
        """Choose from a drop-down list, as a user does."""
        assert box.findText(words) >= 0
        box.setCurrentIndex(box.findText(words))
        box.activated.emit(box.currentIndex())
        self.frames()

    @staticmethod
    def has_colour(widget, colour):
        image, wanted = widget.grab().toImage(), QColor(colour).rgb().to_bytes(4, "little")
        return wanted in image.constBits().asstring(image.sizeInBytes())


@pytest.fixture
def ward(qtbot, qapp, tmp_path):
    theme.apply(qapp)
    ward = Ward(qtbot, tmp_path)
    yield ward
    ward.session.close()
