"""The decompositions of `dsp`, with their refusals in the family of `InputError`."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

import dsp
from drivers.errors import ArgumentError
from dsp import Decomposition

__all__ = ["Decomposition", "ceemdan", "eemd", "emd", "median_eemd", "na_memd"]

Arguments = ParamSpec("Arguments")


def _offered(method: Callable[Arguments, Decomposition]) -> Callable[Arguments, Decomposition]:
    @wraps(method)
    def decompose(*arguments: Arguments.args, **options: Arguments.kwargs) -> Decomposition:
        try:
            return method(*arguments, **options)
        except ValueError as error:
            raise ArgumentError(str(error)) from None

    # A process pool finds a function by this name.
    decompose.__module__ = __name__
    return decompose


ceemdan = _offered(dsp.ceemdan)
eemd = _offered(dsp.eemd)
emd = _offered(dsp.emd)
median_eemd = _offered(dsp.median_eemd)
na_memd = _offered(dsp.na_memd)
