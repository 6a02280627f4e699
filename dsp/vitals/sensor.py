"""What the raw samples say of the sensor: whether it moves, and whether it is saturated."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from dsp.arrays import Floats
from dsp.jit import kernel
from dsp.vitals.hops import Hop
from dsp.vitals.kinds import BEAT_RATE_HZ, SPAN_S

# Movement is acceleration beyond this share of the mean, which is gravity, or more in raw counts. A
# resting wrist, shaken by the heartbeat alone, stays under it.
MOVING_SHARE = 0.003

# It also carries over from one sample to the next, which the accelerometer's own noise does not.
MOVING_CORRELATION = 0.3

# A pulse touches its extremes for an instant; a saturated sensor rests there.
CLIPPED_SHARE, TOP_RAIL_SHARE = 0.4, 0.1

# A noise-free wave may rest at its foot between beats, but not for this share of the time.
BOTTOM_RAIL_SHARE = 0.7

# A wave with fewer levels than this is the converter's last bits.
LEAST_LEVELS = 8


class Sensor:
    """Keeps the last `SPAN_S` of hops."""

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._hops: deque[Hop] = deque(maxlen=SPAN_S)
        self._shaking: deque[bool] = deque(maxlen=SPAN_S)

    def store(self, hop: Hop) -> None:
        """Take every hop, decomposed or not."""
        self._hops.append(hop)
        if hop.raw.shape[1] > self._channels:
            self._shaking.append(_shakes(hop.raw[:, self._channels :]))

    @property
    def moving(self) -> bool:
        """Whether the accelerometer shows movement in two seconds of the span; one may be chance."""
        return sum(self._shaking) > 1

    @property
    def has_accelerometer(self) -> bool:
        """Whether one is delivering samples."""
        return bool(np.isfinite(self._hops[-1].resampled[self._channels :, 0]).any())

    def acceleration(self) -> Floats:
        """[axis, sample] at `BEAT_RATE_HZ`, NaN where it is missing."""
        axes = np.concatenate([hop.resampled[self._channels :] for hop in self._hops], axis=1)
        return axes[:, :: axes.shape[1] // (BEAT_RATE_HZ * len(self._hops))]

    def spread(self) -> float:
        """The standard deviation of the quietest varying channel in the last second, as it came."""
        return _least_spread(self._hops[-1].raw, self._channels)

    def clipped(self) -> bool:
        """Whether every varying channel spends much of its time at its extremes."""
        rails = [bottom + top for _, bottom, top in self._levels()]
        return bool(rails) and min(rails) > CLIPPED_SHARE

    def coarse(self) -> bool:
        """Whether every channel steps between a few levels or its rails, so that all steps look alike."""
        for levels, bottom, top in self._levels():
            railed = top > TOP_RAIL_SHARE and bottom + top > CLIPPED_SHARE
            if levels >= LEAST_LEVELS and not railed and bottom < BOTTOM_RAIL_SHARE:
                return False
        return True

    def _levels(self) -> Iterator[tuple[int, float, float]]:
        """For each varying channel: how many values it takes, and its shares at the lowest and highest."""
        for channel in np.concatenate([hop.raw for hop in self._hops]).T[: self._channels]:
            wave = np.sort(channel[np.isfinite(channel)])
            (steps,) = (wave[1:] != wave[:-1]).nonzero()
            if len(steps):
                bottom, top = steps.item(0) + 1, len(wave) - 1 - steps.item(-1)
                yield len(steps) + 1, bottom / len(wave), top / len(wave)


@kernel
def _least_spread(raw: Floats, channels: int) -> float:
    least = math.inf
    for channel in range(channels):
        total = energy = 0.0
        for i in range(len(raw)):
            total += raw[i, channel]
        for i in range(len(raw)):
            deviation = raw[i, channel] - total / len(raw)
            energy += deviation * deviation
        least = energy if 0 < energy < least else least
    return math.sqrt(least / len(raw)) if least < math.inf else 0.0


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
