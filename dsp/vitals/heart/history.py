"""The beats of the whole window, gathered from second to second."""

import math
from bisect import bisect
from collections.abc import Sequence
from statistics import median

import numpy as np

from dsp.arrays import Floats
from dsp.vitals.heart.beats import SURE, Beats
from dsp.vitals.heart.variability import variability
from dsp.vitals.kinds import BEAT_RATE_HZ, Kind
from dsp.vitals.result import Variability
from dsp.vitals.shapes import summits

# Two times this close are one beat, seen in two windows.
SAME_BEAT_S = 0.15

# A beat's time serves the variability only if its likeness is within this of the usual.
WELL_TIMED = 0.1

# The R peak lies within this long before and after the rise of the envelope.
R_PEAK_S = 0.03, 0.12


class BeatHistory:
    """Newer findings replace older ones where they overlap."""

    def __init__(self, kind: Kind) -> None:
        self._kind = kind
        self._times_s: list[float] = []
        self._intervals_s: list[float] = []
        """Before each beat; NaN where it may not follow the one before."""

    def add(self, beats: Beats, wave: Floats, rate_hz: float, start_s: float) -> None:
        """Keep the beats that end a sure interval or begin one."""
        sure = [False, *(value >= SURE for value in beats.sureness), False]
        kept = [i for i in range(len(beats.ages)) if sure[i] or sure[i + 1]]
        least = median(beats.likeness) - WELL_TIMED
        linked = [sure[i] and min(beats.likeness[i - 1 : i + 1]) >= least for i in kept]
        positions = len(wave) - np.array([beats.ages[i] for i in kept]) * (rate_hz / BEAT_RATE_HZ)
        if self._kind.bursts and not self._kind.two_sounds:
            summits(wave, positions, *(round(reach_s * rate_hz) for reach_s in R_PEAK_S))
        self._record((start_s + positions / rate_hz).tolist(), linked)

    def _record(self, times_s: list[float], linked: Sequence[bool]) -> None:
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
