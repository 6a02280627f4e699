"""What the beat network reads, and the beats that it finds, each timed on the wave itself."""

import math
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats, Floats32
from dsp.jit import kernel
from dsp.vitals.heart.cardiac import SINGLE_MODES, Cardiac
from dsp.vitals.kinds import BEAT_RATE_HZ, LOWEST_BPM, SPAN_S, Kind
from dsp.vitals.network import Inputs, chance_of, network
from dsp.vitals.shapes import autocorrelation, likeness, smoothed, time_upstrokes, usual_size

# The network reads this many samples, and has a position for every two.
SAMPLES = 512
POSITION_RATE_HZ = BEAT_RATE_HZ // 2

# Its outputs.
BEAT = 0  # the log odds of a beat
INTERVAL = 1  # the log of the present interval in seconds
SCALE = 2  # the log of that one's Laplace scale
ABSENT = 3  # the log odds that there has been no beat for `ABSENT_S`

# A cycle of the slowest pulse, and a little more.
ABSENT_S = 2.6

# Later samples hardly change the outputs, but for those at this many of the newest positions.
UNSETTLED = 3 * POSITION_RATE_HZ

# It learned to mark a beat with a bell of height 1 and a standard deviation of one position.
MARK_AREA = math.sqrt(2 * math.pi)

# A mark with this share of that area is a beat.
LEAST_MARK = 0.5

# An interval is sure if the marks at both its ends are this sharp, less what is marked between them.
SURE = 0.6

# The upstroke lies within this many samples of the mark.
UPSTROKE_REACH = 4.0

# An upstroke within this many samples of the newest is unfinished.
UNFINISHED = 6

# Beats are compared from this far before to this far after their upstroke, in cycles.
COMPARED_CYCLES = 0.3, 0.55

# Two beats with this correlation are no chance knocks.
ALIKE = 0.9

# The next beat is overdue after this many cycles.
OVERDUE_CYCLES = 1.5

# The recent rate is of at least this many intervals, and at least this long.
RECENT_INTERVALS = 3
RECENT_S = 3.0


def beat_inputs(cardiac: Cardiac, kind: Kind) -> Inputs:
    """Along the positions. Sizes are relative and pass through asinh, so no unit or artefact prevails."""
    pulse = cardiac.pulse[-SAMPLES:]
    detail = cardiac.detail[-SAMPLES:]
    slope = np.zeros(len(pulse))
    np.subtract(pulse[1:], pulse[:-1], slope[1:])
    wave_size = usual_size(detail)
    slope_size = usual_size(slope)
    sizes = np.abs(slope)
    local_size = 0.5 * smoothed(sizes[::2] + sizes[1::2], 0.8 * POSITION_RATE_HZ) + 0.02 * slope_size
    count = len(local_size)
    # A wave that is still too short is preceded by zeros.
    present = _padded(np.ones(count))
    return {
        "wave": _compressed(_paired(detail) / wave_size, 2),
        "slope": _compressed(_paired(slope) / slope_size, 2),
        # This one shows a pulse that has just shrunk.
        "local_slope": _compressed(_paired(slope) / local_size, 2),
        "imfs": _compressed(cardiac.modes[:, -count:] / wave_size, SINGLE_MODES),
        "held": _padded(cardiac.held[-len(pulse) :: 2]),
        "is_pulse": present if not kind.bursts else 0.0,
        "is_ecg": present if kind.bursts and not kind.two_sounds else 0.0,
        "is_scg": present if kind.two_sounds else 0.0,
    }


def _paired(wave: Floats) -> Floats:
    """A row of the even samples and a row of the odd."""
    return np.ascontiguousarray(wave.reshape(-1, 2).T)


def _padded(row: Floats) -> Floats:
    padded = np.zeros(SAMPLES // 2)
    padded[-len(row) :] = row
    return padded


def _compressed(rows: Floats, count: int) -> Floats32:
    """The asinh of `rows`, in `count` rows of full length."""
    raised = np.ones((count, SAMPLES // 2), np.float32)
    _exp_asinh(rows, raised)
    return np.log(raised, raised)


@kernel
def _exp_asinh(rows: Floats, out: Floats32) -> None:
    """numpy's logarithm of this is several times as quick as its asinh, unless there is AVX-512."""
    for row in range(len(rows)):
        values = rows[row]
        target = out[row][out.shape[1] - len(values) :]
        for t in range(len(values)):
            raised = abs(values[t]) + math.sqrt(values[t] * values[t] + 1)
            target[t] = min(raised, 1e30) if values[t] > 0 else max(1 / raised, 1e-30)


class Beats(NamedTuple):
    """The beats of the last `SPAN_S`."""

    outputs: Floats
    """The beat network's, [output, position]."""
    ages: list[float]
    """In samples before the end of the wave, oldest first."""
    sureness: list[float]
    """Of each interval, from 0 to 1."""
    likeness: list[float]
    """Each beat's correlation with the mean of the others, in slope."""
    quality: float
    """How alike the beats are in slope and in the wave itself, and how well the wave repeats itself."""
    rates_bpm: tuple[float, float, float]
    """From all intervals, from the sure ones, and with every doubtful mark counted by its chance; or NaN."""

    @property
    def intervals_s(self) -> list[float]:
        return [(older - newer) / BEAT_RATE_HZ for older, newer in pairwise(self.ages)]

    @property
    def counted_bpm(self) -> float | None:
        """Their rate, if all are sure and they reach up to now."""
        if min(self.sureness, default=0.0) < SURE:
            return None
        overdue = self.ages[-1] / BEAT_RATE_HZ > OVERDUE_CYCLES * 60 / self.rates_bpm[0]
        return None if overdue else self.rates_bpm[0]

    @property
    def too_slow(self) -> bool:
        """Whether they are plain to see, but too far apart to be counted."""
        return (
            min(self.intervals_s, default=0.0) > 60 / LOWEST_BPM
            and min(self.sureness) >= SURE
            and min(self.likeness) >= ALIKE
        )

    @property
    def recent_bpm(self) -> float | None:
        """The rate of the newest few intervals, if they are sure and reach up to now."""
        total_s = 0.0
        for count, interval_s in enumerate(reversed(self.intervals_s), 1):
            if self.sureness[-count] < SURE:
                return None
            total_s += interval_s
            if count >= RECENT_INTERVALS and total_s >= RECENT_S:
                return 60 * count / total_s if self.ages[-1] / BEAT_RATE_HZ < RECENT_S else None
        return None


class BeatDetector:
    """Runs the beat network on a sliding wave, and keeps the outputs that have settled."""

    def __init__(self, kind: Kind) -> None:
        self._kind = kind
        self._network = network("beats")
        self._outputs: Floats = np.empty((0, 0))
        self._end_s = -math.inf
        self._inverted = False

    def detect(self, cardiac: Cardiac, end_s: float, inverted: bool) -> Beats:
        """The beats of a wave that ends at `end_s`."""
        inputs = beat_inputs(cardiac, self._kind)
        if end_s - self._end_s == 1 and inverted == self._inverted and len(cardiac.pulse) > SAMPLES:
            kept = self._outputs[:, POSITION_RATE_HZ:][:, : SAMPLES // 2 - UNSETTLED]
            self._outputs = np.concatenate([kept, self._network(inputs, UNSETTLED)], axis=1)
        else:
            self._outputs = self._network(inputs)
        self._end_s = end_s
        self._inverted = inverted
        return read_beats(self._outputs, cardiac.pulse)


# The rows of a table of marks.
SAMPLE = 0
SHARPNESS = 1
AREA = 2
AREA_SINCE_LAST = 3


@kernel
def _pick(log_odds: Floats, first: int, missing: int, chances: Floats, table: Floats) -> int:
    """Tabulate the marks that are beats, and count them. `chances` is work space."""
    for i in range(first - 2, len(chances)):
        chances[i] = chance_of(log_odds[i])
    count = 0
    between = 0.0
    for i in range(first, len(chances) - UNFINISHED // 2):
        between += chances[i] / MARK_AREA
        if not max(chances[i - 2], chances[i - 1]) < chances[i] >= max(chances[i + 1], chances[i + 2]):
            continue
        core = chances[i - 1] + chances[i] + chances[i + 1]
        area = (core + chances[i - 2] + chances[i + 2]) / MARK_AREA
        if area >= LEAST_MARK:
            table[SAMPLE, count] = 2 * (i + (chances[i + 1] - chances[i - 1]) / core) + 0.5 - missing
            table[SHARPNESS, count] = min(1.0, core / (0.88 * MARK_AREA))
            table[AREA, count] = area
            table[AREA_SINCE_LAST, count] = between
            between = 0.0
            count += 1
    return count


def marked(outputs: Floats, samples: int, span_s: float) -> Floats:
    """The table of marks for the last `span_s` of a wave that is `samples` long."""
    positions = outputs.shape[1]
    missing = SAMPLES - samples
    first = max(missing // 2 + 2, positions - round(span_s * POSITION_RATE_HZ))
    table = np.empty((4, positions // 2))
    count = _pick(outputs[BEAT], first, missing, np.empty(positions), table)
    return table[:, :count].copy()


@kernel
def _judge(table: Floats, sureness: Floats) -> tuple[float, float, float]:
    """Write how sure each interval is, and return the mean intervals of `Beats.rates_bpm`, in samples."""
    count = table.shape[1]
    sure = sure_length = marks = 0.0
    for i in range(1, count):
        stray = max(0.0, table[AREA_SINCE_LAST, i] - (table[AREA, i - 1] + table[AREA, i]) / 2)
        sureness[i - 1] = max(0.0, min(table[SHARPNESS, i - 1], table[SHARPNESS, i]) - stray)
        marks += table[AREA_SINCE_LAST, i]
        if sureness[i - 1] >= SURE:
            sure += 1
            sure_length += table[SAMPLE, i] - table[SAMPLE, i - 1]
    length = table[SAMPLE, count - 1] - table[SAMPLE, 0]
    return length / (count - 1), sure_length / sure if sure_length > 0 else math.nan, length / marks


def read_beats(outputs: Floats, pulse: Floats) -> Beats:
    """The beats that the network's `outputs` mark in `pulse`."""
    pulse = pulse[-SAMPLES:]
    table = marked(outputs, len(pulse), SPAN_S)
    positions = table[SAMPLE]
    time_upstrokes(pulse, positions, UPSTROKE_REACH)
    ages = [len(pulse) - position for position in positions.tolist()]
    if len(ages) < 2 or ages[0] <= ages[-1] or not pulse.any():
        return Beats(outputs, ages[:1], [], [0.0] * len(ages[:1]), 0.0, (math.nan,) * 3)

    sureness = np.empty(len(ages) - 1)
    period, sure_period, marked_period = _judge(table, sureness)
    per_minute = 60 * BEAT_RATE_HZ
    rates_bpm = per_minute / period, per_minute / sure_period, per_minute / marked_period
    pulse = pulse / np.abs(pulse).max()
    slope = pulse[1:] - pulse[:-1]
    alike = _likeness(slope, positions, period)
    quality = 0.0
    if len(ages) > 2:
        outlines = _likeness(pulse, positions, period)
        shape = max(0.0, median(alike)) * max(0.0, sum(outlines) / len(outlines))
        quality = min(1.0, shape**2 * math.sqrt(_periodicity(slope[-SPAN_S * BEAT_RATE_HZ :], period)))
    return Beats(outputs, ages, sureness.tolist(), alike, quality, rates_bpm)


def _periodicity(slope: Floats, period: float) -> float:
    match = max(0.0, *autocorrelation(slope, range(int(0.85 * period), int(1.15 * period) + 2)).tolist())
    # The slower the pulse, the less of the span overlaps itself.
    return min(1.0, match / max(1 - period / len(slope), 0.5))


def _likeness(wave: Floats, positions: Floats, period: float) -> list[float]:
    before = COMPARED_CYCLES[0] * period
    after = COMPARED_CYCLES[1] * period
    alike = np.empty(len(positions))
    likeness(wave, positions, before, np.zeros((len(positions) + 1, round(before + after))), alike)
    return alike.tolist()
