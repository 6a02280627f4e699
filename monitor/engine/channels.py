"""Which of several pulse channels the heart rate comes from, and which are dead."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from drivers.stream import Floats, Samples

if TYPE_CHECKING:
    from dsp import Vitals

# As long as the heart rate's mean.
JUDGED_SPAN_S = 8.0

# Slopes are taken between means over this long, which is about an upstroke and takes out hum.
STEP_S = 0.08

# A channel that follows the fused pulse less than this share as well as the best one is dead.
DEAD_SHARE = 0.3

# It is alive again above this share, so that a weak one does not come and go.
ALIVE_SHARE = 0.6


@dataclass(frozen=True)
class PulseChannels:
    """The channels of one choice, by their columns."""

    columns: tuple[int, ...] = ()
    dead: frozenset[int] = frozenset()
    drawn: int | None = None
    """One that is alive, once they have been judged. It stays the same for as long as it can."""
    drawn_inverted: bool = False
    warning: str = ""

    def judged(self, raw: Samples, names: tuple[str, ...], vitals: "Vitals") -> "PulseChannels":
        """Hold each channel against the wave that gave this heart rate."""
        if vitals.window is None or vitals.heart_rate_bpm is None:
            return self
        start_s = max(vitals.time_s - JUDGED_SPAN_S, vitals.window_times_s[0])
        edges_s = np.arange(start_s, vitals.window_times_s[-1], STEP_S)
        fused = _slopes(vitals.window_times_s, vitals.window.signal, edges_s)
        match = {
            column: float(fused @ _slopes(raw.times_s, raw.values[:, column], edges_s))
            for column in self.columns
        }
        best = max(map(abs, match.values()))
        if not best:
            return self
        dead = [column for column in self.columns if abs(match[column]) < best * self._least_share(column)]
        alive = [column for column in self.columns if column not in dead]
        drawn = self.drawn if self.drawn is not None and self.drawn in alive else alive[0]
        listed = ", ".join(names[column] for column in dead)
        warning = f"Unusable channel: {listed}" if dead else ""
        return PulseChannels(self.columns, frozenset(dead), drawn, match[drawn] < 0, warning)

    def _least_share(self, column: int) -> float:
        return ALIVE_SHARE if column in self.dead else DEAD_SHARE


def _slopes(times_s: Floats, values: Floats, edges_s: Floats) -> Floats:
    """Scaled so that the product of two is their correlation; all 0 for a wave that is flat or absent."""
    known = np.isfinite(values)
    ends = times_s[known].searchsorted(edges_s)
    sums = np.concatenate([[0.0], np.cumsum(values[known] - values[known][:1].sum())])
    with np.errstate(invalid="ignore"):
        means = np.diff(sums[ends]) / np.diff(ends)
    slopes: Floats = np.nan_to_num(np.diff(means))
    size = math.sqrt(slopes @ slopes)
    return slopes / size if size else slopes
