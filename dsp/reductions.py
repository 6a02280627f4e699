"""Sums and ranks for use inside kernels, where numpy's own would be slow to compile."""

import math

from dsp.arrays import Floats
from dsp.jit import summing_helper


@summing_helper
def total(a: Floats) -> float:
    """The sum of `a`."""
    result = 0.0
    for i in range(len(a)):
        result += a[i]
    return result


@summing_helper
def dot(a: Floats, b: Floats) -> float:
    """The sum of products over the length of `a`; `b` may be longer."""
    result = 0.0
    for i in range(len(a)):
        result += a[i] * b[i]
    return result


@summing_helper
def ranked(values: Floats, rank: int) -> float:
    """`sorted(values)[rank]`. Counting takes quadratic time, but is quickest for a window's beats."""
    result = -math.inf
    for i in range(len(values)):
        below = 0
        for j in range(len(values)):
            below += values[j] < values[i]
        if below <= rank and values[i] > result:
            result = values[i]
    return result
