"""Respiration rate, from the respiratory IMFs and from how breathing modulates the beats."""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Floats
from dsp.emd.sliding import Window
from dsp.vitals.hops import Hop

LEAST_SPAN_S = 20.0
SERIES_RATE_HZ = 5.0
SPECTRUM_POINTS = 1024
LOWEST_PER_MIN, HIGHEST_PER_MIN = 4.0, 60.0

# Weight of the evidence carried over from earlier windows.
MEMORY = 0.8

# The share of the evidence that must lie within 2 a minute of its peak.
LEAST_CONFIDENCE = 0.25


@dataclass(frozen=True, eq=False)
class Breathing:
    rate_per_min: float | None
    confidence: float
    status: str
    wave: Floats
    """The respiratory reconstruction, as long as the window."""
    pause_s: float = 0.0


class RespirationTracker:
    """Carries the spectral evidence from window to window."""

    def __init__(self, kind: str, channels: int) -> None:
        self._per_min = np.fft.rfftfreq(SPECTRUM_POINTS, 1 / SERIES_RATE_HZ) * 60
        self._evidence = np.zeros(len(self._per_min))

    def update(
        self,
        hop: Hop,
        window: Window,
        times_s: Floats,
        beat_times_s: Floats,
        heart_rate_bpm: float | None,
        quality: float,
    ) -> Breathing:
        """Take one hop. `times_s` are those of the window's samples; `beat_times_s` span the window."""
        beats = (beat_times_s - times_s[0]) * window.rate_hz
        wave = window.reconstruct("respiratory")
        if len(wave) < LEAST_SPAN_S * window.rate_hz:
            return Breathing(None, 0.0, "warming_up", wave)
        if heart_rate_bpm is None or len(beats) < 8:
            return Breathing(None, 0.0, "resp_unclear", wave)
        starts = beats.astype(np.int64)
        peaks, troughs = (f.reduceat(window.signal, starts)[:-1] for f in (np.maximum, np.minimum))
        grid = np.arange(0, len(wave), window.rate_hz / SERIES_RATE_HZ)
        cues = [np.interp(grid, beats[:-1], cue) for cue in (peaks, troughs, peaks - troughs, np.diff(beats))]
        series = np.diff([*cues, wave[grid.astype(np.int64)]])
        series -= series.mean(axis=1, keepdims=True)
        power = np.abs(np.fft.rfft(series * np.hanning(series.shape[1]), SPECTRUM_POINTS)) ** 2
        power *= (self._per_min >= LOWEST_PER_MIN) & (
            self._per_min <= min(HIGHEST_PER_MIN, heart_rate_bpm / 2)
        )
        power /= power.sum(axis=1, keepdims=True) + np.finfo(float).tiny
        self._evidence += (1 - MEMORY) * (power.mean(axis=0) - self._evidence)
        rate = float(self._per_min[self._evidence.argmax()])
        near = self._evidence[np.abs(self._per_min - rate) <= 2].sum()
        confidence = float(near / (self._evidence.sum() + np.finfo(float).tiny))
        if confidence < LEAST_CONFIDENCE:
            return Breathing(None, confidence, "resp_unclear", wave)
        return Breathing(rate, confidence, "ok", wave)
