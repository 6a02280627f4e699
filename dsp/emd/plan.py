"""How a sliding ensemble is laid out: its stages, their rates, their tails and their noise."""

import math
from functools import lru_cache

import numpy as np

from dsp.arrays import Floats32, Integers
from dsp.emd.cascade import NOISE_PERIOD, NOISE_ROW, STRIDE, Cascade
from dsp.emd.members import MemberSifter, lane_weights
from dsp.emd.noise import groups_for, noise_streams, pair_up
from dsp.emd.options import stop_rule
from dsp.emd.sift import aligned, workspace
from dsp.emd.vector import LANES

# White noise's first IMF has this many samples per cycle, and each later one twice as many.
FIRST_PERIOD = 3.5

# (stride, samples per cycle at the full rate) of the first stages. A strong pulse crowds the noise's
# extrema out of them, so their modes are slower than white noise's. Later stages double both numbers.
FIRST_STAGES = ((1, 7), (1, 22), (2, 40), (2, 48), (4, 72), (8, 112))

# In cycles of a stage's mode: how far back new samples still change it.
SETTLE_CYCLES = 5.0

# How long the new tail fades in before that.
FADE_CYCLES = 1.0

# How much is sifted on the left only to keep the left end's error away.
CONTEXT_CYCLES = 3.5

# Most of that change is far smaller than the eye can see; this much of the edge visibly moves.
UNSETTLED_CYCLES = 2.5

# The noise repeats after this many windows or more, so its IMFs are found once and not at every hop.
NOISE_WINDOWS = 4


def mode_count(rate_hz: float, lowest_hz: float) -> int:
    """How many octaves of modes reach down to `lowest_hz`."""
    return max(1, math.ceil(math.log2(rate_hz / FIRST_PERIOD / lowest_hz)))


def _stage(stage: int) -> tuple[int, int]:
    stride, period = FIRST_STAGES[min(stage, len(FIRST_STAGES) - 1)]
    doublings = max(0, stage + 1 - len(FIRST_STAGES))
    return stride << doublings, period << doublings


def unsettled_s(modes: int, rate_hz: float) -> tuple[float, ...]:
    """For each mode, the span before the newest edge that later samples visibly change."""
    return tuple(UNSETTLED_CYCLES * _stage(stage)[1] / rate_hz for stage in range(modes))


def make_plan(modes: int, window: int) -> Integers:
    """One row per stage, with the columns that `cascade` names."""
    noise_period = 1 << (NOISE_WINDOWS * window - 1).bit_length()
    row = 0
    rows = []
    for stage in range(modes):
        stride, period = _stage(stage)
        stride = min(stride, noise_period // 64 or 1)
        tails = [
            math.ceil(period / stride * cycles) for cycles in (SETTLE_CYCLES, FADE_CYCLES, CONTEXT_CYCLES)
        ]
        rows.append([stride, row, noise_period // stride, *tails])
        row += noise_period // stride
    return np.array(rows, np.int64)


@lru_cache(maxsize=4)
def _noise_table(seed: int, members: int, modes: int, window: int, siftings: int, split: bool) -> Floats32:
    """One period of each member's noise: as it is or, with `split`, as an IMF for every stage."""
    plan = make_plan(modes, window)
    streams = noise_streams(seed, members, plan[0, NOISE_PERIOD])
    parts = [streams]
    if split:
        parts = []
        for period in plan[:, NOISE_PERIOD]:
            streams = streams[:, :: streams.shape[1] // period]
            # Padding with its own other end makes the IMF join up where the period wraps.
            pad = min(period, 256)
            padded = np.concatenate([streams[:, -pad:], streams, streams[:, :pad]], axis=1).copy(order="C")
            MemberSifter(padded, stop_rule("fixed", siftings, None), 1)(padded)
            parts.append(streams - padded[:, pad:-pad])
            streams = padded[:, pad:-pad]
        parts[0] /= parts[0].std(axis=1, keepdims=True)
    table = aligned((groups_for(members), sum(part.shape[1] for part in parts), LANES))
    pair_up(np.ascontiguousarray(np.concatenate(parts, axis=1)), members, table)
    return table


def make_cascade(method: str, *, modes: int, window: int, members: int, siftings: int, seed: int) -> Cascade:
    """Allocate a cascade. In NA-MEMD the lanes are channels: the signal, then pure noise."""
    members = {"emd": 1, "na-memd": LANES}.get(method, members)
    plan = make_plan(modes, window)
    groups = groups_for(members)
    complete = method == "ceemdan"
    if not complete:
        plan[:, NOISE_ROW] = 0
    noise = _noise_table(seed, members, modes, window, siftings, complete)
    weights = lane_weights(members, groups)
    carriers = np.ones((1, LANES), np.float32)
    if method == "na-memd":
        weights = lane_weights(1, 1)
        carriers = weights
        noise = noise_streams(seed, 2 * LANES, noise.shape[1]) * (1 - carriers)
    ring = 1 << (window + 2 * int(plan[-1, STRIDE])).bit_length()
    return Cascade(
        plan=plan,
        amplitude=np.zeros(ring),
        residues=np.zeros((modes + 1, ring)),
        smooth=np.zeros((modes + 1, ring)),
        noise=noise,
        deviations=aligned((0 if complete else modes, groups, ring, LANES)),
        weights=weights,
        carriers=carriers,
        members=aligned((groups, window, LANES)),
        tail=np.zeros(window),
        work=workspace(window, noise),
    )
