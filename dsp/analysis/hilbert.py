"""Instantaneous amplitude and frequency of IMFs, and the Hilbert spectrum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dsp.arrays import Floats
from dsp.checks import positive, whole_number


@dataclass(frozen=True, eq=False)
class HilbertSpectrum:
    """`amplitude[time, frequency]`, in the units of the IMFs, with the centres of its cells."""

    times_s: Floats
    frequencies_hz: Floats
    amplitude: Floats


def instantaneous(imfs: ArrayLike, rate_hz: float) -> tuple[Floats, Floats]:
    """The amplitude and the frequency in Hz of each sample of `imfs`, both (modes, samples)."""
    modes = np.atleast_2d(np.asarray(imfs, dtype=np.float64))
    if modes.ndim != 2 or modes.shape[1] < 2:
        raise ValueError(f"imfs must be (modes, samples) with at least 2 samples, not {modes.shape}")
    if not np.isfinite(modes).all():
        raise ValueError("imfs holds NaN or an infinite value")
    samples = modes.shape[1]
    hz_per_radian = positive("rate_hz", rate_hz) / (2 * np.pi)
    amplitude = np.empty_like(modes)
    frequency_hz = np.empty_like(modes)
    for index, mode in enumerate(modes):
        # The mirror image keeps the end from wrapping round to the start. This is not scipy.signal.hilbert
        # because importing that would stall the live window.
        spectrum = np.fft.rfft(np.concatenate([mode, mode[::-1]]))
        analytic = mode + 1j * np.fft.irfft(-1j * spectrum)[:samples]
        amplitude[index] = np.abs(analytic)
        frequency_hz[index] = np.gradient(np.unwrap(np.angle(analytic))) * hz_per_radian
    return amplitude, frequency_hz


def hilbert_spectrum(
    imfs: ArrayLike,
    rate_hz: float,
    *,
    band_hz: tuple[float, float] | None = None,
    frequency_bins: int = 128,
    time_bins: int = 400,
    log: bool = False,
) -> HilbertSpectrum:
    """Each IMF's amplitude laid at its instantaneous frequency, averaged within each time bin.

    `band_hz` is by default all that the signal can hold. `log` spaces the frequencies by equal ratios.
    Times count from the first sample.
    """
    amplitude, frequency_hz = instantaneous(imfs, rate_hz)
    samples = amplitude.shape[1]
    low_hz, high_hz = band_hz or (rate_hz / samples / 2 if log else 0.0, rate_hz / 2)
    if not 0 <= low_hz < high_hz < np.inf or (log and low_hz == 0):
        raise ValueError(f"band_hz must rise from {'above ' if log else ''}0 or more, not {band_hz}")
    rows = whole_number("frequency_bins", frequency_bins)
    columns = min(whole_number("time_bins", time_bins), samples)
    marks_hz = (np.geomspace if log else np.linspace)(low_hz, high_hz, 2 * rows + 1)
    row = marks_hz[::2].searchsorted(frequency_hz, side="right") - 1
    column = np.arange(samples) * columns // samples
    inside = (row >= 0) & (row < rows)
    total = np.bincount((column * rows + row)[inside], amplitude[inside], columns * rows)
    counts = np.bincount(column)
    times_s = np.bincount(column, np.arange(samples)) / counts / rate_hz
    return HilbertSpectrum(times_s, marks_hz[1::2], total.reshape(columns, rows) / counts[:, None])
