"""What the raw samples say of the sensor: whether it moves, is saturated, or has gone quiet."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats
from dsp.jit import kernel
from dsp.vitals.hops import Hop
from dsp.vitals.kinds import BEAT_RATE_HZ, SEARCH_S, SPAN_S

# Movement is acceleration beyond this share of the mean, which is gravity, or more in raw counts. A
# resting wrist, shaken by the heartbeat alone, stays under it.
MOVING_SHARE = 0.003

# It also carries over from one sample to the next, which the accelerometer's own noise does not.
MOVING_CORRELATION = 0.3

# A wave touches its extremes for an instant. One that rests there for this long is clipped.
SHORTEST_CLIP_S = 0.06

# A slow wave in coarse steps rests at its top too, but hardly longer than just under it. So the rest must
# be this many times the time spent near the extreme.
CLIP_EXCESS = 1.5

# Near means within this share of the range.
NEAR_SHARE = 0.05

# A sensor is saturated if this share of its samples is clipped.
CLIPPED_SHARE = 0.4

# The noise of a converter with a steady input spans no more than this many counts.
IDLE_COUNTS = 3

# The wave's loudness is that of its loudest second among these last few, which holds even a slow beat.
LOUDNESS_S = 3

# What is usual for the wave is judged over this long.
USUAL_S = 40

# The columns of each channel's running means.
ONE_STEP = 0  # the share of its changes that are over one sample
TWO_STEPS = 1  # and over two
SKEW = 2  # of its bends


class RawFeatures(NamedTuple):
    """What resampling and scaling hide from the networks. Each is about 1 in size."""

    smoothness: float
    """From -1, for white noise and ticks of one sample, to 1."""
    spikiness: float
    loudness: float
    """Negative if the wave has shrunk."""


class Sensor:
    """Keeps the last `USUAL_S` of hops."""

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._hops: deque[Hop] = deque(maxlen=USUAL_S)
        self._shaking: deque[bool] = deque(maxlen=SPAN_S)
        self._means = np.zeros((channels, 3))
        self._sizes: deque[float] = deque(maxlen=USUAL_S)

    def store(self, hop: Hop, wave: Floats) -> None:
        """Take every hop, decomposed or not, and the wave that is made of it."""
        self._hops.append(hop)
        _update_means(hop.repaired, self._means)
        rises = wave[4:] - wave[:-4]
        self._sizes.append(math.sqrt(rises @ rises))
        if hop.raw.shape[1] > self._channels:
            self._shaking.append(_shakes(hop.raw[:, self._channels :]))

    @property
    def moving(self) -> bool:
        """Whether the accelerometer shows movement in two seconds of the span; one may be chance."""
        return sum(self._shaking) > 1

    def acceleration(self) -> Floats:
        """[axis, sample] of the last `SEARCH_S` at `BEAT_RATE_HZ`, NaN where it is missing."""
        hops = list(self._hops)[-SEARCH_S:]
        axes = np.concatenate([hop.resampled[self._channels :] for hop in hops], axis=1)
        return axes[:, :: axes.shape[1] // (BEAT_RATE_HZ * len(hops))]

    def features(self) -> RawFeatures:
        """Of the smoothest channel, over the last few seconds."""
        varying = [(two / one, skew) for one, two, skew in self._means.tolist() if one > 0 < two]
        ratio, skew = max(varying, default=(1.0, 0.0))
        sizes = list(self._sizes)
        usual = sorted(sizes)[3 * len(sizes) // 4]
        loudness = math.log(max(sizes[-LOUDNESS_S:]) / usual + 0.01) if usual > 0 else -4.0
        return RawFeatures(
            smoothness=2 * math.tanh(2 * math.log(ratio)) - 1,
            spikiness=2 * math.tanh(abs(skew)),
            loudness=min(loudness, 4) / 2,
        )

    def raised(self, inverted: bool) -> float:
        """How far the first channel's last second lies above its usual level, from -1 to 2."""
        levels = np.concatenate([hop.raw[::4, 0] for hop in self._hops]) * (-1 if inverted else 1)
        levels = levels[np.isfinite(levels)]
        newest = levels[-max(1, len(levels) // len(self._hops)) :]
        if not len(levels):
            return 0.0
        low, high = np.sort(levels)[[len(levels) // 10, 6 * len(levels) // 10]]
        return max(-1.0, 2 * math.tanh((newest.min() - high) / (high - low) / 3)) if high > low else 0.0

    def clipped(self) -> bool:
        """Whether every varying channel spends much of its time at its extremes."""
        hops = list(self._hops)[-SPAN_S:]
        raw = np.concatenate([hop.raw[:, : self._channels] for hop in hops])
        varying = [wave for wave in raw.T if np.fmin.reduce(wave) < np.fmax.reduce(wave)]
        # Few waves are at their extremes for long, and counting is far quicker than measuring.
        if any(
            np.mean((wave == np.fmin.reduce(wave)) | (wave == np.fmax.reduce(wave))) <= CLIPPED_SHARE
            for wave in varying
        ):
            return False
        shares = [clipped_share(wave, len(raw) / len(hops)) for wave in varying]
        return bool(shares) and min(shares) > CLIPPED_SHARE


def clipped_share(values: Floats, rate_hz: float) -> float:
    """The share of the samples that rest at the highest or the lowest value."""
    finite = values[np.isfinite(values)]
    if not len(finite) or finite.min() == finite.max():
        return 0.0
    flickers = np.ptp(finite) <= IDLE_COUNTS and not (finite % 1).any()
    if flickers and finite.min() > IDLE_COUNTS:
        return 0.0
    clipped = 0
    for depth in (finite - finite.min(), finite.max() - finite):
        runs = np.diff(np.flatnonzero(np.diff(depth == 0, prepend=False, append=False)))[::2]
        resting = int(runs[runs >= max(3, SHORTEST_CLIP_S * rate_hz)].sum())
        near = (depth > 0) & (depth <= max(NEAR_SHARE * depth.max(), depth[depth > 0].min()))
        clipped += resting if resting > CLIP_EXCESS * near.sum() else 0
    return clipped / len(finite)


@kernel
def _update_means(samples: Floats, means: Floats) -> None:
    """Weigh one second, [channel, sample], into each channel's running means."""
    for channel in range(len(samples)):
        x = samples[channel]
        mean = means[channel]
        count = one = two = squares = cubes = 0.0
        for i in range(2, len(x)):
            bend = 2 * x[i - 1] - x[i] - x[i - 2]
            if math.isfinite(bend):
                count += 1
                one += (x[i] - x[i - 1]) ** 2
                two += (x[i] - x[i - 2]) ** 2
                squares += bend * bend
                cubes += bend * bend * bend
        if one > 0 and 0 < squares * math.sqrt(squares) < math.inf:
            step = 1 / SPAN_S if mean[ONE_STEP] else 1.0
            mean[ONE_STEP] += step * (one / (one + two) - mean[ONE_STEP])
            mean[TWO_STEPS] += step * (two / (one + two) - mean[TWO_STEPS])
            mean[SKEW] += step * (cubes / squares * math.sqrt(count / squares) - mean[SKEW])


def _shakes(axes: Floats) -> bool:
    known = np.isfinite(axes)
    if not known.all():
        live = known.any(axis=0)
        axes = axes[known[:, live].all(axis=1)][:, live]
    if len(axes) < 2:
        return False
    mean = axes.sum(axis=0) / len(axes)
    centred = axes - mean
    carried = float(np.vdot(centred[1:], centred[:-1]))
    energy = float(np.vdot(centred, centred))
    return carried > max(MOVING_CORRELATION * energy, MOVING_SHARE**2 * len(axes) * float(mean @ mean))
