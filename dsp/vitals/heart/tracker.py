"""Each second's heart rate, its confidence, and whether there is a pulse at all."""

from statistics import median
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats
from dsp.emd.sliding import Window
from dsp.vitals.filter import LIKELIHOOD, Belief, RateFilter
from dsp.vitals.heart.beats import SURE, Beats, beat_inputs, read_beats
from dsp.vitals.heart.cardiac import Cardiac, extract
from dsp.vitals.heart.history import BeatHistory
from dsp.vitals.heart.lines import GRID, line_inputs
from dsp.vitals.heart.polarity import Polarity
from dsp.vitals.kinds import BEAT_RATE_HZ, HIGHEST_BPM, LOWEST_BPM, SPAN_S, Kind
from dsp.vitals.network import network
from dsp.vitals.result import PulseState, Variability
from dsp.vitals.sensor import Sensor
from dsp.vitals.shapes import summits

# A rate is shown at this confidence, and stays on show down to the second while the beats have this quality.
# In fibrillation it is often just over 5 bpm off, and withholding it then would hide a tachycardia.
LEAST_CONFIDENCE, KEPT_CONFIDENCE, KEPT_QUALITY = 0.5, 0.35, 0.1

# Noise now and then falls into a rhythm. So a rate needs this confidence to appear if no pulse has been found
# for this long, or if the raw samples are less smooth than this, as white noise is.
CONFIDENCE_IN_NOISE, LONG_ABSENT_S, WHITE = 0.85, 10, -0.6

# A sensor may not be on anyone yet. So the first rate needs this confidence, or beats of this quality.
FIRST_CONFIDENCE, FIRST_QUALITY = 0.7, 0.2

# Training meets slow hearts under artefact far more often than life does, and would let a stride or a breath
# take over. So in movement, or with beats under this quality, slow rates lose this much log-likelihood.
PLAIN_QUALITY = 0.5
SLOW_DOUBT = 0.7 * np.clip((60 - GRID.rates) / 15, 0, 1)

# The pulse is called absent if that is this likely.
LEAST_ABSENCE = 0.5

# A cardiac wave under this share of the raw signal's spread is what resampling leaves of mains hum.
LEAST_SIZE = 0.01

# A beat's time serves the variability only if its likeness is within this of the usual.
WELL_TIMED = 0.1

# The R peak lies within this long before and after the rise of the envelope.
R_PEAK_S = 0.03, 0.12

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
        self._beat_network, self._line_network = network("beats"), network("lines")
        self._history, self._filter = BeatHistory(), RateFilter(GRID, self._line_network.calibration)
        self._rate_bpm: float | None = None
        self._absent_s, self._found = 0, False

    def update(self, window: Window, times_s: Floats) -> Heart:
        """Take the window of one hop, and the times of its samples."""
        kind, sensor = self._kind, self._sensor
        cardiac = extract(window, kind, self._polarity, self._selection, self._wavelet, self._rate_bpm)
        if not cardiac.ready:
            return Heart("warming_up", "hidden", cardiac.wave, np.empty(0))
        outputs = self._beat_network(beat_inputs(cardiac, kind))
        beats = read_beats(outputs, cardiac.pulse)
        acceleration = sensor.acceleration() if sensor.moving and not kind.bursts else None
        inputs = line_inputs(cardiac.pulse, acceleration, sensor.texture(), outputs, beats, kind)
        evidence = self._line_network(inputs)
        # A slow heart has too few beats to judge within the first span.
        unclear = beats.quality < PLAIN_QUALITY and len(cardiac.pulse) > SPAN_S * BEAT_RATE_HZ
        if unclear or acceleration is not None:
            evidence[LIKELIHOOD] -= SLOW_DOUBT
        belief = self._filter.update(evidence, beats.rates_bpm)
        # A pulse of a few counts is still plain, but one flickering count is as sharp as a burst.
        flat = np.ptp(cardiac.pulse[-SPAN_S * BEAT_RATE_HZ :]) <= LEAST_SIZE * sensor.spread()
        if flat or (kind.bursts and sensor.idle()):
            belief = Belief(belief.rate, 0.0, 1.0)
        elif sensor.ticking() and not kind.bursts:
            belief = belief._replace(confidence=0.0)

        shown = (
            belief.confidence >= self._least_confidence(beats) and LOWEST_BPM <= belief.rate <= HIGHEST_BPM
        )
        state: PulseState = "pulse" if shown else "absent" if belief.none >= LEAST_ABSENCE else "hidden"
        self._rate_bpm = belief.rate if shown else None
        self._found |= shown
        change_s = 1 if state == "absent" else -1
        self._absent_s = 0 if shown else max(0, min(self._absent_s + change_s, 3 * LONG_ABSENT_S))
        counted = shown and abs(beats.rates_bpm[1] - belief.rate) <= 2 * GRID.tolerance
        if counted:
            self._record(beats, cardiac, window.rate_hz, times_s.item(0))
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

    def _least_confidence(self, beats: Beats) -> float:
        if self._rate_bpm:
            return KEPT_CONFIDENCE if beats.quality > KEPT_QUALITY else LEAST_CONFIDENCE
        if self._absent_s >= LONG_ABSENT_S or self._sensor.texture().smoothness < WHITE:
            return CONFIDENCE_IN_NOISE
        return LEAST_CONFIDENCE if self._found or beats.quality > FIRST_QUALITY else FIRST_CONFIDENCE

    def _record(self, beats: Beats, cardiac: Cardiac, rate_hz: float, start_s: float) -> None:
        """Keep the beats that end a sure interval or begin one."""
        sure = [False, *(value >= SURE for value in beats.sureness), False]
        kept = [i for i in range(len(beats.ages)) if sure[i] or sure[i + 1]]
        least = median(beats.likeness) - WELL_TIMED
        linked = [sure[i] and min(beats.likeness[i - 1 : i + 1]) >= least for i in kept]
        positions = len(cardiac.wave) - np.array([beats.ages[i] for i in kept]) * (rate_hz / BEAT_RATE_HZ)
        if self._kind.bursts and not self._kind.two_sounds:
            summits(cardiac.wave, positions, *(round(reach_s * rate_hz) for reach_s in R_PEAK_S))
        self._history.record((start_s + positions / rate_hz).tolist(), linked)

    def _status(self, state: PulseState, cardiac: Cardiac) -> str:
        if state == "pulse":
            return "ok"
        if self._sensor.clipped():
            return "clipped"
        if len(cardiac.pulse) < SPAN_S * BEAT_RATE_HZ:
            return "warming_up"
        return "no_pulse" if state == "absent" else "motion"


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
