"""Each second's heart rate, its confidence, and whether there is a pulse at all."""

import math
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats
from dsp.emd.sliding import Window
from dsp.vitals.filter import LIKELIHOOD, Belief, RateFilter
from dsp.vitals.heart.beats import SURE, BeatMarker, Beats, read_beats
from dsp.vitals.heart.cardiac import Cardiac, extract
from dsp.vitals.heart.history import BeatHistory
from dsp.vitals.heart.lines import GRID, line_inputs
from dsp.vitals.heart.polarity import Polarity
from dsp.vitals.heart.state import PulseStates
from dsp.vitals.kinds import BEAT_RATE_HZ, SPAN_S, Kind
from dsp.vitals.network import network
from dsp.vitals.result import PulseState, Variability
from dsp.vitals.sensor import Sensor

# While the filter is this confident, and sure beats up to now stay this near its rate, they have nothing new
# to tell it. It is then asked only every few seconds, which saves work.
STEADY_CONFIDENCE, STEADY_BPM, STEADY_S = 0.95, 2.5, 4

# The line network learned from ECGs, some of whose beats raise no pulse, and takes beats in repeating groups
# for a line of their spectrum. So at rest, sure beats that are this alike add log-likelihood to rates at
# these multiples of their own. Double has a share, as the weak beats of bigeminy may have been missed.
PLAIN_LIKENESS = 0.93
PLAIN_MULTIPLES, PLAIN_EVIDENCE = np.array([[0.8, 0.95, 1.05, 1.2, 1.7, 1.8], [0, 3, 3, 0, 0, 1.5]])

# A stride, or a ventilator's swing, is much like a slow and smooth pulse. So in movement, or with beats under
# this quality, slow rates lose this much log-likelihood.
UNCLEAR_QUALITY = 0.5
SLOW_DOUBT = 0.7 * np.clip((60 - GRID.rates) / 15, 0, 1)

# Beats whose every interval is less sure than this are timed too loosely to refine the filter's rate.
LOOSELY_TIMED = 0.2

# A cardiac wave under this share of the raw signal's spread is what resampling leaves of mains hum.
LEAST_SIZE = 0.01

# The recent rate is that of the last few intervals: at least this many, and at least this long.
# Where the pulse suddenly halves, the network suspects hidden beats, so beats this alike count anyway.
RECENT_INTERVALS, RECENT_S, ALIKE = 3, 3.0, 0.8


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


class HeartTracker:
    """Carries the beats and the filter's belief from window to window."""

    def __init__(self, kind: Kind, sensor: Sensor, polarity: Polarity, selection: str, wavelet: bool) -> None:
        self._kind, self._sensor, self._polarity = kind, sensor, polarity
        self._selection, self._wavelet = selection, wavelet
        self._marker, self._line_network = BeatMarker(kind), network("lines")
        self._history, self._filter = BeatHistory(kind), RateFilter(GRID, self._line_network.calibration)
        self._rate_bpm: float | None = None
        self._states = PulseStates(sensor)
        self._belief, self._believed_s = Belief(0.0, 0.0, 0.0), 0.0

    def update(self, window: Window, times_s: Floats) -> Heart:
        """Take the window of one hop, and the times of its samples."""
        kind, sensor = self._kind, self._sensor
        cardiac = extract(window, kind, self._polarity, self._selection, self._wavelet, self._rate_bpm)
        if not cardiac.ready:
            return Heart("warming_up", "hidden", cardiac.wave, np.empty(0))
        end_s = window.end / window.rate_hz
        outputs = self._marker.mark(cardiac, end_s, self._polarity.inverted)
        beats = read_beats(outputs, cardiac.pulse)
        steady = end_s - self._believed_s < STEADY_S and self._belief.confidence >= STEADY_CONFIDENCE
        if steady and _are_sure(beats, self._belief.rate, STEADY_BPM):
            belief = Belief(beats.rates_bpm[0], self._belief.confidence, self._belief.none)
        else:
            belief = self._belief = self._believe(cardiac, outputs, beats)
            self._believed_s = end_s
        # A pulse of a few counts is still plain, but one flickering count is as sharp as a burst.
        span, least = cardiac.pulse[-SPAN_S * BEAT_RATE_HZ :], LEAST_SIZE * sensor.spread()
        flat = abs(span.item(-1) - span.item(-10)) <= least and np.ptp(span) <= least
        if flat or (kind.bursts and sensor.idle()):
            belief = Belief(belief.rate, 0.0, 1.0)
        elif sensor.ticking() and not kind.bursts:
            belief = belief._replace(confidence=0.0)

        state = self._states.next(belief, beats)
        self._rate_bpm = belief.rate if state == "pulse" else None
        counted = state == "pulse" and abs(beats.rates_bpm[1] - belief.rate) <= 2 * GRID.tolerance
        if counted:
            self._history.add(beats, cardiac.wave, window.rate_hz, times_s.item(0))
        return Heart(
            self._status(state, cardiac),
            state,
            cardiac.wave,
            self._history.since(times_s.item(0)),
            self._rate_bpm,
            _recent_rate_bpm(beats) if state != "absent" else None,
            belief.confidence,
            0.0 if state == "absent" else beats.quality,
            self._history.variability() if counted else None,
        )

    def _believe(self, cardiac: Cardiac, outputs: Floats, beats: Beats) -> Belief:
        """Step the filter."""
        kind, sensor = self._kind, self._sensor
        acceleration = sensor.acceleration() if sensor.moving and not kind.bursts else None
        inputs = line_inputs(cardiac.pulse, acceleration, sensor.texture(), outputs, beats, kind)
        evidence = self._line_network(inputs)
        # A slow heart has too few beats to judge within the first span.
        unclear = beats.quality < UNCLEAR_QUALITY and len(cardiac.pulse) > SPAN_S * BEAT_RATE_HZ
        if unclear or acceleration is not None:
            evidence[LIKELIHOOD] -= SLOW_DOUBT
        # In an envelope a second sound looks just like a first.
        if acceleration is None and not kind.two_sounds and _are_plain(beats):
            multiples = GRID.rates / beats.rates_bpm[0]
            evidence[LIKELIHOOD] += np.interp(multiples, PLAIN_MULTIPLES, PLAIN_EVIDENCE)
        timed = max(beats.sureness, default=0) > LOOSELY_TIMED
        belief = self._filter.update(evidence, beats.rates_bpm if timed else (math.nan,) * 3)
        sure = _are_sure(beats, belief.rate, GRID.tolerance)
        return belief._replace(rate=beats.rates_bpm[0]) if sure else belief

    def _status(self, state: PulseState, cardiac: Cardiac) -> str:
        if state == "pulse":
            return "ok"
        if self._sensor.clipped():
            return "clipped"
        if len(cardiac.pulse) < SPAN_S * BEAT_RATE_HZ:
            return "warming_up"
        return "no_pulse" if state == "absent" else "motion"


def _are_plain(beats: Beats) -> bool:
    return (
        len(beats.ages) > 2
        and _reach_now(beats, beats.rates_bpm[0])
        and median(beats.likeness) > PLAIN_LIKENESS
        and fmean(beats.sureness) > SURE
    )


def _are_sure(beats: Beats, rate_bpm: float, within_bpm: float) -> bool:
    """Whether the beats give this rate, are all sure, and reach up to now."""
    return (
        abs(beats.rates_bpm[0] - rate_bpm) <= within_bpm
        and min(beats.sureness) >= SURE
        and _reach_now(beats, rate_bpm)
    )


def _reach_now(beats: Beats, rate_bpm: float) -> bool:
    return beats.ages[-1] / BEAT_RATE_HZ < 1.5 * 60 / rate_bpm


def _recent_rate_bpm(beats: Beats) -> float | None:
    """The rate of the newest intervals, if they reach up to now and are all sure or between like beats."""
    total_s = 0.0
    for count, interval_s in enumerate(reversed(beats.intervals_s), 1):
        total_s += interval_s
        if beats.sureness[-count] < SURE and min(beats.likeness[-count - 1], beats.likeness[-count]) < ALIKE:
            return None
        if count >= RECENT_INTERVALS and total_s >= RECENT_S:
            return 60 * count / total_s if beats.ages[-1] / BEAT_RATE_HZ < RECENT_S else None
    return None
