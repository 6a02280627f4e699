"""White noise as a pure function of (seed, stream, sample index), and its pairing into members.

Members 2j and 2j + 1 add the same stream with opposite signs, so the noise cancels in the ensemble's
mean (Yeh, Shieh and Huang 2010) and CEEMDAN decomposes each stream once for two members.
"""

from statistics import NormalDist

import numpy as np

from dsp.arrays import Floats32
from dsp.emd.sift import aligned
from dsp.emd.vector import LANES
from dsp.jit import helper, kernel

_LEVEL_BITS = 12
_LEVELS = np.array(
    [NormalDist().inv_cdf((i + 0.5) / 2**_LEVEL_BITS) for i in range(2**_LEVEL_BITS)], np.float32
)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def groups_for(members: int) -> int:
    """How many vectors hold this many members."""
    return -(-members // LANES)


@helper
def _scramble(key: np.uint64) -> np.uint64:
    """The SplitMix64 output function (Steele, Lea and Flood 2014)."""
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))


@kernel
def _fill(out: Floats32, seed: np.uint64, levels: Floats32) -> None:
    for group in range(out.shape[0]):
        for lane in range(LANES):
            stream = _scramble(_scramble(seed) + np.uint64(group * LANES + lane + 1) * _GOLDEN)
            for i in range(out.shape[1]):
                bits = _scramble(stream + np.uint64(i) * _GOLDEN)
                out[group, i, lane] = levels[bits >> np.uint64(64 - _LEVEL_BITS)]


def noise_streams(seed: int, members: int, samples: int) -> Floats32:
    """Unit Gaussian streams `[group, sample, lane]`, at least one for each pair of members."""
    streams = aligned((groups_for((members + 1) // 2), samples, LANES))
    _fill(streams, np.uint64(seed % 2**64), _LEVELS)
    return streams


@kernel
def pair_up(streams: Floats32, members: int, out: Floats32) -> None:
    """Write each member's signed stream to `out[group, sample, lane]`; spare lanes repeat the last."""
    for group in range(out.shape[0]):
        # A group of streams serves two groups of members.
        source = streams[group // 2]
        first = group % 2 * (LANES // 2)
        last = members - 1 - group * LANES
        for i in range(out.shape[1]):
            for lane in range(LANES):
                member = lane if lane < last else last
                value = source[i, first + (member >> 1)]
                out[group, i, lane] = -value if member & 1 else value
