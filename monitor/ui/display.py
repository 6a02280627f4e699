"""Find out whether a window can open before Qt is asked, because Qt aborts the process when it cannot."""

import ctypes
import os
import shutil
import sys

# What Qt's wheels expect of a Linux system. library: (Debian's package, Fedora's, Arch's)
_ALWAYS = {
    "libEGL.so.1": ("libegl1", "libglvnd-egl", "libglvnd"),
    "libGL.so.1": ("libgl1", "libglvnd-glx", "libglvnd"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2", "glib2"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs", "dbus"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig", "fontconfig"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon", "libxkbcommon"),
}
_FOR_X11 = {
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11", "libxkbcommon-x11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm", "xcb-util-wm"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms", "xcb-util-keysyms"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb", "libxcb"),
}
_INSTALLERS = (("apt-get", "install"), ("dnf", "install"), ("pacman", "-S"))


def why_no_window(*, offscreen_will_do: bool = False) -> str | None:
    """The cause and remedy, or None if a window can open. It may choose Qt's offscreen platform."""
    if not sys.platform.startswith("linux"):
        return None
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    if not platform:
        platform = "wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb"
    if platform == "xcb" and not _x_server_answers():
        if not offscreen_will_do:
            return "There is no display to open the window on."
        platform = "offscreen"
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    return missing_libraries(x11=platform == "xcb")


def missing_libraries(*, x11: bool = False) -> str | None:
    """The command that installs the system libraries that Qt lacks here, in a sentence; or None."""
    on_linux = _ALWAYS | _FOR_X11 if x11 else _ALWAYS
    needed = on_linux if sys.platform.startswith("linux") else {}
    missing = [library for library in needed if _load(library) is None]
    if not missing:
        return None
    column = next((i for i, (program, _) in enumerate(_INSTALLERS) if shutil.which(program)), 0)
    packages = " ".join(dict.fromkeys(needed[library][column] for library in missing))
    return f"Qt lacks system libraries. Install them with: sudo {' '.join(_INSTALLERS[column])} {packages}"


def _load(library: str) -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL(library)
    except OSError:
        return None


def _x_server_answers() -> bool:
    if not os.environ.get("DISPLAY"):
        return False
    xcb = _load("libxcb.so.1")
    if xcb is None:
        # The check of the libraries will say what to install.
        return True
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    failed = xcb.xcb_connection_has_error(connection)
    xcb.xcb_disconnect(connection)
    return not failed
