"""The breath network, and then the breath line network, which reads its outputs."""

import math
from collections.abc import Iterator

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from dsp.arrays import Floats
from dsp.vitals.kinds import KINDS
from dsp.vitals.network import network
from dsp.vitals.respiration.breaths import (
    CUES,
    EVERY_S,
    LONG_PAUSE,
    LONG_S,
    PAUSED,
    RATE,
    SCALE,
    SEEN,
    CueMixer,
    Evidence,
)
from dsp.vitals.respiration.cues import (
    HISTORY_S,
    INTERVAL,
    POSITION_RATE_HZ,
    POSITIONS,
    TIME,
)
from dsp.vitals.respiration.lines import GRID, line_inputs
from tools.training import filtering
from tools.training.filtering import Sequences, Step
from tools.training.library import Library
from tools.training.stack import Stack, laplace, progress, surprise
from tools.training.takes import Take

BREATH_DILATIONS = 1, 2, 4, 8, 16, 32, 32, 32, 8, 1
LINE_DILATIONS = 1, 2, 4, 12, 32

FIRST_S = 12

# The length of a scene, and the chance of a pause in it. The breath network needs many pauses; the filter
# must learn how seldom breathing changes.
SHORT_SCENES, LONG_SCENES = (100, 0.3), (172, 0.15)


def evidence(take: Take) -> Iterator[tuple[int, Evidence]]:
    """What the estimator would have had before it at each estimate, and the position that ends it."""
    mixer, steps = CueMixer(take.kind, KINDS[take.kind].bursts), np.r_[np.zeros(POSITIONS), take.steps]
    # A beat is measured once it is over.
    ready_s = np.maximum.accumulate(take.rows[:, TIME] + 0.7 * take.rows[:, INTERVAL] + 0.15)
    for time_s in range(FIRST_S, len(take.steps) // POSITION_RATE_HZ + 1, EVERY_S):
        rows = take.rows[take.rows[:, TIME].searchsorted(time_s - HISTORY_S) : ready_s.searchsorted(time_s)]
        end = time_s * POSITION_RATE_HZ
        yield end, mixer.read(time_s, rows, steps[end : end + POSITIONS], take.grids_hz)


def _lasted_s(paused: Floats) -> Floats:
    index = np.arange(len(paused))
    return np.asarray((index - np.maximum.accumulate(np.where(paused == 1, 0, index))) / POSITION_RATE_HZ)


def _breath_truth(take: Take, end: int) -> Floats:
    """[log rate, seen, paused, long pause; position]"""
    lasted_s, truth = _lasted_s(take.paused), np.full((4, POSITIONS + end), np.nan)
    rate, paused = take.rate[:end], take.paused[:end]
    truth[:, POSITIONS:] = (
        np.log(np.where(rate > 0, rate, np.nan)),
        np.where(np.isnan(rate) & take.shows, np.nan, (1 - paused) * take.shows),
        paused,
        np.where(abs(lasted_s[:end] - LONG_S + 1.5) < 1.5, np.nan, paused * (lasted_s[:end] >= LONG_S)),
    )
    # A pause whose start is out of sight cannot be told from breathing that does not show.
    began = np.arange(end) - lasted_s[:end] * POSITION_RATE_HZ
    truth[2:, POSITIONS:][:, (paused == 1) & (began < max(0, end - POSITIONS) + 10 * POSITION_RATE_HZ)] = (
        np.nan
    )
    return truth[:, -POSITIONS:]


def breaths(random: Generator, effort: float) -> None:
    library, examples, truths = Library(random, round(1_000 * effort), SHORT_SCENES, held_out=False), [], []
    for _ in progress(round(14_000 * effort), "Cutting scenes"):
        take = library.draw()
        for end, found in evidence(take):
            if random.random() < (0.9 if take.paused[end - 1] == 1 else 0.45):
                examples.append(found.inputs.astype(np.float16))
                truths.append(_breath_truth(take, end).astype(np.float16))
    inputs, truth = torch.from_numpy(np.array(examples)), torch.from_numpy(np.array(truths))
    stack = Stack(inputs.shape[1], BREATH_DILATIONS, 5)
    with torch.no_grad():
        stack.bias[RATE] = math.log(15)

    def loss() -> Tensor:
        chosen = random.integers(len(inputs), size=48)
        batch, (rate, seen, paused, long_pause) = inputs[chosen], truth[chosen].float().unbind(1)
        # No sensor's cues can be relied on to have the signs that these had.
        signs = torch.from_numpy(random.choice([-1, 1], (len(batch), batch.shape[1], 1), p=[0.2, 0.8]))
        signs[:, 2 : CUES.start] = 1
        outputs = stack(batch * signs)
        newest = slice(-4 * POSITION_RATE_HZ, None)
        return (
            0.5 * laplace(outputs[:, RATE], outputs[:, SCALE], rate, least_scale=0.02)
            + surprise(outputs[:, SEEN], seen)
            + surprise(outputs[:, PAUSED], paused)
            + surprise(outputs[:, LONG_PAUSE], long_pause)
            + surprise(outputs[:, LONG_PAUSE, newest], long_pause[:, newest])
        )

    stack.fit(loss, round(14_000 * effort))
    stack.save("breaths")


def _sequences(library: Library, scenes: int) -> Sequences:
    steps: list[Step] = []
    breath_network = network("breaths")
    for _ in progress(scenes, "Cutting scenes"):
        take = library.draw()
        lasted_s = _lasted_s(take.paused)
        for end, found in evidence(take):
            inputs, measured = line_inputs(found, breath_network(found.inputs))
            rate = take.mean_rate.item(end - 1)
            none = 1.0 if not take.shows or lasted_s[end - 1] > LONG_S + 3 else 0.0 if rate > 0 else math.nan
            steps.append((inputs.astype(np.float16), measured, (math.nan if none else rate, none)))
    return filtering.sequences(steps, scenes)


def breath_lines(random: Generator, effort: float) -> None:
    data = _sequences(
        Library(random, round(700 * effort), LONG_SCENES, held_out=False), round(7_000 * effort)
    )
    settled = (HISTORY_S - FIRST_S) // EVERY_S
    model = filtering.train(
        random, GRID, LINE_DILATIONS, data, round(4_500 * effort), twice=False, settled=settled
    )
    held_out = _sequences(
        Library(random, round(60 * effort), LONG_SCENES, held_out=True), round(500 * effort)
    )
    model.stack.save("breath_lines", filtering.calibration(model, held_out))
