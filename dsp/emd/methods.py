"""EMD and its ensemble forms on a whole signal."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from dsp.arrays import Floats, Floats32
from dsp.checks import positive, whole_number
from dsp.emd.decomposition import Decomposition, Normalised
from dsp.emd.members import MemberSifter, add_signal, lane_weights, mean_of, median_of
from dsp.emd.noise import groups_for, noise_streams, pair_up
from dsp.emd.options import Stop, StopRule, stop_rule
from dsp.emd.sift import FLAT_STEP_64, aligned, remove_imf, workspace
from dsp.emd.vector import LANES


def emd(
    x: ArrayLike,
    max_imfs: int | None = None,
    *,
    stop: Stop = "fixed",
    siftings: int | None = None,
    threshold: float | None = None,
) -> Decomposition:
    """Empirical mode decomposition (Huang et al. 1998), in float64.

    It ends at `max_imfs`, or when the residue lacks a maximum or a minimum. Each IMF is sifted by `stop`:

    - "fixed": `siftings` times (10).
    - "cauchy": until a sifting changes less than `threshold` (0.2) of the energy.
    - "rilling": until the envelopes' mean is under `threshold` (0.05) of their amplitude at 95 % of the
      samples, and under ten times that everywhere.

    For the last two, `siftings` is a cap (100).
    """
    rule = stop_rule(stop, siftings, threshold)
    scaled = Normalised(x)

    def imfs() -> Iterator[Floats]:
        residue = scaled.signal[:, None].copy()
        work = workspace(len(residue), residue)
        before = scaled.signal
        while remove_imf(residue[None], len(residue), work, *rule, FLAT_STEP_64):
            yield before - residue[:, 0]
            before = residue[:, 0].copy()

    return scaled.collect(imfs(), max_imfs, 2 * len(scaled.signal).bit_length())


def eemd(
    x: ArrayLike,
    max_imfs: int | None = None,
    *,
    ensemble_size: int = 100,
    noise_ratio: float = 0.2,
    stop: Stop = "fixed",
    siftings: int | None = None,
    threshold: float | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> Decomposition:
    """Ensemble EMD (Wu and Huang 2009): the mean of the IMFs of `ensemble_size` noisy copies of `x`.

    The noise has `noise_ratio` times the standard deviation of `x`. Without `max_imfs` there are up to
    log2(samples) - 1 modes. `stop`, `siftings` and `threshold` are as in `emd`. `workers` threads share
    the members (by default every core, for long signals); the result does not depend on it.
    """
    ensemble = Ensemble(x, ensemble_size, noise_ratio, stop_rule(stop, siftings, threshold), seed, workers)

    def imfs() -> Iterator[Floats]:
        residue = ensemble.scaled.signal
        members = ensemble.noisy(residue, ensemble.noise, ensemble.noise_ratio * residue.std())
        while ensemble.remove_imf(members):
            before = residue
            residue = mean_of(members, ensemble.weights)
            yield before - residue

    return ensemble.collect(imfs(), max_imfs)


def median_eemd(
    x: ArrayLike,
    max_imfs: int | None = None,
    *,
    ensemble_size: int = 100,
    noise_ratio: float = 0.2,
    stop: Stop = "fixed",
    siftings: int | None = None,
    threshold: float | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> Decomposition:
    """EEMD with the members' median in place of their mean (Lang et al. 2020). The options are the same.

    Medians do not add up, so the residue also holds what the IMFs leave over, which need not be slow.
    """
    ensemble = Ensemble(x, ensemble_size, noise_ratio, stop_rule(stop, siftings, threshold), seed, workers)

    def imfs() -> Iterator[Floats]:
        signal = ensemble.scaled.signal
        members = ensemble.noisy(signal, ensemble.noise, ensemble.noise_ratio * signal.std())
        before = members.copy()
        while ensemble.remove_imf(members) and (imf := median_of(before - members, ensemble.size)).any():
            yield imf
            before[:] = members

    return ensemble.collect(imfs(), max_imfs)


def ceemdan(
    x: ArrayLike,
    max_imfs: int | None = None,
    *,
    ensemble_size: int = 100,
    noise_ratio: float = 0.2,
    stop: Stop = "fixed",
    siftings: int | None = None,
    threshold: float | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> Decomposition:
    """Complete EEMD with adaptive noise, in the improved form (Colominas, Schlotthauer and Torres 2014).

    Stage k adds the k-th IMF of each member's noise to the residue, and the members' mean local mean is
    the next residue. The options are those of `eemd`.
    """
    ensemble = Ensemble(x, ensemble_size, noise_ratio, stop_rule(stop, siftings, threshold), seed, workers)

    def imfs() -> Iterator[Floats]:
        residue = ensemble.scaled.signal
        noise = ensemble.noise
        mode = aligned(noise.shape)
        while True:
            mode[:] = noise
            ensemble.remove_imf(noise)
            mode -= noise
            if residue is ensemble.scaled.signal:
                # Only the first noise mode is brought to unit spread; later ones keep their natural decay.
                mode /= np.maximum(mode.std(axis=1, keepdims=True), np.finfo(np.float32).tiny)
            members = ensemble.noisy(residue, mode, ensemble.noise_ratio * residue.std())
            if not ensemble.remove_imf(members):
                return
            before = residue
            residue = mean_of(members, ensemble.weights)
            yield before - residue

    return ensemble.collect(imfs(), max_imfs)


class Ensemble:
    """What the ensemble methods share: the scaled signal, the noise and the members' storage."""

    def __init__(
        self, x: ArrayLike, size: int, noise_ratio: float, stop: StopRule, seed: int, workers: int | None
    ) -> None:
        self.size = whole_number("ensemble_size", size)
        self.noise_ratio = positive("noise_ratio", noise_ratio, or_zero=True)
        self.scaled = Normalised(x)
        samples = len(self.scaled.signal)
        groups = groups_for(self.size)
        self.noise = noise_streams(whole_number("seed", seed, 0), self.size, samples)
        self.weights = lane_weights(self.size, groups)
        self._members = aligned((groups, samples, LANES))
        self.remove_imf = MemberSifter(
            self._members, stop, None if workers is None else whole_number("workers", workers)
        )

    def noisy(self, signal: Floats, streams: Floats32, gain: float) -> Floats32:
        """The members: `signal` plus `gain` times each one's signed stream. Reuses one buffer."""
        pair_up(streams, self.size, self._members)
        add_signal(self._members, float(gain), signal)
        return self._members

    def collect(self, imfs: Iterator[Floats], max_imfs: int | None) -> Decomposition:
        """The result, by default with as many modes as white noise of this length has."""
        return self.scaled.collect(imfs, max_imfs, len(self.scaled.signal).bit_length() - 2)
