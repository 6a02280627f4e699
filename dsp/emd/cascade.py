"""The kernels of the sliding ensemble: gather a stage's tail for sifting, and splice the outcome in.

Stage k works on every `stride[k]`-th sample; its sample j is absolute sample j * stride[k]. Histories
are rings whose length is a power of two, indexed by those numbers, so nothing is moved or accumulated
as time passes.
"""

import math
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats, Floats32, Integers
from dsp.emd.sift import remove_imf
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
    carriers: Floats32  # [1, lane]: 1 where the signal is added to the noise; NA-MEMD has pure noise too
    members: Floats32  # [group, sample, lane]: the tail being sifted
    tail: Floats  # [sample]: its mean
    work: Floats32  # the sifter's work space


@kernel
def take_in(hop: Floats, coarse: Floats, fine: Floats, start: int) -> float:
    """Append `hop` to both rings of the input, and return its standard deviation."""
    total = 0.0
    squares = 0.0
    for i in range(len(hop)):
        coarse[(start + i) & (len(coarse) - 1)] = hop[i]
        fine[(start + i) & (len(fine) - 1)] = hop[i]
        total += hop[i] - hop[0]
    for i in range(len(hop)):
        deviation = hop[i] - hop[0] - total / len(hop)
        squares += deviation * deviation
    return math.sqrt(squares / len(hop))


@kernel
def fill(ring: Floats, start: int, count: int, value: float) -> None:
    """Set `count` slots of a ring."""
    for i in range(start, start + count):
        ring[i & (len(ring) - 1)] = value


@kernel
def extent(ring: Floats, start: int, end: int) -> tuple[float, float]:
    """The centre and half the range of the input from `start` to `end`."""
    low = np.inf
    high = -np.inf
    for i in range(start, end):
        value = ring[i & (len(ring) - 1)]
        low = value if value < low else low
        high = value if value > high else high
    return low / 2 + high / 2, high / 2 - low / 2 if high > low else 1.0


@helper
def _tail(plan: Integers, start: int, done: int, end: int) -> tuple[int, int, int, int]:
    """The first sample to sift, how many there are, the first to store, and over how many to fade in."""
    oldest = (start + plan[STRIDE] - 1) // plan[STRIDE]
    keep = done // plan[STRIDE] - plan[SETTLE] - plan[FADE]
    fade = plan[FADE]
    if keep <= oldest:
        keep = oldest
        fade = 0
    first = max(oldest, keep - plan[CONTEXT])
    return first, (end - 1) // plan[STRIDE] + 1 - first, keep, fade


@kernel
def gather(state: Cascade, stage: int, start: int, done: int, end: int, centre: float, scale: float) -> int:
    """Fill the members with the stage's scaled input, and return its length.

    The window runs from `start` to `end`, and was last sifted when it ended at `done`.
    """
    plan = state.plan[stage]
    wrap = len(state.amplitude) - 1
    shrink = 1.0 / scale
    first, count, _, _ = _tail(plan, start, done, end)
    step = plan[STRIDE] // state.plan[max(stage - 1, 0), STRIDE]
    inherits = stage > 0 and len(state.deviations) > 0
    carriers = splat(state.carriers, 1.0) if inherits else load(state.carriers, 0)
    for group in range(len(state.members)):
        members = state.members[group]
        source = state.deviations[stage - 1, group] if inherits else state.noise[group]
        for i in range(count):
            j = first + i
            row = j * step & wrap
            gain = shrink
            if not inherits:
                row = plan[NOISE_ROW] + (j & plan[NOISE_PERIOD] - 1)
                gain *= state.amplitude[j * plan[STRIDE] & wrap]
            signal = (state.residues[stage, j * step & wrap] - centre) * shrink
            store(members, i, fma(load(source, row), gain, carriers * signal))
    return count


@helper
def _old_share(past_keep: int, fade: int) -> float:
    return 1.0 - (past_keep + 1) / (fade + 1) if past_keep < fade else 0.0


@kernel
def lay_in(
    plan: Integers, tail: Floats, coarse: Floats, fine: Floats, start: int, done: int, end: int
) -> None:
    """Fade `tail` into the ring `coarse`, and bring the full-rate ring `fine` up to date with it.

    The interpolation is Catmull-Rom, and a straight line beyond the window's first and last samples.
    """
    first, count, keep, fade = _tail(plan, start, done, end)
    stride = plan[STRIDE]
    wrap = len(coarse) - 1
    last = first + count - 1
    for j in range(keep, last + 1):
        old = _old_share(j - keep, fade)
        new = tail[j - first]
        coarse[j & wrap] = new + old * (coarse[j & wrap] - new) if old else new
    oldest = (start + stride - 1) // stride
    start = max(start, (keep - 2) * stride)
    spacing = 1 / stride
    for j in range(start // stride, last + 1):
        k = max(oldest, min(j, last - 1))
        b = coarse[k & wrap]
        c = coarse[min(k + 1, last) & wrap]
        a = coarse[(k - 1) & wrap] if k == j and k > oldest else 2 * b - c
        d = coarse[(k + 2) & wrap] if k == j and k + 2 <= last else 2 * c - b
        slope = (c - a) / 2
        bend = (a - b) + 1.5 * (c - b) + (c - d) / 2
        twist = (d - a) / 2 + 1.5 * (b - c)
        low = max(start, j * stride)
        # The ring's length is a multiple of the stride, so one piece never wraps.
        piece = fine[low & wrap :]
        for i in range(min(end, (j + 1) * stride) - low):
            u = (low - k * stride + i) * spacing
            piece[i] = b + u * (slope + u * (bend + u * twist))


@kernel
def splice(state: Cascade, stage: int, start: int, done: int, end: int, centre: float, scale: float) -> None:
    """Store the sifted members' local means as the stage's residue."""
    first, count, keep, fade = _tail(state.plan[stage], start, done, end)
    wrap = len(state.amplitude) - 1
    groups = len(state.members)
    rows = state.members.shape[1]
    if count < 1:
        # The window is shorter than this stage's stride, so the stage passes its input on.
        for i in range(start, end):
            state.smooth[stage + 1, i & wrap] = state.smooth[stage, i & wrap]
        return
    for i in range(keep - first, count):
        total = splat(state.weights, 0.0)
        for group in range(groups):
            total = fma(load(state.members, group * rows + i), load(state.weights, group), total)
        mean = lane_sum(total)
        state.tail[i] = centre + mean * scale
        for group in range(groups if len(state.deviations) else 0):
            row = (stage * groups + group) * (wrap + 1) + ((first + i) & wrap)
            old = splat(state.weights, _old_share(first + i - keep, fade))
            new = (load(state.members, group * rows + i) - mean) * scale
            store(
                state.deviations,
                row,
                select(old > 0.0, fma(load(state.deviations, row) - new, old, new), new),
            )
    lay_in(
        state.plan[stage], state.tail, state.residues[stage + 1], state.smooth[stage + 1], start, done, end
    )


@kernel
def sift_stages(
    state: Cascade, rule: int, siftings: int, flat: float, start: int, done: int, end: int
) -> None:
    """Gather, sift and splice every stage. Calling each step from Python would cost a tenth more."""
    centre, scale = extent(state.residues[0], start, end)
    for stage in range(len(state.plan)):
        count = gather(state, stage, start, done, end, centre, scale)
        remove_imf(state.members, count, state.work, rule, siftings, None, flat)
        splice(state, stage, start, done, end, centre, scale)


@kernel
def read_out(rings: Floats, start: int, out: Floats) -> None:
    """Unroll residues from `start` on: the first, then each less the next, which is an IMF, and the last."""
    first = start & (rings.shape[1] - 1)
    last = len(rings) - 1
    head = min(out.shape[1], rings.shape[1] - first)
    for row in range(last + 2):
        for source, target, count in ((first, 0, head), (0, head, out.shape[1] - head)):
            ring = rings[max(row - 1, 0), source:]
            slower = rings[min(row, last), source:]
            unrolled = out[row, target:]
            subtract = 0 < row <= last
            for i in range(count):
                unrolled[i] = ring[i] - slower[i] if subtract else ring[i]
