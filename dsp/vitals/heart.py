"""Heart rate: counted from the beats where they are clear, and else followed in the spectrum."""

from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats
from dsp.emd.sliding import Window
from dsp.vitals.arbiter import Arbiter
from dsp.vitals.beats import find_beats
from dsp.vitals.cardiac import extract
from dsp.vitals.history import BeatHistory
from dsp.vitals.kinds import BEAT_RATE_HZ, QUIET_S, QUIET_SIZE, SPAN_S, Kind
from dsp.vitals.polarity import Polarity
from dsp.vitals.result import Variability
from dsp.vitals.rhythm import Rhythm, read_rhythm
from dsp.vitals.sensor import Sensor
from dsp.vitals.shapes import height, summits

FIRST_ESTIMATE_S = 5

# A cardiac wave under this share of the raw signal's spread is what resampling leaves of mains hum.
LEAST_SIZE = 0.04

# Steps between a few levels all look alike, so they count as beats only if they repeat this well.
UNMISTAKABLE = 0.7

# A burst stands this many times above the quiet between beats; the ripple of hum does not.
LEAST_CONTRAST = 2.0

# A stopped heart does not make the wave this many times larger. Movement does, and unlike a loose sensor's
# noise it either has a rhythm or comes in jolts, whose seconds differ in size by the second factor.
LOUD_SIZE, JOLTING = 2.0, 3.0

# The R peak lies within this long before and after the rise of the envelope.
R_PEAK_S = 0.03, 0.12


class Heart(NamedTuple):
    """One second's findings."""

    status: str
    rate_bpm: float | None
    confidence: float
    quality: float
    beat_times_s: Floats
    variability: Variability | None
    wave: Floats
    """The cardiac reconstruction, upright."""


class HeartTracker:
    """Carries the beats and the spectral line from window to window."""

    def __init__(self, kind: Kind, sensor: Sensor, polarity: Polarity, selection: str, wavelet: bool) -> None:
        self._kind, self._sensor, self._polarity = kind, sensor, polarity
        self._selection, self._wavelet = selection, wavelet
        self._history, self._arbiter = BeatHistory(), Arbiter()
        self._rate_bpm: float | None = None
        self._pulse_size = 0.0

    def update(self, window: Window, times_s: Floats) -> Heart:
        """Take the window of one hop, and the times of its samples."""
        kind, polarity = self._kind, self._polarity
        cardiac = extract(window, kind, self._selection, self._wavelet, self._rate_bpm)
        wave, pulse = cardiac.wave, cardiac.pulse
        if len(pulse) >= FIRST_ESTIMATE_S * BEAT_RATE_HZ and not (polarity.known or kind.two_sounds):
            polarity.observe(wave[-round(SPAN_S * window.rate_hz) :] if kind.bursts else pulse, kind.bursts)
        if polarity.inverted:
            wave, pulse = -wave, pulse if kind.bursts else -pulse
        if len(pulse) < FIRST_ESTIMATE_S * BEAT_RATE_HZ:
            return Heart("warming_up", None, 0.0, 0.0, np.empty(0), None, wave)

        stride = round(window.rate_hz / BEAT_RATE_HZ)
        rhythm = read_rhythm(
            find_beats(pulse, kind.two_sounds), window.signal[-len(pulse) * stride :: stride]
        )
        if self._credible(pulse, rhythm):
            # Movement adds its rhythm to a pulse wave, but leaves an envelope's bursts where they are.
            moving = self._sensor.moving and not kind.bursts
            acceleration = self._sensor.acceleration() if moving else None
            rate_bpm, confidence, counted = self._arbiter.decide(rhythm, pulse, acceleration)
        else:
            rhythm, (rate_bpm, confidence, counted) = Rhythm(), self._arbiter.withhold()
        if counted:
            self._history.record(self._beat_times_s(rhythm, wave, len(pulse), window, times_s), rhythm.linked)
            self._pulse_size = rhythm.size
        self._rate_bpm = rate_bpm
        return Heart(
            self._reason(pulse, rhythm) if rate_bpm is None else "ok",
            rate_bpm,
            confidence,
            rhythm.quality,
            self._history.since(times_s.item(0)),
            self._history.variability() if counted else None,
            wave,
        )

    def _beat_times_s(
        self, rhythm: Rhythm, wave: Floats, searched: int, window: Window, times_s: Floats
    ) -> list[float]:
        """The rhythm's positions count samples at `BEAT_RATE_HZ`, within the last `searched` of them."""
        rate_hz, stride = window.rate_hz, round(window.rate_hz / BEAT_RATE_HZ)
        positions = [len(wave) + (position - searched) * stride for position in rhythm.positions]
        if self._kind.bursts and not self._kind.two_sounds:
            peaks = np.array(positions)
            summits(wave, peaks, *(round(reach_s * rate_hz) for reach_s in R_PEAK_S))
            positions = peaks.tolist()
        start_s = times_s.item(0)
        return [start_s + position / rate_hz for position in positions]

    def _credible(self, pulse: Floats, rhythm: Rhythm) -> bool:
        """Whether the wave can be a pulse at all, and not a trace of the electronics."""
        if not height(pulse[-QUIET_S * BEAT_RATE_HZ :]) > LEAST_SIZE * self._sensor.spread():
            return False
        if self._kind.bursts and pulse.max() < LEAST_CONTRAST * np.sort(pulse)[len(pulse) // 4]:
            return False
        return rhythm.periodicity >= UNMISTAKABLE or not rhythm.rate_bpm or not self._sensor.coarse()

    def _reason(self, pulse: Floats, rhythm: Rhythm) -> str:
        """Why there is no rate."""
        if self._sensor.clipped():
            return "clipped"
        if len(pulse) < SPAN_S * BEAT_RATE_HZ:
            return "warming_up"
        steps = np.diff(pulse[-SPAN_S * BEAT_RATE_HZ :], prepend=pulse[-SPAN_S * BEAT_RATE_HZ])
        sizes = np.sqrt((steps * steps).reshape(SPAN_S, -1).mean(axis=1))
        size = sizes[-QUIET_S:].max()
        if self._sensor.has_accelerometer:
            moved = self._sensor.moving and size > QUIET_SIZE * self._pulse_size
        else:
            moved = size > LOUD_SIZE * self._pulse_size > 0
            moved = moved and (rhythm.steady or sizes.max() > JOLTING * sizes.min())
        return "motion" if moved else "no_pulse"
