"""Array types, and the check that every public function applies to its input."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Integers = NDArray[np.int64]


def as_floats(x: ArrayLike, name: str) -> Floats:
    """Return `x` as float64, which would otherwise drop an imaginary part with only a warning."""
    array = np.asarray(x)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} must be real, but is complex")
    return np.asarray(array, np.float64)


def as_signal(x: ArrayLike, name: str = "x") -> Floats:
    """Return `x` as a one-dimensional array of finite float64, or say why it is not one."""
    signal = as_floats(x, name)
    if signal.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but has shape {signal.shape}")
    if signal.size == 0:
        raise ValueError(f"{name} is empty")
    bad = np.isfinite(signal).argmin()
    if not math.isfinite(signal[bad]):
        what = "NaN" if np.isnan(signal[bad]) else "an infinite value"
        raise ValueError(f"{name} holds {what} at sample {bad}; fill the gap or split the signal there")
    return np.ascontiguousarray(signal)
