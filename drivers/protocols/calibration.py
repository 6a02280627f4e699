"""The options `scale`, `offset` and `unit`, which turn counts into a physical quantity."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from drivers.errors import InputError
from drivers.naming import role_of
from drivers.options import Options
from drivers.protocols.base import Layout
from drivers.stream import Floats

PRESSURE_UNITS = ("mmhg", "pa", "hpa", "kpa", "mbar", "bar", "psi", "cmh2o")

Value = TypeVar("Value")


class Calibration:
    """value = count * scale + offset. One value is for the pulse's channels; a list is for all of them."""

    def __init__(self, options: Options) -> None:
        self._scales, self._offsets = (_numbers(key, options.text(key)) for key in ("scale", "offset"))
        unit = options.text("unit")
        self._units = [] if unit is None else [part.strip() for part in unit.split(",")]
        if 0 in self._scales:
            raise InputError("scale=0 would erase the signal; give the size of one count")
        self._scale = np.empty(0)
        self._offset = self._scale

    def adopt(self, layout: Layout) -> Layout:
        """Prepare for this layout's samples, and return it with the user's units."""
        self._scale = np.array(_spread("scale", self._scales, layout, [1.0] * len(layout.channels)))
        self._offset = np.array(_spread("offset", self._offsets, layout, [0.0] * len(layout.channels)))
        if not self._units:
            return layout
        units = _spread("unit", self._units, layout, list(layout.units or [""] * len(layout.channels)))
        pressure = all(unit.lower() in PRESSURE_UNITS for unit in self._units)
        return replace(layout, units=tuple(units), kind=layout.kind or ("pressure" if pressure else None))

    def apply(self, values: Floats) -> Floats:
        """Calibrate samples `[sample, channel]`."""
        if not self._scales and not self._offsets:
            return values
        with np.errstate(over="ignore"):
            return values * self._scale + self._offset


def _numbers(key: str, text: str | None) -> list[float]:
    try:
        numbers = [] if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"{key}={text} must be a number, or one for each channel")
    return numbers


def _spread(key: str, given: list[Value], layout: Layout, usual: list[Value]) -> list[Value]:
    if len(given) == 1:
        others = [name for name in layout.channels if name not in layout.accel]
        waves = layout.pulse or [name for name in others if role_of(name) != "accel"] or others
        return [given[0] if name in waves else old for name, old in zip(layout.channels, usual, strict=True)]
    if given and len(given) != len(usual):
        raise InputError(
            f"{key}= has {len(given)} values; give one, or one for each of {', '.join(layout.channels)} "
            "(a decimal mark is a point)"
        )
    return given or usual
