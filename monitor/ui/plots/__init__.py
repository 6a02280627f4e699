"""Figures that commands save as PNG files, with or without a display.

Call `prepare_plot` before importing this package's modules: they load Qt.
"""

import os
from pathlib import Path

from drivers.errors import InputError
from monitor.ui.display import why_no_window


def prepare_plot(path: Path) -> None:
    """Refuse, before any long work, a picture that could not be drawn or saved."""
    if path.suffix.lower() != ".png":
        raise InputError(f"{path}: a picture is a PNG file; end its name with .png")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")
    if path.is_dir() or not all(os.access(one, os.W_OK) for one in (path.parent, path) if one.exists()):
        raise InputError(f"{path}: cannot be written; choose another name or folder")
    if reason := why_no_window(offscreen_will_do=True):
        raise InputError(reason)
