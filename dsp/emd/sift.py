"""Sifting, one ensemble member per vector lane."""

import math
from typing import Any

import numpy as np

from dsp.emd.envelopes import (
    BLOCK_ROWS,
    Lanes,
    Vectors,
    backward,
    forward,
    last_piece,
    left_ends,
    subtract_mean,
)
from dsp.emd.vector import Mask, Vector, align_stack, any_lane, fma, load, select, splat, store
from dsp.jit import helper, kernel

FIXED, CAUCHY, RILLING = range(3)

# Rilling's rule lets this share of the samples pass its threshold, and none pass ten times that.
RILLING_SHARE = 0.05
RILLING_CEILING = 10.0

# For a signal that peaks at 1: a few units in the last place of float32 and of float64.
FLAT_STEP_32 = 4e-7
FLAT_STEP_64 = 1e-13


def workspace(samples: int, like: Lanes) -> Lanes:
    """Scratch rows for `remove_imf` on up to `samples` samples with the lanes and type of `like`."""
    return aligned((samples + BLOCK_ROWS * (samples // 2), like.shape[-1]), like.dtype)


def aligned(shape: tuple[int, ...], dtype: Any = np.float32) -> Lanes:
    """Zeros that start on a cache line; a vector that straddles two lines costs twice as much."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    array: Lanes = memory[start : start + size].view(dtype).reshape(shape)
    return array


@backward
@helper
def _measure(sums: Vectors, x: Lanes, i: int, top: Vector, bottom: Vector) -> Vectors:
    """What the stop rules ask of the envelopes' mean."""
    threshold, mean_energy, energy, over, far_over = sums
    mean = abs(top + bottom) * 0.5
    allowed = abs(top - bottom) * threshold
    value = load(x, i)
    return (
        threshold,
        fma(mean, mean, mean_energy),
        fma(value, value, energy),
        select(mean > allowed, over + 1.0, over),
        select(mean > allowed * RILLING_CEILING, far_over + 1.0, far_over),
    )


@helper
def _enclose(top: Vector, bottom: Vector, end: Vector) -> tuple[Vector, Vector]:
    """An end sample outside the extended envelopes becomes their knot (Wu and Huang 2009)."""
    return select(top > end, top, end), select(bottom < end, bottom, end)


@helper
def _sift(x: Lanes, work: Lanes, rule: int, siftings: int, threshold: float | None, flat: Vector) -> Mask:
    """Sift `x` in place; return the lanes that had a maximum and a minimum to begin with."""
    oscillating = flat < 0.0
    zero = splat(x, 0.0)
    active = ~oscillating
    for count in range(siftings if len(x) > 3 else 0):
        top, bottom, has_extrema = left_ends(x, x, flat)
        if count == 0:
            oscillating = has_extrema
        active = active & has_extrema
        if not any_lane(active):
            break
        top, bottom = _enclose(top, bottom, load(x, 0))
        row, upper_state, lower_state, top, bottom = forward(x, x, work, flat, top, bottom)
        top, bottom = _enclose(top, bottom, load(x, len(x) - 1))
        upper = last_piece(upper_state, x, top)
        lower = last_piece(lower_state, x, bottom)
        remaining = active
        if threshold is not None:
            sums = (zero + 0.5 * threshold, zero, zero, zero, zero)
            _, mean_energy, energy, over, far_over = _measure(sums, x, work, row, upper, lower)
            if rule == CAUCHY:
                remaining = active & (mean_energy > energy * threshold)
            else:
                remaining = active & ((over > RILLING_SHARE * len(x)) | (far_over > 0.0))
        # Cauchy's rule judges a sifting that is made; Rilling's asks whether to make it.
        weight = select(remaining if rule == RILLING else active, -0.5, zero)
        subtract_mean(weight, x, work, row, upper, lower)
        active = remaining
    return oscillating


@kernel
def remove_imf(
    groups: Lanes,
    count: int,
    work: Lanes,
    rule: int,
    siftings: int,
    threshold: float | None,
    flat_step: float,
) -> bool:
    """Subtract from each lane of `groups[group, :count, lane]` its first IMF; return whether any had one.

    Steps up to `flat_step` count as level, so that rounding makes no extrema. The fixed rule has no
    `threshold`, which spares it the compiling of the others.
    """
    align_stack()
    imf = work[:count]
    terms = work[count:]
    found = False
    for group in range(len(groups)):
        x = groups[group]
        for i in range(count):
            store(imf, i, load(x, i))
        oscillating = _sift(imf, terms, rule, siftings, threshold, splat(x, flat_step))
        for i in range(count):
            store(x, i, load(x, i) - select(oscillating, load(imf, i), 0.0))
        found |= any_lane(oscillating)
    return found
