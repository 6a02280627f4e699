"""Follow the breathing peak from spectrum to spectrum, and judge whether it is more than chance."""

import math

import numpy as np

from dsp.arrays import Floats
from dsp.jit import kernel
from dsp.reductions import dot, total
from dsp.vitals.respiration.spectrum import RATES_PER_MIN, STEP_PER_MIN, Spectrum

# In a second the rate drifts by about this much, plus this share of itself, or it jumps anywhere.
DRIFT_PER_MIN, DRIFT_SHARE, JUMP_CHANCE = 0.15, 0.004, 3e-5

# Successive windows share nearly all their beats, so each counts for only a part of an observation.
WEIGHT = 0.33

# Rates this near are one peak.
PEAK_PER_MIN = 2.0
_PEAK_STEPS = round(PEAK_PER_MIN / STEP_PER_MIN)

# Noise seldom makes a single cue purer than this.
PURE, PURITY_WEIGHT = 0.75, 5.0

# Surprise is minus the log of the chance that noise makes a peak. Noise has few independent values in a
# window however fast the heart is, and some cue at some rate always does well: that is discounted.
INDEPENDENT_BEATS, PURITY_FREEDOM, PURITY_DISCOUNT = 60, 12.0, 8.0

# Surprise beyond the first level adds up to proof that a peak is real; the second uses the proof up again.
ADMITTED, KEPT, PROOF, MOST_PROOF = 3.0, 1.5, 25.0, 40.0

# A peak this surprising needs no history to speak for it; one under the second level has gone.
EVIDENT, GONE = 8.0, 0.3

# Beats that alternate on and off leave a faint, lasting hump above this share of the heart rate.
ALTERNATING = 0.42

_EVEN = np.full(len(RATES_PER_MIN), 1 / len(RATES_PER_MIN))
# [rate, change]: the chance of each change of up to `_REACH` steps; that of a larger one is under 1e-12.
_REACH = 6
_CHANGES = np.arange(-_REACH, _REACH + 1) * STEP_PER_MIN
_DRIFT = np.exp(-0.5 * (_CHANGES / (DRIFT_PER_MIN + DRIFT_SHARE * RATES_PER_MIN[:, None])) ** 2)
_DRIFT *= np.isin(RATES_PER_MIN[:, None] + _CHANGES, RATES_PER_MIN)
_DRIFT *= (1 - JUMP_CHANCE) / _DRIFT.sum(axis=1, keepdims=True)


@kernel
def _spread(belief: Floats, drift: Floats, out: Floats) -> None:
    """Let a second pass: `out` is the belief after it, with `_REACH` more rates at either end."""
    for i in range(len(out)):
        out[i] = JUMP_CHANCE / len(belief)
    for i in range(len(belief)):
        for change in range(2 * _REACH + 1):
            out[i + change] += belief[i] * drift[i, change]


def _drifted(belief: Floats) -> Floats:
    wider = np.empty(len(belief) + 2 * _REACH)
    _spread(belief, _DRIFT, wider)
    return wider[_REACH:-_REACH]


@kernel
def _observe(
    rates: Floats, share: Floats, background: Floats, purity: Floats, beats_per_min: float, belief: Floats
) -> tuple[int, float, float]:
    """Multiply `belief` by each rate's evidence and normalise it; return its peak's index, mass and rate."""
    best = 0
    for i in range(len(rates)):
        evidence = share[i] / background[i] - 1
        # A breath is no sinusoid, so a peak at twice the rate, folded or not, speaks for it.
        double = min(2 * rates[i], beats_per_min - 2 * rates[i])
        j = int((double - rates[0]) / STEP_PER_MIN + 0.5)
        if 0 <= j < len(rates) and abs(double - rates[i]) >= 2 * PEAK_PER_MIN:
            evidence += max(0.0, min(evidence, share[j] / background[j] - 1))
        evidence += PURITY_WEIGHT * max(0.0, purity[i] - PURE)
        belief[i] *= math.exp(WEIGHT * evidence) if rates[i] <= beats_per_min / 2 + STEP_PER_MIN else 0.0
        best = i if belief[i] > belief[best] else best
    whole = total(belief)
    for i in range(len(rates)):
        belief[i] /= whole
    low, high = max(0, best - _PEAK_STEPS), best + _PEAK_STEPS + 1
    mass = total(belief[low:high])
    return best, mass, dot(belief[low:high], rates[low:]) / mass


def _surprise(spectrum: Spectrum, index: int, beats: int) -> float:
    """From the tail of a beta distribution, for the mixture or for the purest cue."""
    usual = min(spectrum.background.item(index), 0.96)
    share = min(max(spectrum.share.item(index), usual), 0.97)
    divergence = usual * math.log(usual / share) + (1 - usual) * math.log((1 - usual) / (1 - share))
    impurity = max(1 - spectrum.purity.item(index), 0.03)
    single = -min(PURITY_FREEDOM, 0.4 * beats) * math.log(impurity) - PURITY_DISCOUNT
    return max(min(beats, INDEPENDENT_BEATS) * divergence, single)


class Ridge:
    """A belief over the rates, even at first, as the beats see them: up to half the heart rate."""

    def __init__(self) -> None:
        self._belief = _EVEN
        self._proof, self._proven = 0.0, False
        self.index, self.rate_per_min = 0, 0.0
        self.confidence = 0.0
        """From 0 to 1; at least 1/2 only for a peak that has been proven."""

    def update(self, spectrum: Spectrum, beats_per_min: float, beats: int) -> None:
        """Take one second's spectrum, which came from this many `beats`."""
        if _surprise(spectrum, self.index, beats) < KEPT:
            seen = max(1, int(RATES_PER_MIN.searchsorted(beats_per_min / 2)))
            rival = int((spectrum.share / spectrum.background)[:seen].argmax())
            if _surprise(spectrum, rival, beats) > 2 * EVIDENT:
                # The rate has plainly moved, and the old belief would take long to wear off.
                self._belief = _EVEN
        self._belief = _drifted(self._belief)
        self.index, mass, rate_per_min = _observe(
            RATES_PER_MIN, spectrum.share, spectrum.background, spectrum.purity, beats_per_min, self._belief
        )
        if abs(rate_per_min - self.rate_per_min) > 1.5 * PEAK_PER_MIN:
            self.disprove()
        self.rate_per_min = rate_per_min

        surprise = _surprise(spectrum, self.index, beats)
        self._proof = min(max(0.0, self._proof + surprise - (KEPT if self._proven else ADMITTED)), MOST_PROOF)
        self._proven = self._proof > (0.0 if self._proven else PROOF)
        if self._proven and surprise > (EVIDENT if rate_per_min > ALTERNATING * beats_per_min else GONE):
            # The odds against the other rates, and then the peak's own strength.
            self.confidence = max(mass**2, min(1.0, surprise / EVIDENT / 2)) * (1 - math.exp(-surprise) / 2)
        else:
            self.confidence = mass * self._proof / MOST_PROOF / 2

    def disprove(self) -> None:
        """Make the peak prove itself afresh."""
        self._proof, self._proven = 0.0, False

    def wait(self) -> None:
        """Let a second pass without a spectrum."""
        self._belief = _drifted(self._belief)
        self._proof = max(0.0, self._proof - KEPT)
        self._proven, self.confidence = self._proven and self._proof > 0, 0.0
