"""What comes before sifting. One spike or step would ring through every IMF, and a drift that is steeper
than the pulse would leave it no extrema."""

import math
from collections import deque

import numpy as np

from dsp.arrays import Floats
from dsp.jit import kernel

# A channel's swing is the upper quartile of its changes over the first time, within the second. That is
# about half a beat's height, and faults are too brief to move it. The first is no whole cycle of mains hum.
SWING_LAG_S, SWING_SPAN_S = 0.19, 4.0

# A step from one sample to the next is a fault if it is (this many swings, this many times the steps around
# it) by either pair. A wave that the body makes is smooth, so its steep steps have steep neighbours.
LARGE, ISOLATED = (4.0, 3.0), (1.2, 12.0)

# The steps around it are this many to either side.
NEIGHBOURS = 4

# Steep drift is what a second-order high-pass filter at this frequency takes away. The slowest pulse keeps
# its harmonics.
DRIFT_BELOW_HZ = 0.7

# The baseline may keep this share of the pulse's root mean square slope, judged over this many seconds.
ALLOWED_SLOPE, DRIFT_SPAN_S = 0.3, 6


@kernel
def _mend(raw: Floats, first: int, swing: float, state: Floats, out: Floats) -> int:
    """Write `raw[first:]` without its jumps, and count the faults. A spike or dropout is two jumps.

    `state` is the last sample, the offset that undoes all jumps so far, and the offset before the last one.
    """
    faults = 0
    for i in range(first, len(raw)):
        step = raw[i] - state[0]
        if abs(step) > ISOLATED[0] * swing:
            times = LARGE[1] if abs(step) > LARGE[0] * swing else ISOLATED[1]
            around = gentle = 0
            slope = 0.0
            for j in range(max(1, i - NEIGHBOURS), min(len(raw), i + NEIGHBOURS + 1)):
                other = raw[j] - raw[j - 1]
                around += j != i and math.isfinite(other)
                if times * abs(other) < abs(step):
                    gentle, slope = gentle + 1, slope + other
            if gentle and 2 * gentle >= around:
                offset = state[1] - step + slope / gentle
                if abs(offset - state[2]) < 0.25 * abs(step):
                    # It is back where it was, so the wave goes on exactly as it came.
                    state[1] = state[2]
                else:
                    state[1], state[2], faults = offset, state[1], faults + 1
        out[i - first] = raw[i] + state[1]
        state[0] = raw[i] if math.isfinite(raw[i]) else state[0]
    return faults


class Mender:
    """Takes spikes, dropouts and gain steps out of each channel's raw samples."""

    def __init__(self, rate_hz: float, channels: int) -> None:
        self._lag, self._span = max(1, round(SWING_LAG_S * rate_hz)), round(SWING_SPAN_S * rate_hz)
        self._stride = max(1, self._lag // 6)
        self._recent: Floats = np.empty((channels, 0))
        self._states = np.tile([np.nan, 0.0, 0.0], (channels, 1))

    def mend(self, raw: Floats) -> tuple[Floats, int]:
        """The next hop, [channel, sample], as mended, and how many faults it had."""
        raw = np.where(np.isinf(raw), np.nan, raw)
        self._recent = np.concatenate([self._recent[:, -self._span :], raw], axis=1)
        mended, faults = np.empty(raw.shape), 0
        for channel in range(len(raw)):
            recent, state, out = self._recent[channel], self._states[channel], mended[channel]
            changes = np.abs(recent[self._lag :: self._stride] - recent[: -self._lag : self._stride])
            changes.sort()
            known = changes.searchsorted(np.inf)
            swing = changes.item(3 * known // 4) if known else math.inf
            faults += _mend(recent, len(recent) - len(out), swing, state, out)
        return mended, faults


@kernel
def _split(wave: Floats, turn: float, state: Floats, slow: Floats) -> tuple[float, float]:
    """Write the steps of what a Butterworth high-pass filter removes.

    Returns their mean size, and the root mean square step of what it passes, taken over four samples so
    that noise counts for little. `state` is the slow wave, its integral's slope, and four fast samples.
    """
    total = energy = 0.0
    for i in range(len(wave)):
        fast = wave[i] - state[0]
        state[1] += turn * turn * fast
        slow[i] = state[1] + math.sqrt(2) * turn * fast
        state[0] += slow[i]
        total, energy = total + state[1], energy + ((fast - state[2]) / 4) ** 2
        state[2], state[3], state[4], state[5] = state[3], state[4], state[5], fast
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
        steepest, allowed = max(drifts), ALLOWED_SLOPE * sorted(pulses)[(len(pulses) - 1) // 2]
        share = 1 - allowed / steepest if steepest > allowed else 0.0
        excess: Floats = self._level + (share * steps.cumsum() if share else np.zeros(len(steps)))
        self._level = excess.item(-1)
        return excess
