"""A Bayesian filter over a grid of rates and one more state, in which there is no rhythm at all.

Each second a network that convolves along the grid gives every state's log-likelihood, and says how freely
the rate may have moved. It was trained through this filter, so its evidence allows for overlapping windows.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats
from dsp.jit import helper, kernel
from dsp.reductions import dot, total

# The network's outputs. All but the first are averaged over the grid, weighted by the likelihood.
LIKELIHOOD = 0  # the log-likelihood of each rate
NONE = 1  # that of no rhythm
MOVES = slice(2, 6)  # the log weights of the three drifts and of the jump
CHOICES = slice(6, None)  # those of the filter's own rate and of each measured one
_FIRST_MOVE: int = MOVES.start

# The share of a jump that ends in no rhythm.
JUMP_TO_NONE = 0.2

# The least chance of a jump in any step, so that no belief is ever final.
LEAST_JUMP = 1e-6


class RateGrid:
    """The rates that a filter tells apart, and the ways in which a rate moves in a step.

    It drifts by one of three Laplace distributions, whose scales are `drifts`, or it jumps to anywhere.
    """

    def __init__(self, rates: Floats, drifts: tuple[float, float, float], tolerance: float) -> None:
        self.rates = rates
        self.drifts = drifts
        self.tolerance = tolerance
        self.step = rates.item(1) - rates.item(0)
        self.decays = np.exp(-self.step / np.array(drifts))
        index = np.arange(len(rates))
        decays = self.decays[:, None]
        self.stays = (1 - decays) / (1 + decays - decays ** (index + 1) - decays ** (len(rates) - index))
        """[drift, rate]: the chance of staying at that rate."""


@kernel
def _within(belief: Floats, centre: float, reach: float) -> tuple[float, float]:
    """The belief within `reach` steps of `centre`, and its mean place."""
    mass = moment = 0.0
    for i in range(max(0, int(centre - reach)), min(len(belief) - 1, int(centre + reach) + 2)):
        share = belief[i] * min(max(reach - abs(i - centre) + 0.5, 0.0), 1.0)
        mass += share
        moment += share * i
    return mass, moment / mass


@helper
def _weigh(outputs: Floats, likelihood: Floats, pooled: Floats) -> None:
    """Write every state's likelihood, and each output's mean under it."""
    count = outputs.shape[1]
    top = -math.inf
    for i in range(count):
        top = max(top, outputs[LIKELIHOOD, i])
    for i in range(count):
        likelihood[i] = math.exp(max(outputs[LIKELIHOOD, i] - top, -30.0))
    for row in range(len(outputs)):
        pooled[row] = dot(outputs[row], likelihood) / total(likelihood[:count])
    likelihood[count] = math.exp(max(-30.0, min(30.0, pooled[NONE] - top)))


@helper
def _move(belief: Floats, weights: Floats, decays: Floats, stays: Floats, moved: Floats) -> None:
    """Write the belief after a step. `weights` holds the logs of the four moves' weights, and is spent."""
    count = len(belief) - 1
    for move in range(4):
        weights[move] = math.exp(max(-50.0, min(50.0, weights[move])))
    whole = total(weights)
    jump = weights[3] / whole + LEAST_JUMP
    for i in range(count):
        moved[i] = jump * (1 - JUMP_TO_NONE) / count
    moved[count] = jump * JUMP_TO_NONE
    for drift in range(3):
        share = weights[drift] / whole
        moved[count] += share * belief[count]
        # A Laplace distribution is one decay up the grid and one down.
        up = down = 0.0
        for i in range(count):
            j = count - 1 - i
            up = up * decays[drift] + belief[i] * stays[drift, i]
            moved[i] += share * up
            moved[j] += share * down
            down = (down + belief[j] * stays[drift, j]) * decays[drift]


@kernel
def _step(
    outputs: Floats, decays: Floats, stays: Floats, reach: float, belief: Floats, pooled: Floats, work: Floats
) -> float:
    """Move the belief and weigh in the evidence. Returns the place of its peak on the grid."""
    moved = work[0]
    likelihood = work[1]
    _weigh(outputs, likelihood, pooled)
    _move(belief, pooled[_FIRST_MOVE : _FIRST_MOVE + 4], decays, stays, moved)
    evidence = dot(moved, likelihood)
    for i in range(len(belief)):
        belief[i] = moved[i] * likelihood[i] / evidence
    most = peak = 0.0
    for i in range(len(belief) - 1):
        mass, place = _within(belief, float(i), reach)
        if mass > most:
            most = mass
            peak = place
    return peak


class Belief(NamedTuple):
    """What the filter holds after one step."""

    rate: float
    confidence: float
    """The chance that there is a rhythm, and that its rate is within the grid's tolerance of `rate`."""
    roughly_right: float
    """The same for twice the tolerance. Beyond that a rate is wrong, and not just inexact."""
    none: float
    """The chance that there is no rhythm."""


class RateFilter:
    """Carries the belief from step to step."""

    def __init__(self, grid: RateGrid, calibration: Sequence[float]) -> None:
        self._grid = grid
        self._calibration = calibration
        self._belief = np.full(len(grid.rates) + 1, (1 - JUMP_TO_NONE) / len(grid.rates))
        self._belief[-1] = JUMP_TO_NONE
        self._work = np.empty((2, len(self._belief)))

    def update(self, outputs: Floats, measured: Sequence[float] = ()) -> Belief:
        """Take the network's outputs, [output, rate].

        `measured` are rates that are finer than the grid, or NaN. The network chooses among the filter's own
        rate and those of them that are near it.
        """
        grid = self._grid
        pooled = np.empty(len(outputs))
        reach = grid.tolerance / grid.step
        place = _step(outputs, grid.decays, grid.stays, reach, self._belief, pooled, self._work)
        own = grid.rates.item(0) + place * grid.step
        choices = zip((own, *measured), pooled[CHOICES].tolist(), strict=True)
        rates, merits = zip(*[one for one in choices if abs(one[0] - own) <= grid.tolerance], strict=True)
        rate = sum(share * rate for share, rate in zip(_shares(merits), rates, strict=True))
        place = (rate - grid.rates.item(0)) / grid.step
        return Belief(rate, self._chance(place, reach), self._chance(place, 2 * reach), self._belief.item(-1))

    def wait(self) -> None:
        """Let a step pass without evidence: a middling drift, or now and then a jump."""
        outputs = np.zeros((CHOICES.start + 1, len(self._grid.rates)))
        outputs[MOVES] = [[-9], [0], [-9], [-3]]
        self.update(outputs)

    def chance_between(self, lowest: float, highest: float) -> float:
        """That there is a rhythm with a rate in this range."""
        first, last = self._grid.rates.searchsorted((lowest, highest))
        return float(self._belief[first:last].sum())

    def _chance(self, place: float, reach: float) -> float:
        """The belief within `reach` steps of `place`, calibrated."""
        mass = min(max(_within(self._belief, place, reach)[0], 1e-9), 1 - 1e-9)
        slope, offset = self._calibration
        return float(1 / (1 + math.exp(-offset) * (1 / mass - 1) ** slope))


def _shares(log_weights: Sequence[float]) -> list[float]:
    top = max(log_weights)
    weights = [math.exp(value - top) for value in log_weights]
    whole = sum(weights)
    return [weight / whole for weight in weights]
