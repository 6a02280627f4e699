"""Train a network along a grid of rates: on single windows, and then through the twin of the filter."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from scipy.optimize import minimize
from torch import Tensor
from torch.nn import functional

from dsp.arrays import Floats
from dsp.vitals.filter import CHOICES, JUMP_TO_NONE, LEAST_JUMP, LIKELIHOOD, MOVES, NONE, RateGrid
from dsp.vitals.network import InputLayout
from tools.training.stack import Stack, known_mean
from tools.training.workers import Arrays

# Windows overlap, so the filter is given only this share of what one window says by itself.
EVIDENCE_SHARE = 0.5

WINDOW_BATCH = 80

# So many windows of a batch come without the inputs that are to be dropped.
DROPPED_WINDOWS = 16

# Through the filter, a batch has as many whole sequences as make this many steps.
BATCH_STEPS = 330

FILTER_LEARNING_RATE = 0.002

# Beside the belief's log-likelihood, the weight of the reported rate's error in tolerances.
ERROR_WEIGHT = 1.5

Step = tuple[np.ndarray, Sequence[float], Sequence[float]]


class Sequences(NamedTuple):
    """Each is [scene, step, ...]."""

    inputs: Tensor
    measured: Tensor
    """Rates that are finer than the grid, or NaN."""
    truth: Tensor
    """The rate, and whether there is no rhythm; NaN where that is not known."""

    @staticmethod
    def of(arrays: Arrays) -> "Sequences":
        return Sequences(*map(torch.from_numpy, arrays))


def sequence(steps: Sequence[Step]) -> Arrays:
    """The fields of `Sequences` for one scene."""
    inputs, measured, truth = zip(*steps, strict=True)
    return np.array([inputs], np.float16), np.array([measured], np.float32), np.array([truth], np.float32)


class Steadiness(NamedTuple):
    """How far training makes the filter hold on to its rate, rather than jump to one that looks better."""

    told: float
    """The share of the sequences that is told the truth once. In use the filter has mostly had the right
    rate for minutes, but a scene is short and may be harsh from its start."""
    least_chance: float
    """A belief that has lost the rate costs no more than this chance does, or it would always hedge."""
    window_weight: float
    """That of each window's own loss, which keeps the filter from coasting where the windows disagree."""


class Filtered(NamedTuple):
    """A network along a grid of rates, and how its filter is stepped."""

    stack: Stack
    grid: RateGrid
    twice: bool
    """The filter takes two steps for each of the sequences', whose evidence then stands for both."""


def untrained(
    layout: InputLayout, grid: RateGrid, dilations: Sequence[int], measured: int, twice: bool
) -> Filtered:
    stack = Stack(layout, dilations, CHOICES.start + 1 + measured)
    with torch.no_grad():
        stack.bias[MOVES] = torch.tensor([0.0, 0, -1, -5])
        stack.head[MOVES.start :] = 0
    return Filtered(stack, grid, twice)


@cache
def _moves(grid: RateGrid) -> Tensor:
    """[move, to, from]: the three drifts, and the jump."""
    count = len(grid.rates)
    moves = np.zeros((4, count + 1, count + 1))
    for move, drift, stays in zip(moves, grid.drifts, grid.stays, strict=False):
        move[:-1, :-1] = stays * np.exp(-np.minimum(np.abs(grid.rates[:, None] - grid.rates) / drift, 30))
        move[-1, -1] = 1
    moves[3, :-1] = (1 - JUMP_TO_NONE) / count
    moves[3, -1] = JUMP_TO_NONE
    return torch.tensor(moves).float()


def _near(grid: RateGrid, rates: Floats) -> Floats:
    """[..., step of the grid]: the share of each step that is within the tolerance of each of `rates`."""
    distances = np.abs(grid.rates - rates[..., None])
    return np.asarray(np.clip((grid.tolerance - distances) / grid.step + 0.5, 0, 1))


def _right_states(grid: RateGrid, truth: Tensor) -> Tensor:
    """[..., state]: a bell at the true rate; every rate if only that is unknown; or no rhythm."""
    rate = truth[..., :1]
    none = truth[..., 1:]
    rate = rate.clamp(grid.rates[0], grid.rates[-1])
    distances = (torch.tensor(grid.rates).float() - rate.nan_to_num()) / (0.4 * grid.tolerance)
    bells = torch.where(rate.isfinite(), torch.exp(-0.5 * distances.clamp(-8, 8) ** 2), 1)
    return torch.cat([bells * (none != 1), none != 0], -1)


def _log_likelihoods(outputs: Tensor) -> tuple[Tensor, Tensor]:
    """Those of the states, less the highest rate's, and each output's mean under them."""
    top = outputs[..., LIKELIHOOD, :].amax(-1, keepdim=True)
    rates = (outputs[..., LIKELIHOOD, :] - top).clamp(min=-30)
    pooled = (outputs * rates.softmax(-1)[..., None, :]).sum(-1)
    return torch.cat([rates, (pooled[..., NONE, None] - top).clamp(-30, 30)], -1), pooled


def _log_prior(grid: RateGrid, data: Sequences) -> Tensor:
    """How common each state is among the scenes. Given that, a network need not favour the usual rates."""
    truth = data.truth[:, ::4].flatten(0, 1)
    right = _right_states(grid, truth[truth[:, 0].isfinite() | (truth[:, 1] == 1)])
    return ((right / right.sum(1, keepdim=True)).mean(0) + 0.1 / len(grid.rates)).log()


def _window_loss(log_likelihoods: Tensor, log_prior: Tensor, right: Tensor) -> Tensor:
    chances = (log_likelihoods / EVIDENCE_SHARE + log_prior).log_softmax(-1)
    return -(chances + (right + 1e-9).log()).logsumexp(-1).mean()


def train_on_windows(
    random: Generator, model: Filtered, data: Sequences, steps: int, dropped: Sequence[slice] = ()
) -> None:
    """Most of the learning, as a batch of unrelated windows teaches far more than one of a few scenes."""
    inputs = data.inputs.flatten(0, 1)
    truth = data.truth.flatten(0, 1)
    log_prior = _log_prior(model.grid, data)
    known = truth[:, 1].isfinite().nonzero()[:, 0]

    def loss() -> Tensor:
        chosen = known[random.integers(len(known), size=WINDOW_BATCH)]
        batch = inputs[chosen]
        for rows in dropped:
            batch[:DROPPED_WINDOWS, rows] = 0
        log_likelihoods, _ = _log_likelihoods(model.stack(batch))
        return _window_loss(log_likelihoods, log_prior, _right_states(model.grid, truth[chosen]))

    model.stack.fit(loss, steps)


class Beliefs(NamedTuple):
    """Each is [scene, step, ...]."""

    chances: Tensor
    rate: Tensor
    log_likelihoods: Tensor


def believe(model: Filtered, batch: Sequences, told: dict[int, Tensor] | None = None) -> Beliefs:
    """Step the filter. `told` has, for some steps, the scenes that are given the truth after that step."""
    stack, grid, twice = model
    outputs = stack(batch.inputs.flatten(0, 1)).unflatten(0, batch.inputs.shape[:2])
    log_likelihoods, pooled = _log_likelihoods(outputs)
    evidence = log_likelihoods.exp().unbind(1)
    shares = (pooled[..., MOVES].softmax(-1) + torch.tensor([0, 0, 0, LEAST_JUMP]))[..., None].unbind(1)
    belief = _moves(grid)[-1, :, 0].expand(len(outputs), -1)
    moves = _moves(grid).flatten(0, 1).T
    beliefs = []
    for step in range(outputs.shape[1]):
        for used in (step - 1, step) if step and twice else (step,):
            belief = ((belief @ moves).unflatten(1, (4, -1)) * shares[used]).sum(1) * evidence[used]
            belief = belief / belief.sum(1, keepdim=True)
        beliefs.append(belief)
        if told and step in told:
            right = _right_states(grid, batch.truth[:, step])
            belief = torch.where(told[step][:, None], right / right.sum(1, keepdim=True), belief)
    chances = torch.stack(beliefs, 1)
    neighbours = torch.tensor(_near(grid, grid.rates)).float()
    peak = chances[..., :-1] * neighbours[(chances[..., :-1] @ neighbours).argmax(-1)] + 1e-20
    own = (peak @ torch.tensor(grid.rates).float() / peak.sum(-1))[..., None]
    choices = torch.cat([own, batch.measured.nan_to_num(-99)], -1)
    merits = pooled[..., CHOICES].masked_fill((choices - own).abs() > grid.tolerance, -torch.inf)
    return Beliefs(chances, (functional.softmax(merits, -1) * choices).sum(-1), log_likelihoods)


def train_through_filter(
    random: Generator, model: Filtered, data: Sequences, steps: int, settled: int, steadiness: Steadiness
) -> None:
    """From step `settled` of a sequence on, the inputs no longer show that it has just begun."""
    grid = model.grid
    log_prior = _log_prior(grid, data)

    def loss() -> Tensor:
        chosen = random.integers(len(data.inputs), size=BATCH_STEPS // data.inputs.shape[1])
        batch = Sequences(*(part[chosen] for part in data))
        true_rate = batch.truth[..., 0]
        told = (torch.rand(len(chosen)) < steadiness.told) & true_rate[:, settled].isfinite()
        found = believe(model, batch, {settled: told})
        right = _right_states(grid, batch.truth)
        error = ((found.rate - true_rate.nan_to_num()).abs() / grid.tolerance).clamp(max=1)
        return (
            -((found.chances * right).sum(-1) + steadiness.least_chance).log().mean()
            + ERROR_WEIGHT * known_mean(error, true_rate)
            + steadiness.window_weight * _window_loss(found.log_likelihoods, log_prior, right)
        )

    model.stack.fit(loss, steps, FILTER_LEARNING_RATE)


def calibrate(model: Filtered, data: Sequences) -> None:
    """Fit Platt's slope and offset, on people whom the networks have not seen."""
    grid = model.grid
    with torch.no_grad():
        batches = zip(*(part.split(16) for part in data), strict=True)
        parts = [believe(model, Sequences(*batch))[:2] for batch in batches]
    chances, rate = (torch.cat(part).double().numpy() for part in zip(*parts, strict=True))
    true_rate, none = data.truth.numpy().transpose(2, 0, 1)
    known = np.isfinite(true_rate) | (none == 1)
    mass = np.clip((_near(grid, rate) * chances[..., :-1]).sum(-1), 1e-9, 1 - 1e-9)[known]
    right = (np.abs(rate - true_rate) <= grid.tolerance)[known]
    log_odds = np.log(mass / (1 - mass))

    def cross_entropy(line: Floats) -> float:
        return float(np.logaddexp(0, (1 - 2 * right) * (line[0] * log_odds + line[1])).mean())

    fit = minimize(cross_entropy, [1.0, 0.0])
    print(f"held out: {right.mean():.3f} right, cross-entropy {fit.fun:.4f}, calibration {fit.x.round(3)}")
    model.stack.calibration = fit.x.tolist()
