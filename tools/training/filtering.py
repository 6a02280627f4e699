"""Train a network along a grid of rates through the twin of `dsp.vitals.filter`, and calibrate the result."""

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
from tools.training.stack import Stack, known_mean

# The weight of the reported rate's error, in tolerances, against the belief's log-likelihood.
ERROR_WEIGHT = 1.5

# A batch has as many whole sequences as make this many steps.
BATCH_STEPS = 320

# In use the filter has mostly had the right rate for minutes, but a scene is short and may be harsh from its
# start. So this share of the sequences is told the truth once, or the filter would learn to jump too readily.
TOLD = 0.7

Step = tuple[np.ndarray, Sequence[float], Sequence[float]]


class Sequences(NamedTuple):
    """Each is [scene, step, ...]."""

    inputs: Tensor
    measured: Tensor
    """Rates that are finer than the grid, or NaN."""
    truth: Tensor
    """The rate, and whether there is no rhythm; NaN where that is not known."""


def sequences(steps: list[Step], scenes: int) -> Sequences:
    """From the steps of equally long scenes, one after another."""
    inputs, measured, truth = zip(*steps, strict=True)
    arrays = np.array(inputs), np.array(measured, np.float32), np.array(truth, np.float32)
    return Sequences(*(torch.from_numpy(array).unflatten(0, (scenes, -1)) for array in arrays))


class Filtered(NamedTuple):
    """A network along a grid of rates, and how its filter is stepped."""

    stack: Stack
    grid: RateGrid
    twice: bool
    """The filter takes two steps for each of the sequences', whose evidence then stands for both."""


@cache
def _moves(grid: RateGrid) -> Floats:
    """[move, to, from]: the three drifts, and the jump."""
    count = len(grid.rates)
    moves = np.zeros((4, count + 1, count + 1))
    for move, drift, stays in zip(moves, grid.drifts, grid.stays, strict=False):
        move[:-1, :-1] = stays * np.exp(-np.minimum(np.abs(grid.rates[:, None] - grid.rates) / drift, 30))
        move[-1, -1] = 1
    moves[3, :-1], moves[3, -1] = (1 - JUMP_TO_NONE) / count, JUMP_TO_NONE
    return moves


def _near(grid: RateGrid, rates: Floats) -> Floats:
    """[..., step of the grid]: the share of each step that is within the tolerance of each of `rates`."""
    return np.asarray(
        np.clip((grid.tolerance - np.abs(grid.rates - rates[..., None])) / grid.step + 0.5, 0, 1)
    )


def _bells(grid: RateGrid, true_rate: Tensor) -> Tensor:
    """[..., rate]: 1 at the truth, and everywhere if that is not known."""
    distances = (torch.tensor(grid.rates).float() - true_rate.nan_to_num()[..., None]) / (
        0.4 * grid.tolerance
    )
    return torch.where(true_rate.isfinite()[..., None], torch.exp(-0.5 * distances.clamp(-8, 8) ** 2), 1)


def believe(
    model: Filtered, inputs: Tensor, measured: Tensor, told: dict[int, Tensor] | None = None
) -> tuple[Tensor, Tensor]:
    """The belief [scene, step, state] and the reported rate [scene, step].

    `told` has, for some steps, each scene's rate or NaN. It replaces the belief once that step is over.
    """
    stack, grid, twice = model
    outputs = stack(inputs.flatten(0, 1)).unflatten(0, inputs.shape[:2])
    top = outputs[:, :, LIKELIHOOD].amax(-1, keepdim=True)
    likelihood = (outputs[:, :, LIKELIHOOD] - top).clamp(min=-30).exp()
    pooled = (outputs * likelihood[:, :, None]).sum(-1) / likelihood.sum(-1, keepdim=True)
    evidence = torch.cat([likelihood, (pooled[..., NONE, None] - top).clamp(-30, 30).exp()], -1).unbind(1)
    shares = (pooled[..., MOVES].softmax(-1) + torch.tensor([0, 0, 0, LEAST_JUMP]))[..., None].unbind(1)
    moves, rates = torch.tensor(_moves(grid)).float(), torch.tensor(grid.rates).float()
    belief, beliefs, moves = moves[-1, :, 0].expand(len(inputs), -1), [], moves.flatten(0, 1).T
    for step in range(inputs.shape[1]):
        for used in (step - 1, step) if step and twice else (step,):
            belief = ((belief @ moves).unflatten(1, (4, -1)) * shares[used]).sum(1) * evidence[used]
            belief = belief / belief.sum(1, keepdim=True)
        beliefs.append(belief)
        if told and step in told:
            bell = functional.pad(_bells(grid, told[step]), (0, 1))
            belief = torch.where(told[step].isfinite()[:, None], bell / bell.sum(1, keepdim=True), belief)
    belief, neighbours = torch.stack(beliefs, 1), torch.tensor(_near(grid, grid.rates)).float()
    peak = belief[..., :-1] * neighbours[(belief[..., :-1] @ neighbours).argmax(-1)] + 1e-20
    own = (peak @ rates / peak.sum(-1))[..., None]
    choices = torch.cat([own, measured.nan_to_num(-99)], -1)
    merits = pooled[..., CHOICES].masked_fill((choices - own).abs() > grid.tolerance, -torch.inf)
    return belief, (merits.softmax(-1) * choices).sum(-1)


def loss(model: Filtered, batch: Sequences, told_at: int) -> Tensor:
    grid, (true_rate, none) = model.grid, batch.truth.unbind(-1)
    true_rate = torch.where((true_rate > grid.rates[0]) & (true_rate < grid.rates[-1]), true_rate, torch.nan)
    told = torch.where(torch.rand(len(true_rate)) < TOLD, true_rate[:, told_at], torch.nan)
    belief, rate = believe(model, batch.inputs, batch.measured, {told_at: told})
    right = torch.where(none == 1, belief[..., -1], (belief[..., :-1] * _bells(grid, true_rate)).sum(-1))
    error = ((rate - true_rate.nan_to_num()).abs() / grid.tolerance).clamp(max=1)
    return known_mean(-(right + 1e-6).log(), none) + ERROR_WEIGHT * known_mean(error, true_rate)


def train(
    random: Generator,
    grid: RateGrid,
    dilations: Sequence[int],
    data: Sequences,
    steps: int,
    *,
    twice: bool,
    settled: int,
) -> Filtered:
    """From step `settled` of a sequence on, the inputs no longer show that it has just begun."""
    stack = Stack(data.inputs.shape[2], dilations, CHOICES.start + 1 + data.measured.shape[2])
    with torch.no_grad():
        stack.bias[MOVES] = torch.tensor([0.0, 0, -1, -4])
    model = Filtered(stack, grid, twice)

    def batch_loss() -> Tensor:
        chosen = random.integers(len(data.inputs), size=BATCH_STEPS // data.inputs.shape[1])
        return loss(model, Sequences(*(part[chosen] for part in data)), settled)

    stack.fit(batch_loss, steps)
    return model


def calibration(model: Filtered, data: Sequences) -> list[float]:
    """Platt's slope and offset, on people whom the networks have not seen."""
    grid, batches = model.grid, zip(data.inputs.split(16), data.measured.split(16), strict=True)
    with torch.no_grad():
        parts = [believe(model, *batch) for batch in batches]
    belief, rate = (torch.cat(part).double().numpy() for part in zip(*parts, strict=True))
    true_rate, none = data.truth.numpy().transpose(2, 0, 1)
    known = np.isfinite(true_rate) | (none == 1)
    mass = np.clip((_near(grid, rate) * belief[..., :-1]).sum(-1), 1e-9, 1 - 1e-9)[known]
    right, log_odds = (np.abs(rate - true_rate) <= grid.tolerance)[known], np.log(mass / (1 - mass))

    def cross_entropy(line: Floats) -> float:
        return float(np.logaddexp(0, (1 - 2 * right) * (line[0] * log_odds + line[1])).mean())

    fit = minimize(cross_entropy, [1.0, 0.0])
    print(f"held out: {right.mean():.3f} right, cross-entropy {fit.fun:.4f}, calibration {fit.x.round(3)}")
    return list(fit.x.tolist())
