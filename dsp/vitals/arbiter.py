"""Choose between the beats' rate, the spectral line's, and none."""

import math
from typing import NamedTuple

from dsp.arrays import Floats
from dsp.vitals.kinds import BEAT_RATE_HZ, QUIET_S, QUIET_SIZE, SPAN_S
from dsp.vitals.rhythm import Grade, Rhythm
from dsp.vitals.spectral import DRIFT_BPM, LINE_BPM, STRIDES_BELOW_BPM, UNTOUCHED, Line, LineTracker

# A rate is something to follow on from for this long.
RATE_LIFE_S = 25

# The weight of earlier seconds in a line's share and clearance.
LINE_MEMORY = 0.7

# To be followed a line must stand this clear. To be taken up with no rate to start from, it must hold
# this share of the power, where noise gives its strongest line about 0.15, and have no rival.
LEAST_CLEARANCE, STRONG_SHARE, STRONG_BELIEF = 0.5, 0.4, 0.7

# In movement the filter always finds some line, so a line earns credit for each second's share above what
# noise reaches, and spends it below. It is lost when none is left, until the credit is full again
# or beats bear it out.
NOISE_SHARE, FULL_CREDIT = 0.22, 0.5

# With no sign of movement a line also needs a wave that repeats itself better than noise does.
LEAST_PERIODICITY = 0.4

# Nor may the power at twice its rate be this many times its own, as that of steps is beside strides.
STRIDE_DOUBLED = 2.0

# Beats that are clear but not clean must disagree with the filter for this long to move it.
DISSENT_S = 4

# Beats are the heart's, and not the movement's, if the accelerometer leaves this share unexplained.
UNEXPLAINED = 0.55


class Verdict(NamedTuple):
    """One second's rate."""

    rate_bpm: float | None
    confidence: float
    counted: bool
    """Whether the beats bear it out."""


WITHHELD = Verdict(None, 0.0, False)


class Arbiter:
    """Beats give the true mean of any rhythm, so they come first; but movement can make beats of its own."""

    def __init__(self) -> None:
        self._lines = LineTracker()
        self._last, self._age_s = WITHHELD, math.inf
        self._dissent_s, self._credit, self._lost = 0, FULL_CREDIT, False
        self._share = self._clearance = self._size = math.nan

    def decide(self, rhythm: Rhythm, pulse: Floats, acceleration: Floats | None) -> Verdict:
        """Call this or `withhold` every second. Give `acceleration` only while it shows movement."""
        self._age_s += 1
        counting = self._last.counted and self._age_s == 1
        if rhythm.grade is Grade.CLEAN and acceleration is None and counting:
            verdict = self._count(rhythm)
        else:
            recent = pulse[-SPAN_S * BEAT_RATE_HZ :]
            line = self._lines.update(
                recent, None if acceleration is None else acceleration[:, -len(recent) :]
            )
            verdict = self._weigh(rhythm, line, acceleration is not None, counting) if line else WITHHELD
        if verdict.rate_bpm is not None:
            self._last, self._age_s = verdict, 0
        return verdict

    def withhold(self) -> Verdict:
        """Let a second pass in which there can be no rate."""
        self._age_s += 1
        return WITHHELD

    def _count(self, rhythm: Rhythm) -> Verdict:
        self._lines.settle(rhythm.rate_bpm)
        self._clearance, self._size = 1.0, rhythm.size
        self._credit, self._lost = FULL_CREDIT, False
        return Verdict(rhythm.rate_bpm, rhythm.confidence, True)

    def _follows(self, rate_bpm: float) -> bool:
        """Whether the heart can have come to this rate from the last one shown."""
        change_bpm = abs(rate_bpm - (self._last.rate_bpm or 0.0))
        return self._age_s <= RATE_LIFE_S and change_bpm <= LINE_BPM + DRIFT_BPM * self._age_s

    def _judge(self, line: Line, moving: bool, borne_out: bool) -> tuple[bool, bool]:
        """Whether the line continues the last rate, and whether it is strong enough to stand alone."""
        self._share = _blend(self._share, line.share)
        self._clearance = _blend(self._clearance, line.clearance)
        if moving:
            earned = FULL_CREDIT if borne_out else line.share - NOISE_SHARE
            self._credit = max(0.0, min(FULL_CREDIT, self._credit + earned))
            self._lost = self._credit < FULL_CREDIT if self._lost else not self._credit
        if self._age_s <= RATE_LIFE_S and line.size < QUIET_SIZE * self._size:
            return False, False
        # A line may be followed into the movement's own, but not picked up there.
        own = line.kept >= UNTOUCHED
        followed = (
            self._follows(line.rate_bpm)
            and self._clearance >= LEAST_CLEARANCE
            and (own or self._age_s <= QUIET_S)
            and not (moving and self._lost)
        )
        return followed, own and self._share >= STRONG_SHARE and line.belief >= STRONG_BELIEF

    def _weigh(self, rhythm: Rhythm, line: Line, moving: bool, counting: bool) -> Verdict:
        grade = rhythm.grade if line.left >= UNEXPLAINED else Grade.NONE
        agreed = bool(grade) and abs(line.rate_bpm - rhythm.rate_bpm) <= LINE_BPM / 2
        multiple = round(line.rate_bpm / rhythm.rate_bpm) if grade else 0
        harmonic = multiple > 1 and abs(line.rate_bpm - multiple * rhythm.rate_bpm) <= LINE_BPM
        followed, strong = self._judge(line, moving, agreed)
        if moving:
            usable = followed or strong
        else:
            strides = line.rate_bpm < STRIDES_BELOW_BPM and line.doubled >= STRIDE_DOUBLED
            usable = followed and rhythm.periodicity >= LEAST_PERIODICITY and not strides
        # An irregular rhythm has no line of its own to be contested by.
        contested = (
            (usable or followed) and rhythm.steady and line.clearance >= LEAST_CLEARANCE and not harmonic
        )
        self._dissent_s = self._dissent_s + 1 if grade >= Grade.CLEAR and not (agreed or contested) else 0
        by_beats = Verdict(rhythm.rate_bpm, rhythm.confidence, True)

        if grade >= Grade.CLEAR and not (contested and (moving or not agreed)):
            if grade is Grade.CLEAN or self._last is WITHHELD or self._dissent_s >= DISSENT_S:
                return self._count(rhythm)
            if agreed or self._follows(rhythm.rate_bpm) or (counting and not usable):
                return by_beats
            if not moving:
                # The heart has changed its rate, or these are steps or strides: time will tell.
                return WITHHELD
        elif grade is Grade.FAIR:
            if harmonic and self._age_s > RATE_LIFE_S:
                self._lines.settle(rhythm.rate_bpm)
                return WITHHELD
            if agreed and (followed or strong or rhythm.steady) and not (moving and usable):
                return by_beats
        if not usable:
            return WITHHELD
        size = line.size * math.sqrt(line.share)
        self._size = size if math.isnan(self._size) else self._size + (size - self._size) / RATE_LIFE_S
        return Verdict(line.rate_bpm, line.belief * self._clearance, agreed and grade >= Grade.CLEAR)


def _blend(mean: float, value: float) -> float:
    return value if math.isnan(mean) else value + LINE_MEMORY * (mean - value)
