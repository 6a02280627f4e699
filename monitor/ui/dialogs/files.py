"""Ask for a file."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFileDialog, QWidget


def ask_for_file(
    parent: QWidget, title: str, chosen: Callable[[Path], None], *, suffix: str = "", replaces: bool = True
) -> None:
    """With a `suffix`, a file to write, which may exist if `chosen` `replaces` it; without, files to read."""
    dialog = QFileDialog(parent, title)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.resize(860, 540)
    if suffix:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setOption(QFileDialog.Option.DontConfirmOverwrite, not replaces)
        dialog.setNameFilter(f"*{suffix}")
        dialog.setDefaultSuffix(suffix)
    else:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)

    def deliver(names: list[str]) -> None:
        for name in names:
            chosen(Path(name))

    dialog.filesSelected.connect(deliver)
    # Not modal: the alarms must stay within reach.
    dialog.show()
