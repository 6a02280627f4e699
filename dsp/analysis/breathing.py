"""The breathing wave in an ECG, by whole and partial IMF extraction (Duan, Zhang and Lu)."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from dsp.analysis.filters import band_pass
from dsp.analysis.metrics import central_frequencies
from dsp.arrays import Floats, as_signal
from dsp.checks import positive
from dsp.emd.methods import emd

BREATHING_HZ = (0.1, 0.6)

# An IMF centred outside the breathing band but inside this one holds part of the breathing.
PARTIAL_HZ = (0.05, 1.0)

# One cycle of the slowest breathing.
SHORTEST_S = 1 / BREATHING_HZ[0]


@dataclass(frozen=True, eq=False)
class EcgBreathing:
    """`breathing` and `cleansed` sum to the ECG."""

    whole: Floats
    """The breathing wave from whole IMFs alone."""
    breathing: Floats
    """The same, with the breathing band of the neighbouring IMFs added."""
    cleansed: Floats


def ecg_breathing(
    x: ArrayLike, rate_hz: float, *, band_hz: tuple[float, float] | None = None
) -> EcgBreathing:
    """Split an ECG into breathing and heartbeat. `band_hz` is a last band-pass for the breathing."""
    ecg = as_signal(x)
    rate_hz = positive("rate_hz", rate_hz)
    if len(ecg) < SHORTEST_S * rate_hz - 1:
        raise ValueError(f"breathing needs {SHORTEST_S:g} s of ECG, but there are {len(ecg) / rate_hz:.3g} s")
    imfs = emd(ecg, stop="cauchy", threshold=0.2).imfs
    central_hz = central_frequencies(imfs, rate_hz)
    inside = (central_hz >= BREATHING_HZ[0]) & (central_hz <= BREATHING_HZ[1])
    beside = (central_hz >= PARTIAL_HZ[0]) & (central_hz <= PARTIAL_HZ[1]) & ~inside
    whole = imfs[inside].sum(axis=0)
    breathing = whole + band_pass(imfs[beside].sum(axis=0), rate_hz, *BREATHING_HZ)
    if band_hz is not None:
        whole, breathing = (band_pass(wave, rate_hz, *band_hz) for wave in (whole, breathing))
    return EcgBreathing(whole, breathing, ecg - breathing)
