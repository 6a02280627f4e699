"""Array types, and the check that every public function applies to its input."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Integers = NDArray[np.int64]


def as_signal(x: ArrayLike, name: str = "x") -> Floats:
    """Return `x` as a one-dimensional array of finite float64, or say why it is not one."""
    if np.iscomplexobj(x):
        raise ValueError(f"{name} must be real, but is complex")
    signal = np.asarray(x, dtype=np.float64)
    if signal.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but has shape {signal.shape}")
    if signal.size == 0:
        raise ValueError(f"{name} is empty")
    bad = np.flatnonzero(~np.isfinite(signal))
    if bad.size:
        what = "NaN" if np.isnan(signal[bad[0]]) else "an infinite value"
        raise ValueError(f"{name} holds {what} at sample {bad[0]}; fill the gap or split the signal there")
    return np.ascontiguousarray(signal)
