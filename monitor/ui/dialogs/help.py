"""The Help menu's pages."""

from importlib.metadata import version

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeySequence
from PyQt6.QtWidgets import QDialog, QTextBrowser, QWidget

from monitor.ui.commands import MENUS
from monitor.ui.widgets.basics import STRETCH, button, column, row

GUIDE = """
### In the evening

1. **Connect** the sensor, and wait for a heart rate.
2. Set the **Limits** for this person. They are remembered for the sensor.
3. Press **T** to hear the alarm sound. Pulsesift cannot tell that the computer is muted.
4. If you sleep in another room, press **O** to have the alarms sent to your phone, and send a test.
5. Press **Record**. Leave the computer plugged in, with its lid open.

### During the night

- Grey dashes mean that a number is withheld; the words under Quality say why.
- A red alarm stays until it is acknowledged (**A**). A yellow one goes when its cause does,
  and turns red if nobody acknowledges it for 2 minutes.
- Purple marks what is not live: a replay, a file or the simulator.

### In the morning

- **Review** opens the night's recording. The wheel zooms, a drag pans, and a click shows the wave there.
- **Up** and **Down** step through the events. **Shift+M** adds a note.
- **File > Report** writes pages to hand to someone, and **File > Export** the data.
"""


def keys_text() -> str:
    native = QKeySequence.SequenceFormat.NativeText
    lines = (
        f"| {title.lstrip('&')} | {one.words.rstrip('…')} | `{QKeySequence(one.key).toString(native)}` |"
        for title, commands in MENUS.items()
        for one in commands
        if one.key
    )
    return "\n".join(["| Menu | Command | Key |", "|---|---|---|", *lines])


def about_text() -> str:
    return (
        f"### Pulsesift {version('pulsesift')}\n\nA real-time monitor for wearable pulse sensors.\n\n"
        "It is not a medical device, and claims compliance with no standard.\n\n"
        "For a bug report, run `pulsesift doctor`."
    )


def show_help(parent: QWidget, title: str, markdown: str, height: int = 420) -> None:
    dialog = QDialog(parent)
    page = QTextBrowser()
    dialog.setWindowTitle(title)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    page.setMarkdown(markdown)
    dialog.setLayout(column(page, row(STRETCH, button("Close", dialog.accept)), margins=(12, 12)))
    dialog.resize(640, height)
    dialog.show()
