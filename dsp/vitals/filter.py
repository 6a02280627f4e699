"""A Bayesian filter over a grid of rates and one more state, in which there is no rhythm at all.

Each second a network that convolves along the grid gives every state's log-likelihood, and says how freely
the rate may have moved. It was trained through this filter, so its evidence allows for overlapping windows.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats
from dsp.jit import kernel
from dsp.reductions import dot, total

# The network's outputs. All but the first are averaged over the grid, weighted by the likelihood.
LIKELIHOOD, NONE, MOVES, CHOICES = 0, 1, slice(2, 6), slice(6, None)
_FIRST_MOVE: int = MOVES.start

# The share of a jump that ends in no rhythm, and the least chance of a jump in any second.
JUMP_TO_NONE, LEAST_JUMP = 0.2, 1e-6


class RateGrid:
    """The rates that a filter tells apart, and the ways in which a rate moves in a step.

    It drifts by one of three Laplace distributions, whose scales are `drifts`, or it jumps to anywhere.
    """

    def __init__(self, rates: Floats, drifts: tuple[float, float, float], tolerance: float) -> None:
        self.rates, self.drifts, self.tolerance = rates, drifts, tolerance
        self.step = rates.item(1) - rates.item(0)
        self.decays = np.exp(-self.step / np.array(drifts))
        index, decays = np.arange(len(rates)), self.decays[:, None]
        self.stays = (1 - decays) / (1 + decays - decays ** (index + 1) - decays ** (len(rates) - index))
        """[drift, rate]: the chance of staying at that rate."""


@kernel
def _within(belief: Floats, centre: float, reach: float) -> tuple[float, float]:
    """The belief within `reach` steps of `centre`, and its mean place."""
    mass = moment = 0.0
    for i in range(max(0, int(centre - reach)), min(len(belief) - 1, int(centre + reach) + 2)):
        share = belief[i] * min(max(reach - abs(i - centre) + 0.5, 0.0), 1.0)
        mass, moment = mass + share, moment + share * i
    return mass, moment / mass


@kernel
def _step(
    outputs: Floats, decays: Floats, stays: Floats, reach: float, pooled: Floats, state: Floats
) -> float:
    """Move `state[0]`, the belief, and weigh in the evidence. Returns the place of its peak on the grid.

    The other rows of `state` are work space.
    """
    count, belief, moved, likelihood = outputs.shape[1], state[0], state[1], state[2]
    top = -math.inf
    for i in range(count):
        top = max(top, outputs[LIKELIHOOD, i])
    for i in range(count):
        likelihood[i] = math.exp(max(outputs[LIKELIHOOD, i] - top, -30.0))
    for row in range(len(outputs)):
        pooled[row] = dot(outputs[row], likelihood) / total(likelihood[:count])
    likelihood[count] = math.exp(max(-30.0, min(30.0, pooled[NONE] - top)))
    weights = 0.0
    for move in range(_FIRST_MOVE, _FIRST_MOVE + 4):
        pooled[move] = math.exp(max(-50.0, min(50.0, pooled[move])))
        weights += pooled[move]
    jump = pooled[_FIRST_MOVE + 3] / weights + LEAST_JUMP
    for i in range(count):
        moved[i] = jump * (1 - JUMP_TO_NONE) / count
    moved[count] = jump * JUMP_TO_NONE
    for drift in range(3):
        share, up, down = pooled[_FIRST_MOVE + drift] / weights, 0.0, 0.0
        moved[count] += share * belief[count]
        # A Laplace distribution is one decay up the grid and one down.
        for i in range(count):
            j = count - 1 - i
            up = up * decays[drift] + belief[i] * stays[drift, i]
            moved[i] += share * up
            moved[j] += share * down
            down = (down + belief[j] * stays[drift, j]) * decays[drift]
    evidence, most, peak = dot(moved, likelihood), 0.0, 0.0
    for i in range(count + 1):
        belief[i] = moved[i] * likelihood[i] / evidence
    for i in range(count):
        mass, place = _within(belief, float(i), reach)
        if mass > most:
            most, peak = mass, place
    return peak


class Belief(NamedTuple):
    """What the filter holds after one second."""

    rate: float
    confidence: float
    """The chance that there is a rhythm, and that its rate is within the grid's tolerance of `rate`."""
    none: float
    """The chance that there is no rhythm."""


class RateFilter:
    """Carries the belief from second to second."""

    def __init__(self, grid: RateGrid, calibration: Sequence[float]) -> None:
        self._grid, self._calibration = grid, calibration
        self._state = np.full((3, len(grid.rates) + 1), (1 - JUMP_TO_NONE) / len(grid.rates))
        self._state[0, -1] = JUMP_TO_NONE

    def update(self, outputs: Floats, measured: Sequence[float] = ()) -> Belief:
        """Take the network's outputs, [output, rate].

        `measured` are rates that are finer than the grid, or NaN. The network chooses among the filter's own
        rate and those of them that are near it.
        """
        grid, pooled, belief = self._grid, np.empty(len(outputs)), self._state[0]
        reach = grid.tolerance / grid.step
        place = _step(outputs, grid.decays, grid.stays, reach, pooled, self._state)
        own = grid.rates.item(0) + place * grid.step
        choices = zip((own, *measured), pooled[CHOICES].tolist(), strict=True)
        rates, merits = zip(*[one for one in choices if abs(one[0] - own) <= grid.tolerance], strict=True)
        rate = sum(share * rate for share, rate in zip(_shares(merits), rates, strict=True))
        mass = _within(belief, (rate - grid.rates.item(0)) / grid.step, reach)[0]
        mass = min(max(mass, 1e-9), 1 - 1e-9)
        slope, offset = self._calibration
        return Belief(rate, 1 / (1 + math.exp(-offset) * (1 / mass - 1) ** slope), belief.item(-1))

    def wait(self) -> None:
        """Let a step pass without evidence: a middling drift, or now and then a jump."""
        outputs = np.zeros((CHOICES.start + 1, len(self._grid.rates)))
        outputs[MOVES] = [[-9], [0], [-9], [-3]]
        self.update(outputs)


def _shares(log_weights: Sequence[float]) -> list[float]:
    top = max(log_weights)
    weights = [math.exp(value - top) for value in log_weights]
    total = sum(weights)
    return [weight / total for weight in weights]
