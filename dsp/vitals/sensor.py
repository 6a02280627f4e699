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
# be this many times the time spent within this share of the range.
CLIP_EXCESS, NEAR_SHARE = 1.5, 0.05

# A sensor is saturated if this share of its samples is clipped.
CLIPPED_SHARE = 0.4

# The noise of a converter with a steady input spans no more than this many counts.
IDLE_COUNTS = 3

# Up to this sampling rate a tick of one sample is, once resampled, as wide as a fast pulse's beat. A pulse is
# smoother than the second number unless it is deep in noise, and noise is less spiky than the third.
TICKS_UP_TO_HZ, TICK_SMOOTHNESS, TICK_SPIKINESS = 40, -0.2, 0.55

# The wave's loudness in the first span is set against its usual loudness in the second.
LOUDNESS_S, USUAL_S = 3, 40


class Texture(NamedTuple):
    """What resampling and scaling hide from the networks. Each is about 1 in size."""

    smoothness: float
    """From -1, for white noise and ticks of one sample, to 1."""
    spikiness: float
    loudness: float
    """Negative if the wave has shrunk."""


class Sensor:
    """Keeps the last `SEARCH_S` of hops."""

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._hops: deque[Hop] = deque(maxlen=SEARCH_S)
        self._shaking: deque[bool] = deque(maxlen=SPAN_S)
        self._sums = np.zeros((channels, 4))
        self._sizes: deque[float] = deque(maxlen=USUAL_S)

    def store(self, hop: Hop, wave: Floats) -> None:
        """Take every hop, decomposed or not, and the wave that is made of it."""
        self._hops.append(hop)
        _add_texture(hop.sound, self._sums)
        rises = wave[4:] - wave[:-4]
        self._sizes.append(math.sqrt(rises @ rises))
        if hop.raw.shape[1] > self._channels:
            self._shaking.append(_shakes(hop.raw[:, self._channels :]))

    @property
    def moving(self) -> bool:
        """Whether the accelerometer shows movement in two seconds of the span; one may be chance."""
        return sum(self._shaking) > 1

    def acceleration(self) -> Floats:
        """[axis, sample] at `BEAT_RATE_HZ`, NaN where it is missing."""
        axes = np.concatenate([hop.resampled[self._channels :] for hop in self._hops], axis=1)
        return axes[:, :: axes.shape[1] // (BEAT_RATE_HZ * len(self._hops))]

    def spread(self) -> float:
        """The standard deviation of the quietest varying channel in the last second, before resampling."""
        return min((spread for *_, spread in self._sums.tolist() if spread > 0), default=0.0)

    def texture(self) -> Texture:
        """Of the smoothest channel, over the last few seconds."""
        varying = [(two / one, skew) for one, two, skew, _ in self._sums.tolist() if one > 0 < two]
        ratio, skew = max(varying, default=(1.0, 0.0))
        sizes = list(self._sizes)
        usual = sorted(sizes)[3 * len(sizes) // 4]
        loudness = math.log(max(sizes[-LOUDNESS_S:]) / usual + 0.01) if usual > 0 else -4.0
        return Texture(2 * math.tanh(2 * math.log(ratio)) - 1, math.tanh(abs(skew)) * 2, min(loudness, 4) / 2)

    def ticking(self) -> bool:
        """Whether the samples hold no smooth wave, but single ones that stand out to one side."""
        if len(self._hops[-1].raw) > TICKS_UP_TO_HZ:
            return False
        smoothness, spikiness, _ = self.texture()
        return smoothness < TICK_SMOOTHNESS and spikiness > TICK_SPIKINESS

    def idle(self) -> bool:
        """Whether every channel only flickers in its last bits."""
        if (self._hops[-1].raw[:, : self._channels] % 1).any():
            return False
        return _flickers(np.concatenate([hop.raw[:, : self._channels] for hop in self._hops]))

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


def _flickers(raw: Floats) -> bool:
    return bool(np.ptp(raw, axis=0).max() <= IDLE_COUNTS and not (raw % 1).any())


def clipped_share(values: Floats, rate_hz: float) -> float:
    """The share of the samples that rest at the highest or the lowest value."""
    finite = values[np.isfinite(values)]
    if not len(finite) or finite.min() == finite.max():
        return 0.0
    if finite.min() > IDLE_COUNTS and _flickers(finite):
        return 0.0
    clipped = 0
    for depth in (finite - finite.min(), finite.max() - finite):
        runs = np.diff(np.flatnonzero(np.diff(depth == 0, prepend=False, append=False)))[::2]
        resting = int(runs[runs >= max(3, SHORTEST_CLIP_S * rate_hz)].sum())
        near = (depth > 0) & (depth <= max(NEAR_SHARE * depth.max(), depth[depth > 0].min()))
        clipped += resting if resting > CLIP_EXCESS * near.sum() else 0
    return clipped / len(finite)


@kernel
def _add_texture(sound: Floats, sums: Floats) -> None:
    """For each channel, keep running means of the shares of its changes that are over one and over two
    samples and of its bends' skew, and then this second's standard deviation."""
    for channel in range(len(sound)):
        x, mean = sound[channel], sums[channel]
        count = one = two = squares = cubes = total = energy = first = 0.0
        for i in range(2, len(x)):
            bend = 2 * x[i - 1] - x[i] - x[i - 2]
            if math.isfinite(bend):
                first = first if count else x[i]
                count, total, energy = count + 1, total + (x[i] - first), energy + (x[i] - first) ** 2
                one, two = one + (x[i] - x[i - 1]) ** 2, two + (x[i] - x[i - 2]) ** 2
                squares, cubes = squares + bend * bend, cubes + bend * bend * bend
        mean[3] = math.sqrt(abs(energy - total * total / count) / count) if count else 0.0
        if one > 0 and 0 < squares * math.sqrt(squares) < math.inf:
            step = 1 / SPAN_S if mean[0] else 1.0
            mean[0] += step * (one / (one + two) - mean[0])
            mean[1] += step * (two / (one + two) - mean[1])
            mean[2] += step * (cubes / squares * math.sqrt(count / squares) - mean[2])


def _shakes(axes: Floats) -> bool:
    known = np.isfinite(axes)
    if not known.all():
        live = known.any(axis=0)
        axes = axes[known[:, live].all(axis=1)][:, live]
    if len(axes) < 2:
        return False
    mean = axes.sum(axis=0) / len(axes)
    centred = axes - mean
    carried, energy = float(np.vdot(centred[1:], centred[:-1])), float(np.vdot(centred, centred))
    return carried > max(MOVING_CORRELATION * energy, MOVING_SHARE**2 * len(axes) * float(mean @ mean))
