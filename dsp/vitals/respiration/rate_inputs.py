"""What the respiration rate network reads along its grid: spectra, and the breath network's findings."""

import math
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats
from dsp.vitals.filter import RateGrid
from dsp.vitals.network import Inputs, chance
from dsp.vitals.respiration.breaths import PAUSED, RATE, SCALE, SEEN, Evidence
from dsp.vitals.respiration.modulations import POSITION_RATE_HZ, SPAN_S
from dsp.vitals.respiration.spectrum import RATES_PER_MIN, STEP_PER_MIN

# A rate is right if it is within 2 a minute.
GRID = RateGrid(RATES_PER_MIN, drifts=(0.2, 0.8, 2.5), tolerance=2.0)

# A breath is far from a sine, and any of its harmonics may be the strongest. So beside each rate the network
# sees these multiples of it: its own overtones, and those that it would have if it were an overtone itself.
MULTIPLES = 1, 2, 3, 0.5, 1.5

_SPAN = SPAN_S * POSITION_RATE_HZ
_NEWEST = 10 * POSITION_RATE_HZ
_POINTS = round(60 * POSITION_RATE_HZ / STEP_PER_MIN)
_BINS = np.round(RATES_PER_MIN / STEP_PER_MIN).astype(int)
_CYCLES = _POINTS / _BINS
_TAPER = np.sin(np.pi * (np.arange(_SPAN) + 0.5) / _SPAN) ** 0.5 / (_SPAN / 4)
_LOG_RATES = np.log(RATES_PER_MIN / 15)
_MULTIPLE_PLACES = np.round((np.outer(MULTIPLES, RATES_PER_MIN) - RATES_PER_MIN[0]) / STEP_PER_MIN).astype(
    int
)
_ON_GRID = (_MULTIPLE_PLACES >= 0) & (len(RATES_PER_MIN) > _MULTIPLE_PLACES)


class BreathSummary(NamedTuple):
    """The breath network's outputs over some positions."""

    rate: float
    """The mean, which is the truth if every part is sure."""
    surest_rate: float
    """A mean that leans on the surer parts."""
    scale: float
    """The rate's doubt, as a share of it."""
    spread: float
    """How much the rate varies, as a share of it."""
    seen: float
    paused: float


def summarise(evidence: Evidence, outputs: Floats, positions: int = _SPAN) -> BreathSummary:
    """Of the last few positions of the breath network's `outputs`."""
    outputs = outputs[:, -positions:]
    rates = np.exp(np.minimum(np.maximum(outputs[RATE], 1), 4.4))
    scales = np.exp(np.minimum(outputs[SCALE], 0))
    seen = chance(outputs[SEEN])
    weights = np.maximum(evidence.covered[-positions:], 0.1) * (seen + 0.01)
    weights /= weights.sum()
    sure = weights / (scales + 0.05)
    rate = weights @ rates
    return BreathSummary(
        rate=rate,
        surest_rate=sure @ rates / sure.sum(),
        scale=weights @ scales,
        spread=math.sqrt(weights @ (rates - rate) ** 2) / rate,
        seen=seen.sum() / positions,
        paused=chance(outputs[PAUSED]).sum() / positions,
    )


def rate_inputs(evidence: Evidence, outputs: Floats, bursts: bool) -> tuple[Inputs, float]:
    """The inputs along the grid's rates, and the breath network's mean rate. `outputs` are that network's."""
    whole = summarise(evidence, outputs)
    newest = summarise(evidence, outputs, _NEWEST)
    spectrum = evidence.spectrum
    waves = np.concatenate([[evidence.mixture, evidence.baseline], evidence.modulations])[:, -_SPAN:]
    sizes = np.abs(np.fft.rfft(waves * _TAPER, _POINTS))
    autocorrelation = np.fft.irfft((sizes**2).sum(axis=0))[:_SPAN]
    repetition = np.interp(_CYCLES, np.arange(_SPAN), autocorrelation) / (autocorrelation[0] + 1e-9)
    inputs: Inputs = {
        "tones": _at_multiples(3 * spectrum.share if spectrum else 0 * RATES_PER_MIN),
        "background": 3 * spectrum.background if spectrum else 0.0,
        "purity": 2 * spectrum.purity if spectrum else 0.0,
        "lasting_tones": _at_multiples(np.arcsinh(12 * evidence.lasting)),
        "mixture": sizes[0, [_BINS, _BINS // 2]],
        "baseline": sizes[1, [_BINS, _BINS // 2]],
        "repetition": 2 * repetition,
        "log_rate": _LOG_RATES,
        "beyond_fold": np.minimum(RATES_PER_MIN * (4 * evidence.period_s / 60) - 2, 2),
        "is_bursts": float(bursts),
        "covered": evidence.covered[-_SPAN:].sum() / _SPAN,
        "own_rate": _bell(whole.rate, 1 + whole.rate * whole.scale),
        "sharp_own_rate": _bell(whole.rate, 0.7),
        "surest_own_rate": _bell(whole.surest_rate, 1.0),
        "newest_own_rate": _bell(newest.rate, 1 + newest.rate * newest.scale),
        "own_spread": 3 * whole.spread,
        "own_doubt": math.log(whole.scale) / 2 + 1,
        "newest_own_doubt": math.log(newest.scale) / 2 + 1,
        "seen": whole.seen,
        "newest_seen": newest.seen,
        "paused": whole.paused,
        "newest_paused": newest.paused,
    }
    return inputs, float(whole.rate)


def _at_multiples(spectrum: Floats) -> Floats:
    """[multiple, rate]; zero beyond the grid."""
    return np.where(_ON_GRID, spectrum.take(_MULTIPLE_PLACES, mode="clip"), 0.0)


def _bell(centre: float, width: float) -> Floats:
    return 1 / (1 + ((RATES_PER_MIN - centre) / width) ** 2)
