"""What the heart rate network reads along the grid of rates: spectra, and what the beat network found.

Movement hides the single beats but seldom the pulse's peak in the spectrum. What the accelerometer can
explain is subtracted by least squares, and the network sees the wave before and after, and the movement.
"""

import math

import numpy as np

from dsp.arrays import Floats, Floats32
from dsp.vitals.filter import RateGrid
from dsp.vitals.heart.beats import ABSENT, INTERVAL, POSITION_RATE_HZ, SCALE, Beats
from dsp.vitals.heart.cardiac import Cardiac
from dsp.vitals.kinds import SEARCH_S, SPAN_S, Kind
from dsp.vitals.network import Inputs, chance
from dsp.vitals.sensor import Sensor
from dsp.vitals.shapes import smoothed, usual_size

# The spectra are of waves at this rate, padded to this many points.
RATE_HZ = POSITION_RATE_HZ
POINTS = 800

# From 24 to 307 bpm.
_BINS = np.arange(13, 165)

# A rate is right if it is within 5 bpm.
GRID = RateGrid(_BINS * np.float64(60 * RATE_HZ / POINTS), drifts=(0.6, 1.6, 5.0), tolerance=5.0)

# Movement reaches the wave through soft tissue, within this many samples of the accelerometer.
DELAYS = (-4, -2, 0, 2, 4)

# The fit's ridge, as a share of the acceleration's energy.
RIDGE = 0.01

# The time constant of the fit's memory, since a wrist's coupling changes with its posture.
FIT_MEMORY_S = 6.0

_LENGTH = SEARCH_S * RATE_HZ
_SPAN = SPAN_S * RATE_HZ
_FIT_WEIGHTS = np.exp(np.arange(-_LENGTH, 0) / (FIT_MEMORY_S * RATE_HZ))
_CYCLES = POINTS / _BINS
_LOG_RATES = np.log(GRID.rates / 90)
_BELL_WIDTHS_BPM = np.array([[2.0], [2.0], [4.0]])


def _taper(start: int, length: int) -> Floats:
    taper = np.zeros(_LENGTH)
    taper[start : start + length] = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 0.5
    return taper


# The span of the rate, its newer half, the oldest span in view, and all that is in view.
_TAPERS = np.array(
    [
        _taper(_LENGTH - _SPAN, _SPAN),
        _taper(_LENGTH - _SPAN // 2, _SPAN // 2),
        _taper(0, _SPAN),
        _taper(0, _LENGTH),
    ],
    np.float32,
)


def rate_inputs(cardiac: Cardiac, beats: Beats, sensor: Sensor, kind: Kind, inverted: bool) -> Inputs:
    """Along the grid's rates."""
    # A burst lies far above the movement's frequencies.
    acceleration = sensor.acceleration() if sensor.moving and not kind.bursts else None
    raw = sensor.features()
    return {
        **spectral_inputs(cardiac.pulse, acceleration),
        **beat_findings(beats, min(_SPAN, len(cardiac.pulse) // 2)),
        "log_rate": _LOG_RATES,
        "is_bursts": float(kind.bursts),
        "unfilled": 1 - len(cardiac.pulse) / (2 * _LENGTH),
        "smoothness": raw.smoothness,
        "spikiness": raw.spikiness,
        "loudness": raw.loudness,
        "raised": sensor.raised(inverted) if kind.may_be_flushed else 0.0,
    }


def spectral_inputs(pulse: Floats, acceleration: Floats | None) -> Inputs:
    """Give `acceleration` only while it shows movement."""
    slope = _slopes(pulse)
    slope /= usual_size(slope)
    # A jolt is turned down to the usual loudness, or it would fill the whole spectrum.
    gain = 1 / np.maximum(smoothed(np.abs(slope), 0.7 * RATE_HZ), 1.0)
    slope *= gain
    axes = (
        np.zeros(1) if acceleration is None else np.nan_to_num(_slopes(acceleration)[:, -len(gain) :] * gain)
    )
    if (size := np.abs(axes).max()) > 0:
        axes /= size
        unexplained = _unexplained(slope, axes)
        whole = _spectra(slope, 1)
        cleaned = _spectra(unexplained, len(_TAPERS))
        movement = _with_harmonics(np.sqrt((_spectra(axes, 2) ** 2).sum(axis=0)))
        explained = 0.5 - math.log(unexplained @ unexplained / (slope @ slope + 1e-9) + 1e-3) / 2
        removed = np.maximum(1 - cleaned[0, _BINS] / (whole[0, _BINS] + 1e-9), -1)
    else:
        cleaned = _spectra(slope, len(_TAPERS))
        whole = cleaned[:1]
        movement = np.zeros((4, len(_BINS)), np.float32)
        explained = 0.0
        removed = movement[0]
    autocorrelation = np.fft.irfft(cleaned[0] ** 2)[: POINTS // _BINS[0] + 2]
    repetition = np.interp(_CYCLES, np.arange(len(autocorrelation)), autocorrelation)
    return {
        "cleaned": _with_harmonics(cleaned),
        "whole": _with_harmonics(whole)[0],
        "movement": movement,
        "removed": removed,
        "explained": explained,
        "repetition": 1.5 * repetition / (autocorrelation[0] + 1e-9),
    }


def beat_findings(beats: Beats, positions: int) -> Inputs:
    """The rates that the beats give and that the beat network gives, and how sure it is of them."""
    outputs = beats.outputs[:, -positions:]
    own_bpm = 60 * np.exp(-outputs[INTERVAL].clip(-2, 2))
    scales = np.exp(np.minimum(outputs[SCALE], 0))
    newest = slice(-2 * RATE_HZ, None)
    intervals_s = beats.intervals_s or [1.0]
    spread = (max(intervals_s) - min(intervals_s)) * len(intervals_s) / sum(intervals_s)
    return {
        "counted_rates": _bells(np.array(beats.rates_bpm)[:, None], _BELL_WIDTHS_BPM),
        "own_rate": _own_bell(own_bpm, scales),
        "newest_own_rate": _own_bell(own_bpm[newest], scales[newest]),
        "own_doubt": math.log(scales.sum() / positions) / 2 + 1,
        "absent_share": chance(outputs[ABSENT]).sum() / positions,
        "absent_now": math.tanh(outputs[ABSENT, -5:].sum() / 20),
        "sureness": sum(beats.sureness) / max(1, len(beats.sureness)),
        "quality": beats.quality,
        "irregularity": min(2.0, spread),
    }


def _own_bell(rates_bpm: Floats, scales: Floats) -> Floats:
    mean_bpm = rates_bpm.sum() / len(rates_bpm)
    return _bells(mean_bpm, 2 + mean_bpm * scales.sum() / len(scales))


def _bells(centres_bpm: Floats | float, widths_bpm: Floats | float) -> Floats:
    """A bell along the grid shows a network where a rate is. There is none for NaN."""
    return np.fmax(1 / (1 + ((GRID.rates - centres_bpm) / widths_bpm) ** 2), 0)


def _slopes(waves: Floats) -> Floats:
    """At `RATE_HZ`. Slopes level the spectrum, in which slow waves would otherwise prevail."""
    pairs = waves[..., ::2] + waves[..., 1::2]
    return pairs[..., 1:] - pairs[..., :-1]


def _unexplained(slope: Floats, axes: Floats) -> Floats:
    count = len(slope)
    reach = max(DELAYS)
    padded = np.zeros((len(axes), count + 2 * reach))
    padded[:, reach:-reach] = axes
    delayed = np.concatenate([padded[:, reach + delay :][:, :count] for delay in DELAYS])
    weighted = delayed * _FIT_WEIGHTS[-count:]
    gram = weighted @ delayed.T
    gram += RIDGE * gram.trace() / len(DELAYS) * np.eye(len(gram))
    left: Floats = slope - np.linalg.solve(gram, weighted @ slope) @ delayed
    return left


def _spectra(waves: Floats, tapers: int) -> Floats32:
    """[..., taper, bin] under the first few tapers."""
    count = waves.shape[-1]
    tapered = np.zeros((*waves.shape[:-1], tapers, POINTS), np.float32)
    np.multiply(waves.astype(np.float32)[..., None, :], _TAPERS[:tapers, -count:], tapered[..., :count])
    return np.asarray(np.abs(np.fft.rfft(tapered)))


def _with_harmonics(spectra: Floats32) -> Floats32:
    """Each spectrum along the grid, and then the first at twice and at half each rate.

    All are shares of the spectrum's highest peak, under a root, so that a small peak still shows.
    """
    rows = np.concatenate([spectra[:, _BINS], spectra[:1, 2 * _BINS], spectra[:1, _BINS // 2]])
    highest = rows.max(axis=1, keepdims=True) + 1e-9
    highest[len(spectra) :] = highest[0]
    return np.asarray(1.5 * np.sqrt(np.minimum(rows / highest, 2)) - 0.5)
