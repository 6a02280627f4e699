"""The one exception that users are meant to see."""

import sys

# extra: the package that it adds
_EXTRAS = {"classify": "scikit-learn", "lsl": "pylsl", "wfdb": "wfdb"}


class InputError(Exception):
    """Bad input or an unusable device. The message is one line that names the cause and the remedy."""


def install_command(package: str) -> str:
    """The command names this Python, as the `pip` on the user's path may belong to another."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return f"{python} -m pip install {package}"


def missing_extra(purpose: str, extra: str) -> InputError:
    """The error for an optional dependency that is not installed."""
    return InputError(f"{purpose} needs the extra [{extra}]; run {install_command(_EXTRAS[extra])}")
