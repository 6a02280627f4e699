"""Checks of the numbers that public functions take."""

import math
from numbers import Integral


def whole_number(name: str, value: int, least: int = 1) -> int:
    """Return `value` if it is an integer of at least `least`."""
    if not isinstance(value, Integral) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def positive(name: str, value: float, *, or_zero: bool = False) -> float:
    """Return `value` if it is finite and above zero."""
    if not math.isfinite(value) or value < 0 or (value == 0 and not or_zero):
        raise ValueError(f"{name} must be finite and {'at least' if or_zero else 'above'} 0, not {value!r}")
    return float(value)
