"""What the line network reads along the grid of heart rates: spectra, and what the beat network found.

Movement hides the single beats but seldom the pulse's line in the spectrum. What the accelerometer can
explain is subtracted by least squares, and the network sees the wave before and after, and the movement.
"""

import math

import numpy as np

from dsp.arrays import Floats, Floats32
from dsp.jit import helper, kernel
from dsp.reductions import total
from dsp.vitals.filter import RateGrid
from dsp.vitals.heart.beats import ABSENT, INTERVAL, POSITION_RATE_HZ, SCALE, Beats
from dsp.vitals.kinds import SEARCH_S, SPAN_S, Kind
from dsp.vitals.network import chance_of
from dsp.vitals.sensor import Texture
from dsp.vitals.shapes import smoothed, usual_size

RATE_HZ, POINTS = POSITION_RATE_HZ, 800
_FIRST_BIN = 13
_BINS = _FIRST_BIN + np.arange(128)

# From 24 to 262 bpm. A rate is right if it is within 5 bpm.
GRID = RateGrid(_BINS * np.float64(60 * RATE_HZ / POINTS), drifts=(0.6, 1.6, 5.0), tolerance=5.0)

# Movement reaches the wave through soft tissue, within this many samples of the accelerometer.
DELAYS = (-4, -2, 0, 2, 4)

# The fit's ridge, as a share of the acceleration's energy, and the time constant of its memory.
RIDGE, FIT_MEMORY_S = 0.01, 6.0

_LENGTH, _SPAN = SEARCH_S * RATE_HZ, SPAN_S * RATE_HZ
_FIT_WEIGHTS = np.exp(np.arange(-_LENGTH, 0) / (FIT_MEMORY_S * RATE_HZ))


def _taper(start: int, length: int) -> Floats:
    taper = np.zeros(_LENGTH)
    taper[start : start + length] = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 0.5
    return taper


# The span of the rate, its newer half, and the oldest span in view.
_TAPERS = np.array(
    [_taper(_LENGTH - _SPAN, _SPAN), _taper(_LENGTH - _SPAN // 2, _SPAN // 2), _taper(0, _SPAN)], np.float32
)

# Rows of the inputs. The whole wave and what the fit leaves of it have three spectra, and the movement two.
WHOLE, LEFT, MOVEMENT, KEPT, MOVING = slice(0, 5), slice(5, 10), slice(10, 14), 14, 15
FINDINGS, FIGURES = slice(16, 25), slice(25, 32)
INPUTS = 32


def line_inputs(
    pulse: Floats, acceleration: Floats | None, texture: Texture, outputs: Floats, beats: Beats, kind: Kind
) -> Floats32:
    """[input, rate]. Give `acceleration` only while it shows movement; `outputs` are the beat network's."""
    inputs = np.zeros((INPUTS, len(_BINS)), np.float32)
    slope = _slopes(pulse)
    slope /= usual_size(slope)
    # A jolt is turned down to the usual loudness, or it would fill the whole spectrum.
    gain = 1 / np.maximum(smoothed(np.abs(slope), 0.7 * RATE_HZ), 1.0)
    slope *= gain
    axes = np.zeros(1) if acceleration is None else _slopes(acceleration)[:, -len(gain) :] * gain
    axes[np.isnan(axes)] = 0
    if (size := np.abs(axes).max()) > 0:
        axes /= size
        unexplained = _unexplained(slope, axes)
        spectra = _spectra(np.concatenate([slope[None], unexplained[None], axes]))
        _lay_out(spectra[1], inputs[LEFT])
        _lay_out(np.sqrt((spectra[2:, :2] ** 2).sum(axis=0)), inputs[MOVEMENT])
        inputs[MOVING] = 0.5 - math.log(unexplained @ unexplained / (slope @ slope + 1e-9) + 1e-3) / 2
        inputs[KEPT] = np.maximum(1 - spectra[1, 0, _BINS] / (spectra[0, 0, _BINS] + 1e-9), -1)
    else:
        spectra = _spectra(slope[None])
        _lay_out(spectra[0], inputs[LEFT])
    _lay_out(spectra[0], inputs[WHOLE])

    _describe(outputs, min(_SPAN, len(slope)), beats.rates_bpm, GRID.rates, inputs[FINDINGS])
    intervals_s, sureness = beats.intervals_s or [1.0], beats.sureness or [0.0]
    spread = min(2.0, (max(intervals_s) - min(intervals_s)) * len(intervals_s) / sum(intervals_s))
    figures = sum(sureness) / len(sureness), beats.quality, spread, kind.bursts - (1 - len(slope) / _LENGTH)
    inputs[FIGURES] = np.array([*figures, *texture])[:, None]
    return inputs


@helper
def _bump(rates: Floats, centre: float, width: float, out: Floats32) -> None:
    """A bell along the grid, which shows a network where a rate is; nothing for NaN."""
    for i in range(len(out) if math.isfinite(centre) else 0):
        out[i] = 1 / (1 + ((rates[i] - centre) / width) ** 2)


@kernel
def _describe(
    outputs: Floats, span: int, counted_bpm: tuple[float, float, float], rates: Floats, out: Floats32
) -> None:
    """Where the counted rates and the beat network's own are, how sure it is, and if it finds no pulse."""
    mean_bpm = mean_scale = absent = 0.0
    for count in range(1, span + 1):
        t = outputs.shape[1] - count
        mean_bpm += (60 * math.exp(-max(-2.0, min(outputs[INTERVAL, t], 2.0))) - mean_bpm) / count
        mean_scale += (math.exp(min(outputs[SCALE, t], 0.0)) - mean_scale) / count
        absent += chance_of(outputs[ABSENT, t]) / span
        if count in (2 * RATE_HZ, span):
            _bump(rates, mean_bpm, 2 + mean_bpm * mean_scale, out[3 if count == span else 4])
    for row in range(3):
        _bump(rates, counted_bpm[row], 2.0 if row < 2 else 4.0, out[row])
    sure, gone = math.log(mean_scale) / 2 + 1, math.tanh(total(outputs[ABSENT][-5:]) / 20)
    for i in range(len(rates)):
        out[5, i], out[6, i], out[7, i], out[8, i] = rates[i] / 100 - 1.2, sure, absent, gone


def _slopes(waves: Floats) -> Floats:
    """At `RATE_HZ`. Slopes level the spectrum, in which slow waves would otherwise prevail."""
    pairs = waves[..., ::2] + waves[..., 1::2]
    return pairs[..., 1:] - pairs[..., :-1]


def _unexplained(slope: Floats, axes: Floats) -> Floats:
    count, reach = len(slope), max(DELAYS)
    padded = np.zeros((len(axes), count + 2 * reach))
    padded[:, reach:-reach] = axes
    delayed = np.concatenate([padded[:, reach + delay :][:, :count] for delay in DELAYS])
    weighted = delayed * _FIT_WEIGHTS[-count:]
    gram = weighted @ delayed.T
    gram += RIDGE * gram.trace() / len(DELAYS) * np.eye(len(gram))
    left: Floats = slope - np.linalg.solve(gram, weighted @ slope) @ delayed
    return left


def _spectra(waves: Floats) -> Floats32:
    """[wave, taper, bin]"""
    tapered = np.zeros((len(waves), len(_TAPERS), POINTS), np.float32)
    np.multiply(
        waves.astype(np.float32)[:, None], _TAPERS[:, -waves.shape[1] :], tapered[..., : waves.shape[1]]
    )
    return np.asarray(np.abs(np.fft.rfft(tapered)[..., : 2 * _BINS[-1] + 1]))


@kernel
def _lay_out(spectra: Floats32, rows: Floats32) -> None:
    """Each spectrum as a share of its highest line, and then the first at twice and at half each rate."""
    for row in range(len(rows)):
        spectrum, highest = spectra[row if row < len(spectra) else 0], 1e-9
        doubled = 2 if row < len(spectra) else 4 if row == len(spectra) else 1
        for i in range(_FIRST_BIN, _FIRST_BIN + rows.shape[1]):
            highest = max(highest, spectrum[i])
        for i in range(rows.shape[1]):
            rows[row, i] = min(spectrum[(_FIRST_BIN + i) * doubled // 2] / highest, 2.0)
