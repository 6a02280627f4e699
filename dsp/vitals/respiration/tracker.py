"""The respiration rate, its confidence, and how long breathing has paused.

slow IMFs, each beat's modulations ─▶ breath network ─┬─▶ rate network ─▶ filter ─▶ unfolding ─▶ rate
                                                      └─▶ pause
"""

import math
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats
from dsp.emd.sliding import Window
from dsp.vitals.filter import RateFilter
from dsp.vitals.heart.tracker import Heart
from dsp.vitals.hops import Hop
from dsp.vitals.kinds import KINDS
from dsp.vitals.network import network
from dsp.vitals.respiration.breaths import AGES_S, EVERY_S, Evidence, ModulationMixer, breath_inputs
from dsp.vitals.respiration.folding import unfolded
from dsp.vitals.respiration.modulations import POSITION_RATE_HZ, ModulationHistory
from dsp.vitals.respiration.pause import FORGET_S, PauseTimer
from dsp.vitals.respiration.rate_inputs import GRID, rate_inputs
from dsp.vitals.shapes import smoothed

# Until a signal is this long, a withheld rate is still warming up.
WARM_UP_S = 25

# The first rate needs this confidence, as the pulse may carry no breathing at all.
FIRST_CONFIDENCE = 0.62

# After that a rate appears at this one.
LEAST_CONFIDENCE = 0.5

# It stays on show down to this one, so that it does not flicker.
KEPT_CONFIDENCE = 0.37

# No rate is shown once the pulse has been hidden for this long.
HIDDEN_S = 8

# Apnoea is watched once the confidence's running mean is over this.
WATCHED = 0.7

# It stays watched down to this.
STILL_WATCHED = 0.5

# That mean's time constant.
WATCHED_MEMORY_S = 20.0

# The wave on show is smoothed over this share of a breath to either side.
SMOOTHING_BREATHS = 0.25


class Breathing(NamedTuple):
    rate_per_min: float | None
    confidence: float
    status: str
    wave: Floats
    """The breaths, as long as the window."""
    pause_s: float = 0.0
    """How long breathing that was seen before has been absent."""
    watched: bool = False
    """Whether breathing shows well enough for a pause to be seen."""


class RespirationTracker:
    """Outlives a gap in the samples, so that a pause in breathing is not forgotten there."""

    def __init__(self, kind: str) -> None:
        self._bursts = KINDS[kind].bursts
        self._history = ModulationHistory(kind)
        self._mixer = ModulationMixer(kind)
        self._breath_network = network("breaths")
        self._rate_network = network("resp_rate")
        self._filter = RateFilter(GRID, self._rate_network.calibration)
        self._pause = PauseTimer()
        self._time_s = -math.inf
        self._read_s = -math.inf
        self._pulse_s = -math.inf
        """When there last was a heart rate."""
        self._unbroken_s = 0
        self._rate_per_min: float | None = None
        self._needed = FIRST_CONFIDENCE
        self._confidence = 0.0
        self._mean_confidence = 0.0
        self._watched = False
        self._wave: Floats = np.empty(0)
        """The breaths on the window's samples, and level from there until the next reading."""

    def update(self, hop: Hop, window: Window, times_s: Floats, heart: Heart) -> Breathing:
        """Take one hop. `times_s` are those of the window's samples."""
        time_s = hop.time_s
        self._unbroken_s = self._unbroken_s + 1 if time_s - self._time_s == 1 else 1
        self._time_s = time_s
        if heart.rate_bpm:
            self._pulse_s = time_s
        if time_s - self._read_s >= EVERY_S:
            self._read(hop, window, times_s, heart)
        elif self._pause.changing:
            self._look(hop, window, times_s, heart, learn=False)

        end = len(self._wave) - round((self._read_s + EVERY_S - time_s) * window.rate_hz)
        wave = self._wave[end - len(times_s) : end]
        withheld = "warming_up" if self._unbroken_s < WARM_UP_S else "resp_unclear"
        if heart.state == "absent":
            return Breathing(None, 0.0, withheld, wave)
        if pause_s := self._pause.lasted_s(time_s):
            return Breathing(None, 0.0, withheld, wave, pause_s, watched=True)
        if time_s - self._pulse_s >= HIDDEN_S:
            return Breathing(None, 0.0, withheld, wave)
        status = withheld if self._rate_per_min is None else "ok"
        return Breathing(self._rate_per_min, self._confidence, status, wave, watched=self._watched)

    def _look(
        self, hop: Hop, window: Window, times_s: Floats, heart: Heart, *, learn: bool
    ) -> tuple[Evidence, Floats]:
        """Run the breath network, and follow a pause."""
        history = self._history
        history.update(hop.time_s, window, times_s, heart.beat_times_s)
        grids_hz = _sampling_grids_hz(hop, window)
        evidence = self._mixer.read(hop.time_s, history.rows, history.steps, grids_hz, learn=learn)
        outputs = self._breath_network(breath_inputs(evidence, self._bursts))
        self._pause.changing = False
        if heart.state != "absent" and hop.time_s - self._pulse_s < FORGET_S:
            self._pause.update(outputs, hop.time_s)
        return evidence, outputs

    def _read(self, hop: Hop, window: Window, times_s: Floats, heart: Heart) -> None:
        """Step the filter, and renew the rate and the wave."""
        for _ in range(round(min(hop.time_s - self._read_s, FORGET_S)) // EVERY_S - 1):
            self._filter.wait()
        self._read_s = hop.time_s
        evidence, outputs = self._look(hop, window, times_s, heart, learn=True)
        inputs, own_rate = rate_inputs(evidence, outputs, self._bursts)
        belief = self._filter.update(self._rate_network(inputs), [own_rate])
        self._draw(evidence, belief.rate, window, times_s)

        self._rate_per_min = None
        if belief.confidence >= self._needed:
            self._rate_per_min = unfolded(belief.rate, 60 / evidence.period_s, window.signal, window.rate_hz)
        self._needed = KEPT_CONFIDENCE if self._rate_per_min else max(self._needed, LEAST_CONFIDENCE)
        self._confidence = belief.confidence if self._rate_per_min else 0.0
        self._mean_confidence += (self._confidence - self._mean_confidence) * EVERY_S / WATCHED_MEMORY_S
        self._watched = self._mean_confidence > (STILL_WATCHED if self._watched else WATCHED)

    def _draw(self, evidence: Evidence, rate_per_min: float, window: Window, times_s: Floats) -> None:
        """The modulations' mixture, or without beats the baseline, at the size of the respiratory IMFs."""
        reach = SMOOTHING_BREATHS * 60 * POSITION_RATE_HZ / rate_per_min
        wave = np.where(evidence.covered > 0, evidence.mixture, evidence.baseline)
        wave = smoothed(wave, max(1.0, reach)) * np.abs(window.reconstruct("respiratory")).mean()
        ahead_s = times_s.item(-1) + np.arange(1, EVERY_S * window.rate_hz + 1) / window.rate_hz
        self._wave = np.interp(np.concatenate([times_s, ahead_s]) - self._read_s, AGES_S, wave)
        self._wave.flags.writeable = False


def _sampling_grids_hz(hop: Hop, window: Window) -> tuple[float, float]:
    """The rates at which the wave has been sampled."""
    raw_s = hop.raw_times_s.item(-1) - hop.raw_times_s.item(0)
    return window.rate_hz, (len(hop.raw_times_s) - 1) / raw_s if raw_s > 0 else window.rate_hz
