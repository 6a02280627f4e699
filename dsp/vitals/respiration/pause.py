"""A pause in breathing: the mixture of cues that carried the breaths goes quiet."""

import numpy as np

from dsp.arrays import Floats
from dsp.vitals.respiration.cues import INTERVAL, RESPIRATORY_IMFS, Cues
from dsp.vitals.respiration.spectrum import Spectrum

# The mixture and its usual power are averages over this long, and count once this much has been seen.
MEMORY_S, LEARNING_S = 40, 3

# A beat is quiet under this share of the usual power, which is half the usual depth.
QUIET = 0.25

# Quiet adds up to at most this many seconds of the usual power, so one or two breaths undo any pause.
MOST_QUIET_S = 1.5

# Less than this is the rest between two breaths.
LEAST_PAUSE_S, LEAST_PAUSE_BREATHS = 8.0, 1.25

# After this long without beats the sensor may sit elsewhere, and the mixture means nothing.
FORGET_S = 60.0


class PauseDetector:
    """Page's cumulative sum over the power of each new beat's mixture."""

    def __init__(self) -> None:
        self._forget()
        self._newest_s = -np.inf

    def _forget(self) -> None:
        self._lessons, self._breath_s = 0, 0.0
        self._weights: Floats = np.empty(0)
        self._tone: Floats = np.zeros(1)
        self._covariance: Floats = np.zeros(1)
        self._quiet_s = self._lasted_s = 0.0

    def learn(self, spectrum: Spectrum, index: int, rate_per_min: float, span_s: float) -> None:
        """Take a spectrum of the last `span_s` whose peak at `index` is known to be breathing."""
        if self._lasted_s > span_s:
            # All of it lies within what seemed a pause, so the breathing has moved to other cues.
            self._forget()
        if self._lasted_s > self._breath_s / 2:
            return
        self._lessons, self._breath_s = self._lessons + 1, 60 / rate_per_min
        step, sums = 1 / min(self._lessons, MEMORY_S), spectrum.sums[:, :, index].copy()
        covariance = spectrum.covariance.copy()
        # The slow IMFs have not settled at the newest beat, so they get no weight.
        unsettled = RESPIRATORY_IMFS - INTERVAL
        sums[unsettled] = covariance[unsettled] = covariance[:, unsettled] = 0
        covariance[unsettled, unsettled] = 1
        self._tone = self._tone + step * (sums @ sums.T - self._tone)
        self._covariance = self._covariance + step * (covariance - self._covariance)
        # One step of the power method, toward the mixture in which the tone has the largest share.
        weights = np.linalg.solve(
            self._covariance, self._tone @ self._weights if self._lessons > 1 else sums.sum(axis=1)
        )
        self._weights = weights / np.sqrt(weights @ self._covariance @ weights)

    def update(self, cues: Cues, now_s: float) -> float:
        """Take the beats that are new; return how long the pause has lasted, or 0."""
        first = int(cues.times_s.searchsorted(self._newest_s + cues.period_s / 2))
        if cues.times_s[-1] - self._newest_s > FORGET_S:
            self._forget()
        self._newest_s = max(self._newest_s, float(cues.times_s[-1]))
        if self._lessons < LEARNING_S:
            return 0.0
        for depth in (self._weights @ cues.values[:, first:]).tolist():
            # The cap keeps one odd beat from passing for a breath.
            change_s = (QUIET - min(depth**2, 1.0)) * cues.period_s
            self._quiet_s = min(max(0.0, self._quiet_s + change_s), MOST_QUIET_S)
            self._lasted_s = self._lasted_s + cues.period_s if self._quiet_s else 0.0
        if self._lasted_s < max(LEAST_PAUSE_S, LEAST_PAUSE_BREATHS * self._breath_s):
            return 0.0
        return self._lasted_s + min(now_s - self._newest_s, cues.period_s)
