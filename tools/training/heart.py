"""The beat network, and then the line network, which reads its outputs."""

from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from dsp.arrays import Floats32
from dsp.vitals.heart.beats import ABSENT, BEAT, INTERVAL, MODES, SCALE, beat_inputs, read_beats
from dsp.vitals.heart.lines import GRID, line_inputs
from dsp.vitals.kinds import KINDS
from dsp.vitals.network import network
from tools.training import filtering
from tools.training.filtering import Sequences, Step
from tools.training.scenes import Scene, bigeminy, draw, smooth
from tools.training.stack import Stack, laplace, progress, surprise
from tools.training.truth import View, beat_truth, rate_truth, views

BEAT_DILATIONS = 1, 2, 4, 8, 16, 32, 2, 8, 24, 1
LINE_DILATIONS = 1, 2, 4, 8, 16, 32

# So many of each batch come without single IMFs, as the waves of `dsp.analysis` do.
WITHOUT_MODES = 4

Maker = Callable[[Generator, int, bool], Scene]

# What the line network learns from. A heart mostly beats on while the sensor loses it, so without more
# stops the filter would learn to coast.
LINE_SCENES: tuple[tuple[Maker, int], ...] = (
    (draw, 9_000),
    (partial(draw, stops=1), 2_400),
    (smooth, 900),
    (bigeminy, 1_000),
)


def usual_inputs(scene: Scene, view: View) -> Floats32:
    return beat_inputs(view.cardiac, KINDS[scene.kind])


def beat_examples(
    random: Generator,
    scenes: int,
    held_out: bool = False,
    read: Callable[[Scene, View], Floats32] = usual_inputs,
) -> tuple[Tensor, Tensor]:
    """The inputs and the truth, each [example, row, position]."""
    inputs, truths = [], []
    for _ in progress(scenes, "Playing scenes"):
        scene = draw(random, 30, held_out)
        for view in views(random, scene, every_s=3):
            inputs.append(read(scene, view).astype(np.float16))
            truths.append(beat_truth(scene, view).astype(np.float16))
    return torch.from_numpy(np.array(inputs)), torch.from_numpy(np.array(truths))


def beat_loss(outputs: Tensor, truth: Tensor) -> Tensor:
    marks, intervals, absent = truth.float().unbind(1)
    timing = laplace(outputs[:, INTERVAL], outputs[:, SCALE], intervals, least_scale=0.01)
    return 4 * surprise(outputs[:, BEAT], marks) + 0.25 * timing + surprise(outputs[:, ABSENT], absent)


def fit_beats(random: Generator, inputs: Tensor, truth: Tensor, steps: int) -> Stack:
    stack = Stack(inputs.shape[1], BEAT_DILATIONS, 4)

    def loss() -> Tensor:
        chosen = random.integers(len(inputs), size=32)
        batch = inputs[chosen]
        batch[:WITHOUT_MODES, MODES] = 0
        return beat_loss(stack(batch), truth[chosen])

    stack.fit(loss, steps)
    return stack


def beats(random: Generator, effort: float) -> None:
    examples = beat_examples(random, round(22_000 * effort))
    fit_beats(random, *examples, round(28_000 * effort)).save("beats")


def line_sequences(random: Generator, scenes: int, held_out: bool, make: Maker = draw) -> Sequences:
    """Neighbouring seconds say nearly the same, so only every other one is kept."""
    steps: list[Step] = []
    beat_network = network("beats")
    for _ in progress(scenes, "Playing scenes"):
        scene = make(random, 68, held_out)
        for view in views(random, scene, every_s=2):
            kind, pulse = KINDS[scene.kind], view.cardiac.pulse
            outputs = beat_network(beat_inputs(view.cardiac, kind))
            found = read_beats(outputs, pulse)
            inputs = line_inputs(pulse, view.acceleration, view.texture, outputs, found, kind)
            steps.append((inputs.astype(np.float16), found.rates_bpm, rate_truth(scene, view)))
    return filtering.sequences(steps, scenes)


def lines(random: Generator, effort: float) -> None:
    parts = [line_sequences(random, round(scenes * effort), False, make) for make, scenes in LINE_SCENES]
    data = Sequences(*map(torch.cat, zip(*parts, strict=True)))
    model = filtering.train(random, GRID, LINE_DILATIONS, data, round(6_000 * effort), twice=True, settled=5)
    held_out = line_sequences(random, round(600 * effort), held_out=True)
    model.stack.save("lines", filtering.calibration(model, held_out))
