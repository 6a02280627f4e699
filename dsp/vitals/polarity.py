"""Tell from its shape whether a wave is upside down."""

from dataclasses import replace

import numpy as np

from dsp.arrays import Floats
from dsp.emd.sliding import Window

# The skew is averaged over this many seconds, and must be this far past zero to turn the wave over.
MEMORY_S, DECISIVE_SKEW = 30, 0.15


class Polarity:
    """A pulse rises faster than it falls, and a QRS complex points one way: either skews the samples."""

    def __init__(self, inverted: bool | None) -> None:
        self.known, self.inverted = inverted is not None, bool(inverted)
        self._skew = self._weight = 0.0

    def observe(self, lopsided: Floats, weight: float) -> None:
        """Weigh in a second's view of a wave whose extremes are positive when the input is upright."""
        largest = np.abs(lopsided).max()
        if not largest > 0 or not weight > 0:
            return
        centred = (lopsided - lopsided.sum() / len(lopsided)) / largest
        squares = centred * centred
        skew = float(squares @ centred) * len(centred) ** 0.5 / (float(squares.sum()) ** 1.5 or 1.0)
        self._weight = min(MEMORY_S, self._weight + weight)
        # Clipped, so that one artefact cannot outvote many beats.
        self._skew += (max(-1.0, min(1.0, skew)) - self._skew) * weight / self._weight
        if abs(self._skew) > DECISIVE_SKEW:
            self.inverted = self._skew < 0


def negated(window: Window) -> Window:
    """The decomposition of the negated signal: sifting treats maxima and minima alike."""
    return replace(window, signal=-window.signal, imfs=-window.imfs, residue=-window.residue)
