"""Heart rate: counted from the beats where they are clear, and followed in the spectrum where they are not."""

import math
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Floats
from dsp.emd.sliding import Window
from dsp.vitals.beats import find_beats
from dsp.vitals.cardiac import extract
from dsp.vitals.history import BeatHistory
from dsp.vitals.kinds import BEAT_RATE_HZ, HIGHEST_BPM, LOWEST_BPM, SPAN_S, Kind
from dsp.vitals.polarity import Polarity
from dsp.vitals.result import Variability
from dsp.vitals.rhythm import Grade, Rhythm, read_rhythm
from dsp.vitals.sensor import Sensor
from dsp.vitals.shapes import summits
from dsp.vitals.spectral import LINE_BPM, Line, LineTracker

FIRST_ESTIMATE_S = 5

# A cardiac wave under this share of the raw signal's spread is what resampling leaves of mains hum.
LEAST_SIZE = 0.02

# The pulse has stopped if the wave has been under this share of its usual size for a slow beat and more.
QUIET_SIZE, QUIET_S = 0.25, 3

# A stopped heart does not make the wave this many times larger; movement does.
LOUD_SIZE = 2.0

# A line must hold this share of the power, on average over recent seconds, to be taken up with no rate to
# start from, and the smaller one to be followed. Noise gives its strongest line about 0.15.
NEW_LINE_SHARE, KNOWN_LINE_SHARE, SHARE_MEMORY = 0.4, 0.2, 0.7
LEAST_BELIEF = 0.7

# A rate is something to start from for this long.
RATE_LIFE_S = 15

# The R peak lies within this long before and after the rise of the envelope.
R_PEAK_S = 0.03, 0.12


@dataclass(frozen=True, eq=False)
class Heart:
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
        self._history, self._lines = BeatHistory(), LineTracker()
        self._rate_bpm, self._rate_age_s = 0.0, math.inf
        self._line_share = self._pulse_size = 0.0

    def update(self, window: Window, times_s: Floats) -> Heart:
        """Take the window of one hop, and the times of its samples."""
        kind, polarity = self._kind, self._polarity
        self._rate_age_s += 1
        latest_bpm = self._rate_bpm if self._rate_age_s <= 1 else None
        cardiac = extract(window, kind, self._selection, self._wavelet, latest_bpm)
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
        steps = np.diff(pulse[-QUIET_S * BEAT_RATE_HZ :])
        size = math.sqrt(steps @ steps / len(steps))
        rate_bpm, confidence, counted = None, 0.0, False
        if self._credible(pulse, rhythm):
            rate_bpm, confidence, counted = self._decide(pulse, rhythm, size < QUIET_SIZE * self._pulse_size)
        else:
            rhythm = Rhythm()
        if counted:
            positions = len(wave) + (np.array(rhythm.positions) - len(pulse)) * stride
            if kind.bursts and not kind.two_sounds:
                summits(wave, positions, *(round(reach_s * window.rate_hz) for reach_s in R_PEAK_S))
            self._history.record((times_s[0] + positions / window.rate_hz).tolist(), rhythm.linked)
            self._pulse_size = rhythm.size
        if rate_bpm is not None:
            self._rate_bpm, self._rate_age_s = rate_bpm, 0
        return Heart(
            self._reason(len(pulse), size) if rate_bpm is None else "ok",
            rate_bpm,
            confidence,
            rhythm.quality * cardiac.share**0.0,
            self._history.since(times_s[0]),
            self._history.variability() if counted else None,
            wave,
        )

    def _credible(self, pulse: Floats, rhythm: Rhythm) -> bool:
        """Whether the wave can be a pulse at all, and not a trace of the electronics."""
        recent = pulse[-QUIET_S * BEAT_RATE_HZ :]
        if not recent.max() - recent.min() > LEAST_SIZE * self._sensor.spread():
            return False
        return rhythm.steady or rhythm.grade is Grade.NONE or not self._sensor.coarse()

    def _decide(self, pulse: Floats, rhythm: Rhythm, quiet: bool) -> tuple[float | None, float, bool]:
        """The rate, its confidence, and whether the beats bear it out."""
        # Movement adds its rhythm to a pulse wave, but leaves an envelope's bursts where they are.
        moving = self._sensor.moving and not self._kind.bursts
        known = self._rate_age_s <= RATE_LIFE_S
        grade = rhythm.grade if LOWEST_BPM <= rhythm.rate_bpm <= HIGHEST_BPM else Grade.NONE
        by_beats = rhythm.rate_bpm, rhythm.confidence, True
        if grade is Grade.CLEAN and not moving:
            self._lines.settle(rhythm.rate_bpm)
            self._line_share = NEW_LINE_SHARE
            return by_beats

        recent = pulse[-SPAN_S * BEAT_RATE_HZ :]
        line = self._lines.update(recent, self._sensor.acceleration()[:, -len(recent) :] if moving else None)
        if line is None:
            return None, 0.0, False
        self._line_share += (1 - SHARE_MEMORY) * (line.share - self._line_share)
        least = KNOWN_LINE_SHARE if known else NEW_LINE_SHARE
        seen = not quiet and line.belief >= LEAST_BELIEF and self._line_share >= least
        agreed = abs(line.rate_bpm - rhythm.rate_bpm) <= LINE_BPM / 2
        self.debug = line, rhythm, grade, seen, self._line_share
        by_line = (
            line.rate_bpm,
            line.belief * min(1.0, self._line_share / NEW_LINE_SHARE),
            agreed and grade >= Grade.CLEAR,
        )
        if moving and (seen or line.left < 0.5):
            if grade is Grade.CLEAN and not agreed and line.left > 0.5:
                self._lines.settle(rhythm.rate_bpm)
                return by_beats
            return by_line if seen else (None, 0.0, False)
        if grade >= Grade.CLEAR and (agreed or not (seen and known and rhythm.steady)):
            if not agreed:
                self._lines.settle(rhythm.rate_bpm)
            return by_beats
        if grade is Grade.FAIR and agreed and (known or seen):
            return by_beats
        if seen and rhythm.periodicity >= 0.4:
            return by_line
        return None, 0.0, False

    def _reason(self, samples: int, size: float) -> str:
        """Why there is no rate."""
        if self._sensor.clipped():
            return "clipped"
        if samples < SPAN_S * BEAT_RATE_HZ:
            return "warming_up"
        if self._sensor.has_accelerometer:
            moved = self._sensor.moving and size > QUIET_SIZE * self._pulse_size
        else:
            moved = size > LOUD_SIZE * self._pulse_size > 0
        return "motion" if moved else "no_pulse"
