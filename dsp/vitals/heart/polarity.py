"""Tell from its shape whether a wave is upside down."""

import math
from dataclasses import replace

from dsp.arrays import Floats
from dsp.emd.sliding import Window
from dsp.jit import kernel
from dsp.reductions import total

# The skew is averaged over this many seconds.
MEMORY_S = 30

# It must be this far past zero to turn the wave over, so that a symmetric wave does not flip to and fro.
DECISIVE_SKEW = 0.15


class Polarity:
    """Follows the skew of a stream. An ECG's peaks, like a pulse's, are narrower than its troughs."""

    def __init__(self, inverted: bool | None) -> None:
        self.known = inverted is not None
        self.inverted = bool(inverted)
        self._skew = self._weight = 0.0

    def observe(self, wave: Floats, bursts: bool) -> None:
        """Weigh in one more second's view of the cardiac wave, as it came."""
        seen = skew(wave) if bursts else uprightness(wave)
        self._weight = min(MEMORY_S, self._weight + 1)
        # Clipped, so that one artefact cannot outvote many beats.
        self._skew += (max(-1.0, min(1.0, seen)) - self._skew) / self._weight
        if abs(self._skew) > DECISIVE_SKEW:
            self.inverted = self._skew < 0


def uprightness(pulse: Floats) -> float:
    """Positive if the pulse rises faster than it falls, or else has narrow peaks."""
    return (skew(pulse) + skew(pulse[1:] - pulse[:-1])) / 2


@kernel
def skew(values: Floats) -> float:
    """The third standardised moment; 0 for a constant."""
    mean = total(values) / len(values)
    size = 0.0
    squares = 0.0
    cubes = 0.0
    for i in range(len(values)):
        size += abs(values[i] - mean)
    # Scaling first keeps the cubes within range, whatever the unit.
    for i in range(len(values) if size > 0 else 0):
        value = (values[i] - mean) * (1 / size)
        squares += value * value
        cubes += value * value * value
    return cubes / squares * math.sqrt(len(values) / squares) if squares > 0 else 0.0


def negated(window: Window) -> Window:
    """The decomposition of the negated signal: sifting treats maxima and minima alike."""
    signal = -window.signal
    imfs = -window.imfs
    residue = -window.residue
    for wave in (signal, imfs, residue):
        wave.flags.writeable = False
    return replace(window, signal=signal, imfs=imfs, residue=residue)
