"""The one family of exceptions that users are meant to see."""

import sys

# extra: the package that it adds
_EXTRAS = {
    "acq": "bioread",
    "classify": "scikit-learn",
    "hdf5": "h5py",
    "lsl": "pylsl",
    "pandas": "pandas",
    "wfdb": "wfdb",
    "xdf": "pyxdf",
}


class InputError(Exception):
    """Bad input or an unusable device. The message is one line that names the cause and the remedy."""


class ArgumentError(InputError, ValueError):
    """A Python caller's samples, option or setting cannot be used."""


class DeviceError(InputError):
    """A device that a Python caller streams from was given up."""


def install_command(package: str) -> str:
    """The command names this Python, as the `pip` on the user's path may belong to another."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return f"{python} -m pip install {package}"


def missing_extra(purpose: str, extra: str) -> InputError:
    """The error for an optional dependency that is not installed."""
    return InputError(f"{purpose} needs the extra [{extra}]; run {install_command(_EXTRAS[extra])}")
