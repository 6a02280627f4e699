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
# A cubic in powers of the distance from its right knot, that knot's position, and c at its left knot.
Piece = tuple[Vectors, Vector, Vector]

# A first pivot this large makes c zero at the first knot: the natural end condition.
NATURAL_PIVOT = 1e18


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
def left_ends(x: Lanes, guide: Lanes, flat: Vector) -> tuple[Vector, Vector, Mask]:
    """Both envelopes extended to the first sample, and the lanes that have a maximum and a minimum."""
    zero = splat(x, 0.0)
    maxima = minima = (zero, zero, zero, zero)
    trend = _turn(zero, load(guide, 1) - load(guide, 0), flat)[2]
    position = zero
    for i in range(1, len(x) - 1):
        position = position + 1.0
        is_maximum, is_minimum, trend = _turn(trend, load(guide, i + 1) - load(guide, i), flat)
        maxima = _remember(maxima, is_maximum, position, load(x, i))
        minima = _remember(minima, is_minimum, position, load(x, i))
        if i % 4 == 0 and not any_lane(maxima[2] * minima[2] < 0.5):
            break
    return _extend_left(maxima), _extend_left(minima), maxima[0] * minima[0] > 0.5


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
def _substitute(position: Vector, value: Vector, c: Vector, terms: Vectors) -> Piece:
    """The piece left of a knot at which c is known."""
    gap, slope, ratio, offset = terms
    before = fma(-ratio, c, offset)
    twice = c + c
    return (value, fma(gap, twice + before, slope), twice + c, (c - before) / gap), position, before


@helper
def retreat(piece: Piece, position: Vector, a: Vector, b: Vector, work: Lanes, row: int) -> Piece:
    """Take one envelope back over the samples `b` and `a`."""
    signed = load(work, row)
    gap, late = abs(signed), signed > 0.0
    terms = (gap, load(work, row + 1), load(work, row + 2), load(work, row + 3))
    new = _substitute(select(late, position + 1.0, position), select(late, b, a), piece[2], terms)
    knot = gap > 0.0
    return _choose(knot, new[0], piece[0]), select(knot, new[1], piece[1]), select(knot, new[2], piece[2])


@helper
def evaluate(piece: Piece, position: Vector) -> Vector:
    """The envelope at `position`."""
    cubic, u = piece[0], position - piece[1]
    return fma(fma(fma(cubic[3], u, cubic[2]), u, cubic[1]), u, cubic[0])


@helper
def forward(
    x: Lanes, guide: Lanes, work: Lanes, flat: Vector, first_upper: Vector, first_lower: Vector
) -> tuple[Vectors, Vectors, Vector, Vector]:
    """Eliminate along both envelopes; return their states, and their extensions to the last sample."""
    n, zero = len(x), splat(x, 0.0)
    upper: Vectors = (zero, first_upper, zero + NATURAL_PIVOT, zero)
    lower: Vectors = (zero, first_lower, zero + NATURAL_PIVOT, zero)
    position = zero + 1.0
    trend = _turn(zero, load(guide, 1) - load(guide, 0), flat)[2]
    pairs = (n - 1) // 2
    for pair in range(pairs):
        i = 2 * pair + 1
        a, b, middle = load(x, i), load(x, i + 1), load(guide, i + 1)
        early_maximum, early_minimum, trend = _turn(trend, middle - load(guide, i), flat)
        late_maximum, late_minimum, trend = _turn(trend, load(guide, min(i + 2, n - 1)) - middle, flat)
        upper = _advance(upper, early_maximum, late_maximum, position, a, b, work, 8 * pair)
        lower = _advance(lower, early_minimum, late_minimum, position, a, b, work, 8 * pair + 4)
        position = position + 2.0
    end, row = splat(x, n - 1), 8 * pairs - 8
    return upper, lower, _extend_right(upper, end, work, row), _extend_right(lower, end, work, row + 4)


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
        upper = retreat(upper, position, a, b, work, 8 * pair)
        lower = retreat(lower, position, a, b, work, 8 * pair + 4)
        _subtract(x, 2 * pair + 1, upper, lower, position, weight)
        position = position - 2.0
    _subtract(x, 0, upper, lower, splat(x, 0.0), weight)
