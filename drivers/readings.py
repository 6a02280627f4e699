"""The numbers that a device works out itself: which values are readings, and which only fill their place."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from drivers.naming import simplified
from drivers.stream import EventKind, Floats

HIGHEST: dict[EventKind, float] = {"device_spo2": 100, "device_heart_rate": 300}

# What makers write for "no reading", beside zero and negative numbers. A pulse may well be 127.
FILLERS: dict[EventKind, tuple[int, ...]] = {
    "device_spo2": (127, 255, 65535),
    "device_heart_rate": (255, 65535),
}

# EDF's scaling makes 255 into 254.998, and 0 into 0.002.
ROUNDING = 0.05


def is_filler(kind: EventKind, values: Floats) -> NDArray[np.bool_]:
    """Which of these values say that the device has no reading. NaN does."""
    filler = ~(values > ROUNDING)
    for known in FILLERS[kind]:
        filler |= np.abs(values - known) < ROUNDING
    return filler


def as_readings(kind: EventKind, values: Floats) -> Floats:
    """The values of an SpO2 or a heart rate, with NaN for fillers and for what is impossible."""
    valid = ~is_filler(kind, values) & (values < HIGHEST[kind] + ROUNDING)
    return np.where(valid, np.minimum(values, HIGHEST[kind]), np.nan)


@lru_cache(maxsize=1024)  # An oximeter repeats its numbers with every sample.
def as_reading(kind: EventKind, value: float | None) -> float | None:
    """One value of any kind; None if it is no reading."""
    if value is None or kind not in HIGHEST:
        return value
    reading = float(as_readings(kind, np.array([value], dtype=np.float64))[0])
    return None if math.isnan(reading) else reading


@lru_cache(maxsize=64)
def validity_flag(name: str, names: tuple[str, ...]) -> int | None:
    """The index of the column, such as `SPO2Valid`, that is 0 while `name` holds no reading."""
    flag = simplified(name) + "valid"
    return next((index for index, other in enumerate(names) if simplified(other) == flag), None)
