"""Noise-assisted multivariate EMD, with one direction of projection per vector lane."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import count, islice
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from dsp.arrays import Floats, Floats32
from dsp.checks import positive, whole_number
from dsp.emd.decomposition import Decomposition, Normalised
from dsp.emd.envelopes import forward, last_piece, left_ends, subtract_mean
from dsp.emd.noise import groups_for, noise_streams
from dsp.emd.sift import FLAT_STEP_32, aligned, workspace
from dsp.emd.vector import LANES, align_stack, any_lane, fma, lane_sum, load, select, splat, store
from dsp.jit import kernel

# NA-MEMD's defaults: the channels of noise that are added, and the directions of projection.
NOISE_CHANNELS = 3
DIRECTIONS = 64

# Directions cover the sphere too thinly beyond this, and a longer first axis is a transposed array.
MAX_CHANNELS = 32


def na_memd(
    x: ArrayLike,
    max_imfs: int | None = None,
    *,
    noise_channels: int = NOISE_CHANNELS,
    directions: int = DIRECTIONS,
    noise_ratio: float = 0.2,
    siftings: int = 10,
    seed: int = 0,
) -> Decomposition:
    """Noise-assisted multivariate EMD (Rehman and Mandic 2011), with `siftings` siftings for each IMF.

    `x` is (samples,), or (channels, samples), which makes `imfs` (modes, channels, samples) with the same
    time scale in one mode of every channel. Channels count equally, whatever their units; the added ones
    hold white noise of `noise_ratio` times their standard deviation.
    """
    given = np.asarray(x)
    if given.ndim == 2 and not 1 <= len(given) <= MAX_CHANNELS:
        raise ValueError(
            f"x must be (channels, samples) with 1 to {MAX_CHANNELS} channels, not {given.shape}"
        )
    scaled = [Normalised(channel) for channel in (given if given.ndim == 2 else [given])]
    added = whole_number("noise_channels", noise_channels, 0)
    samples = len(scaled[0].signal)
    directions = whole_number("directions", directions)
    siftings = whole_number("siftings", siftings)
    limit = max(1, samples.bit_length() - 2) if max_imfs is None else whole_number("max_imfs", max_imfs)

    spreads = np.array([[channel.signal.std() or 1.0] for channel in scaled])
    streams = noise_streams(whole_number("seed", seed, 0), 2 * added, samples)
    noise = streams.transpose(0, 2, 1).reshape(-1, samples)[:added]
    signals = np.array([channel.signal for channel in scaled]) / spreads
    channels = np.vstack([signals, positive("noise_ratio", noise_ratio, or_zero=True) * noise])
    peak = np.abs(channels).max() or 1.0

    def imfs(residue: Floats) -> Iterator[Floats]:
        while True:
            local_mean, found = remove_joint_imf(residue, directions, siftings)
            if not found:
                return
            yield (residue - local_mean)[: len(scaled)] * (spreads * peak)
            residue = local_mean

    modes = np.array(list(islice(imfs(channels / peak), limit))).reshape(-1, len(scaled), samples)
    parts = [channel.collect(iter(modes[:, i]), limit, limit) for i, channel in enumerate(scaled)]
    if given.ndim == 1:
        return parts[0]
    return Decomposition(
        np.stack([part.imfs for part in parts], axis=1), np.stack([part.residue for part in parts])
    )


def remove_joint_imf(channels: Floats | Floats32, directions: int, siftings: int) -> tuple[Floats, bool]:
    """`channels[channel, sample]`, which peak near 1, less their first IMF; and whether they had one."""
    imf = np.array(channels, np.float64, order="C")
    samples = channels.shape[1]
    axes = _hammersley(len(channels), directions)
    lanes = aligned((2, samples, LANES))
    work = workspace(samples, lanes)
    for sifting in range(siftings):
        means = np.zeros_like(imf)
        used = _add_means(imf, axes, lanes[0], lanes[1], work, means) if samples > 3 else 0
        if not used:
            if not sifting:
                return imf, False
            break
        imf -= means / used
    return channels - imf, True


@lru_cache(maxsize=8)
def _hammersley(dimensions: int, directions: int) -> Floats32:
    """Evenly spread unit vectors `[group, dimension, lane]`; spare lanes are zero and so have no extrema."""
    primes = list(islice((n for n in count(2) if all(n % d for d in range(2, n))), dimensions - 1))
    axes = np.zeros((groups_for(directions) * LANES, dimensions))
    for index in range(directions):
        point = [(index + 0.5) / directions, *(_radical_inverse(index + 1, base) for base in primes)]
        # Normal quantiles of an even cover of the cube are spread evenly in angle.
        axes[index] = [NormalDist().inv_cdf(coordinate) for coordinate in point]
        axes[index] = axes[index] / np.linalg.norm(axes[index]) if axes[index].any() else dimensions**-0.5
    return np.ascontiguousarray(axes.reshape(-1, LANES, dimensions).transpose(0, 2, 1), np.float32)


def _radical_inverse(index: int, base: int) -> float:
    return (index % base + _radical_inverse(index // base, base)) / base if index else 0.0


@kernel
def _add_means(
    channels: Floats, axes: Floats32, guide: Floats32, x: Floats32, work: Floats32, means: Floats
) -> int:
    """Add each direction's envelope mean to `means`; return how many directions had extrema."""
    align_stack()
    n = channels.shape[1]
    flat = splat(x, FLAT_STEP_32)
    used = 0
    for group in range(len(axes)):
        for i in range(n):
            projection = splat(x, 0.0)
            for channel in range(len(channels)):
                projection = fma(
                    load(axes, group * len(channels) + channel), channels[channel, i], projection
                )
            store(guide, i, projection)
        top_left = flat < 0.0
        bottom_left = top_left
        top_right = top_left
        bottom_right = top_left
        active = top_left
        # The projection goes first, as channel -1: it decides, for all channels, which ends are knots.
        for channel in range(-1, len(channels)):
            for i in range(n):
                store(x, i, load(guide, i) if channel < 0 else splat(x, channels[channel, i]))
            first = load(x, 0)
            last = load(x, n - 1)
            top, bottom, active = left_ends(x, guide, flat)
            if not any_lane(active):
                break
            if channel < 0:
                top_left = top > first
                bottom_left = bottom < first
            top = select(top_left, top, first)
            bottom = select(bottom_left, bottom, first)
            row, upper, lower, top, bottom = forward(x, guide, work, flat, top, bottom)
            if channel < 0:
                top_right = top > last
                bottom_right = bottom < last
                used += int(lane_sum(select(active, splat(x, 1.0), 0.0)))
                continue
            top = select(top_right, top, last)
            bottom = select(bottom_right, bottom, last)
            weight = select(active, splat(x, -0.5), 0.0)
            subtract_mean(weight, x, work, row, last_piece(upper, x, top), last_piece(lower, x, bottom))
            for i in range(n):
                means[channel, i] += lane_sum(channels[channel, i] - load(x, i))
    return used
