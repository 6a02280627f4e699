"""What the breath line network reads along the rates: the spectra, and the breath network's findings."""

import math

import numpy as np

from dsp.arrays import Floats, Floats32
from dsp.vitals.filter import RateGrid
from dsp.vitals.network import chance
from dsp.vitals.respiration.breaths import (
    BASELINE,
    BURSTS,
    COVERED,
    MIXTURE,
    PAUSED,
    RATE,
    SCALE,
    SEEN,
    Evidence,
)
from dsp.vitals.respiration.cues import POSITION_RATE_HZ, SPAN_S
from dsp.vitals.respiration.spectrum import RATES_PER_MIN, STEP_PER_MIN

# A rate is right if it is within 2 a minute.
GRID = RateGrid(RATES_PER_MIN, drifts=(0.2, 0.8, 2.5), tolerance=2.0)

_SPAN, _NEWEST = SPAN_S * POSITION_RATE_HZ, 10 * POSITION_RATE_HZ
_SPANS = np.array([np.arange(_SPAN) >= _SPAN - _NEWEST, np.ones(_SPAN)]).T
_POINTS = round(60 * POSITION_RATE_HZ / STEP_PER_MIN)
_BINS = np.round(RATES_PER_MIN / STEP_PER_MIN).astype(int)
_TAPER = np.sin(np.pi * (np.arange(_SPAN) + 0.5) / _SPAN) ** 0.5 / (_SPAN / 4)
_LOG_RATES = np.log(RATES_PER_MIN / 15)

# For each rate, where its multiples and its half are in a spectrum; -1 if outside.
_RELATED = np.round((np.outer((2, 3, 0.5), RATES_PER_MIN) - RATES_PER_MIN[0]) / STEP_PER_MIN).astype(int)
_RELATED[(_RELATED < 0) | (len(RATES_PER_MIN) <= _RELATED)] = -1


def line_inputs(evidence: Evidence, outputs: Floats) -> tuple[Floats32, tuple[float]]:
    """[input, rate], and the breath network's mean rate. `outputs` are that network's."""
    inputs, read = np.zeros((29, len(RATES_PER_MIN)), np.float32), evidence.inputs
    if spectrum := evidence.spectrum:
        inputs[0], inputs[1], inputs[2] = 3 * spectrum.share, 3 * spectrum.background, 2 * spectrum.purity
        inputs[3:6] = inputs[0][_RELATED] * (_RELATED >= 0)
        inputs[6] = np.minimum(RATES_PER_MIN * (4 / evidence.beats_per_min) - 2, 2)
    sizes = np.abs(np.fft.rfft(read[MIXTURE : BASELINE + 1, -_SPAN:] * _TAPER, _POINTS))
    inputs[7:9], inputs[9:11] = sizes[:, _BINS], sizes[:, _BINS // 2]
    inputs[11], inputs[12] = _LOG_RATES, read[BURSTS, 0]
    inputs[13] = np.arcsinh(12 * evidence.lasting)
    inputs[14:17] = inputs[13][_RELATED] * (_RELATED >= 0)
    return inputs, (_describe(outputs[:, -_SPAN:], read[COVERED, -_SPAN:], inputs[17:]),)


def _describe(outputs: Floats, covered: Floats32, out: Floats32) -> float:
    """Where the breath network's rates are, and how sure it is. Returns its mean rate."""
    rates, scales = (
        np.exp(np.minimum(np.maximum(outputs[RATE], 1), 4.2)),
        np.exp(np.minimum(outputs[SCALE], 0)),
    )
    seen, paused = chance(outputs[SEEN : PAUSED + 1])
    # The plain mean is the truth if every part is sure; the other leans on the surer parts.
    weights = np.maximum(covered, 0.1) * (seen + 0.01)
    sure = weights / (scales + 0.05)
    terms = [weights, weights * rates, weights * scales, seen, paused]
    sums = (np.array([*terms, terms[1] * rates, sure, sure * rates, covered]) @ _SPANS).T.tolist()
    bells, levels = [], []
    for count, (known, total, doubt, shown, stopped, *_) in zip((_NEWEST, _SPAN), sums, strict=True):
        mean, scale = total / known, doubt / known
        bells.append((mean, 1 + mean * scale))
        levels += [math.log(scale) / 2 + 1, shown / count, stopped / count]
    squares, sure_known, sure_total, beats = sums[1][-4:]
    centres, widths = np.array([*bells, (mean, 0.7), (sure_total / sure_known, 1.0)]).T[..., None]
    out[:4] = 1 / (1 + ((RATES_PER_MIN - centres) / widths) ** 2)
    out[4:] = np.array([*levels, 3 * math.sqrt(abs(squares / known - mean**2)) / mean, beats / _SPAN])[
        :, None
    ]
    return float(mean)
