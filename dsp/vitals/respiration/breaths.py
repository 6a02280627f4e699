"""What the breath network reads: the baseline, each modulation, and their mixture most like breathing."""

import math
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats
from dsp.jit import kernel
from dsp.vitals.network import Inputs
from dsp.vitals.respiration.modulations import (
    HEIGHT,
    INTERVAL,
    MOST_MODULATIONS,
    POSITION_RATE_HZ,
    POSITIONS,
    RESPIRATORY_IMFS,
    SPAN_S,
    Modulations,
    modulations_of,
)
from dsp.vitals.respiration.spectrum import RATES_PER_MIN, Spectrum, joint_spectrum
from dsp.vitals.shapes import usual_size

# Breathing is estimated this often, which is enough for a mean over `SPAN_S`.
EVERY_S = 4

# The network's outputs.
RATE = 0  # the log of the present rate
SCALE = 1  # the log of that one's Laplace scale
SEEN = 2  # the log odds that the wave shows breathing
PAUSED = 3  # that breathing has stopped
LONG_PAUSE = 4  # and that it stopped at least `LONG_S` ago

LONG_S = 11

# A spectrum needs this many beats.
LEAST_BEATS = 8

# The time constant with which the mixture learns, long enough to outlast a pause.
MIXTURE_MEMORY_S = 60.0

# The time constant with which the baseline forgets, so that a drift does not dwarf the breaths.
BASELINE_MEMORY_S = 2.0

# A movement of the baseline under this share of the beats' height may come from the sifting.
LEAST_BASELINE = 0.01

# The interval of a heart at 75 bpm.
USUAL_PERIOD_S = 0.8

AGES_S = np.arange(1 - POSITIONS, 1) / POSITION_RATE_HZ


class Evidence(NamedTuple):
    """What the last `HISTORY_S` say of breathing, before any network has looked. Waves have size 1."""

    baseline: Floats
    mixture: Floats
    modulations: Floats
    """[modulation, position]; zero for those that the kind lacks."""
    covered: Floats
    """1 where there are sure beats. Elsewhere the mixture and the modulations are 0."""
    period_s: float
    """Between the beats."""
    depth: float
    """The baseline's size, as a share of the beats' height."""
    spectrum: Spectrum | None
    lasting: Floats
    """The spectra's mean peaks over the mixture's memory, in which faint but steady breathing stands out."""


def breath_inputs(evidence: Evidence, bursts: bool) -> Inputs:
    """Along the positions."""
    return {
        "mixture": evidence.mixture,
        "baseline": evidence.baseline,
        "modulations": evidence.modulations,
        "covered": evidence.covered,
        "period": 2 * math.log(evidence.period_s / USUAL_PERIOD_S),
        "depth": math.log(evidence.depth) / 2 + 1,
        "is_bursts": float(bursts),
    }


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
        level = kept * level + steps[i]
        out[i] = level


class ModulationMixer:
    """Learns which mixture of the modulations has carried tones lately."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._spectra = 0
        self._tones: Floats = np.zeros(1)
        self._covariance: Floats = np.zeros(1)
        self._weights: Floats | None = None
        self._lasting: Floats = np.zeros(len(RATES_PER_MIN))

    def read(
        self, time_s: float, rows: Floats, steps: Floats, grids_hz: tuple[float, ...], *, learn: bool = True
    ) -> Evidence:
        """From a `ModulationHistory`'s rows and steps. `grids_hz` are the wave's sampling rates."""
        baseline = np.empty(POSITIONS)
        _integrate(steps, math.exp(-1 / (BASELINE_MEMORY_S * POSITION_RATE_HZ)), baseline)
        size = usual_size(baseline)
        waves = np.zeros((MOST_MODULATIONS + 2, POSITIONS))
        period_s = USUAL_PERIOD_S
        height = size
        spectrum = None
        if len(rows) > LEAST_BEATS:
            modulations = modulations_of(rows, self._kind)
            recent = modulations.since(time_s - SPAN_S)
            if learn and len(recent.times_s) >= LEAST_BEATS:
                spectrum = joint_spectrum(recent, grids_hz)
                self._learn(spectrum)
            _spread_out(
                modulations.times_s,
                self._series(modulations),
                modulations.period_s,
                time_s + AGES_S[0],
                waves,
            )
            period_s = modulations.period_s
            height = usual_size(rows[:, HEIGHT], 0.5)
            size += LEAST_BASELINE * height
        return Evidence(
            baseline=np.arcsinh(baseline / size),
            mixture=waves[0],
            modulations=waves[1:-1],
            covered=waves[-1],
            period_s=period_s,
            depth=size / height,
            spectrum=spectrum,
            lasting=self._lasting,
        )

    def _learn(self, spectrum: Spectrum) -> None:
        """One step of the power method, toward the mixture with the largest share of spectral peaks."""
        self._spectra += 1
        taken = max(1 / self._spectra, EVERY_S / MIXTURE_MEMORY_S)
        kept = 1 - taken
        step = taken / spectrum.covariance.trace()
        peaks = spectrum.share - spectrum.background
        sums = (spectrum.sums * np.maximum(peaks, 0) ** 2).reshape(len(spectrum.sums), -1)
        self._lasting = kept * self._lasting + taken * peaks
        self._tones = kept * self._tones + step * sums @ sums.T
        self._covariance = kept * self._covariance + step * spectrum.covariance
        weights = np.ones(len(sums)) if self._weights is None else self._weights
        weights = np.linalg.solve(self._covariance, self._tones @ weights) + 1e-30
        # It rises with the baseline, unless that hardly tells.
        together = self._covariance @ weights
        spread = math.sqrt(abs(weights @ together))
        imfs = RESPIRATORY_IMFS - INTERVAL
        opposed = together[imfs] < -0.1 * spread * math.sqrt(self._covariance[imfs, imfs])
        self._weights = weights / (math.sqrt(weights @ weights) * (-1 if opposed else 1))

    def _series(self, modulations: Modulations) -> Floats:
        """[the mixture and then each modulation, beat], each at its own usual size."""
        weights = np.zeros(len(modulations.values)) if self._weights is None else self._weights
        series = np.concatenate([(weights @ modulations.values)[None], modulations.values])
        series /= np.sort(np.abs(series))[:, int(0.7 * series.shape[1]), None] + 1
        return np.asarray(np.arcsinh(series))
