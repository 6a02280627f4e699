"""Kernels that measure a wave: its upstrokes, how alike they are, and its envelope."""

import math

import numpy as np

from dsp.arrays import Floats
from dsp.jit import kernel
from dsp.reductions import dot


@kernel
def smooth(wave: Floats, reach: float, out: Floats) -> None:
    """Average under a triangle that falls to zero `reach` samples to either side. `out` starts at 0."""
    whole = int(reach)
    last = len(wave) - 1
    middle = out[whole : max(whole, last - whole + 1)]
    for j in range(-whole, whole + 1):
        weight = (reach - abs(j)) / (reach * (2 * whole + 1) - whole * (whole + 1))
        source = wave[whole + j :]
        for i in range(len(middle)):
            middle[i] += weight * source[i]
    for i in range(len(wave)):
        # Narrowing the triangle at the ends, and not cutting it, keeps a slope a slope.
        near = min(i, last - i)
        for j in range(-near, near + 1 if near < whole else -near):
            out[i] += (reach - abs(j)) * wave[i + j] / (reach * (2 * near + 1) - near * (near + 1))


@kernel
def time_upstrokes(wave: Floats, near: Floats, reach: float) -> None:
    """Move each position in `near` to the centre of the steepest rise within `reach`, if it has one.

    The centre is weighted toward the steepest part, and so hardly depends on where the samples fall.
    """
    for k in range(len(near)):
        low = max(0, int(near[k] - reach))
        high = min(len(wave) - 1, int(near[k] + reach))
        best = low
        for i in range(low, high):
            best = i if wave[i + 1] - wave[i] > wave[best + 1] - wave[best] else best
        steepest = wave[best + 1] - wave[best]
        weights = 0.0
        moment = 0.0
        while best > 0 and wave[best] > wave[best - 1]:
            best -= 1
        while best < len(wave) - 1 and wave[best + 1] > wave[best]:
            weight = ((wave[best + 1] - wave[best]) / steepest) ** 4
            weights += weight
            moment += weight * (best + 0.5)
            best += 1
        if weights > 0 and abs(moment / weights - near[k]) <= reach:
            near[k] = moment / weights


@kernel
def _correlate(x: Floats, first: int, out: Floats) -> None:
    energy = dot(x, x)
    for lag in range(len(out)):
        out[lag] = dot(x[first + lag :], x) / energy if energy > 0 else 0.0


@kernel
def likeness(wave: Floats, beats: Floats, before: float, cuts: Floats, out: Floats) -> None:
    """Each beat's correlation with the mean of the others.

    `cuts` is zeroed work space, [beat and one more, sample]; a cut starts `before` samples before its beat,
    and stops short of the beats on either side.
    """
    length = cuts.shape[1]
    template = cuts[len(beats)]
    for beat in range(len(beats)):
        start = beats[beat] - 0.5 - before
        first = math.floor(start)
        low = beats[beat] - 0.35 * (beats[beat] - beats[beat - 1]) if beat else 0.0
        high = beats[beat] + 0.65 * (beats[beat + 1] - beats[beat]) if beat + 1 < len(beats) else len(wave)
        for j in range(
            max(0, int(low) - 1 - first, -first), min(length, min(int(high), len(wave) - 1) - first)
        ):
            cuts[beat, j] = wave[first + j] + (start - first) * (wave[first + j + 1] - wave[first + j])
        size = math.sqrt(dot(cuts[beat], cuts[beat]))
        for j in range(length if size > 0 else 0):
            cuts[beat, j] /= size
            template[j] += cuts[beat, j]
    for beat in range(len(beats)):
        shared = 0.0
        energy = 0.0
        for j in range(length):
            if cuts[beat, j] != 0:
                others = template[j] - cuts[beat, j]
                shared += others * cuts[beat, j]
                energy += others * others
        out[beat] = shared / math.sqrt(energy) if energy > 0 else 0.0


@kernel
def summits(wave: Floats, near: Floats, before: int, after: int) -> None:
    """Move each position in `near` to the highest point around it, to a fraction of a sample."""
    for k in range(len(near)):
        best = centre = max(1, min(int(near[k]), len(wave) - 2))
        for i in range(max(1, centre - before), min(len(wave) - 1, centre + after + 1)):
            if wave[i] > wave[best]:
                best = i
        bend = wave[best - 1] - 2 * wave[best] + wave[best + 1]
        shift = 0.5 * (wave[best - 1] - wave[best + 1]) / bend if bend < 0 else 0.0
        near[k] = best + max(-0.5, min(0.5, shift))


def smoothed(wave: Floats, reach: float) -> Floats:
    """`smooth`, into a new array."""
    out = np.zeros(len(wave))
    smooth(wave, float(reach), out)
    return out


def autocorrelation(x: Floats, lags: range) -> Floats:
    """As shares of the energy."""
    match = np.empty(len(lags))
    _correlate(x, lags.start, match)
    return match


def usual_size(values: Floats, share: float = 0.7) -> float:
    """The size that this share of the values stay under, which an artefact does not move. Never zero."""
    sizes = np.abs(values)
    sizes.sort()
    return max(sizes.item(int(share * len(sizes))), 1e-3 * sizes.item(-1)) or 1.0
