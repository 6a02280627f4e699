"""Every command of the window, with its menu and its key."""

from typing import NamedTuple

from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QMainWindow

from monitor.ui.widgets.basics import present, tooltip


class Command(NamedTuple):
    name: str
    words: str
    key: str
    short: str = ""
    """The words on its button, where they differ."""
    checkable: bool = False


MENUS = {
    "&File": (
        Command("connect", "Connect…", "Ctrl+N"),
        Command("open", "Open a file…", "Ctrl+O"),
        Command("close", "Close this source", "Ctrl+W"),
        Command("record", "Record", "Ctrl+R", checkable=True),
        Command("record_as", "Record as…", "Ctrl+Shift+R"),
        Command("mark", "Add a marker", "M", "Marker"),
        Command("note", "Add a marker with a note…", "Shift+M", "Add a note"),
        Command("export", "Export…", "Ctrl+E"),
        Command("report", "Report…", "Ctrl+P"),
        Command("compare", "Compare recordings…", "Ctrl+D"),
        Command("quit", "Quit", "Ctrl+Q"),
    ),
    "&View": (
        Command("tiles", "All sources", "0", "All", checkable=True),
        Command("bedside", "Bedside", "1", checkable=True),
        Command("signal", "Signal", "2", checkable=True),
        Command("sensor", "Sensor", "3", checkable=True),
        Command("review", "Review", "4", checkable=True),
        Command("next", "Next source", "]"),
        Command("previous", "Previous source", "["),
        Command("freeze", "Freeze the plots", "F", "Freeze", checkable=True),
        Command("night", "Night mode", "N", "Night", checkable=True),
        Command("full_screen", "Full screen", "F11", checkable=True),
    ),
    "&Alarms": (
        Command("acknowledge", "Acknowledge", "A"),
        Command("pause_audio", "Pause audio for 2 minutes", "P", "Pause audio", checkable=True),
        Command("limits", "Limits…", "L"),
        Command("log", "Alarm log…", "G", "Log"),
        Command("remote", "Other rooms…", "O"),
        Command("test_sound", "Test the sound", "T"),
        Command("louder", "Louder", "+"),
        Command("quieter", "Quieter", "-"),
    ),
    "&Replay": (
        Command("play", "Play or pause", "Space", "Pause"),
        Command("step", "Step one second", ".", "Step"),
        Command("back", "Back", "Left"),
        Command("forward", "Forward", "Right"),
    ),
    "R&eview": (
        Command("previous_event", "Previous event", "Up", "Previous"),
        Command("next_event", "Next event", "Down", "Next event"),
        Command("zoom_in", "Zoom in", "Z"),
        Command("zoom_out", "Zoom out", "X"),
        Command("whole", "Whole recording", "Home", "Whole"),
        Command("remove_note", "Remove this note", "Del", "Remove note"),
        Command("replay_here", "Replay from here", "R", "Replay"),
    ),
    "&Help": (
        Command("guide", "A night with Pulsesift", "F1"),
        Command("keys", "Keys", "?"),
        Command("about", "About Pulsesift", ""),
    ),
}


def build_actions(window: QMainWindow) -> dict[str, QAction]:
    """Fill the menu bar. The keys belong to the window, so they work while the bar is hidden."""
    actions = {}
    for title, commands in MENUS.items():
        menu = present(present(window.menuBar()).addMenu(title))
        for command in commands:
            action = QAction(command.words, window)
            actions[command.name] = action
            action.setShortcut(key := QKeySequence(command.key))
            action.setAutoRepeat(False)
            action.setCheckable(command.checkable)
            action.setIconText(command.short or command.words.rstrip("…"))
            native = key.toString(QKeySequence.SequenceFormat.NativeText)
            words = command.words.rstrip("…")
            action.setToolTip(tooltip(f"{words} ({native})" if native else words))
            menu.addAction(action)
            window.addAction(action)
    return actions
