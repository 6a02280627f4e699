"""The breath network, and then the respiration rate network, which reads its outputs."""

import math
from functools import partial

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from dsp.vitals.kinds import KINDS
from dsp.vitals.network import network
from dsp.vitals.respiration.breaths import EVERY_S, LONG_PAUSE, PAUSED, RATE, SCALE, SEEN, breath_inputs
from dsp.vitals.respiration.modulations import HISTORY_S, POSITION_RATE_HZ
from dsp.vitals.respiration.rate_inputs import GRID, rate_inputs
from tools.training import filtering, probe
from tools.training.breathing.examples import FIRST_S, breath_truth, evidence, rate_truth
from tools.training.breathing.scenes import Library
from tools.training.breathing.traces import Trace, breathless
from tools.training.filtering import Sequences, Steadiness
from tools.training.stack import Stack, cross_entropy, laplace
from tools.training.workers import Arrays, each, gather

BREATH_DILATIONS = 1, 2, 4, 8, 16, 32, 32, 32, 8, 1
RATE_DILATIONS = 1, 2, 4, 12, 32, 2

BREATH_BATCH = 48

# The breath network needs many pauses.
BREATH_SCENE_S = 108
BREATH_SCENE_PAUSES = 0.35

# The filter must learn how seldom breathing changes.
RATE_SCENE_S = 136
RATE_SCENE_PAUSES = 0.12

# In so many of its scenes a pulse has no breathing, so that no ripple or chance rhythm passes for that.
BREATHLESS_SHARE = 0.05

# People change their breathing at will, so its filter must be ready to jump.
STEADINESS = Steadiness(told=0.4, least_chance=1e-6, window_weight=0.3)

# No sensor can be relied on to give these the signs that they had in training.
UNSIGNED = "mixture", "baseline", "modulations"


def breath_examples(library: Library, random: Generator) -> Arrays:
    """The inputs and the truth of some of a scene's estimates, each [example, row, position]."""
    trace = library.draw(random)
    layout = probe.layout("breaths")
    inputs = []
    truths = []
    kept = []
    for end, found in evidence(trace):
        inputs.append(layout.stack(breath_inputs(found, KINDS[trace.kind].bursts)))
        truths.append(breath_truth(trace, end, found.covered))
        near_pause = (trace.paused[max(0, end - 10 * POSITION_RATE_HZ) : end] == 1).any()
        kept.append(random.random() < (0.9 if near_pause else 0.5))
    return np.array(inputs, np.float16)[kept], np.array(truths, np.float16)[kept]


def breaths(random: Generator, effort: float) -> Stack:
    layout = probe.layout("breaths")
    library = Library(random, round(1_600 * effort), BREATH_SCENE_S, BREATH_SCENE_PAUSES, held_out=False)
    inputs, truth = map(
        torch.from_numpy, gather(random, partial(breath_examples, library), round(16_000 * effort))
    )
    unsigned = np.isin(layout.row_names, UNSIGNED)
    stack = Stack(layout, BREATH_DILATIONS, 5)
    with torch.no_grad():
        stack.bias[RATE] = math.log(15)

    def loss() -> Tensor:
        chosen = random.integers(len(inputs), size=BREATH_BATCH)
        rate, seen, paused, long_pause = truth[chosen].float().unbind(1)
        turned = unsigned & (random.random((BREATH_BATCH, len(unsigned))) < 0.2)
        outputs = stack(inputs[chosen] * torch.from_numpy(np.where(turned, -1, 1))[..., None])
        # The pause timer asks only about the newest seconds.
        newest = slice(-4 * POSITION_RATE_HZ, None)
        return (
            0.5 * laplace(outputs[:, RATE], outputs[:, SCALE], rate, least_scale=0.02)
            + cross_entropy(outputs[:, SEEN], seen)
            + cross_entropy(outputs[:, PAUSED], paused)
            + cross_entropy(outputs[:, LONG_PAUSE], long_pause)
            + 0.5 * cross_entropy(outputs[:, SEEN, newest], seen[:, newest])
            + 1.5 * cross_entropy(outputs[:, LONG_PAUSE, newest], long_pause[:, newest])
        )

    stack.fit(loss, round(22_000 * effort))
    return stack


def rate_sequence(library: Library, empty: list[Trace], random: Generator) -> Arrays:
    """One scene as `Sequences`."""
    trace = empty[random.integers(len(empty))] if random.random() < BREATHLESS_SHARE else library.draw(random)
    bursts = KINDS[trace.kind].bursts
    layout = probe.layout("resp_rate")
    breath_network = network("breaths")
    steps: list[filtering.Step] = []
    for end, found in evidence(trace):
        inputs, own_rate = rate_inputs(found, breath_network(breath_inputs(found, bursts)), bursts)
        steps.append((layout.stack(inputs), [own_rate], rate_truth(trace, end, found.covered)))
    return filtering.sequence(steps)


def _sequences(random: Generator, simulations: int, scenes: int, held_out: bool) -> Sequences:
    library = Library(random, max(1, simulations), RATE_SCENE_S, RATE_SCENE_PAUSES, held_out)
    empty = each(random, lambda own, _: breathless(own, RATE_SCENE_S), max(1, simulations // 3))
    return Sequences.of(gather(random, partial(rate_sequence, library, empty), scenes))


def resp_rate(random: Generator, effort: float) -> Stack:
    layout = probe.layout("resp_rate")
    data = _sequences(random, round(900 * effort), round(9_000 * effort), held_out=False)
    held_out = _sequences(random, round(100 * effort), round(500 * effort), held_out=True)
    model = filtering.untrained(layout, GRID, RATE_DILATIONS, measured=1, twice=False)
    findings = [rows for name, rows in layout.rows.items() if name.endswith("own_rate")]
    filtering.train_on_windows(random, model, data, round(14_000 * effort), dropped=findings)
    settled = (HISTORY_S - FIRST_S) // EVERY_S
    filtering.train_through_filter(random, model, data, round(2_000 * effort), settled, STEADINESS)
    filtering.calibrate(model, held_out)
    return model.stack
