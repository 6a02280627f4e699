"""What the breath line network reads along the rates: the spectra, and the breath network's findings."""

import math

import numpy as np

from dsp.arrays import Floats, Floats32
from dsp.jit import kernel
from dsp.vitals.filter import RateGrid, bump
from dsp.vitals.network import chance_of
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
_POINTS = round(60 * POSITION_RATE_HZ / STEP_PER_MIN)
_BINS = np.round(RATES_PER_MIN / STEP_PER_MIN).astype(int)
_TAPER = np.sin(np.pi * (np.arange(_SPAN) + 0.5) / _SPAN) ** 0.5 / (_SPAN / 4)
_LOG_RATES = np.log(RATES_PER_MIN / 15)

# For each rate, where its multiples and its half are in a spectrum; -1 if outside.
_RELATED = np.round((np.outer((2, 3, 0.5), RATES_PER_MIN) - RATES_PER_MIN[0]) / STEP_PER_MIN).astype(int)
_RELATED[(_RELATED < 0) | (len(RATES_PER_MIN) <= _RELATED)] = -1


def line_inputs(evidence: Evidence, outputs: Floats) -> tuple[Floats32, tuple[float]]:
    """[input, rate], and the breath network's mean rate. `outputs` are that network's."""
    inputs, read = np.zeros((25, len(RATES_PER_MIN)), np.float32), evidence.inputs
    if spectrum := evidence.spectrum:
        inputs[0], inputs[1], inputs[2] = 3 * spectrum.share, 3 * spectrum.background, 2 * spectrum.purity
        inputs[3:6] = inputs[0][_RELATED] * (_RELATED >= 0)
        inputs[6] = np.minimum(RATES_PER_MIN * (4 / evidence.beats_per_min) - 2, 2)
    sizes = np.abs(np.fft.rfft(read[MIXTURE : BASELINE + 1, -_SPAN:] * _TAPER, _POINTS))
    inputs[7:9], inputs[9:11] = sizes[:, _BINS], sizes[:, _BINS // 2]
    inputs[11], inputs[12] = _LOG_RATES, read[BURSTS, 0]
    return inputs, (_describe(outputs, read[COVERED], RATES_PER_MIN, inputs[13:]),)


@kernel
def _describe(outputs: Floats, covered: Floats32, rates: Floats, out: Floats32) -> float:
    """Where the breath network's rates are, and how sure it is. Returns its mean rate."""
    known = sure = mean = sure_mean = square = scale = seen = paused = beats = 0.0
    for count in range(1, _SPAN + 1):
        t = len(covered) - count
        rate, own_scale = (
            math.exp(max(1.0, min(outputs[RATE, t], 4.2))),
            math.exp(min(outputs[SCALE, t], 0.0)),
        )
        seen, paused, beats = (
            seen + chance_of(outputs[SEEN, t]),
            paused + chance_of(outputs[PAUSED, t]),
            beats + covered[t],
        )
        # The plain mean is the truth if every part is sure; the other leans on the surer parts.
        weight = max(covered[t], 0.1) * (chance_of(outputs[SEEN, t]) + 0.01)
        known, sure = known + weight, sure + weight / (own_scale + 0.05)
        mean, square = mean + (rate - mean) * weight / known, square + (rate * rate - square) * weight / known
        sure_mean += (rate - sure_mean) * weight / (own_scale + 0.05) / sure
        scale += (own_scale - scale) * weight / known
        if count in (_NEWEST, _SPAN):
            rows = out[:4] if count == _NEWEST else out[4:]
            bump(rates, mean, 1 + mean * scale, rows[0])
            for i in range(len(rates)):
                rows[1, i], rows[2, i], rows[3, i] = math.log(scale) / 2 + 1, seen / count, paused / count
    bump(rates, mean, 0.7, out[8])
    bump(rates, sure_mean, 1.0, out[9])
    for i in range(len(rates)):
        out[10, i], out[11, i] = 3 * math.sqrt(abs(square - mean * mean)) / mean, beats / _SPAN
    return mean
