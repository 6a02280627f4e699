"""The beats of the whole window, gathered from second to second."""

import math
from bisect import bisect
from collections.abc import Sequence

import numpy as np

from dsp.arrays import Floats
from dsp.vitals.heart.variability import variability
from dsp.vitals.result import Variability

# Two times this close are one beat, seen in two windows.
SAME_BEAT_S = 0.15


class BeatHistory:
    """Newer findings replace older ones where they overlap."""

    def __init__(self) -> None:
        self._times_s: list[float] = []
        self._intervals_s: list[float] = []
        """Before each beat; NaN where it may not follow the one before."""

    def record(self, times_s: list[float], linked: Sequence[bool]) -> None:
        """Add a run of beats. `linked` says of each whether it surely follows the one before."""
        if not times_s:
            return
        kept = bisect(self._times_s, times_s[0] - SAME_BEAT_S)
        seen = kept < len(self._times_s) and self._times_s[kept] < times_s[0] + SAME_BEAT_S
        follows = seen and kept > 0 and not math.isnan(self._intervals_s[kept])
        self._intervals_s[kept:] = [times_s[0] - self._times_s[kept - 1] if follows else math.nan] + [
            times_s[i] - times_s[i - 1] if linked[i] else math.nan for i in range(1, len(times_s))
        ]
        self._times_s[kept:] = times_s

    def since(self, start_s: float) -> Floats:
        """Forget the beats before `start_s`, and return the times of the rest."""
        old = bisect(self._times_s, start_s)
        del self._times_s[:old], self._intervals_s[:old]
        return np.array(self._times_s)

    def variability(self) -> Variability | None:
        """Over the beats that are remembered."""
        return variability(self._intervals_s[1:])
