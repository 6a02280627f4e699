"""The wrist-pulse preparation: a band-pass, then the cascaded baseline filter (Xu, Zhang and Wang 2005)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dsp.analysis.beats import onsets
from dsp.analysis.filters import band_pass
from dsp.arrays import Floats, Integers, as_signal
from dsp.checks import positive

PULSE_BAND_HZ = (1.0, 40.0)

# The wavelet's approximation holds nothing above this share of the pulse rate, so it spares the pulse.
DRIFT_SHARE = 0.6

# Under this ratio of pulse energy to drift energy, the drift would move the onsets that the spline needs.
LOW_ENERGY_RATIO = 10.0


def prepare_pulse(x: ArrayLike, rate_hz: float, *, band_hz: tuple[float, float] = PULSE_BAND_HZ) -> Floats:
    """A pulse whose systole points up, band-passed with zero phase, and with every onset brought to 0.

    An edge of `band_hz` at 0, or above half the rate, is left open.
    """
    signal = as_signal(x)
    rate_hz = positive("rate_hz", rate_hz)
    return remove_baseline(band_pass(signal, rate_hz, *band_hz, order=2), rate_hz)


def remove_baseline(x: Floats, rate_hz: float, known_onsets: Integers | None = None) -> Floats:
    """Subtract a discrete Meyer approximation if the drift is strong, then a spline through the onsets."""
    from scipy.interpolate import CubicSpline

    feet = _onsets(x, rate_hz) if known_onsets is None else known_onsets
    drift = _drift(x, DRIFT_SHARE / float(np.median(np.diff(feet))))
    if np.var(x - drift) < LOW_ENERGY_RATIO * np.var(drift):
        x = x - drift
        feet = _onsets(x, rate_hz) if known_onsets is None else known_onsets
    # A cubic would run away outside its knots, so the baseline stays level there.
    baseline = CubicSpline(feet, x[feet], bc_type="natural")(np.clip(np.arange(len(x)), feet[0], feet[-1]))
    return np.asarray(x - baseline, dtype=np.float64)


def _onsets(x: Floats, rate_hz: float) -> Integers:
    feet = onsets(x, rate_hz)
    if len(feet) < 2:
        raise ValueError(f"the baseline filter needs at least 2 beat onsets, but found {len(feet)}")
    return feet


def _drift(x: Floats, cycles_per_sample: float) -> Floats:
    import pywt

    # Level by level, as pywt.wavedec warns of a signal shorter than the filter, which mirroring serves.
    approximation = x - x.mean()
    lengths = []
    for _ in range(max(1, math.ceil(-math.log2(2 * cycles_per_sample)))):
        lengths.append(len(approximation))
        approximation, _detail = pywt.dwt(approximation, "dmey", "symmetric")
    for length in reversed(lengths):
        approximation = pywt.idwt(approximation, None, "dmey", "symmetric")[:length]
    return np.asarray(approximation + x.mean(), dtype=np.float64)
