"""Beat times on the cardiac reconstruction."""

import numpy as np

from dsp.arrays import Floats
from dsp.jit import kernel


@kernel
def find_beats(wave: Floats, period: float) -> Floats:
    """Fractional sample positions of the upstrokes that are the steepest within 0.6 of `period`."""
    reach, count = max(1, int(0.6 * period)), 0
    beats = np.empty(len(wave))
    for i in range(2, len(wave) - 3):
        slope = wave[i + 1] - wave[i - 1]
        steepest = slope > 0
        for j in range(max(1, i - reach), min(len(wave) - 1, i + reach + 1)):
            other = wave[j + 1] - wave[j - 1]
            if other > slope or (other == slope and j < i):
                steepest = False
                break
        if steepest:
            before, after = wave[i] - wave[i - 2], wave[i + 2] - wave[i]
            bend = before - 2 * slope + after
            beats[count] = i + (0.5 * (before - after) / bend if bend < 0 else 0.0)
            count += 1
    return beats[:count]
