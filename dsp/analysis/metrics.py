"""How well a decomposition separates its signal's time scales (Xu, Tian, Wang, Mao, Zhao and Huang)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp.analysis.baseline import PULSE_BAND_HZ
from dsp.arrays import Floats
from dsp.checks import positive
from dsp.emd.decomposition import Decomposition

MIXING_IMFS = 6

# An IMF's band lies between these shares of its cumulative energy.
BAND_SHARES = (0.2, 0.8)


@dataclass(frozen=True, eq=False)
class Metrics:
    """The arrays have an entry for each IMF, except `mode_mixing`."""

    central_frequencies_hz: Floats
    """Power-weighted means."""
    redundant: NDArray[np.bool_]
    """Whether the central frequency lies outside the pulse's band."""
    energy_shares: Floats
    orthogonality_index: float
    """0 for orthogonal IMFs; NaN if there are none."""
    mode_mixing: Floats
    """For each neighbouring pair of the first six IMFs, the overlap of their bands over the narrower one."""

    @property
    def imf_count(self) -> int:
        return len(self.central_frequencies_hz)

    @property
    def mean_mode_mixing(self) -> float:
        return float(self.mode_mixing.mean()) if self.mode_mixing.size else math.nan


def decomposition_metrics(
    result: Decomposition, rate_hz: float, *, band_hz: tuple[float, float] = PULSE_BAND_HZ
) -> Metrics:
    """NI, central frequencies, OI and MM of one channel's decomposition."""
    if result.imfs.ndim != 2:
        raise ValueError(f"metrics are for one channel's (modes, samples), not {result.imfs.shape}")
    central_hz = central_frequencies(result.imfs, rate_hz)
    # The scale cancels in every ratio, and removing it keeps the squares in range.
    imfs = result.imfs / (np.abs(result.imfs).max(initial=0) or 1.0)
    products = imfs @ imfs.T
    total = float(products.sum())
    frequencies_hz, power = _spectra(imfs[:MIXING_IMFS], rate_hz)
    # Each bin's energy is spread over its width, which gives even a pure tone a band.
    edges_hz = np.append(frequencies_hz, frequencies_hz[-1] + rate_hz / imfs.shape[1])
    bands = [np.interp(BAND_SHARES, np.append(0, row.cumsum()), edges_hz) for row in power]
    low, high = np.reshape(bands, (-1, 2)).T
    overlap = np.minimum(high[:-1], high[1:]) - np.maximum(low[:-1], low[1:])
    narrower = np.minimum((high - low)[:-1], (high - low)[1:])
    return Metrics(
        central_hz,
        (central_hz < band_hz[0]) | (central_hz > band_hz[1]),
        products.diagonal() / (products.trace() or 1.0),
        float(np.abs(np.triu(products, 1)).sum()) / total if total else math.nan,
        np.divide(overlap, narrower, out=np.zeros_like(overlap), where=overlap > 0),
    )


def central_frequencies(imfs: Floats, rate_hz: float) -> Floats:
    """Each IMF's power-weighted mean frequency in Hz."""
    frequencies_hz, power = _spectra(imfs, rate_hz)
    return power @ frequencies_hz


def _spectra(imfs: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """Frequencies, and each IMF's share of its energy at them."""
    from scipy.signal.windows import tukey

    samples = imfs.shape[1]
    peaks = np.maximum(np.abs(imfs).max(axis=1, keepdims=True), np.finfo(np.float64).tiny)
    # Untapered, the step between a slow IMF's ends would leak power upward and raise its mean frequency.
    power = np.abs(np.fft.rfft(imfs / peaks * tukey(samples, 0.1))) ** 2
    power /= np.maximum(power.sum(axis=1, keepdims=True), np.finfo(np.float64).tiny)
    return np.arange(power.shape[1]) * (positive("rate_hz", rate_hz) / samples), power
