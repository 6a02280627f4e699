"""Ask for a file."""

from collections.abc import Callable, Mapping
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFileDialog, QWidget


def ask_for_file(
    parent: QWidget,
    title: str,
    chosen: Callable[[Path], None],
    start: Path | None = None,
    formats: Mapping[str, str] | None = None,
    *,
    replaces: bool = True,
) -> None:
    """With `formats`, suffix: name, a file to write, which may exist if `chosen` `replaces` it.

    Without, files to read. `start` is a folder, or the name to suggest.
    """
    dialog = QFileDialog(parent, title)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.resize(860, 540)
    if formats:
        suffixes = {f"{name} (*{suffix})": suffix for suffix, name in formats.items()}
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setOption(QFileDialog.Option.DontConfirmOverwrite, not replaces)
        dialog.setNameFilters(suffixes)
        dialog.setDefaultSuffix(next(iter(formats)))
        dialog.filterSelected.connect(lambda words: dialog.setDefaultSuffix(suffixes.get(words, "")))
    else:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)
    if start and start.is_dir():
        dialog.setDirectory(str(start))
    elif start and formats:
        dialog.setDirectory(str(start.parent))
        dialog.selectFile(start.name + next(iter(formats)))

    def deliver(names: list[str]) -> None:
        for name in names:
            chosen(Path(name))

    dialog.filesSelected.connect(deliver)
    # Not modal: the alarms must stay within reach.
    dialog.show()
