"""The newest seconds of a pulse wave, small enough to send several times a second."""

import base64
import math

import numpy as np

from drivers.stream import Floats
from monitor.engine.track import Track
from monitor.outputs.beds import PulseStrip
from monitor.outputs.waves import PulseFeed

# Enough for a dicrotic notch on a phone.
STRIP_RATE_HZ = 50

# Several beats even of a slow heart.
STRIP_S = 6

# The scale follows a pulse that weakens, by a half in this time.
HALVING_S = 10.0

# What is left of a constant level is rounding, which must not be drawn as a wave.
LEAST_HEIGHT = 1e-6

# The byte of the strip's middle line, and how far the wave reaches to either side.
MIDDLE = 128
REACH = 127


class StripFeed:
    """Without a heart rate the scale never shrinks, or noise would grow to look like a pulse."""

    def __init__(self) -> None:
        self._pulse = PulseFeed()
        self._height = LEAST_HEIGHT
        self._time_s = 0.0

    def strip(self, track: Track) -> PulseStrip:
        pulse = self._pulse
        pulse.update(track)
        end = math.floor(track.time_s * STRIP_RATE_HZ)
        step = pulse.wave.rate_hz // STRIP_RATE_HZ
        indices = np.arange((end - STRIP_S * STRIP_RATE_HZ) * step, end * step)
        # Each point is the highest of its samples, which keeps the peaks of an ECG.
        wave = np.fmax.reduce(pulse.sign(track) * pulse.wave.at(indices).reshape(-1, step), axis=1)
        latest = track.latest
        if latest and latest.vitals.heart_rate_bpm is not None:
            self._height *= 0.5 ** (abs(track.time_s - self._time_s) / HALVING_S)
        self._time_s = track.time_s
        return PulseStrip(end, base64.b64encode(self._as_bytes(wave)).decode())

    def _as_bytes(self, wave: Floats) -> bytes:
        known = np.isfinite(wave)
        points = np.zeros(len(wave), np.uint8)
        if known.any():
            lowest = wave[known].min()
            highest = wave[known].max()
            self._height = max(self._height, highest - lowest, LEAST_HEIGHT)
            shares = (2 * wave[known] - lowest - highest) / self._height
            points[known] = MIDDLE + np.round(REACH * shares)
        return points.tobytes()
