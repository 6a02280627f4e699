"""Saving a plot or a screenshot."""

from pathlib import Path

from PyQt6.QtCore import QBuffer
from PyQt6.QtGui import QPixmap

from drivers.private import private_output


def save_png(picture: QPixmap, path: Path) -> None:
    """Write the file, in place of any of that name, or raise `InputError`."""
    encoded = QBuffer()
    with private_output(path, replace=True) as file:
        if not picture.save(encoded, "PNG"):
            raise OSError("the picture is empty or too large")
        file.write(encoded.data().data())
