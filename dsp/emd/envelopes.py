"""Spline envelopes, one per vector lane, with no gather in the sweeps.

An envelope is the natural cubic spline through a lane's maxima (or minima) and one knot at each end.
With knot gaps h, chord slopes s and c a sixth of the second derivative, knot j obeys

    h[j-1] c[j-1] + 2 (h[j-1] + h[j]) c[j] + h[j] c[j+1] = s[j] - s[j-1].

The forward sweep eliminates c[j-1] as each knot is met; the backward sweep substitutes and evaluates both
envelopes. Two maxima are never neighbours, so the sweeps take a pair of samples per step. Pairs form a
block until some lane meets a second maximum or minimum, and the equations take one step for a whole block.

The sweeps choose between vectors and never combine masks, which is slow without AVX-512.
The extrema are those of a `guide`, which is the signal itself except in multivariate EMD.
`tests/dsp/plain_sifter.py` is the same method in plain float64.
"""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from dsp.emd.vector import LANES, Mask, Vector, any_lane, fma, lane_bits, load, select, splat, store
from dsp.jit import helper

Lanes = NDArray[Any]
Vectors = tuple[Vector, ...]
# Above 0 in the lanes that have one; its position; its value.
Extremum = tuple[Vector, Vector, Vector]
# A cubic in powers of the distance from its right knot, with that knot's position; the left one's; c there.
Piece = tuple[Vectors, Vector, Vector]

# A first pivot this large makes c zero at the first knot: the natural end condition.
NATURAL_PIVOT = 1e18

# A block's rows in the work space: the upper envelope's terms, the lower one's, and its first pair.
TERMS = 6
FIRST_PAIR = 2 * TERMS
BLOCK_ROWS = 2 * TERMS + 1


@helper
def _trend(trend: Vector, step: Vector, flat: Vector) -> Vector:
    """The last step that was not flat; 0 while there has been none."""
    return select(abs(step) > flat, step, trend)


@helper
def _extrema(
    x: Lanes, guide: Lanes, pair: int, position: Vector, before: Vector, flat: Vector
) -> tuple[Vector, Extremum, Extremum]:
    """The trend after a pair of samples, whose first is at `position`, and its maximum and minimum."""
    i = 2 * pair + 1
    between = _trend(before, load(guide, i + 1) - load(guide, i), flat)
    after = _trend(between, load(guide, min(i + 2, len(x) - 1)) - load(guide, i + 1), flat)
    up = between > 0.0
    down = between < 0.0
    a = load(x, i)
    b = load(x, i + 1)
    later = position + 1.0
    maximum = select(up, -after, before), select(up, later, position), select(up, b, a)
    minimum = select(down, after, -before), select(down, later, position), select(down, b, a)
    return after, maximum, minimum


@helper
def _remember(seen: Vectors, extremum: Extremum) -> Vectors:
    """Shift the first two of a kind in from the right, as (position, value, position, value); 0 is none."""
    taken = select(seen[0] > 0.0, 0.0, extremum[0]) > 0.0
    return (
        select(taken, seen[2], seen[0]),
        select(taken, seen[3], seen[1]),
        select(taken, extremum[1], seen[2]),
        select(taken, extremum[2], seen[3]),
    )


@helper
def _extend(nearest: Vector, slope: Vector, distance: Vector, gap: Vector) -> Vector:
    """Carry the line through the two outermost extrema toward the end, for one gap at most."""
    return fma(slope, select(distance < gap, distance, gap), nearest)


@helper
def _extend_left(seen: Vectors) -> Vector:
    gap = seen[2] - seen[0]
    return select(seen[0] > 0.0, _extend(seen[1], (seen[1] - seen[3]) / gap, seen[0], gap), seen[3])


@helper
def left_ends(x: Lanes, guide: Lanes, flat: Vector) -> tuple[Vector, Vector, Mask]:
    """The envelopes extended to the first sample, and the lanes that oscillate."""
    zero = splat(x, 0.0)
    maxima: Vectors = (zero, zero, zero, zero)
    minima: Vectors = (zero, zero, zero, zero)
    trend = _trend(zero, load(guide, 1) - load(guide, 0), flat)
    position = zero + 1.0
    for pair in range((len(x) - 1) // 2):
        trend, maximum, minimum = _extrema(x, guide, pair, position, trend, flat)
        maxima = _remember(maxima, maximum)
        minima = _remember(minima, minimum)
        position = position + 2.0
        if not any_lane(maxima[0] * minima[0] < 0.5):
            break
    return _extend_left(maxima), _extend_left(minima), maxima[2] * minima[2] > 0.5


@helper
def _eliminate(state: Vectors, position: Vector, value: Vector) -> tuple[Vectors, Vectors]:
    """Meet a knot. Returns the new (pivot, carry) and the terms for the way back."""
    last_position, last_value, pivot, carry = state
    gap = position - last_position
    diagonal = fma(gap, 2.0, pivot)
    # One division gives the reciprocals of both the gap and the diagonal.
    shared = 1.0 / (gap * diagonal)
    shrink = diagonal * shared
    inverse = gap * shared
    slope = (value - last_value) * shrink
    ratio = gap * inverse
    offset = (slope - carry) * inverse
    return (gap * (2.0 - ratio), fma(offset, gap, slope)), (gap, slope, ratio, offset, shrink, value)


@helper
def _advance(state: Vectors, knot: Vectors, work: Lanes, row: int) -> Vectors:
    """Take (position, value, pivot, carry) on to the newest knot. Where that is the old one, the gap is 0."""
    met, terms = _eliminate(state, knot[0], knot[1])
    for term in range(TERMS):
        store(work, row + term, terms[term])
    new = terms[0] > 0.0
    return knot[0], knot[1], select(new, met[0], state[2]), select(new, met[1], state[3])


@helper
def _newest(knot: Vectors, extremum: Extremum) -> Vectors:
    found = extremum[0] > 0.0
    return select(found, extremum[1], knot[0]), select(found, extremum[2], knot[1])


@helper
def _extend_right(state: Vectors, end: Vector, work: Lanes, row: int) -> Vector:
    """An envelope's value at the last sample, from the terms of its last extremum, at `row` or before."""
    gap = splat(work, 0.0)
    slope = gap
    while row >= 0 and any_lane(select(gap > 0.0, 0.0, state[0]) > 0.0):
        slope = select(gap > 0.0, slope, load(work, row + 1))
        gap = select(gap > 0.0, gap, load(work, row))
        row -= BLOCK_ROWS
    alone = state[0] - gap < 0.5
    return select(alone, state[1], _extend(state[1], slope, end - state[0], gap))


@helper
def forward(
    x: Lanes, guide: Lanes, work: Lanes, flat: Vector, first_upper: Vector, first_lower: Vector
) -> tuple[int, Vectors, Vectors, Vector, Vector]:
    """Eliminate along both envelopes. Returns the last block's row, their states, and their right ends."""
    zero = splat(x, 0.0)
    top: Vectors = (zero, first_upper)
    bottom: Vectors = (zero, first_lower)
    upper: Vectors = (zero, first_upper, zero + NATURAL_PIVOT, zero)
    lower: Vectors = (zero, first_lower, zero + NATURAL_PIVOT, zero)
    trend = _trend(zero, load(guide, 1) - load(guide, 0), flat)
    position = zero + 1.0
    row = 0
    seen = 0
    work[FIRST_PAIR, 0] = 0
    for pair in range((len(x) - 1) // 2):
        trend, maximum, minimum = _extrema(x, guide, pair, position, trend, flat)
        found = lane_bits(maximum[0] > 0.0) << LANES | lane_bits(minimum[0] > 0.0)
        if found & seen:
            upper = _advance(upper, top, work, row)
            lower = _advance(lower, bottom, work, row + TERMS)
            row = row + BLOCK_ROWS
            seen = 0
            work[row + FIRST_PAIR, 0] = pair
        top = _newest(top, maximum)
        bottom = _newest(bottom, minimum)
        seen = seen | found
        position = position + 2.0
    upper = _advance(upper, top, work, row)
    lower = _advance(lower, bottom, work, row + TERMS)
    end = splat(x, len(x) - 1)
    return (
        row,
        upper,
        lower,
        _extend_right(upper, end, work, row),
        _extend_right(lower, end, work, row + TERMS),
    )


@helper
def _substitute(position: Vector, c: Vector, terms: Vectors) -> Piece:
    """The piece left of a knot at which c is known."""
    gap, slope, ratio, offset, shrink, value = terms
    before = fma(-ratio, c, offset)
    cubic = (value, fma(gap, fma(c, 2.0, before), slope), c * 3.0, (c - before) * shrink, position)
    return cubic, position - gap, before


@helper
def last_piece(state: Vectors, x: Lanes, value: Vector) -> Piece:
    """Close an envelope with a knot of this value at the last sample."""
    end = splat(x, len(x) - 1)
    return _substitute(end, splat(x, 0.0), _eliminate(state, end, value)[1])


@helper
def _choose(mask: Mask, yes: Vectors, no: Vectors) -> Vectors:
    return (
        select(mask, yes[0], no[0]),
        select(mask, yes[1], no[1]),
        select(mask, yes[2], no[2]),
        select(mask, yes[3], no[3]),
        select(mask, yes[4], no[4]),
    )


@helper
def _retreat(piece: Piece, work: Lanes, row: int) -> Piece:
    """The piece at a block's start, from the one at its end."""
    terms = (
        load(work, row),
        load(work, row + 1),
        load(work, row + 2),
        load(work, row + 3),
        load(work, row + 4),
        load(work, row + 5),
    )
    cubic, left, c = _substitute(piece[1], piece[2], terms)
    knot = terms[0] > 0.0
    return _choose(knot, cubic, piece[0]), left, select(knot, c, piece[2])


@helper
def _evaluate(cubic: Vectors, position: Vector) -> Vector:
    u = position - cubic[4]
    return fma(fma(fma(cubic[3], u, cubic[2]), u, cubic[1]), u, cubic[0])


def backward(visit: Callable[[Any, Lanes, int, Vector, Vector], Any]) -> Callable[..., Any]:
    """A backward sweep that folds `visit(state, x, i, upper envelope, lower envelope)` over the samples."""

    @helper
    def two(state: Any, x: Lanes, i: int, position: Vector, top: Vectors, bottom: Vectors) -> Any:
        state = visit(state, x, i + 1, _evaluate(top, position + 1.0), _evaluate(bottom, position + 1.0))
        return visit(state, x, i, _evaluate(top, position), _evaluate(bottom, position))

    @helper
    def sweep(state: Any, x: Lanes, work: Lanes, row: int, upper: Piece, lower: Piece) -> Any:
        i = len(x) - 1
        while True:
            position = splat(x, i)
            state = visit(state, x, i, _evaluate(upper[0], position), _evaluate(lower[0], position))
            if i % 2 == 0:
                break
            i -= 1
        while row >= 0:
            next_upper = _retreat(upper, work, row)
            next_lower = _retreat(lower, work, row + TERMS)
            first = 2 * int(work[row + FIRST_PAIR, 0])
            i = i - 2
            position = position - 2.0
            while i > first:
                top = _choose(position < upper[1], next_upper[0], upper[0])
                bottom = _choose(position < lower[1], next_lower[0], lower[0])
                state = two(state, x, i, position, top, bottom)
                i = i - 2
                position = position - 2.0
            upper = next_upper
            lower = next_lower
            row = row - BLOCK_ROWS
            state = two(state, x, i, position, upper[0], lower[0])
        return state

    return sweep


@backward
@helper
def subtract_mean(weight: Vector, x: Lanes, i: int, top: Vector, bottom: Vector) -> Vector:
    """`weight` is -0.5 in the lanes that are sifted, and 0 in the others."""
    store(x, i, fma(top + bottom, weight, load(x, i)))
    return weight
