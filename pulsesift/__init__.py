"""Vital signs from pulse waves: of an array, a file or a live device. docs/python.md is the manual."""

from typing import TYPE_CHECKING

from drivers.errors import ArgumentError, DeviceError, InputError
from drivers.release import VERSION as __version__
from pulsesift._signal import Signal, read
from pulsesift._stream import Stream, stream
from pulsesift._table import Table, vitals

if TYPE_CHECKING:
    from pulsesift._decompositions import Decomposition, ceemdan, eemd, emd, median_eemd, na_memd

__all__ = [
    "ArgumentError",
    "Decomposition",
    "DeviceError",
    "InputError",
    "Signal",
    "Stream",
    "Table",
    "__version__",
    "ceemdan",
    "eemd",
    "emd",
    "median_eemd",
    "na_memd",
    "read",
    "stream",
    "vitals",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """The decompositions load on first use, since numba would triple the time of the import."""
        if name not in __all__:
            raise AttributeError(f"module 'pulsesift' has no attribute {name!r}")
        from pulsesift import _decompositions

        return getattr(_decompositions, name)


def __dir__() -> list[str]:
    return __all__
