"""Remove broadband noise: by dropping IMFs, by thresholding them, or with a Wiener filter."""

import numpy as np
from numpy.typing import ArrayLike

from dsp.analysis.filters import white_noise_variance
from dsp.arrays import Floats, as_signal
from dsp.checks import positive, whole_number
from dsp.emd.decomposition import Decomposition
from dsp.vitals.heart.cardiac import soft_threshold

# The weight of the last frame in the a-priori SNR (Ephraim and Malah 1984).
DECISION_WEIGHT = 0.98

SHORTEST_FRAME = 16


def partial_sum_filter(result: Decomposition, first_imf: int | None = None) -> tuple[Floats, int]:
    """The sum of the IMFs from number `first_imf` (1 is the fastest) and the residue; and that number.

    With None it takes the sum whose error is estimated to be least, supposing that the noise is white.
    """
    imfs = _one_channel(result)
    if first_imf is None:
        first_imf = _least_risk(imfs, imfs.sum(axis=0) + result.residue)
    elif whole_number("first_imf", first_imf) > len(imfs) + 1:
        raise ValueError(f"the first kept IMF cannot be {first_imf}: there are only {len(imfs)} IMFs")
    return imfs[first_imf - 1 :].sum(axis=0) + result.residue, first_imf


def wavelet_filter(result: Decomposition) -> Floats:
    """The sum of the IMFs, each soft-thresholded in its db4 wavelet details, and the residue."""
    imfs = _one_channel(result)
    total: Floats = (soft_threshold(imfs) if len(imfs) else imfs).sum(axis=0) + result.residue
    return total


def wiener_filter(x: ArrayLike, rate_hz: float, *, frame_s: float = 0.25) -> Floats:
    """A short-time Wiener filter for white noise, with the decision-directed a-priori SNR."""
    from scipy.signal import ShortTimeFFT
    from scipy.signal.windows import hann

    signal = as_signal(x)
    frame = max(SHORTEST_FRAME, round(positive("frame_s", frame_s) * positive("rate_hz", rate_hz)))
    if len(signal) < frame:
        raise ValueError(f"the Wiener filter needs a frame of {frame} samples, but there are {len(signal)}")
    window = hann(frame, sym=False)
    offset = float(signal.mean())
    noise = white_noise_variance(signal) * float(window @ window)
    if noise == 0:
        return signal.copy()
    transform = ShortTimeFFT(window, frame // 8, rate_hz)
    spectra = transform.stft(signal - offset, padding="even")
    previous = np.zeros(len(spectra))
    for spectrum in spectra.T:
        posterior = np.abs(spectrum) ** 2 / noise
        prior = DECISION_WEIGHT * previous + (1 - DECISION_WEIGHT) * np.maximum(posterior - 1, 0)
        gain = prior / (1 + prior)
        spectrum *= gain
        previous = gain**2 * posterior
    return np.asarray(transform.istft(spectra, k1=len(signal)), dtype=np.float64) + offset


def _one_channel(result: Decomposition) -> Floats:
    if result.imfs.ndim != 2:
        raise ValueError(f"a filter takes one channel's (modes, samples), not {result.imfs.shape}")
    return result.imfs


def _least_risk(imfs: Floats, x: Floats) -> int:
    """Mallows's Cp: dropping a part costs its energy, less twice the noise that it takes with it.

    That noise follows from the part's gain at each frequency, as if a linear filter had made it from `x`.
    """
    from scipy.signal import csd

    if x.min() == x.max():
        return 1
    imfs = imfs / np.ptp(x)
    x = x / np.ptp(x)
    noise = white_noise_variance(x)
    segment = min(len(x), max(SHORTEST_FRAME, min(1024, len(x) // 4)))
    power = np.maximum(csd(x, x, nperseg=segment)[1].real, np.finfo(np.float64).tiny)
    risks = [0.0]
    for dropped in imfs.cumsum(axis=0):
        gain = np.clip(csd(x, dropped, nperseg=segment)[1].real / power, 0, 1)
        risks.append(float(np.mean(dropped**2) - 2 * noise * gain.mean()))
    return int(np.argmin(risks)) + 1
