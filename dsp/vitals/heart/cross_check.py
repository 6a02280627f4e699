"""A second opinion with no weights: is the proposed rate in the cardiac IMFs? It can only withhold.

A network answers something familiar when it meets what it never saw. But a pulse at the proposed rate
matches itself one cycle later, or, if its rhythm is irregular, at least rises about once in each cycle.
A wave that does neither, and repeats more slowly instead, is a slower heart or a ventilator.
"""

import math

import numpy as np

from dsp.arrays import Floats
from dsp.jit import kernel
from dsp.reductions import dot
from dsp.vitals.kinds import BEAT_RATE_HZ

# The check reads this much of the wave: two cycles of a heart at 10 bpm.
CHECKED_S = 12

# Slopes are taken over this many samples, the length of an upstroke.
SLOPE_SAMPLES = 4

# The wave bears a rate out if its slope matches itself this well one cycle later.
LEAST_MATCH = 0.4

# The range of that cycle, in proposed ones, as beats vary around their mean.
SAME_CYCLE = 0.85, 1.15

# From this many proposed cycles on, a lag is that of a slower rhythm.
SLOWER_CYCLES = 1.6

# An upstroke counts if it is this share as steep as the second steepest. The steepest may be a knock.
LEAST_UPSTROKE = 0.33

# A wave that matches itself this well at such a lag has a slower rhythm, and is no chance artefact.
LEAST_SLOWER_MATCH = 0.5

# Every multiple of that rhythm's cycle matches too. The cycle is the first lag with this share of the best.
NEARLY_BEST = 0.7

# With a longer cycle than this it is no pulse by itself, and may only be a group of beats.
LONGEST_CYCLE_S = 2.0

# Then this share of the proposed beats must be there as upstrokes. In trigeminy one beat in three is weak.
FOUND_IN_LONG_CYCLE = 0.6

# In a shorter cycle this share must be. In bigeminy every other beat is weak.
FOUND_IN_SHORT_CYCLE = 0.42


def bears_out(pulse: Floats, rate_bpm: float) -> bool:
    """Whether the wave matches itself one cycle of this rate later."""
    return _matches(_slope(pulse), 60 * BEAT_RATE_HZ / rate_bpm)


def slower_cycle_s(pulse: Floats, rate_bpm: float) -> float | None:
    """The cycle of the slower rhythm that the wave has in place of this rate, if it has one.

    `pulse` is the cardiac wave, upright and at `BEAT_RATE_HZ`.
    """
    slope = _slope(pulse)
    cycle = 60 * BEAT_RATE_HZ / rate_bpm
    if _matches(slope, cycle):
        return None
    lags, slower = _repeats(slope, SLOWER_CYCLES * cycle, len(slope))
    if slower.max(initial=0) < LEAST_SLOWER_MATCH:
        return None
    slower_s = float(lags[slower >= NEARLY_BEST * slower.max()][0]) / BEAT_RATE_HZ
    found = _count_upstrokes(slope, cycle) / (len(slope) / cycle)
    needed = FOUND_IN_LONG_CYCLE if slower_s > LONGEST_CYCLE_S else FOUND_IN_SHORT_CYCLE
    return slower_s if found < needed else None


def _slope(pulse: Floats) -> Floats:
    pulse = pulse[-CHECKED_S * BEAT_RATE_HZ :]
    return np.asarray((pulse[SLOPE_SAMPLES:] - pulse[:-SLOPE_SAMPLES]) / (np.abs(pulse).max() or 1.0))


def _matches(slope: Floats, cycle: float) -> bool:
    _, same = _repeats(slope, SAME_CYCLE[0] * cycle, SAME_CYCLE[1] * cycle)
    return bool(same.max(initial=0) >= LEAST_MATCH)


def _repeats(slope: Floats, shortest: float, longest: float) -> tuple[Floats, Floats]:
    """The lags in this range at which the slope's match with itself has a peak, and those matches."""
    lags = np.arange(int(shortest) - 1, min(longest, 0.55 * len(slope)) + 2)
    matches = np.empty(len(lags))
    _match(slope, int(shortest) - 1, matches)
    peaks = (matches[1:-1] > matches[:-2]) & (matches[1:-1] >= matches[2:])
    return lags[1:-1][peaks], matches[1:-1][peaks]


@kernel
def _match(slope: Floats, first_lag: int, out: Floats) -> None:
    """The correlation of the slope with itself at each lag, over the part that overlaps."""
    for i in range(len(out)):
        later = slope[first_lag + i :]
        earlier = slope[: len(later)]
        energy = dot(later, later) * dot(earlier, earlier)
        out[i] = dot(later, earlier) / math.sqrt(energy) if energy > 0 else 0.0


def _count_upstrokes(slope: Floats, cycle: float) -> int:
    """The steep rises, of which no two are within half a cycle."""
    reach = max(1, int(0.45 * cycle))
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(slope, reach), 2 * reach + 1)
    rises = np.sort(slope[(slope > 0) & (slope == nearby.max(axis=1))])
    return int((rises >= LEAST_UPSTROKE * rises[-2]).sum()) if len(rises) > 1 else len(rises)
