"""What comes before sifting. One spike or step would ring through every IMF, and a drift that is steeper
than the pulse would leave it no extrema."""

import math
from collections import deque

import numpy as np

from dsp.arrays import Floats
from dsp.jit import kernel

# A channel's swing is the upper quartile of its changes over this time, which is no whole cycle of mains hum.
SWING_LAG_S = 0.19

# It is taken within this span. That gives about half a beat's height, and faults are too brief to move it.
SWING_SPAN_S = 4.0

# A wave that the body makes is smooth, so its steep steps have steep neighbours. A step from one sample to
# the next is a fault if it is this many swings,
LEAST_SWINGS = 1.2

# and this many times the steps around it.
ISOLATED = 12.0

# A step of this many swings is large.
LARGE_SWINGS = 4.0

# It need only be this many times the steps around it.
LARGE_ISOLATED = 3.0

# The steps around it are this many to either side.
NEIGHBOURS = 4

# Steep drift is what a second-order high-pass filter at this frequency takes away. The slowest pulse keeps
# its harmonics.
DRIFT_BELOW_HZ = 0.7

# The baseline may keep this share of the pulse's root mean square slope.
ALLOWED_SLOPE = 0.3

# Both slopes are judged over this many seconds, which hold a few beats.
DRIFT_SPAN_S = 6

# The places in a channel's state for `_remove_jumps`.
LAST_SAMPLE = 0
OFFSET = 1  # that undoes all jumps so far
OFFSET_BEFORE = 2  # the last jump

# And in that for `_split`.
SLOW = 0  # the slow wave
SLOW_STEP = 1  # its integral's slope
FAST = 2  # the first of four fast samples, oldest first


@kernel
def _remove_jumps(raw: Floats, first: int, swing: float, state: Floats, out: Floats) -> int:
    """Write `raw[first:]` without its jumps, and count the faults. A spike or dropout is two jumps."""
    faults = 0
    for i in range(first, len(raw)):
        step = raw[i] - state[LAST_SAMPLE]
        if abs(step) > LEAST_SWINGS * swing:
            times = LARGE_ISOLATED if abs(step) > LARGE_SWINGS * swing else ISOLATED
            around = gentle = 0
            slope = 0.0
            for j in range(max(1, i - NEIGHBOURS), min(len(raw), i + NEIGHBOURS + 1)):
                other = raw[j] - raw[j - 1]
                around += j != i and math.isfinite(other)
                if times * abs(other) < abs(step):
                    gentle += 1
                    slope += other
            if gentle and 2 * gentle >= around:
                offset = state[OFFSET] - step + slope / gentle
                if abs(offset - state[OFFSET_BEFORE]) < 0.25 * abs(step):
                    # It is back where it was, so the wave goes on exactly as it came.
                    state[OFFSET] = state[OFFSET_BEFORE]
                else:
                    state[OFFSET_BEFORE] = state[OFFSET]
                    state[OFFSET] = offset
                    faults += 1
        out[i - first] = raw[i] + state[OFFSET]
        state[LAST_SAMPLE] = raw[i] if math.isfinite(raw[i]) else state[LAST_SAMPLE]
    return faults


class JumpRemover:
    """Takes spikes, dropouts and gain steps out of each channel's raw samples."""

    def __init__(self, rate_hz: float, channels: int) -> None:
        self._lag = max(1, round(SWING_LAG_S * rate_hz))
        self._span = round(SWING_SPAN_S * rate_hz)
        self._stride = max(1, self._lag // 6)
        self._recent: Floats = np.empty((channels, 0))
        self._states = np.tile([np.nan, 0.0, 0.0], (channels, 1))

    def remove(self, raw: Floats) -> tuple[Floats, int]:
        """The next hop, [channel, sample], without its jumps, and how many faults it had."""
        raw = np.where(np.isinf(raw), np.nan, raw)
        self._recent = np.concatenate([self._recent[:, -self._span :], raw], axis=1)
        mended = np.empty(raw.shape)
        faults = 0
        for channel in range(len(raw)):
            recent = self._recent[channel]
            state = self._states[channel]
            out = mended[channel]
            changes = np.abs(recent[self._lag :: self._stride] - recent[: -self._lag : self._stride])
            changes.sort()
            known = changes.searchsorted(np.inf)
            swing = changes.item(3 * known // 4) if known else math.inf
            faults += _remove_jumps(recent, len(recent) - len(out), swing, state, out)
        return mended, faults


@kernel
def _split(wave: Floats, turn: float, state: Floats, slow: Floats) -> tuple[float, float]:
    """Write the steps of what a Butterworth high-pass filter removes.

    Returns their mean size, and the root mean square step of what it passes, taken over four samples so
    that noise counts for little.
    """
    total = energy = 0.0
    for i in range(len(wave)):
        fast = wave[i] - state[SLOW]
        state[SLOW_STEP] += turn * turn * fast
        slow[i] = state[SLOW_STEP] + math.sqrt(2) * turn * fast
        state[SLOW] += slow[i]
        total += state[SLOW_STEP]
        energy += ((fast - state[FAST]) / 4) ** 2
        for older in range(FAST, FAST + 3):
            state[older] = state[older + 1]
        state[FAST + 3] = fast
    return abs(total) / len(wave), math.sqrt(energy / len(wave))


class DriftLimiter:
    """Takes out only as much of the baseline as is too steep, so an ordinary wave passes unchanged."""

    def __init__(self, rate_hz: float) -> None:
        self._turn = 2 * math.pi * DRIFT_BELOW_HZ / rate_hz
        self._state: Floats | None = None
        self._slopes: deque[tuple[float, float]] = deque(maxlen=DRIFT_SPAN_S)
        self._level = 0.0

    def excess(self, wave: Floats) -> Floats:
        """What to subtract from the next hop."""
        if self._state is None:
            self._state = np.array([wave[0], wave[1] - wave[0], 0, 0, 0, 0])
        steps = np.empty(len(wave))
        self._slopes.append(_split(wave, self._turn, self._state, steps))
        drifts, pulses = zip(*self._slopes, strict=True)
        steepest = max(drifts)
        allowed = ALLOWED_SLOPE * sorted(pulses)[(len(pulses) - 1) // 2]
        share = 1 - allowed / steepest if steepest > allowed else 0.0
        excess: Floats = self._level + (share * steps.cumsum() if share else np.zeros(len(steps)))
        self._level = excess.item(-1)
        return excess
