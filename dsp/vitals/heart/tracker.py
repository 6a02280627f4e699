"""Each second's heart rate, its confidence, and whether there is a pulse at all.

cardiac IMFs ─┬─▶ beat network ─▶ heart rate network ─▶ filter ─▶ proposed rate ─┐
              └─▶ cross-check: is that rate in the wave? ────────────────────────┴─▶ rate, or why not
"""

from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats
from dsp.emd.sliding import Window
from dsp.vitals.filter import Belief, RateFilter
from dsp.vitals.heart.beats import BeatDetector, Beats
from dsp.vitals.heart.cardiac import Cardiac, extract
from dsp.vitals.heart.cross_check import LONGEST_CYCLE_S, bears_out, slower_cycle_s
from dsp.vitals.heart.history import BeatHistory
from dsp.vitals.heart.hum import is_hum
from dsp.vitals.heart.polarity import Polarity
from dsp.vitals.heart.rate_inputs import GRID, rate_inputs
from dsp.vitals.heart.state import NO_PULSE, PulseStates
from dsp.vitals.kinds import BEAT_RATE_HZ, SPAN_S, Kind
from dsp.vitals.network import network
from dsp.vitals.result import PulseState, Variability
from dsp.vitals.sensor import Sensor

# Outside this range a pulse keeps no one alive. Unless its rate is sure, it counts as no pulse.
VIABLE_BPM = 30, 250

# To save work the filter is asked only this often while the pulse is steady.
STEADY_S = 4

# Steady means that it is this confident,
STEADY_CONFIDENCE = 0.95

# and that sure beats up to now stay this near its rate.
STEADY_BPM = 2.5


class Heart(NamedTuple):
    """One second's findings."""

    status: str
    state: PulseState
    wave: Floats
    """The cardiac reconstruction, upright."""
    beat_times_s: Floats
    rate_bpm: float | None = None
    recent_rate_bpm: float | None = None
    confidence: float = 0.0
    quality: float = 0.0
    variability: Variability | None = None
    absence: float = 0.0
    """How sure it is that there is no pulse."""


class HeartTracker:
    """Carries the beats, the filter's belief and the state from window to window."""

    def __init__(self, kind: Kind, sensor: Sensor, polarity: Polarity, selection: str, wavelet: bool) -> None:
        self._kind = kind
        self._sensor = sensor
        self._polarity = polarity
        self._selection = selection
        self._wavelet = wavelet
        self._detector = BeatDetector(kind)
        self._network = network("heart_rate")
        self._filter = RateFilter(GRID, self._network.calibration)
        self._history = BeatHistory(kind)
        self._belief = Belief(0.0, 0.0, 0.0, 0.0)
        self._believed_s = 0.0
        self._states = PulseStates()
        self._objection: str | None = None
        self._rate_bpm: float | None = None

    def update(self, window: Window, times_s: Floats, test_signal: bool) -> Heart:
        """Take the window of one hop, and the times of its samples. A test signal may be as steady as hum."""
        cardiac = extract(window, self._kind, self._polarity, self._selection, self._wavelet, self._rate_bpm)
        if not cardiac.ready:
            return Heart("warming_up", "hidden", cardiac.wave, np.empty(0))
        end_s = window.end / window.rate_hz
        beats = self._detector.detect(cardiac, end_s, self._polarity.inverted)
        belief = self._believe(cardiac, beats, end_s)
        proposed = self._states.accepts(belief)
        self._objection = self._object(window, cardiac, beats, belief.rate, test_signal) if proposed else None
        state = self._states.next(belief, self._objection)
        if state == "pulse":
            self._rate_bpm = belief.rate
            return self._shown(belief, beats, cardiac, window, times_s)
        self._rate_bpm = None
        return Heart(
            self._objection or self._reason(state, beats, cardiac),
            state,
            cardiac.wave,
            self._history.since(times_s.item(0)),
            confidence=0.0 if self._objection else belief.confidence,
            quality=0.0 if self._objection or state == "absent" else beats.quality,
            absence=1.0 if self._objection in NO_PULSE else belief.none,
        )

    def _believe(self, cardiac: Cardiac, beats: Beats, end_s: float) -> Belief:
        """The filter's belief. Where sure beats agree with it, their own rate is the finer one."""
        counted_bpm = beats.counted_bpm
        if not self._is_steady(counted_bpm, end_s):
            inputs = rate_inputs(cardiac, beats, self._sensor, self._kind, self._polarity.inverted)
            belief = self._filter.update(self._network(inputs), beats.rates_bpm)
            self._belief = belief._replace(none=1 - self._filter.chance_between(*VIABLE_BPM))
            self._believed_s = end_s
        if counted_bpm and abs(counted_bpm - self._belief.rate) <= GRID.tolerance:
            return self._belief._replace(rate=counted_bpm)
        return self._belief

    def _is_steady(self, counted_bpm: float | None, end_s: float) -> bool:
        return (
            counted_bpm is not None
            and end_s - self._believed_s < STEADY_S
            and self._belief.confidence >= STEADY_CONFIDENCE
            and abs(counted_bpm - self._belief.rate) <= STEADY_BPM
        )

    def _object(
        self, window: Window, cardiac: Cardiac, beats: Beats, rate_bpm: float, test_signal: bool
    ) -> str | None:
        """The status of a second whose proposed rate is refuted."""
        slower_s = slower_cycle_s(cardiac.pulse, rate_bpm)
        if slower_s and slower_s > LONGEST_CYCLE_S:
            return "too_slow"
        if self._sensor.moving:
            # A stride is a slower rhythm too, and as even as hum. The accelerometer has accounted for it.
            return None
        if slower_s:
            return "motion"
        # A lost pulse is not found again on the filter's word alone, as that can settle on any faint tone.
        if self._states.lost and not (beats.counted_bpm or bears_out(cardiac.pulse, rate_bpm)):
            return "motion"
        # An envelope has no shape to judge.
        may_be_hum = not (test_signal or self._kind.bursts)
        if may_be_hum and is_hum(window.signal, cardiac.pulse, rate_bpm, self._objection == "hum"):
            return "hum"
        return None

    def _shown(
        self, belief: Belief, beats: Beats, cardiac: Cardiac, window: Window, times_s: Floats
    ) -> Heart:
        counted = abs(beats.rates_bpm[1] - belief.rate) <= 2 * GRID.tolerance
        if counted:
            self._history.add(beats, cardiac.wave, window.rate_hz, times_s.item(0))
        return Heart(
            "ok",
            "pulse",
            cardiac.wave,
            self._history.since(times_s.item(0)),
            belief.rate,
            beats.recent_bpm,
            belief.confidence,
            beats.quality,
            self._history.variability() if counted else None,
        )

    def _reason(self, state: PulseState, beats: Beats, cardiac: Cardiac) -> str:
        """The status of a second in which the filter proposes no rate."""
        if state == "absent" and beats.too_slow:
            return "too_slow"
        if self._sensor.clipped():
            return "clipped"
        if len(cardiac.pulse) < SPAN_S * BEAT_RATE_HZ:
            return "warming_up"
        return "no_pulse" if state == "absent" else "motion"
