"""What the breath network reads: the baseline, each cue, and their mixture that is most like breathing."""

import math
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats, Floats32
from dsp.jit import kernel
from dsp.vitals.respiration.cues import (
    HEIGHT,
    INTERVAL,
    POSITION_RATE_HZ,
    POSITIONS,
    RESPIRATORY_IMFS,
    SPAN_S,
    Cues,
    cues_of,
)
from dsp.vitals.respiration.spectrum import RATES_PER_MIN, Spectrum, cue_spectrum
from dsp.vitals.shapes import usual_size

# Breathing is estimated this often, which is enough for a mean over `SPAN_S`.
EVERY_S = 4

# The network's outputs: the log of the present rate and of its Laplace scale, and the log odds that the wave
# shows breathing, that breathing has stopped, and that it stopped at least `LONG_S` ago.
RATE, SCALE, SEEN, PAUSED, LONG_PAUSE = range(5)
LONG_S = 11

# Rows of its inputs. Cues that a kind lacks are zero.
MIXTURE, BASELINE, COVERED, PERIOD, DEPTH, BURSTS, CUES = 0, 1, 2, 3, 4, 5, slice(6, 15)

# A spectrum needs this many beats.
LEAST_BEATS = 8

# The time constants with which the mixture learns, long enough to outlast a pause, and the baseline forgets.
MIXTURE_MEMORY_S, BASELINE_MEMORY_S = 60.0, 2.0

# A movement of the baseline under this share of the beats' height may come from the sifting.
LEAST_BASELINE = 0.01

AGES_S = np.arange(1 - POSITIONS, 1) / POSITION_RATE_HZ


class Evidence(NamedTuple):
    """What the last `HISTORY_S` say of breathing, before any network has looked."""

    inputs: Floats32
    """[input, position]"""
    spectrum: Spectrum | None
    beats_per_min: float
    """NaN without a spectrum."""
    lasting: Floats
    """The spectra's mean peaks over the mixture's memory, in which faint but steady breathing stands out."""


@kernel
def _spread_out(times_s: Floats, values: Floats, period_s: float, first_s: float, out: Floats) -> None:
    """Join each series' values at the beats by straight lines. The last of `out` is 1 where they are."""
    j = 0
    for i in range(out.shape[1]):
        time_s = first_s + i / POSITION_RATE_HZ
        while j < len(times_s) - 2 and times_s[j + 1] < time_s:
            j += 1
        if times_s[j] <= time_s <= times_s[j + 1] < times_s[j] + 1.5 * period_s + 1:
            part = (time_s - times_s[j]) / (times_s[j + 1] - times_s[j])
            for k in range(len(values)):
                out[k, i] = values[k, j] + part * (values[k, j + 1] - values[k, j])
            out[-1, i] = 1


@kernel
def _integrate(steps: Floats, kept: float, out: Floats) -> None:
    level = 0.0
    for i in range(len(steps)):
        out[i] = level = kept * level + steps[i]


class CueMixer:
    """Learns which mixture of the cues has carried tones lately."""

    def __init__(self, kind: str, bursts: bool) -> None:
        self._kind, self._bursts, self._lessons = kind, bursts, 0
        self._tones: Floats = np.zeros(1)
        self._covariance: Floats = np.zeros(1)
        self._weights: Floats | None = None
        self._lasting: Floats = np.zeros(len(RATES_PER_MIN))

    def read(
        self, time_s: float, rows: Floats, steps: Floats, grids_hz: tuple[float, ...], *, learn: bool = True
    ) -> Evidence:
        """From a `CueHistory`'s rows and steps. `grids_hz` are the rates at which the wave was sampled."""
        inputs, baseline = np.zeros((CUES.stop, POSITIONS), np.float32), np.empty(POSITIONS)
        _integrate(steps, math.exp(-1 / (BASELINE_MEMORY_S * POSITION_RATE_HZ)), baseline)
        size, spectrum, beats_per_min = usual_size(baseline), None, math.nan
        if len(rows) > LEAST_BEATS:
            cues, height = cues_of(rows, self._kind), usual_size(rows[:, HEIGHT], 0.5)
            if learn and len((recent := cues.since(time_s - SPAN_S)).times_s) >= LEAST_BEATS:
                spectrum, beats_per_min = cue_spectrum(recent, grids_hz), 60 / cues.period_s
                self._learn(spectrum)
            self._lay_out(cues, time_s, inputs)
            size += LEAST_BASELINE * height
            inputs[PERIOD], inputs[DEPTH] = 2 * math.log(cues.period_s / 0.8), math.log(size / height) / 2 + 1
        inputs[BASELINE], inputs[BURSTS] = np.arcsinh(baseline / size), self._bursts
        return Evidence(inputs, spectrum, beats_per_min, self._lasting)

    def _learn(self, spectrum: Spectrum) -> None:
        """One step of the power method, toward the mixture with the largest share of spectral peaks."""
        self._lessons += 1
        taken = max(1 / self._lessons, EVERY_S / MIXTURE_MEMORY_S)
        step, kept = taken / spectrum.covariance.trace(), 1 - taken
        peaks = spectrum.share - spectrum.background
        sums = (spectrum.sums * np.maximum(peaks, 0) ** 2).reshape(len(spectrum.sums), -1)
        self._lasting = kept * self._lasting + taken * peaks
        self._tones = kept * self._tones + step * sums @ sums.T
        self._covariance = kept * self._covariance + step * spectrum.covariance
        weights = np.ones(len(sums)) if self._weights is None else self._weights
        weights = np.linalg.solve(self._covariance, self._tones @ weights) + 1e-30
        # It rises with the baseline, unless that hardly tells.
        together = self._covariance @ weights
        spread, imfs = math.sqrt(abs(weights @ together)), RESPIRATORY_IMFS - INTERVAL
        opposed = together[imfs] < -0.1 * spread * math.sqrt(self._covariance[imfs, imfs])
        self._weights = weights / (math.sqrt(weights @ weights) * (-1 if opposed else 1))

    def _lay_out(self, cues: Cues, time_s: float, inputs: Floats32) -> None:
        weights = np.zeros(len(cues.values)) if self._weights is None else self._weights
        series = np.concatenate([(weights @ cues.values)[None], cues.values])
        series /= np.sort(np.abs(series))[:, int(0.7 * series.shape[1]), None] + 1
        spread = np.zeros((len(series) + 1, POSITIONS))
        _spread_out(cues.times_s, np.arcsinh(series), cues.period_s, time_s + AGES_S[0], spread)
        inputs[MIXTURE], inputs[CUES][: len(cues.values)], inputs[COVERED] = (
            spread[0],
            spread[1:-1],
            spread[-1],
        )
