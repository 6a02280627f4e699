"""Heart rate: beats timed on the cardiac IMFs."""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Floats
from dsp.emd.sliding import Window
from dsp.vitals.beats import find_beats
from dsp.vitals.cardiac import extract
from dsp.vitals.history import BeatHistory
from dsp.vitals.hops import Hop
from dsp.vitals.kinds import BEAT_RATE_HZ, SPAN_S, Kind
from dsp.vitals.polarity import Polarity
from dsp.vitals.result import Variability
from dsp.vitals.shapes import summits

FIRST_ESTIMATE_S = 6.0
LEAST_LIKENESS = 0.8


@dataclass(frozen=True, eq=False)
class Heart:
    """One second's findings."""

    status: str
    rate_bpm: float | None
    confidence: float
    quality: float
    beat_times_s: Floats
    variability: Variability | None
    wave: Floats
    """The cardiac reconstruction, upright."""


class HeartTracker:
    """Carries the beats from window to window."""

    def __init__(self, kind: Kind, channels: int, polarity: Polarity, selection: str, wavelet: bool) -> None:
        self._kind, self._polarity, self._selection, self._wavelet = kind, polarity, selection, wavelet
        self._history = BeatHistory()
        self._rate_bpm: float | None = None

    def update(self, hop: Hop, window: Window, times_s: Floats) -> Heart:
        """Take one hop. `times_s` are those of the window's samples."""
        kind = self._kind
        cardiac = extract(window, kind, self._selection, self._wavelet, self._rate_bpm)
        wave, pulse = cardiac.wave, cardiac.pulse
        if len(wave) < FIRST_ESTIMATE_S * window.rate_hz:
            return Heart("warming_up", None, 0.0, 0.0, np.empty(0), None, wave)
        if not self._polarity.known and not kind.two_sounds:
            self._polarity.observe(wave[-800:] if kind.bursts else np.diff(pulse), 1.0)
        if self._polarity.inverted:
            wave, pulse = -wave, pulse if kind.bursts else -pulse
        beats = find_beats(pulse, kind.two_sounds)
        stride = window.rate_hz / BEAT_RATE_HZ
        positions = len(wave) + (beats.positions - len(pulse)) * stride
        if kind.bursts and not kind.two_sounds:
            summits(wave, positions, 3, 12)
        times = times_s[0] + positions / window.rate_hz
        times = times[times > hop.time_s - SPAN_S]
        alike = float(np.clip(beats.likeness.mean(), 0, 1)) if len(times) > 2 else 0.0
        self._rate_bpm = None
        if alike >= LEAST_LIKENESS:
            self._rate_bpm = float(60 * (len(times) - 1) / (times[-1] - times[0]))
            self._history.record(times.tolist(), [True] * len(times))
        known = self._history.since(times_s[0])
        status = "ok" if self._rate_bpm else "no_pulse"
        return Heart(status, self._rate_bpm, alike, alike, known, self._history.variability(), wave)
