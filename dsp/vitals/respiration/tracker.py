"""The respiration rate, its confidence, and how long breathing has paused."""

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
from dsp.vitals.respiration.breaths import AGES_S, BASELINE, COVERED, EVERY_S, MIXTURE, CueMixer, Evidence
from dsp.vitals.respiration.cues import POSITION_RATE_HZ, CueHistory
from dsp.vitals.respiration.folding import Unfolder
from dsp.vitals.respiration.lines import GRID, line_inputs
from dsp.vitals.respiration.pause import FORGET_S, PauseTimer
from dsp.vitals.shapes import smoothed

# A rate needs beats over this long, and nearly two whole breaths. Until the last time it is warming up.
LEAST_S, LEAST_BREATHS, WARM_UP_S = 18, 1.7, 25

# A rate appears at this confidence, and stays on show down to the second. This pulse may show no
# breathing at all, so the very first needs the third.
LEAST_CONFIDENCE, KEPT_CONFIDENCE, FIRST_CONFIDENCE = 0.5, 0.37, 0.8

# No rate is shown once the pulse has been hidden for this long.
HIDDEN_S = 8

# Apnoea is watched once the confidence's running mean is over the first, and while it is over the second.
WATCHED, STILL_WATCHED, WATCHED_MEMORY_S = 0.7, 0.5, 20.0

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
        self._history, self._mixer = CueHistory(kind), CueMixer(kind, KINDS[kind].bursts)
        self._breath_network, self._line_network = network("breaths"), network("breath_lines")
        self._filter, self._pause = RateFilter(GRID, self._line_network.calibration), PauseTimer()
        self._unfolder = Unfolder()
        self._time_s = self._read_s = self._pulse_s = -math.inf
        self._unbroken_s, self._confidence, self._clarity, self._watched = 0, 0.0, 0.0, False
        self._rate_per_min: float | None = None
        self._least_confidence = FIRST_CONFIDENCE
        self._wave: Floats = np.empty(0)
        """The breaths on the window's samples, and level from there until the next reading."""

    def update(self, hop: Hop, window: Window, times_s: Floats, heart: Heart) -> Breathing:
        """Take one hop. `times_s` are those of the window's samples."""
        self._unbroken_s = self._unbroken_s + 1 if hop.time_s - self._time_s == 1 else 1
        self._time_s = time_s = hop.time_s
        self._pulse_s = time_s if heart.rate_bpm else self._pulse_s
        if time_s - self._read_s >= EVERY_S:
            for _ in range(round(min(time_s - self._read_s, FORGET_S)) // EVERY_S - 1):
                self._filter.wait()
            self._read(hop, window, times_s, heart)
        elif self._pause.changing:
            self._look(hop, window, times_s, heart, learn=False)
        beating = heart.state != "absent" and time_s - self._pulse_s < HIDDEN_S
        pause_s = self._pause.lasted_s(time_s) if heart.state != "absent" else 0.0
        rate_per_min = self._rate_per_min if beating and not pause_s else None
        withheld = "warming_up" if self._unbroken_s < WARM_UP_S else "resp_unclear"
        end = len(self._wave) - round((self._read_s + EVERY_S - time_s) * window.rate_hz)
        return Breathing(
            rate_per_min,
            self._confidence if beating and not pause_s else 0.0,
            withheld if rate_per_min is None else "ok",
            self._wave[end - len(times_s) : end],
            pause_s,
            bool(pause_s) or (self._watched and beating),
        )

    def _look(
        self, hop: Hop, window: Window, times_s: Floats, heart: Heart, *, learn: bool
    ) -> tuple[Evidence, Floats]:
        """Run the breath network, and follow a pause."""
        history, grids_hz = self._history, _sampling_grids_hz(hop, window)
        history.update(hop.time_s, window, times_s, heart.beat_times_s)
        evidence = self._mixer.read(hop.time_s, history.rows, history.steps, grids_hz, learn=learn)
        outputs = self._breath_network(evidence.inputs)
        self._pause.changing = False
        if heart.state != "absent" and hop.time_s - self._pulse_s < FORGET_S:
            self._pause.update(outputs, evidence.inputs, hop.time_s)
        return evidence, outputs

    def _read(self, hop: Hop, window: Window, times_s: Floats, heart: Heart) -> None:
        self._read_s = hop.time_s
        evidence, outputs = self._look(hop, window, times_s, heart, learn=True)
        inputs, measured = line_inputs(evidence, outputs)
        rate_per_min, self._confidence, _ = self._filter.update(self._line_network(inputs), measured)
        self._draw(evidence, rate_per_min, window, times_s)

        covered_s = evidence.inputs[COVERED].sum() / POSITION_RATE_HZ
        if covered_s < max(LEAST_S, LEAST_BREATHS * 60 / rate_per_min):
            self._confidence = 0.0
        shown = self._confidence >= self._least_confidence
        self._rate_per_min = (
            self._unfolder.read(rate_per_min, evidence.beats_per_min, window) if shown else None
        )
        if self._rate_per_min:
            self._least_confidence = KEPT_CONFIDENCE
        else:
            self._least_confidence = max(self._least_confidence, LEAST_CONFIDENCE)
            self._confidence = min(self._confidence, 0.98 * LEAST_CONFIDENCE)
        self._clarity += (self._confidence - self._clarity) * EVERY_S / WATCHED_MEMORY_S
        self._watched = self._clarity > (STILL_WATCHED if self._watched else WATCHED)

    def _draw(self, evidence: Evidence, rate_per_min: float, window: Window, times_s: Floats) -> None:
        """The cues' mixture, or for want of beats the baseline, at the size of the respiratory IMFs."""
        inputs, reach = evidence.inputs, SMOOTHING_BREATHS * 60 * POSITION_RATE_HZ / rate_per_min
        wave = np.where(inputs[COVERED] > 0, inputs[MIXTURE], inputs[BASELINE]).astype(np.float64)
        wave = smoothed(wave, max(1.0, reach)) * np.abs(window.reconstruct("respiratory")).mean()
        ahead_s = times_s.item(-1) + np.arange(1, EVERY_S * window.rate_hz + 1) / window.rate_hz
        self._wave = np.interp(np.concatenate([times_s, ahead_s]) - self._read_s, AGES_S, wave)
        self._wave.flags.writeable = False


def _sampling_grids_hz(hop: Hop, window: Window) -> tuple[float, float]:
    """The rates at which the wave has been sampled."""
    raw_s = hop.raw_times_s.item(-1) - hop.raw_times_s.item(0)
    return window.rate_hz, (len(hop.raw_times_s) - 1) / raw_s if raw_s > 0 else window.rate_hz
