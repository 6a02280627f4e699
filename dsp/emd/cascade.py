"""The kernel of the sliding ensemble: re-sift each stage's tail and splice it onto what has settled.

Stage k works on every `stride[k]`-th sample; its sample j is absolute sample j * stride[k]. Histories
are rings whose length is a power of two, indexed by those numbers, so nothing is moved or accumulated
as time passes.
"""

from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats, Floats32, Integers
from dsp.emd.sift import FIXED, FLAT_STEP_32, peel
from dsp.emd.vector import fma, lane_sum, load, select, splat, store
from dsp.jit import helper, kernel

# Columns of `Cascade.plan`; all but the first two are in the stage's own samples.
STRIDE, NOISE_ROW, NOISE_PERIOD, SETTLE, FADE, CONTEXT = range(6)


class Cascade(NamedTuple):
    """Everything that the kernel keeps between hops."""

    plan: Integers  # [stage, column]
    amplitude: Floats  # [ring]: the noise amplitude given to each sample on arrival
    residues: Floats  # [stage + 1, ring]: the input, then the mean residue after each stage, at its rate
    smooth: Floats  # [stage + 1, ring]: the same at the full rate
    noise: Floats32  # [group, row, lane]: one period of each stage's noise, one after another
    deviations: Floats32  # [stage, group, ring, lane]: members less their mean; empty for CEEMDAN
    weights: Floats32  # [group, lane]
    members: Floats32  # [group, sample, lane], scratch
    work: Floats32  # scratch


@helper
def _gather(state: Cascade, stage: int, first: int, count: int, centre: float, scale: float) -> None:
    """Fill the members with the stage's input, from its sample `first` on."""
    plan, wrap = state.plan[stage], len(state.amplitude) - 1
    step = plan[STRIDE] // state.plan[max(stage - 1, 0), STRIDE]
    inherits = stage > 0 and len(state.deviations) > 0
    for group in range(len(state.members)):
        members = state.members[group]
        source = state.deviations[stage - 1, group] if inherits else state.noise[group]
        for i in range(count):
            j = first + i
            if inherits:
                row, gain = j * step & wrap, 1.0
            else:
                row, gain = (
                    plan[NOISE_ROW] + (j & plan[NOISE_PERIOD] - 1),
                    state.amplitude[j * plan[STRIDE] & wrap],
                )
            signal = (state.residues[stage, j * step & wrap] - centre) / scale
            store(members, i, fma(load(source, row), gain / scale, signal))


@helper
def _splice(
    state: Cascade, stage: int, first: int, count: int, keep: int, fade: int, centre: float, scale: float
) -> None:
    """Store the members' local means from sample `keep` on, fading in over `fade` samples."""
    wrap, groups, rows = len(state.amplitude) - 1, len(state.members), state.members.shape[1]
    for i in range(keep - first, count):
        total = splat(state.weights, 0.0)
        for group in range(groups):
            total = fma(load(state.members, group * rows + i), load(state.weights, group), total)
        mean, slot = lane_sum(total), (first + i) & wrap
        old = max(0.0, 1.0 - (first + i - keep + 1) / (fade + 1))
        new = centre + mean * scale
        state.residues[stage + 1, slot] = new + old * (state.residues[stage + 1, slot] - new) if old else new
        for group in range(groups if len(state.deviations) else 0):
            row = (stage * groups + group) * (wrap + 1) + slot
            deviation = (load(state.members, group * rows + i) - mean) * scale
            faded = fma(load(state.deviations, row) - deviation, old, deviation)
            store(state.deviations, row, select(splat(state.weights, old) > 0.0, faded, deviation))


@helper
def _upsample(state: Cascade, stage: int, first: int, last: int, start: int, end: int) -> None:
    """Catmull-Rom interpolation of the stage's samples `first` to `last`; straight lines beyond them."""
    stride, wrap = state.plan[stage, STRIDE], len(state.amplitude) - 1
    coarse, fine = state.residues[stage + 1], state.smooth[stage + 1]
    for j in range(start // stride, (end - 1) // stride + 1):
        k = max(first, min(j, last - 1))
        b, c = coarse[k & wrap], coarse[min(k + 1, last) & wrap]
        a = coarse[(k - 1) & wrap] if k > first else 2 * b - c
        d = coarse[(k + 2) & wrap] if k + 2 <= last else 2 * c - b
        if k != j:
            a, d = 2 * b - c, 2 * c - b
        slope, bend, twist = (c - a) / 2, (a - b) + 1.5 * (c - b) + (c - d) / 2, (d - a) / 2 + 1.5 * (b - c)
        for i in range(max(start, j * stride), min(end, (j + 1) * stride)):
            u = (i - k * stride) / stride
            fine[i & wrap] = b + u * (slope + u * (bend + u * twist))


@kernel
def advance(state: Cascade, start: int, done: int, end: int, siftings: int) -> None:
    """Bring the window `start` to `end` up to date, given that it was last sifted up to `done`."""
    wrap = len(state.amplitude) - 1
    low, high = np.inf, -np.inf
    for i in range(start, end):
        low, high = min(low, state.residues[0, i & wrap]), max(high, state.residues[0, i & wrap])
    centre, scale = low / 2 + high / 2, high / 2 - low / 2 if high > low else 1.0
    for stage in range(len(state.plan)):
        plan = state.plan[stage]
        stride = plan[STRIDE]
        oldest, last = -(-start // stride), (end - 1) // stride
        if last < oldest:
            # The window is shorter than this stage's stride: it passes its input on.
            for i in range(start, end):
                state.smooth[stage + 1, i & wrap] = state.smooth[stage, i & wrap]
            continue
        keep, fade = done // stride - plan[SETTLE] - plan[FADE], plan[FADE]
        if keep <= oldest:
            keep, fade = oldest, 0
        first = max(oldest, keep - plan[CONTEXT])
        count = last + 1 - first
        _gather(state, stage, first, count, centre, scale)
        for group in range(len(state.members)):
            peel(state.members[group][:count], state.work, int(FIXED), siftings, 0.0, FLAT_STEP_32)
        _splice(state, stage, first, count, keep, fade, centre, scale)
        _upsample(state, stage, oldest, last, max(start, (keep - 2) * stride), end)


@kernel
def read_out(smooth: Floats, start: int, modes: Floats, powers: Floats, recent: int) -> None:
    """Unroll the IMFs and, last, the residue into `modes`.

    `powers[mode]` gets the mean square of the mode and of its steps, over the newest `recent` samples.
    """
    wrap, count = smooth.shape[1] - 1, modes.shape[1]
    for stage in range(len(smooth)):
        for i in range(count):
            modes[stage, i] = smooth[stage, (start + i) & wrap]
    for stage in range(len(smooth) - 1):
        mode, slower = modes[stage], modes[stage + 1]
        for i in range(count):
            mode[i] -= slower[i]
        level = steps = 0.0
        for i in range(max(1, count - recent), count):
            level, steps = level + mode[i] ** 2, steps + (mode[i] - mode[i - 1]) ** 2
        powers[stage, 0], powers[stage, 1] = level / min(count, recent), steps / min(count, recent)
