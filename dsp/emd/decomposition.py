"""The result of a decomposition, and the scaling around the kernels."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from dsp.arrays import Floats, as_signal
from dsp.checks import whole_number

# The kernel compares half-sample positions in float32, which is exact up to here.
MAX_SAMPLES = 2**23


@dataclass(frozen=True, eq=False)
class Decomposition:
    """`imfs` is (modes, samples), fastest first, and `residue` is (samples,). They sum to the input."""

    imfs: Floats
    residue: Floats


class Normalised:
    """A signal centred and scaled to peak at 1 in float64, so that float32 loses nothing that matters."""

    def __init__(self, x: ArrayLike) -> None:
        self.original = as_signal(x)
        if len(self.original) > MAX_SAMPLES:
            raise ValueError(f"x has {len(self.original)} samples; the limit is {MAX_SAMPLES}")
        low = self.original.min() / 2
        high = self.original.max() / 2
        self.scale = float(high - low) or 1.0
        self.signal: Floats = (self.original - (low + high)) / self.scale

    def collect(self, imfs: Iterator[Floats], max_imfs: int | None, usual_imfs: int) -> Decomposition:
        """Draw normalised IMFs and restore their units; what they leave of the input is the residue."""
        limit = max(usual_imfs, 1) if max_imfs is None else whole_number("max_imfs", max_imfs)
        modes = np.array(list(islice(imfs, limit))).reshape(-1, len(self.signal)) * self.scale
        return Decomposition(modes, self.original - modes.sum(axis=0))
