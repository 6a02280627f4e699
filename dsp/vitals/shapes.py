"""Kernels that measure a wave: its upstrokes, how alike they are, and its envelope."""

import math

import numpy as np

from dsp.arrays import Floats
from dsp.jit import kernel
from dsp.reductions import dot, ranked

# Rows of the table of upstrokes.
POSITION, STRENGTH, LEVEL = range(3)


@kernel
def smooth(wave: Floats, reach: float, out: Floats) -> None:
    """Average under a triangle that falls to zero `reach` samples to either side."""
    whole, last = int(reach), len(wave) - 1
    for i in range(len(wave)):
        total, weights = 0.0, 0.0
        # Narrowing the triangle at the ends, and not cutting it, keeps a slope a slope.
        near = min(whole, i, last - i)
        for j in range(-near, near + 1):
            weight = reach - abs(j)
            total, weights = total + weight * wave[i + j], weights + weight
        out[i] = total / weights


@kernel
def height(wave: Floats) -> float:
    """From the lowest sample to the highest."""
    low = high = wave[0]
    for i in range(len(wave)):
        low, high = min(low, wave[i]), max(high, wave[i])
    return float(high - low)


@kernel
def slopes(wave: Floats, out: Floats) -> float:
    """Write the steps of `wave` as shares of the steepest, and return that one's size."""
    steepest = 0.0
    for i in range(len(out)):
        out[i] = wave[i + 1] - wave[i]
        steepest = max(steepest, abs(out[i]))
    for i in range(len(out)):
        out[i] /= steepest
    return steepest


@kernel
def upstrokes(slope: Floats, neighbourhood: float, out: Floats) -> tuple[int, float]:
    """Tabulate each finished run of positive slope; return how many there are, and their median level.

    Its position is its centre, weighted toward the steepest part; its strength is the root of its energy,
    which counts both height and steepness; its level is the greatest strength in the `neighbourhood`.
    """
    count, energy, weights, moment, whole = 0, 0.0, 0.0, 0.0, False
    for i in range(len(slope)):
        if slope[i] > 0:
            square = slope[i] * slope[i]
            energy, weights, moment = energy + square, weights + square * square, moment + square * square * i
            continue
        if weights > 0 and whole:
            out[POSITION, count], out[STRENGTH, count] = moment / weights + 0.5, math.sqrt(energy)
            count += 1
        energy, weights, moment, whole = 0.0, 0.0, 0.0, True
    for i in range(count):
        first = max(0.0, min(out[POSITION, i] - neighbourhood / 2, len(slope) - 1.2 * neighbourhood))
        level = out[STRENGTH, i]
        for j in range(count):
            if first <= out[POSITION, j] <= first + 1.1 * neighbourhood:
                level = max(level, out[STRENGTH, j])
        out[LEVEL, i] = level
    levels = out[LEVEL][:count]
    return count, (ranked(levels, (count - 1) // 2) + ranked(levels, count // 2)) / 2


@kernel
def likeness(wave: Floats, scale: float, beats: Floats, before: float, cuts: Floats, out: Floats) -> None:
    """Each beat's correlation with the mean of the others. `scale` is the size of the wave's values.

    `cuts` is zeroed work space, [beat and one more, sample]; a cut starts `before` samples before its beat,
    and stops short of the beats on either side.
    """
    length, template = cuts.shape[1], cuts[len(beats)]
    for beat in range(len(beats)):
        start = beats[beat] - 0.5 - before
        first = math.floor(start)
        low = beats[beat] - 0.35 * (beats[beat] - beats[beat - 1]) if beat else 0.0
        high = beats[beat] + 0.65 * (beats[beat + 1] - beats[beat]) if beat + 1 < len(beats) else len(wave)
        for j in range(
            max(0, int(low) - 1 - first, -first), min(length, min(int(high), len(wave) - 1) - first)
        ):
            value = wave[first + j] + (start - first) * (wave[first + j + 1] - wave[first + j])
            cuts[beat, j] = value / scale
        size = math.sqrt(dot(cuts[beat], cuts[beat]))
        for j in range(length if size > 0 else 0):
            cuts[beat, j] /= size
            template[j] += cuts[beat, j]
    for beat in range(len(beats)):
        shared, energy = 0.0, 0.0
        for j in range(length):
            if cuts[beat, j] != 0:
                others = template[j] - cuts[beat, j]
                shared, energy = shared + others * cuts[beat, j], energy + others * others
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
    out = np.empty(len(wave))
    smooth(wave, reach, out)
    return out
