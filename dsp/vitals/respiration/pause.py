"""A pause in breathing: the mixture of cues that carried the breaths goes quiet."""

import cmath
import math

import numpy as np

from dsp.arrays import Floats
from dsp.vitals.respiration.cues import INTERVAL, RESPIRATORY_IMFS, SPAN_S, Cues
from dsp.vitals.respiration.spectrum import Spectrum

# The mixture is an average over this many spectra. After the first few, one now and then will do.
LESSONS, FIRST_LESSONS, LESSON_EVERY_S = 10, 3, 4.0

# The usual power is the median over this many beats of known breathing, which movement does not inflate.
USUAL_BEATS = 200

# A beat is quiet under this share of the usual power, which is half the usual depth. The level falls where
# breathing made less than the second share of that power.
QUIET, CLEAR = 0.25, 0.6

# The time constant of the resonator that picks out the breaths, and what power at other rates counts for.
RING_BREATHS, BROAD_SHARE = 0.5, 0.5

# The mixture suits one rate. A cue that was this purely breathing and still moves shows breaths at another.
PURE = 0.8

# In usual depths. The cap keeps one odd beat from passing for a breath.
DEEPEST = 1.5

# Quiet adds up to at most this many seconds of the usual power, so one or two breaths undo any pause.
MOST_QUIET_S = 1.5

# Less than this is the rest between two breaths.
LEAST_PAUSE_S, LEAST_PAUSE_BREATHS = 9.0, 1.25

# Breathing that is proven this far into a pause has moved to other cues. Any alarm has sounded by then.
OVERRULED_S = SPAN_S + 10

# After this long without beats the sensor may sit elsewhere, and the mixture means nothing.
FORGET_S = 60.0


class PauseDetector:
    """Page's cumulative sum over the power of each new beat's mixture."""

    def __init__(self) -> None:
        self._forget()
        self._newest_s = -np.inf

    def _forget(self) -> None:
        self._lessons, self._breath_s, self._quiet = 0, 0.0, QUIET
        self._weights: Floats = np.empty(0)
        """[watched series, cue]: the mixture, then each cue that is nearly all breathing."""
        self._tone: Floats = np.zeros(1)
        self._covariance: Floats = np.zeros(1)
        self._usual: Floats = np.empty((0, 0))
        self._usual_until_s = -np.inf
        self._ring = 0j
        self._broad: list[float] = []
        self._quiet_s = self._lasted_s = 0.0

    def learn(self, cues: Cues, spectrum: Spectrum, index: int, rate_per_min: float) -> None:
        """Take cues whose spectrum's peak at `index` is known to be breathing."""
        if self._lasted_s > OVERRULED_S:
            self._forget()
        due = self._lessons < FIRST_LESSONS or cues.times_s.item(-1) - self._usual_until_s >= LESSON_EVERY_S
        if not due or self._lasted_s > self._breath_s / 2:
            return
        sums, covariance = spectrum.sums[:, :, index].copy(), spectrum.covariance.copy()
        # The slow IMFs have not settled at the newest beat, so they get no weight.
        unsettled = RESPIRATORY_IMFS - INTERVAL
        sums[unsettled] = covariance[unsettled] = covariance[:, unsettled] = 0
        covariance[unsettled, unsettled] = 1
        if not sums.any():
            return
        self._lessons, self._breath_s = self._lessons + 1, 60 / rate_per_min
        step, scale = 1 / min(self._lessons, LESSONS), 1 / covariance.trace()
        self._tone = self._tone + step * (scale * sums @ sums.T - self._tone)
        self._covariance = self._covariance + step * (scale * covariance - self._covariance)
        # One step of the power method, toward the mixture in which the tone has the largest share.
        toward = self._tone @ self._weights[0] if self._lessons > 1 else sums.sum(axis=1)
        weights = np.linalg.solve(self._covariance, toward)

        fresh = cues.values[:, cues.times_s.searchsorted(self._usual_until_s + cues.period_s / 2) :]
        self._usual = np.hstack([self._usual, fresh])[:, -USUAL_BEATS:] if self._lessons > 1 else fresh
        self._usual_until_s = cues.times_s.item(-1)
        pure = np.eye(len(weights))[2 * self._tone.diagonal() > PURE * self._covariance.diagonal()]
        watched = np.vstack([weights, pure])
        depths = np.sort(np.abs(watched @ self._usual))[:, self._usual.shape[1] // 2, None]
        self._weights = watched / (depths + 1e-12)
        if len(self._broad) != len(watched):
            self._broad = [1.0] * len(watched)
        clarity = 2 * (weights @ self._tone @ weights) / (weights @ self._covariance @ weights)
        self._quiet = QUIET * min(1.0, float(clarity) / CLEAR)

    def update(self, cues: Cues, now_s: float) -> float:
        """Take the beats that are new; return how long the pause has lasted, or 0."""
        first = int(cues.times_s.searchsorted(self._newest_s + cues.period_s / 2))
        if cues.times_s.item(-1) - self._newest_s > FORGET_S:
            self._forget()
        self._newest_s = max(self._newest_s, cues.times_s.item(-1))
        if self._lessons < FIRST_LESSONS:
            return 0.0
        for depths in (cues.values[:, first:].T @ self._weights.T).tolist():
            change_s = (self._quiet - self._power(depths, cues.period_s)) * cues.period_s
            self._quiet_s = min(max(0.0, self._quiet_s + change_s), MOST_QUIET_S)
            self._lasted_s = self._lasted_s + cues.period_s if self._quiet_s else 0.0
        pause_s = self._lasted_s + RING_BREATHS * self._breath_s + min(now_s - self._newest_s, cues.period_s)
        return pause_s if pause_s >= max(LEAST_PAUSE_S, LEAST_PAUSE_BREATHS * self._breath_s) else 0.0

    def _power(self, depths: list[float], period_s: float) -> float:
        """The power near the breathing rate, or a share of all the power, which a change of rate keeps up."""
        depths, breaths = [min(max(depth, -DEEPEST), DEEPEST) for depth in depths], period_s / self._breath_s
        step = 1 - math.exp(-breaths / RING_BREATHS)
        self._ring = (1 - step) * self._ring * cmath.exp(2j * math.pi * breaths) + step * depths[0]
        self._broad = [old + step * (depth**2 - old) for old, depth in zip(self._broad, depths, strict=True)]
        return max(2 * abs(self._ring) ** 2, BROAD_SHARE * max(self._broad))
