"""The window's size: as it was last time, and wholly on the screen."""

from PyQt6.QtCore import QRect, QSize
from PyQt6.QtWidgets import QApplication, QWidget

from monitor.settings.config import ConfigStore, Preferences

FIRST_SIZE = QSize(1366, 768)

# The title bar and the borders are added once the window shows, and their size is not known before.
FRAME = QSize(16, 64)


def place(window: QWidget, preferences: Preferences, room: QRect | None) -> None:
    """Show the window within `room`, the screen less its panels. Too small a screen is filled."""
    size = QSize(*preferences.size) if preferences.size else FIRST_SIZE
    cramped = False
    if room is not None:
        wanted = size if preferences.size else size.expandedTo(room.size() * 0.85)
        size = wanted.boundedTo(room.size() - FRAME)
        cramped = size != wanted and not preferences.size
        spare = room.size() - FRAME - size
        window.move(room.left() + spare.width() // 2, room.top() + spare.height() // 2)
    window.resize(size)
    if preferences.full_screen:
        window.showFullScreen()
    elif preferences.maximized or cramped:
        window.showMaximized()
    else:
        window.show()


def room_for(window: QWidget) -> QRect | None:
    """None without a display, where Qt makes up a screen too small for a picture worth having."""
    screen = window.screen()
    return screen.availableGeometry() if screen and QApplication.platformName() != "offscreen" else None


def remember_size(window: QWidget, memory: ConfigStore) -> None:
    size = window.normalGeometry().size() if window.isMaximized() or window.isFullScreen() else window.size()
    if not size.isEmpty():
        memory.prefer(size=[size.width(), size.height()], maximized=window.isMaximized())
