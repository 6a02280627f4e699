"""The beat network, and then the heart rate network, which reads its outputs."""

from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from dsp.vitals.heart.beats import ABSENT, BEAT, INTERVAL, SCALE, beat_inputs
from dsp.vitals.heart.rate_inputs import GRID
from dsp.vitals.kinds import KINDS
from dsp.vitals.network import InputLayout, Inputs
from tools.training import filtering, probe
from tools.training.filtering import Sequences, Steadiness
from tools.training.heart.examples import FrontEndView, beat_truth, rate_truth, rate_views, views
from tools.training.heart.scenes import draw
from tools.training.scene import Scene
from tools.training.stack import Stack, cross_entropy, laplace
from tools.training.workers import Arrays, gather

BEAT_DILATIONS = 1, 2, 4, 8, 16, 32, 2, 8, 24, 1

# Real wrists have no marked beats. Leaving them out also shows the rate network how far to trust
# the beat network on people whom it has never seen.
BEAT_MIX = {
    "recorded": 36,
    "composed": 26,
    "simulated": 13,
    "exercise": 9,
    "seismocardiogram": 5,
    "harmonic": 3,
    "nothing": 8,
}

BEAT_BATCH = 32

# So many of each batch come without single IMFs, as the waves of `dsp.analysis` do.
WITHOUT_IMFS = 4

RATE_DILATIONS = 1, 2, 4, 8, 16, 32, 20, 2

RATE_MIX = {
    "recorded": 32,
    "asystole": 1,
    "composed": 15,
    "simulated": 8,
    "exercise": 20,
    "collapse": 2.5,
    "wrist": 15,
    "seismocardiogram": 2,
    "harmonic": 3.5,
    "faded": 2,
    "flushed": 1,
    "nothing": 6.5,
    "idle": 1.5,
}

RATE_SCENE_S = 58
RATE_STEPS = 26
SETTLED_STEP = 4

# A stride often looks better than the pulse for a while, and must not take the filter over.
STEADINESS = Steadiness(told=0.85, least_chance=1e-3, window_weight=0.15)

BEAT_FINDINGS = "counted_rates", "own_rate", "newest_own_rate"


def usual_inputs(scene: Scene, view: FrontEndView) -> Inputs:
    return beat_inputs(view.cardiac, KINDS[scene.kind])


def beat_examples(
    random: Generator, held_out: bool = False, read: Callable[[Scene, FrontEndView], Inputs] = usual_inputs
) -> Arrays:
    """The inputs and the truth of one scene, each [example, row, position]."""
    scene = draw(random, BEAT_MIX, 34, held_out)
    inputs = []
    truths = []
    for view in views(random, scene, every_s=3):
        named = read(scene, view)
        inputs.append(InputLayout.of(named).stack(named))
        truths.append(beat_truth(scene, view))
    return np.array(inputs, np.float16), np.array(truths, np.float16)


def beat_loss(outputs: Tensor, truth: Tensor) -> Tensor:
    marks, intervals, absent = truth.float().unbind(1)
    return (
        4 * cross_entropy(outputs[:, BEAT], marks)
        + 0.25 * laplace(outputs[:, INTERVAL], outputs[:, SCALE], intervals, least_scale=0.01)
        + cross_entropy(outputs[:, ABSENT], absent)
    )


def fit_beats(random: Generator, layout: InputLayout, inputs: Tensor, truth: Tensor, steps: int) -> Stack:
    stack = Stack(layout, BEAT_DILATIONS, 4)

    def loss() -> Tensor:
        chosen = random.integers(len(inputs), size=BEAT_BATCH)
        batch = inputs[chosen]
        batch[:WITHOUT_IMFS, layout.rows["imfs"]] = 0
        return beat_loss(stack(batch), truth[chosen])

    stack.fit(loss, steps)
    return stack


def beats(random: Generator, effort: float) -> Stack:
    inputs, truth = map(torch.from_numpy, gather(random, beat_examples, round(24_000 * effort)))
    return fit_beats(random, probe.layout("beats"), inputs, truth, round(42_000 * effort))


def rate_sequence(random: Generator, held_out: bool = False) -> Arrays:
    """One scene as `Sequences`. Neighbouring seconds say nearly the same, so only every other one is kept."""
    scene = draw(random, RATE_MIX, RATE_SCENE_S, held_out)
    layout = probe.layout("heart_rate")
    steps = [
        (layout.stack(inputs), found.rates_bpm, rate_truth(scene, view))
        for view, found, inputs in rate_views(random, scene, every_s=2)
    ]
    return filtering.sequence(steps[:RATE_STEPS])


def heart_rate(random: Generator, effort: float) -> Stack:
    layout = probe.layout("heart_rate")
    data = Sequences.of(gather(random, rate_sequence, round(16_000 * effort)))
    held_out = Sequences.of(gather(random, partial(rate_sequence, held_out=True), round(600 * effort)))
    model = filtering.untrained(layout, GRID, RATE_DILATIONS, measured=3, twice=True)
    # A pulse's spectrum must serve where the beat network has nothing to say, or is misled.
    findings = [layout.rows[name] for name in BEAT_FINDINGS]
    filtering.train_on_windows(random, model, data, round(20_000 * effort), dropped=findings)
    filtering.train_through_filter(random, model, data, round(3_000 * effort), SETTLED_STEP, STEADINESS)
    filtering.calibrate(model, held_out)
    return model.stack
