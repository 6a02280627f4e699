"""Spline envelopes, one per vector lane, with no branch and no gather in the sweeps.

An envelope is the natural cubic spline through a lane's maxima (or minima) and one knot at each end.
With knot gaps h, chord slopes s and c a sixth of the second derivative, knot j obeys

    h[j-1] c[j-1] + 2 (h[j-1] + h[j]) c[j] + h[j] c[j+1] = s[j] - s[j-1].

The forward sweep eliminates c[j-1] as each knot is met; the backward sweep substitutes, evaluates both
envelopes and subtracts their mean. Two maxima are never neighbours, so the sweeps take two samples per
step and update each envelope once, which halves the chain of dependent divisions.

The extrema are those of a `guide`, which is the signal itself except in multivariate EMD.
`tests/dsp/plain_sifter.py` is the same method in plain float64.
"""

from typing import Any

from numpy.typing import NDArray

from dsp.emd.vector import Mask, Vector, any_lane, fma, load, select, splat, store
from dsp.jit import helper

Lanes = NDArray[Any]
Vectors = tuple[Vector, ...]
# A cubic in powers of the distance from its right knot; the positions of that knot and the left one; c there.
Piece = tuple[Vectors, Vector, Vector, Vector]

# A first pivot this large makes c zero at the first knot: the natural end condition.
NATURAL_PIVOT = 1e18

# For each pair of samples, the work space has this many rows for the upper envelope and then for the lower.
TERMS = 5


@helper
def _turn(rising: Mask, falling: Mask, step: Vector, flat: Vector) -> tuple[Mask, Mask, Mask, Mask]:
    """Whether `step` ends a rise or a fall, and whether the lanes are then rising or falling."""
    up, down = step > flat, step < -flat
    return rising & down, falling & up, up | (rising & ~down), down | (falling & ~up)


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
def left_ends(x: Lanes, guide: Lanes, flat: Vector) -> tuple[Vector, Vector, Mask, Mask]:
    """The envelopes extended to the first sample; the lanes that start by rising; those that oscillate."""
    zero = position = splat(x, 0.0)
    maxima: Vectors = (zero, zero, zero, zero)
    minima: Vectors = (zero, zero, zero, zero)
    _, _, rising, falling = _turn(flat < 0.0, flat < 0.0, load(guide, 1) - load(guide, 0), flat)
    for i in range(1, len(x) - 1):
        position = position + 1.0
        is_maximum, is_minimum, rising, falling = _turn(
            rising, falling, load(guide, i + 1) - load(guide, i), flat
        )
        maxima = _remember(maxima, is_maximum, position, load(x, i))
        minima = _remember(minima, is_minimum, position, load(x, i))
        if i % 4 == 0 and not any_lane(maxima[2] * minima[2] < 0.5):
            break
    return _extend_left(maxima), _extend_left(minima), maxima[0] < minima[0], maxima[0] * minima[0] > 0.5


@helper
def _eliminate(state: Vectors, position: Vector, value: Vector) -> tuple[Vectors, Vectors]:
    """Meet a knot. Returns the new (position, value, pivot, carry) and the terms for the way back."""
    last_position, last_value, pivot, carry = state
    gap = position - last_position
    diagonal = fma(gap, 2.0, pivot)
    # One division gives the reciprocals of both the gap and the diagonal.
    shared = 1.0 / (gap * diagonal)
    shrink, inverse = diagonal * shared, gap * shared
    slope, ratio = (value - last_value) * shrink, gap * inverse
    offset = (slope - carry) * inverse
    met = position, value, gap * (2.0 - ratio), fma(offset, gap, slope)
    return met, (gap, slope, ratio, offset, shrink)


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
    state: Vectors, knot: Mask, early: Mask, position: Vector, a: Vector, b: Vector, work: Lanes, row: int
) -> Vectors:
    """Take one envelope over the samples `a` and `b`. The stored terms mean nothing where it has no knot."""
    met, terms = _eliminate(state, select(early, position, position + 1.0), select(early, a, b))
    store(work, row, terms[0])
    store(work, row + 1, terms[1])
    store(work, row + 2, terms[2])
    store(work, row + 3, terms[3])
    store(work, row + 4, terms[4])
    return _choose(knot, met, state)


@helper
def _extend_right(state: Vectors, end: Vector, work: Lanes, pair: int, row: int) -> Vector:
    """An envelope's value at the last sample, from the terms stored for its last extremum."""
    gap = slope = splat(work, 0.0)
    missing = state[0] > 0.5
    while pair >= 0 and any_lane(missing):
        gap = select(missing, load(work, 2 * TERMS * pair + row), gap)
        slope = select(missing, load(work, 2 * TERMS * pair + row + 1), slope)
        missing = missing & (state[0] < 2 * pair + 1)
        pair -= 1
    alone = state[0] - gap < 0.5
    return select(alone, state[1], _extend(state[1], slope, end - state[0], gap))


@helper
def _substitute(position: Vector, value: Vector, c: Vector, terms: Vectors) -> Piece:
    """The piece left of a knot at which c is known."""
    gap, slope, ratio, offset, shrink = terms
    before = fma(-ratio, c, offset)
    cubic = (value, fma(gap, fma(c, 2.0, before), slope), c * 3.0, (c - before) * shrink)
    return cubic, position, position - gap, before


@helper
def retreat(piece: Piece, position: Vector, a: Vector, b: Vector, work: Lanes, row: int) -> Piece:
    """Take one envelope back over the samples `b` and `a`, which is at `position`."""
    cubic, right, left, c = piece
    terms = (
        load(work, row),
        load(work, row + 1),
        load(work, row + 2),
        load(work, row + 3),
        load(work, row + 4),
    )
    new = _substitute(left, select(left > position, b, a), c, terms)
    knot = left > position - 0.5
    return (
        _choose(knot, new[0], cubic),
        select(knot, left, right),
        select(knot, new[2], left),
        select(knot, new[3], c),
    )


@helper
def evaluate(piece: Piece, position: Vector) -> Vector:
    """The envelope at `position`."""
    cubic, u = piece[0], position - piece[1]
    return fma(fma(fma(cubic[3], u, cubic[2]), u, cubic[1]), u, cubic[0])


@helper
def forward(
    x: Lanes, guide: Lanes, work: Lanes, flat: Vector, rising: Mask, first_upper: Vector, first_lower: Vector
) -> tuple[Vectors, Vectors, Vector, Vector]:
    """Eliminate along both envelopes; return their states, and their extensions to the last sample."""
    n, zero = len(x), splat(x, 0.0)
    upper: Vectors = (zero, first_upper, zero + NATURAL_PIVOT, zero)
    lower: Vectors = (zero, first_lower, zero + NATURAL_PIVOT, zero)
    # The sign of the trend. A step against it that is more than flat makes an extremum and flips it.
    trend, position, against = select(rising, zero + 1.0, -1.0), zero + 1.0, -flat
    pairs = (n - 1) // 2
    for pair in range(pairs):
        i = 2 * pair + 1
        a, b, middle = load(x, i), load(x, i + 1), load(guide, i + 1)
        early = trend * (middle - load(guide, i)) < against
        early_maximum, early_minimum = early & (trend > 0.0), early & (trend < 0.0)
        trend = select(early, -trend, trend)
        late = trend * (load(guide, min(i + 2, n - 1)) - middle) < against
        maximum, minimum = early_maximum | (late & (trend > 0.0)), early_minimum | (late & (trend < 0.0))
        trend = select(late, -trend, trend)
        upper = _advance(upper, maximum, early_maximum, position, a, b, work, 2 * TERMS * pair)
        lower = _advance(lower, minimum, early_minimum, position, a, b, work, 2 * TERMS * pair + TERMS)
        position = position + 2.0
    end = splat(x, n - 1)
    return (
        upper,
        lower,
        _extend_right(upper, end, work, pairs - 1, 0),
        _extend_right(lower, end, work, pairs - 1, TERMS),
    )


@helper
def last_piece(state: Vectors, x: Lanes, value: Vector) -> Piece:
    """Close an envelope with a knot of this value at the last sample."""
    end = splat(x, len(x) - 1)
    return _substitute(end, value, splat(x, 0.0), _eliminate(state, end, value)[1])


@helper
def _subtract(x: Lanes, i: int, upper: Piece, lower: Piece, position: Vector, weight: Vector) -> None:
    store(x, i, fma(evaluate(upper, position) + evaluate(lower, position), weight, load(x, i)))


@helper
def backward(x: Lanes, work: Lanes, upper: Piece, lower: Piece, active: Mask) -> None:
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
        upper = retreat(upper, position, a, b, work, 2 * TERMS * pair)
        lower = retreat(lower, position, a, b, work, 2 * TERMS * pair + TERMS)
        _subtract(x, 2 * pair + 1, upper, lower, position, weight)
        position = position - 2.0
    _subtract(x, 0, upper, lower, splat(x, 0.0), weight)
