"""Samples that no body gives: a device that repeats its buffer, and a test signal."""

import math

import numpy as np

from dsp.arrays import Floats
from dsp.vitals.hops import Hop

# The wave is frozen once this many seconds of it have all come before, sample for sample.
REPEATED_S = 3

# Noise alone keeps a wave with this many different values from repeating. One with fewer is a flat line.
LEAST_VALUES = 6

# The longest loop that is found, and at high sampling rates the most memory that may take.
MEMORY_S = 40
MEMORY_BYTES = 1 << 21

# A signal is judged for noise by this many of its first seconds.
JUDGED_S = 5

# Below this frequency a body always makes some noise, whatever a device's filter does above it.
NOISY_BELOW_HZ = 12

# Noise under this share of the wave's spread is what rounding leaves. A real pulse has 30 times as much.
LEAST_NOISE = 1e-3


class RepeatDetector:
    """Watches the raw pulse. What comes from a live device is never taken for a test signal."""

    def __init__(self, channels: int, rate_hz: float, live: bool) -> None:
        self.frozen = False
        self.test_signal = False
        """Whether it began free of noise, or has repeated from its start. It is then never frozen."""
        self._channels = channels
        self._rate_hz = rate_hz
        self._from_start = not live
        """Whether the history still reaches back to the start of what may be a test signal."""
        self._history = bytearray()
        self._row_bytes = 8 * channels
        most_rows = min(round(MEMORY_S * rate_hz), MEMORY_BYTES // self._row_bytes)
        self._most_bytes = most_rows * self._row_bytes
        self._repeated_bytes = min(round(REPEATED_S * rate_hz), most_rows // 4) * self._row_bytes
        self._seconds = 0

    def store(self, hop: Hop) -> None:
        """Take every hop that is no gap."""
        if self.test_signal:
            return
        self._history += hop.raw[:, : self._channels].tobytes()
        self._seconds += 1
        earlier = self._earlier_copy()
        if self._from_start:
            from_start = earlier is not None and self._repeats_from_start(earlier)
            self.test_signal = from_start or (self._seconds == JUDGED_S and self._is_noiseless())
        self.frozen = earlier is not None and not self.test_signal
        if len(self._history) > self._most_bytes:
            del self._history[: -self._most_bytes]
            self._from_start &= self._seconds < JUDGED_S

    def _earlier_copy(self) -> int | None:
        """Where the first copy of the newest seconds ends, in bytes, if they have one and hold a wave."""
        newest = bytes(self._history[-self._repeated_bytes :])
        start = self._history.find(newest, 0, len(self._history) - self._row_bytes)
        if start < 0 or len(np.unique(self._samples(newest))) < LEAST_VALUES * self._channels:
            return None
        return start + len(newest)

    def _repeats_from_start(self, end: int) -> bool:
        """All that came before `end` has just come again, but for rounding and a generator's first beat."""
        samples = self._samples(bytes(self._history))
        start = min(end - self._repeated_bytes, self._repeated_bytes // 2) // self._row_bytes
        before = samples[start : end // self._row_bytes]
        again = samples[-len(before) :]
        return bool(np.abs(again - before).max() <= LEAST_NOISE * np.ptp(before, axis=0).min())

    def _is_noiseless(self) -> bool:
        return all(
            noise_share(wave, self._rate_hz) < LEAST_NOISE for wave in self._samples(bytes(self._history)).T
        )

    def _samples(self, data: bytes) -> Floats:
        return np.frombuffer(data).reshape(-1, self._channels)


def noise_share(wave: Floats, rate_hz: float) -> float:
    """The white noise that the floor of the spectrum stands for, as a share of the wave's spread."""
    if not np.isfinite(wave).all() or len(np.unique(wave)) < LEAST_VALUES:
        return math.inf
    wave = (wave - wave.mean()) / np.ptp(wave)
    taper = np.kaiser(len(wave), 14)
    sizes = np.abs(np.fft.rfft(wave * taper))[: round(NOISY_BELOW_HZ * len(wave) / rate_hz)]
    # The lower quartile of a Rayleigh distribution is 0.54 of its root mean square.
    return float(np.percentile(sizes, 25) / 0.54 / np.linalg.norm(taper) / wave.std())
