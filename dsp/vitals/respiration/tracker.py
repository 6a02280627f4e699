"""Each second's respiration rate, its confidence, and how long breathing has paused."""

import math
from typing import NamedTuple

from dsp.arrays import Floats
from dsp.emd.sliding import Window
from dsp.vitals.hops import Hop
from dsp.vitals.respiration.cues import SPAN_S, CueHistory, Cues
from dsp.vitals.respiration.folding import MERGED_PER_MIN, unfold
from dsp.vitals.respiration.pause import PauseDetector
from dsp.vitals.respiration.ridge import Ridge
from dsp.vitals.respiration.spectrum import cue_spectrum

# A little wider than 4 to 60, so that a rate at either end does not flicker.
LOWEST_PER_MIN, HIGHEST_PER_MIN = 3.5, 62.0

# A spectrum needs this much of trusted beats, and a rate nearly two whole breaths.
LEAST_SPAN_S, LEAST_BEATS, LEAST_BREATHS = 12.0, 12, 1.7

# A peak that is no fold of a faster rate is looked at again after this long, or when it moves.
# Breathing seldom leaps to its own fold, so until the second time such a finding only withholds the rate.
FOLD_CHECK_S, FOLD_DOUBT_S = 4, 16

WARM_UP_S = 20
LEAST_CONFIDENCE = 0.5


class Breathing(NamedTuple):
    rate_per_min: float | None
    confidence: float
    status: str
    wave: Floats
    """The respiratory reconstruction, as long as the window."""
    pause_s: float = 0.0
    """How long breathing that was seen before has been absent from a good pulse."""


class RespirationTracker:
    """Outlives a gap in the samples, so that a pause in breathing is not forgotten there."""

    def __init__(self, kind: str) -> None:
        self._history, self._ridge, self._pause = CueHistory(kind), Ridge(), PauseDetector()
        self._time_s, self._unbroken_s = 0.0, 0
        self._direct = 0.0, 0.0
        """The time and rate at which the peak was last found not to be a fold."""

    def update(
        self, hop: Hop, window: Window, times_s: Floats, beat_times_s: Floats, heart_rate_bpm: float | None
    ) -> Breathing:
        """Take one hop. `times_s` are those of the window's samples; `beat_times_s` span the window."""
        missed = round(hop.time_s - self._time_s) - 1
        self._time_s, self._unbroken_s = hop.time_s, 1 if missed else self._unbroken_s + 1
        for _ in range(min(missed, 60)):
            self._ridge.wait()

        wave = window.reconstruct("respiratory")
        withheld = "warming_up" if self._unbroken_s < WARM_UP_S else "resp_unclear"
        cues = self._history.update(window.signal, wave, window.rate_hz, times_s, beat_times_s)
        if cues is None or heart_rate_bpm is None:
            self._ridge.wait()
            return Breathing(None, 0.0, withheld, wave)
        pause_s = self._pause.update(cues, hop.time_s)
        rate_per_min = self._read(cues, hop, window)
        if pause_s:
            if pause_s < SPAN_S:
                # The spectrum still holds the breaths from before.
                self._ridge.disprove()
            return Breathing(None, 0.0, "resp_unclear", wave, pause_s)
        confidence = self._ridge.confidence
        if rate_per_min is None:
            return Breathing(None, min(confidence, 0.98 * LEAST_CONFIDENCE), withheld, wave)
        return Breathing(rate_per_min, confidence, "ok", wave)

    def _read(self, cues: Cues, hop: Hop, window: Window) -> float | None:
        ridge, beats, beats_per_min = self._ridge, len(cues.times_s), 60 / cues.period_s
        covered_s = beats * cues.period_s
        if beats < LEAST_BEATS or covered_s < LEAST_SPAN_S:
            ridge.wait()
            return None
        raw_s = hop.raw_times_s.item(-1) - hop.raw_times_s.item(0)
        raw_rate_hz = (len(hop.raw_times_s) - 1) / raw_s if raw_s > 0 else window.rate_hz
        spectrum = cue_spectrum(cues, (window.rate_hz, raw_rate_hz))
        ridge.update(spectrum, beats_per_min, beats)
        seen_per_min = ridge.rate_per_min
        if ridge.confidence < LEAST_CONFIDENCE or seen_per_min * covered_s / 60 < LEAST_BREATHS:
            return None
        rate_per_min = self._unfold(seen_per_min, beats_per_min, window)
        if rate_per_min is None or not LOWEST_PER_MIN <= rate_per_min <= HIGHEST_PER_MIN:
            return None
        self._pause.learn(cues, spectrum, ridge.index, seen_per_min)
        return rate_per_min

    def _unfold(self, seen_per_min: float, beats_per_min: float, window: Window) -> float | None:
        direct_s, direct_per_min = self._direct
        age_s = self._time_s - direct_s if abs(seen_per_min - direct_per_min) < 1 else math.inf
        if age_s < FOLD_CHECK_S or beats_per_min - seen_per_min > HIGHEST_PER_MIN + MERGED_PER_MIN:
            return seen_per_min
        rate_per_min = unfold(seen_per_min, beats_per_min, window.signal, window.rate_hz)
        if rate_per_min == seen_per_min:
            self._direct = self._time_s, seen_per_min
        elif age_s < FOLD_DOUBT_S and beats_per_min / 2 - seen_per_min >= MERGED_PER_MIN:
            return None
        return rate_per_min
