"""The sifting kernel's oracle: the same method in plain float64, written to be read."""

import numpy as np
from scipy.interpolate import CubicSpline


def extrema(x):
    """Where the signal turns down and where it turns up. A plateau turns at its last sample."""
    steps = np.diff(x)
    moving = np.flatnonzero(steps)
    turns = moving[1:][np.diff(np.sign(steps[moving])) != 0]
    return turns[steps[turns] < 0], turns[steps[turns] > 0]


def extended(x, knots, end):
    """The line through the first two knots, carried toward `end` for at most their spacing."""
    if len(knots) == 1:
        return x[knots[0]]
    spacing = abs(knots[1] - knots[0])
    return x[knots[0]] + (x[knots[0]] - x[knots[1]]) * min(abs(end - knots[0]), spacing) / spacing


def envelope(x, knots, outer):
    last = len(x) - 1
    values = [outer(extended(x, knots, 0), x[0]), *x[knots], outer(extended(x, knots[::-1], last), x[last])]
    return CubicSpline([0, *knots, last], values, bc_type="natural")(np.arange(len(x)))


def first_imf(x, stop="fixed", siftings=10, threshold=None):
    """None if `x` lacks a maximum or a minimum."""
    imf = None
    for _ in range(siftings):
        maxima, minima = extrema(x)
        if not len(maxima) or not len(minima):
            break
        upper, lower = envelope(x, maxima, max), envelope(x, minima, min)
        mean, amplitude = (upper + lower) / 2, abs(upper - lower) / 2
        if stop == "rilling":
            often = np.mean(abs(mean) > threshold * amplitude) > 0.05
            if not often and not np.any(abs(mean) > 10 * threshold * amplitude):
                return x
        settled = stop == "cauchy" and np.sum(mean**2) <= threshold * np.sum(x**2)
        imf = x = x - mean
        if settled:
            break
    return imf


def plain_emd(x, max_imfs, **rule):
    imfs = []
    while len(imfs) < max_imfs and (imf := first_imf(x, **rule)) is not None:
        imfs.append(imf)
        x = x - imf
    return np.array(imfs)
