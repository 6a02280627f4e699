"""An ensemble stored as `[group, sample, lane]`: filling it, sifting it and averaging it."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from dsp.arrays import Floats, Floats32
from dsp.cores import usable_cores
from dsp.emd.options import StopRule
from dsp.emd.sift import FLAT_STEP_32, aligned, remove_imf, workspace
from dsp.emd.vector import LANES, fma, lane_sum, load, splat, store
from dsp.jit import kernel

# Below this many vector rows per stage, starting threads costs more than they save.
THREADED_ROWS = 20_000


def lane_weights(members: int, groups: int) -> Floats32:
    """Each lane's share of the ensemble's mean, `[group, lane]`; spare lanes have none."""
    weights = aligned((groups, LANES))
    weights.ravel()[:members] = 1 / members
    return weights


@kernel
def add_signal(members: Floats32, gain: float, signal: Floats) -> None:
    """Scale every member by `gain` and add `signal` to it."""
    for group in range(len(members)):
        rows = members[group]
        for i in range(len(signal)):
            store(rows, i, fma(load(rows, i), gain, signal[i]))


@kernel
def average(members: Floats32, weights: Floats32, mean: Floats) -> None:
    """Write the weighted mean over members to `mean`."""
    for i in range(len(mean)):
        total = splat(weights, 0.0)
        for group in range(len(members)):
            total = fma(load(members, group * members.shape[1] + i), load(weights, group), total)
        mean[i] = lane_sum(total)


class MemberSifter:
    """Takes one IMF off every member. Groups are independent, so threads do not change the result."""

    def __init__(self, like: Floats32, stop: StopRule, workers: int | None) -> None:
        groups, samples, _ = like.shape
        if workers is None:
            workers = usable_cores() if groups * samples >= THREADED_ROWS else 1
        self._stop = stop
        self._workspaces = [workspace(samples, like) for _ in range(min(workers, groups))]

    def __call__(self, members: Floats32) -> bool:
        """Leave each member's local mean in place, and return whether any member had an IMF."""
        workers = len(self._workspaces)

        def run(worker: int) -> bool:
            share = members[len(members) * worker // workers : len(members) * (worker + 1) // workers]
            return remove_imf(share, members.shape[1], self._workspaces[worker], *self._stop, FLAT_STEP_32)

        if workers == 1:
            return run(0)
        with ThreadPoolExecutor(workers) as pool:
            return any(list(pool.map(run, range(workers))))


def mean_of(members: Floats32, weights: Floats32) -> Floats:
    """The ensemble's mean at each sample."""
    mean = np.empty(members.shape[1])
    average(members, weights, mean)
    return mean


def median_of(members: Floats32, size: int) -> Floats:
    """The median of the first `size` members at each sample."""
    ordered = np.sort(members.transpose(1, 0, 2).reshape(members.shape[1], -1)[:, :size], axis=1)
    return (ordered[:, (size - 1) // 2].astype(np.float64) + ordered[:, size // 2]) / 2
