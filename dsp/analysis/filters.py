"""Zero-phase filters and resampling for whole signals."""

from fractions import Fraction
from functools import lru_cache
from typing import Literal

import numpy as np

from dsp.arrays import Floats
from dsp.checks import positive


def band_pass(x: Floats, rate_hz: float, low_hz: float, high_hz: float, order: int = 4) -> Floats:
    """A Butterworth filter run both ways. An edge at 0, or too high for the rate, is left open."""
    from scipy.signal import sosfiltfilt

    if not 0 <= low_hz < min(high_hz, rate_hz / 2):
        raise ValueError(
            f"a band must rise from 0 or more, and start under half the rate ({rate_hz / 2:g} Hz), "
            f"not {low_hz:g} to {high_hz:g} Hz"
        )
    if high_hz < 0.49 * rate_hz:
        sections = _butterworth(order, high_hz / rate_hz, "lowpass")
        x = sosfiltfilt(sections, x, padtype="even", padlen=min(len(x) - 1, round(6 * rate_hz / high_hz)))
    if low_hz > 0:
        sections = _butterworth(order, low_hz / rate_hz, "highpass")
        x = sosfiltfilt(sections, x, padtype="even", padlen=min(len(x) - 1, round(6 * rate_hz / low_hz)))
    return x


@lru_cache(maxsize=32)
def _butterworth(order: int, cycles_per_sample: float, side: Literal["lowpass", "highpass"]) -> Floats:
    """Designing a filter takes longer than running it over a few seconds."""
    from scipy.signal import butter

    return butter(order, cycles_per_sample, side, fs=1, output="sos")


def resample(x: Floats, rate_hz: float, wanted_hz: float) -> tuple[Floats, float]:
    """`x` at `wanted_hz`, or at a rate within 0.1 % of it, and that rate. The first sample keeps its time."""
    from scipy.signal import resample_poly

    ratio = Fraction(positive("the new rate", wanted_hz) / rate_hz)
    ratio = ratio.limit_denominator(1000) if ratio > 1 else 1 / (1 / ratio).limit_denominator(1000)
    if ratio == 1 or len(x) < 2:
        return x, rate_hz
    # The filter's phases differ slightly in gain, which would turn a large offset into a ripple.
    offset = float(np.median(x))
    y = resample_poly(
        x - offset, ratio.numerator, ratio.denominator, window=("kaiser", 9.0), padtype="symmetric"
    )
    return y[: int((len(x) - 1) * ratio) + 1] + offset, rate_hz * float(ratio)


def white_noise_variance(x: Floats, band: tuple[float, float] = (0.25, 0.5)) -> float:
    """The variance of white noise as strong as `x` typically is in `band`, in cycles per sample."""
    window = np.hanning(len(x) + 2)[1:-1]
    power = np.abs(np.fft.rfft((x - x.mean()) * window)) ** 2 / (window @ window)
    # A periodogram's values are exponentially distributed, so their median is ln 2 times their mean.
    first, last = (round(edge * len(x)) for edge in band)
    return float(np.median(power[min(first, len(power) // 2) : last + 1]) / np.log(2))
