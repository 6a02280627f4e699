"""Sifting, one ensemble member per vector lane."""

import math
from typing import Any

import numpy as np

from dsp.emd.envelopes import TERMS, Lanes, Piece, backward, evaluate, forward, last_piece, left_ends, retreat
from dsp.emd.vector import Mask, Vector, any_lane, fma, load, select, splat, store
from dsp.jit import helper, kernel

FIXED, CAUCHY, RILLING = range(3)

# Rilling's rule lets this share of the samples pass its threshold, and none pass ten times that.
RILLING_SHARE = 0.05
RILLING_CEILING = 10.0

# For a signal that peaks at 1: a few units in the last place of float32 and of float64.
FLAT_STEP_32, FLAT_STEP_64 = 4e-7, 1e-13


def workspace(samples: int, like: Lanes) -> Lanes:
    """Scratch rows for `peel` on up to `samples` samples with the lanes and type of `like`."""
    return aligned(((1 + TERMS) * samples, like.shape[-1]), like.dtype)


def aligned(shape: tuple[int, ...], dtype: Any = np.float32) -> Lanes:
    """Zeros that start on a cache line; a vector that straddles two lines costs twice as much."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    array: Lanes = memory[start : start + size].view(dtype).reshape(shape)
    return array


@helper
def _unsettled(x: Lanes, work: Lanes, upper: Piece, lower: Piece, rule: int, threshold: float) -> Mask:
    """The lanes whose envelope mean is still too large for the stop rule."""
    n = len(x)
    mean_energy = energy = over = far_over = splat(x, 0.0)
    for i in range(n - 1, -1, -1):
        position, value = splat(x, i), load(x, i)
        if i % 2 == 1 and i < n - 1:
            upper = retreat(upper, position, value, load(x, i + 1), work, TERMS * (i - 1))
            lower = retreat(lower, position, value, load(x, i + 1), work, TERMS * i)
        top, bottom = evaluate(upper, position), evaluate(lower, position)
        mean, allowed = abs(top + bottom) * 0.5, abs(top - bottom) * (0.5 * threshold)
        mean_energy, energy = fma(mean, mean, mean_energy), fma(value, value, energy)
        over = select(mean > allowed, over + 1.0, over)
        far_over = select(mean > allowed * RILLING_CEILING, far_over + 1.0, far_over)
    if rule == CAUCHY:
        return mean_energy > energy * threshold
    return (over > RILLING_SHARE * n) | (far_over > 0.0)


@helper
def _enclose(top: Vector, bottom: Vector, end: Vector) -> tuple[Vector, Vector]:
    """An end sample outside the extended envelopes becomes their knot (Wu and Huang 2009)."""
    return select(top > end, top, end), select(bottom < end, bottom, end)


@helper
def _sift(x: Lanes, work: Lanes, rule: int, siftings: int, threshold: float, flat: Vector) -> Mask:
    """Sift `x` in place; return the lanes that had a maximum and a minimum to begin with."""
    oscillating = flat < 0.0
    active = ~oscillating
    for count in range(siftings if len(x) > 3 else 0):
        top, bottom, rising, has_extrema = left_ends(x, x, flat)
        if count == 0:
            oscillating = has_extrema
        active = active & has_extrema
        if not any_lane(active):
            break
        top, bottom = _enclose(top, bottom, load(x, 0))
        upper_state, lower_state, top, bottom = forward(x, x, work, flat, rising, top, bottom)
        top, bottom = _enclose(top, bottom, load(x, len(x) - 1))
        upper, lower = last_piece(upper_state, x, top), last_piece(lower_state, x, bottom)
        remaining = active
        if rule != FIXED:
            remaining = active & _unsettled(x, work, upper, lower, rule, threshold)
        # Cauchy's rule judges a sifting that is made; Rilling's asks whether to make it.
        backward(x, work, upper, lower, remaining if rule == RILLING else active)
        active = remaining
    return oscillating


@kernel
def peel(
    groups: Lanes, count: int, work: Lanes, rule: int, siftings: int, threshold: float, flat_step: float
) -> bool:
    """Subtract from each lane of `groups[group, :count, lane]` its first IMF; return whether any had one.

    Steps up to `flat_step` count as level, so that rounding makes no extrema.
    """
    imf, terms, found = work[:count], work[count:], False
    for group in range(len(groups)):
        x = groups[group]
        for i in range(count):
            store(imf, i, load(x, i))
        oscillating = _sift(imf, terms, rule, siftings, threshold, splat(x, flat_step))
        for i in range(count):
            store(x, i, load(x, i) - select(oscillating, load(imf, i), 0.0))
        found |= any_lane(oscillating)
    return found
