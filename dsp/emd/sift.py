"""Sifting, one ensemble member per vector lane, with no branch and no gather in the sweeps.

An envelope is the natural cubic spline through a lane's maxima (or minima) and one knot at each end.
With knot gaps h, chord slopes s and c a sixth of the second derivative, knot j obeys

    h[j-1] c[j-1] + 2 (h[j-1] + h[j]) c[j] + h[j] c[j+1] = s[j] - s[j-1].

The forward sweep eliminates c[j-1] as each knot is met; the backward sweep substitutes, evaluates both
envelopes and subtracts their mean. Two maxima are never neighbours, so the sweeps take two samples per
step and update each envelope once, which halves the chain of dependent divisions.

`tests/dsp/plain_sifter.py` is the same method in plain float64.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.emd.vector import Mask, Vector, any_lane, fma, load, select, splat, store
from dsp.jit import helper, kernel

Lanes = NDArray[Any]
Vectors = tuple[Vector, ...]

FIXED, CAUCHY, RILLING = range(3)

# Rilling's rule lets this share of the samples pass its threshold, and none pass ten times that.
RILLING_SHARE = 0.05
RILLING_CEILING = 10.0

# For a signal that peaks at 1: a few units in the last place of float32 and of float64.
FLAT_STEP_32, FLAT_STEP_64 = 4e-7, 1e-13

# A first pivot this large makes c zero at the first knot: the natural end condition.
NATURAL_PIVOT = 1e18


def workspace(samples: int, like: Lanes) -> Lanes:
    """Scratch rows for `peel` on up to `samples` samples with the lanes and type of `like`."""
    return aligned((5 * samples, like.shape[-1]), like.dtype)


def aligned(shape: tuple[int, ...], dtype: Any = np.float32) -> Lanes:
    """Zeros that start on a cache line; a vector that straddles two lines costs twice as much."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    array: Lanes = memory[start : start + size].view(dtype).reshape(shape)
    return array


@helper
def _turn(trend: Vector, step: Vector, flat: Vector) -> tuple[Mask, Mask, Vector]:
    """Whether `step` ends a rise or a fall, and the last step that was not flat."""
    moved = abs(step) > flat
    turned = moved & (trend * step < 0.0)
    rising = trend > 0.0
    return turned & rising, turned & ~rising, select(moved, step, trend)


@helper
def _remember(seen: Vectors, mask: Mask, position: Vector, value: Vector) -> Vectors:
    """Keep the first two extrema of a kind as (position, value, position, value); 0 is no position."""
    first = mask & (seen[0] < 0.5)
    second = mask & ~first & (seen[2] < 0.5)
    return (
        select(first, position, seen[0]),
        select(first, value, seen[1]),
        select(second, position, seen[2]),
        select(second, value, seen[3]),
    )


@helper
def _extend(nearest: Vector, slope: Vector, distance: Vector, gap: Vector) -> Vector:
    """Carry the line through the two outermost extrema toward the end, for one gap at most."""
    return fma(slope, select(distance < gap, distance, gap), nearest)


@helper
def _extend_left(seen: Vectors) -> Vector:
    gap = seen[2] - seen[0]
    return select(gap > 0.0, _extend(seen[1], (seen[1] - seen[3]) / gap, seen[0], gap), seen[1])


@helper
def _left_knots(x: Lanes, flat: Vector) -> tuple[Vector, Vector, Mask]:
    """Both envelopes at the first sample, and the lanes that have a maximum and a minimum."""
    zero = splat(x, 0.0)
    maxima = minima = (zero, zero, zero, zero)
    trend = _turn(zero, load(x, 1) - load(x, 0), flat)[2]
    position = zero
    for i in range(1, len(x) - 1):
        value, position = load(x, i), position + 1.0
        is_maximum, is_minimum, trend = _turn(trend, load(x, i + 1) - value, flat)
        maxima = _remember(maxima, is_maximum, position, value)
        minima = _remember(minima, is_minimum, position, value)
        if i % 4 == 0 and not any_lane(maxima[2] * minima[2] < 0.5):
            break
    end, upper, lower = load(x, 0), _extend_left(maxima), _extend_left(minima)
    return select(upper > end, upper, end), select(lower < end, lower, end), maxima[0] * minima[0] > 0.5


@helper
def _eliminate(state: Vectors, position: Vector, value: Vector) -> tuple[Vectors, Vectors]:
    """Meet a knot. Returns the new (position, value, pivot, carry) and the terms for the way back."""
    last_position, last_value, pivot, carry = state
    gap = position - last_position
    twice, square = gap + gap, gap * gap
    # One division gives the reciprocals of both the gap and the diagonal, pivot + 2 gap.
    shared = 1.0 / fma(gap, pivot, square + square)
    slope = (value - last_value) * (shared * (pivot + twice))
    ratio = shared * square
    offset = (slope - carry) * (shared * gap)
    state = (position, value, fma(-shared, square * gap, twice), fma(gap, offset, slope))
    return state, (gap, slope, ratio, offset)


@helper
def _choose(mask: Mask, yes: Vectors, no: Vectors) -> Vectors:
    return (
        select(mask, yes[0], no[0]),
        select(mask, yes[1], no[1]),
        select(mask, yes[2], no[2]),
        select(mask, yes[3], no[3]),
    )


@helper
def _advance(
    state: Vectors, early: Mask, late: Mask, position: Vector, a: Vector, b: Vector, work: Lanes, row: int
) -> Vectors:
    """Take one envelope over the samples `a` and `b`. The stored gap's sign tells which is the knot."""
    met, terms = _eliminate(state, select(late, position + 1.0, position), select(late, b, a))
    store(work, row, select(late, terms[0], select(early, -terms[0], 0.0)))
    store(work, row + 1, terms[1])
    store(work, row + 2, terms[2])
    store(work, row + 3, terms[3])
    return _choose(early | late, met, state)


@helper
def _extend_right(state: Vectors, end: Vector, work: Lanes, row: int) -> Vector:
    """An envelope's value at the last sample, from the terms stored for its last extremum."""
    gap = slope = splat(work, 0.0)
    missing = state[0] > 0.5
    while row >= 0 and any_lane(missing):
        gap = select(missing, abs(load(work, row)), gap)
        slope = select(missing, load(work, row + 1), slope)
        missing = missing & (gap < 0.5)
        row -= 8
    alone = state[0] - gap < 0.5
    return select(alone, state[1], _extend(state[1], slope, end - state[0], gap))


@helper
def _substitute(position: Vector, value: Vector, c: Vector, terms: Vectors) -> tuple[Vectors, Vector, Vector]:
    """The cubic left of a knot, in powers of the distance from it; its position; c at the knot before."""
    gap, slope, ratio, offset = terms
    before = fma(-ratio, c, offset)
    twice = c + c
    return (value, fma(gap, twice + before, slope), twice + c, (c - before) / gap), position, before


@helper
def _retreat(
    piece: tuple[Vectors, Vector, Vector], position: Vector, a: Vector, b: Vector, work: Lanes, row: int
) -> tuple[Vectors, Vector, Vector]:
    signed = load(work, row)
    gap, late = abs(signed), signed > 0.0
    terms = (gap, load(work, row + 1), load(work, row + 2), load(work, row + 3))
    new = _substitute(select(late, position + 1.0, position), select(late, b, a), piece[2], terms)
    knot = gap > 0.0
    return _choose(knot, new[0], piece[0]), select(knot, new[1], piece[1]), select(knot, new[2], piece[2])


@helper
def _evaluate(piece: tuple[Vectors, Vector, Vector], position: Vector) -> Vector:
    cubic, u = piece[0], position - piece[1]
    return fma(fma(fma(cubic[3], u, cubic[2]), u, cubic[1]), u, cubic[0])


@helper
def _forward(x: Lanes, work: Lanes, flat: Vector, first_upper: Vector, first_lower: Vector) -> Any:
    """Eliminate along both envelopes; return their pieces at the last sample."""
    n, zero = len(x), splat(x, 0.0)
    upper = (zero, first_upper, zero + NATURAL_PIVOT, zero)
    lower = (zero, first_lower, zero + NATURAL_PIVOT, zero)
    a, position = load(x, 1), zero + 1.0
    trend = _turn(zero, a - load(x, 0), flat)[2]
    pairs = (n - 1) // 2
    for pair in range(pairs):
        b, following = load(x, 2 * pair + 2), load(x, min(2 * pair + 3, n - 1))
        early_maximum, early_minimum, trend = _turn(trend, b - a, flat)
        late_maximum, late_minimum, trend = _turn(trend, following - b, flat)
        upper = _advance(upper, early_maximum, late_maximum, position, a, b, work, 8 * pair)
        lower = _advance(lower, early_minimum, late_minimum, position, a, b, work, 8 * pair + 4)
        a, position = following, position + 2.0
    end, last = splat(x, n - 1), load(x, n - 1)
    top, bottom = (
        _extend_right(upper, end, work, 8 * pairs - 8),
        _extend_right(lower, end, work, 8 * pairs - 4),
    )
    top, bottom = select(top > last, top, last), select(bottom < last, bottom, last)
    return (
        _substitute(end, top, zero, _eliminate(upper, end, top)[1]),
        _substitute(end, bottom, zero, _eliminate(lower, end, bottom)[1]),
    )


@helper
def _subtract(x: Lanes, i: int, upper: Any, lower: Any, position: Vector, weight: Vector) -> None:
    store(x, i, fma(_evaluate(upper, position) + _evaluate(lower, position), weight, load(x, i)))


@helper
def _backward(x: Lanes, work: Lanes, upper: Any, lower: Any, active: Mask) -> None:
    """Subtract the mean of the envelopes in the active lanes."""
    n, weight = len(x), select(active, splat(x, -0.5), 0.0)
    pairs = (n - 1) // 2
    if n % 2 == 0:
        _subtract(x, n - 1, upper, lower, splat(x, n - 1), weight)
    position = splat(x, 2 * pairs - 1)
    for pair in range(pairs - 1, -1, -1):
        a, b = load(x, 2 * pair + 1), load(x, 2 * pair + 2)
        # Neighbouring pieces agree at a knot, so the old one serves for b and the new one for a.
        _subtract(x, 2 * pair + 2, upper, lower, position + 1.0, weight)
        upper = _retreat(upper, position, a, b, work, 8 * pair)
        lower = _retreat(lower, position, a, b, work, 8 * pair + 4)
        _subtract(x, 2 * pair + 1, upper, lower, position, weight)
        position = position - 2.0
    _subtract(x, 0, upper, lower, splat(x, 0.0), weight)


@helper
def _unsettled(x: Lanes, work: Lanes, upper: Any, lower: Any, rule: int, threshold: float) -> Mask:
    """The lanes whose envelope mean is still too large for the stop rule."""
    n = len(x)
    mean_energy = energy = over = far_over = splat(x, 0.0)
    for i in range(n - 1, -1, -1):
        position, value = splat(x, i), load(x, i)
        if i % 2 == 1 and i < n - 1:
            upper = _retreat(upper, position, value, load(x, i + 1), work, 4 * i - 4)
            lower = _retreat(lower, position, value, load(x, i + 1), work, 4 * i)
        top, bottom = _evaluate(upper, position), _evaluate(lower, position)
        mean, allowed = abs(top + bottom) * 0.5, abs(top - bottom) * (0.5 * threshold)
        mean_energy, energy = fma(mean, mean, mean_energy), fma(value, value, energy)
        over = select(mean > allowed, over + 1.0, over)
        far_over = select(mean > allowed * RILLING_CEILING, far_over + 1.0, far_over)
    if rule == CAUCHY:
        return mean_energy > energy * threshold
    return (over > RILLING_SHARE * n) | (far_over > 0.0)


@helper
def _sift(x: Lanes, work: Lanes, rule: int, siftings: int, threshold: float, flat: Vector) -> Mask:
    """Sift `x` in place; return the lanes that had a maximum and a minimum to begin with."""
    oscillating = flat < 0.0
    active = ~oscillating
    for count in range(siftings if len(x) > 3 else 0):
        first_upper, first_lower, has_extrema = _left_knots(x, flat)
        if count == 0:
            oscillating = has_extrema
        active = active & has_extrema
        if not any_lane(active):
            break
        upper, lower = _forward(x, work, flat, first_upper, first_lower)
        remaining = active
        if rule != FIXED:
            remaining = active & _unsettled(x, work, upper, lower, rule, threshold)
        # Cauchy's rule judges a sifting that is made; Rilling's asks whether to make it.
        _backward(x, work, upper, lower, remaining if rule == RILLING else active)
        active = remaining
    return oscillating


@kernel
def peel(x: Lanes, work: Lanes, rule: int, siftings: int, threshold: float, flat_step: float) -> bool:
    """Subtract from each lane of `x[sample, lane]` its first IMF, and return whether any lane had one.

    Steps up to `flat_step` count as level, so that rounding makes no extrema.
    """
    n = len(x)
    imf, terms = work[:n], work[n:]
    for i in range(n):
        store(imf, i, load(x, i))
    oscillating = _sift(imf, terms, rule, siftings, threshold, splat(x, flat_step))
    for i in range(n):
        store(x, i, load(x, i) - select(oscillating, load(imf, i), 0.0))
    return bool(any_lane(oscillating))
