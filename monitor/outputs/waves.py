"""The bedside waves, on an even grid: the pulse from the raw samples, and the breathing from results."""

import math
from typing import TYPE_CHECKING

import numpy as np

from drivers.errors import InputError
from drivers.live.ring import RingBuffer
from drivers.stream import Floats
from monitor.engine.selection import select
from monitor.engine.track import Track

if TYPE_CHECKING:
    from dsp import Vitals

# Enough for the slowest sweep on the widest screen.
PULSE_SPAN_S = 100

# Breathing sweeps four times slower.
BREATH_SPAN_S = 400

# (rate of the grid in Hz, smoothing in s). 40 ms takes out mains hum.
SMOOTH = (100, 0.04)

# For ECG and SCG, whose peaks that would blunt.
SHARP = (250, 0.004)

# The mean over this long is the baseline, which is taken out so that drift does not dwarf the pulse.
BASELINE_S = 2.0

BREATH_RATE_HZ = 10

# Each result redraws this much of the breathing wave, whose end had not settled.
REVISED_S = 10.0

# The new wave fades into the old over this long.
FADE_S = 4.0


class WaveRing:
    """A ring of evenly spaced values. What was never written, or is gone, reads as NaN."""

    def __init__(self, rate_hz: int, span_s: int) -> None:
        self.rate_hz = rate_hz
        self._values = np.zeros(rate_hz * span_s)
        self._indices = np.full(rate_hz * span_s, np.iinfo(np.int64).min)

    def write(self, indices: np.ndarray, values: Floats) -> None:
        slots = indices % len(self._values)
        self._values[slots] = values
        self._indices[slots] = indices

    def at(self, indices: np.ndarray) -> Floats:
        slots = indices % len(self._values)
        return np.where(self._indices[slots] == indices, self._values[slots], np.nan)

    def between(self, start_s: float, end_s: float) -> tuple[Floats, Floats]:
        """The times and values that cover this stretch."""
        indices = np.arange(math.floor(start_s * self.rate_hz), math.ceil(end_s * self.rate_hz) + 1)
        return indices / self.rate_hz, self.at(indices)


class PulseFeed:
    """Follows a pulse channel that is not found dead. It needs no result, so works while kernels compile."""

    def __init__(self) -> None:
        self.wave = WaveRing(SMOOTH[0], 1)
        """Replaced when what it held no longer applies."""
        self.channel = ""
        """Its name, where the pulse has several."""
        self._choice: object = None
        self._ring: RingBuffer | None = None
        self._position = 0
        self._column = -1
        self._smoothed = 1
        self._longest_step_s = 0.0
        self._given_inversion = False
        self._level = self.wave
        self._tail = np.empty((2, 0))
        self._source: object = None

    def sign(self, track: Track) -> int:
        """-1 if the wave must be turned over for systole to point up."""
        inverted = self._given_inversion
        if track.channels.drawn == self._column:
            inverted = track.channels.drawn_inverted
        elif track.latest and track.latest.vitals.window is not None:
            inverted = track.latest.vitals.inverted
        return -1 if inverted else 1

    def update(self, track: Track) -> None:
        """Take in the samples that have come since the last call."""
        ring = track.raw
        if (
            source := (track, ring, track.info, track.settings, track.epoch, track.channels.drawn)
        ) != self._source:
            self._source = source
            self._choose(track)
        if ring is not self._ring:
            self._ring = ring
            self._position = 0
        if ring is None or self._column < 0 or (written := ring.written) == self._position:
            return
        samples = ring.read(self._position, written)[0]
        self._position = written
        if len(samples.times_s) and self._column < samples.values.shape[1]:
            self._append(samples.times_s, samples.values[:, self._column])

    def _choose(self, track: Track) -> None:
        info = track.info
        column = -1
        kind = ""
        if info is not None and info.channels:
            try:
                selection = select(info, track.settings)
            except InputError:
                # The pipeline meets the same error, and the window shows it from there.
                pass
            else:
                alive = track.channels.drawn
                column = alive if alive is not None and alive in selection.pulse else selection.pulse[0]
                kind = selection.kind
                self.channel = info.channels[column] if len(selection.pulse) > 1 else ""
                self._given_inversion = bool(selection.invert)
        rate_hz, smoothing_s = SHARP if kind in ("ecg", "scg") else SMOOTH
        if info is not None and info.rate_hz > 0:
            self._smoothed = max(1, round(smoothing_s * info.rate_hz))
            self._longest_step_s = max(0.05, 2.5 / info.rate_hz)
        if (choice := (track, track.epoch, column, kind)) != self._choice:
            self._choice = choice
            self._column = column
            self._position = 0
            self.wave = WaveRing(rate_hz, PULSE_SPAN_S)
            self._level = WaveRing(rate_hz, PULSE_SPAN_S)
            self._tail = np.empty((2, 0))

    def _append(self, new_times_s: Floats, new_values: Floats) -> None:
        if self._tail.size and new_times_s[0] <= self._tail[0, -1]:
            self._tail = np.empty((2, 0))
        rate_hz = self.wave.rate_hz
        old = self._tail.shape[1]
        joined = np.hstack([self._tail, [new_times_s, new_values]])
        self._tail = joined[:, -self._smoothed :]
        times_s = joined[0]
        values = trailing_mean(joined[1], self._smoothed)
        start_s = max(times_s[max(0, old - 1)], times_s[-1] - PULSE_SPAN_S + 2 * BASELINE_S)
        indices = np.arange(math.floor(start_s * rate_hz) + 1, math.floor(times_s[-1] * rate_hz) + 1)
        if not len(indices):
            return
        level = np.interp(indices / rate_hz, times_s, values)
        after = times_s.searchsorted(indices / rate_hz).clip(1, len(times_s) - 1)
        level[times_s[after] - times_s[after - 1] > self._longest_step_s] = np.nan
        self._level.write(indices, level)
        count = round(BASELINE_S * rate_hz)
        context = self._level.at(np.arange(indices[0] - count, indices[-1] + 1))
        self.wave.write(indices, level - trailing_mean(context, count)[count:])


class BreathFeed:
    """Joins the breathing waves of successive results."""

    def __init__(self) -> None:
        self.wave = WaveRing(BREATH_RATE_HZ, BREATH_SPAN_S)

    def add(self, vitals: "Vitals") -> float | None:
        """Returns the time from which the wave has changed, if it has."""
        times_s = vitals.window_times_s
        if not len(times_s) or len(vitals.respiratory) != len(times_s):
            return None
        indices = np.arange(math.ceil(times_s[0] * BREATH_RATE_HZ), math.floor(times_s[-1] * BREATH_RATE_HZ))
        grid_s = indices / BREATH_RATE_HZ
        new = np.interp(grid_s, times_s, vitals.respiratory)
        old = self.wave.at(indices)
        weight = np.where(np.isnan(old), 1.0, np.clip((grid_s - times_s[-1] + REVISED_S) / FADE_S, 0, 1))
        self.wave.write(indices, weight * new + (1 - weight) * np.nan_to_num(old))
        return float(grid_s[(weight > 0).argmax()]) if len(indices) else None


def trailing_mean(values: Floats, count: int) -> Floats:
    """The mean of each value and the finite ones among the `count - 1` before it. NaN stays NaN."""
    finite = np.isfinite(values)
    sums = np.cumsum([np.where(finite, values, 0.0), finite], axis=1)
    sums[:, count:] -= sums[:, :-count].copy()
    return np.where(finite, sums[0] / np.maximum(sums[1], 1), np.nan)
