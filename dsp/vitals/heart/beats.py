"""What the beat network reads, and the beats that it finds, each timed on the wave itself."""

import math
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats, Floats32
from dsp.jit import helper, kernel
from dsp.vitals.heart.cardiac import SINGLE_MODES, Cardiac
from dsp.vitals.kinds import BEAT_RATE_HZ, SPAN_S, Kind
from dsp.vitals.network import chance_of, network
from dsp.vitals.shapes import autocorrelation, likeness, smoothed, time_upstrokes, usual_size

# The network reads this many samples, and has a position for every two.
SAMPLES = 512
POSITION_RATE_HZ = BEAT_RATE_HZ // 2

# The rows of its inputs that hold single IMFs. It has learned to do without them too.
_FIRST_MODE = 10
MODES = slice(_FIRST_MODE, _FIRST_MODE + SINGLE_MODES)

# Its outputs: the log odds of a beat, the log of the present interval in seconds, the log of that one's
# Laplace scale, and the log odds that there has been no beat for `ABSENT_S`, which is a slow beat and more.
BEAT, INTERVAL, SCALE, ABSENT = range(4)
ABSENT_S = 2.6

# Later samples hardly change the outputs, but for those at this many of the newest positions.
UNSETTLED = 3 * POSITION_RATE_HZ

# It learned to mark a beat with a bell of height 1 and a standard deviation of one position.
MARK_AREA = math.sqrt(2 * math.pi)

# A mark with this share of that area is a beat. An interval is sure if the marks at both its ends are this
# sharp, less what is marked between them.
LEAST_MARK, SURE = 0.5, 0.6

# In samples: the upstroke lies this near to the mark, and is unfinished this near to the newest sample.
UPSTROKE_REACH, UNFINISHED = 4.0, 6

# Beats are compared from this far before to this far after their upstroke, in cycles.
COMPARED_CYCLES = 0.3, 0.55


def beat_inputs(cardiac: Cardiac, kind: Kind) -> Floats32:
    """[input, position]. Sizes are relative and pass through asinh, so no unit or artefact prevails."""
    pulse, detail = cardiac.pulse[-SAMPLES:], cardiac.detail[-SAMPLES:]
    slope, inputs = np.zeros(len(pulse)), np.ones((MODES.stop, SAMPLES // 2), np.float32)
    np.subtract(pulse[1:], pulse[:-1], slope[1:])
    sizes, first = np.abs(slope), (SAMPLES - len(pulse)) // 2
    loudness = smoothed(sizes[::2] + sizes[1::2], 0.8 * POSITION_RATE_HZ)
    modes = cardiac.modes[:, -len(loudness) :].copy()
    _lay_out(detail, usual_size(detail), slope, usual_size(slope), loudness, modes, inputs)
    np.log(inputs, inputs)
    inputs[6, first:] = cardiac.held[-len(pulse) :: 2]
    inputs[7 + kind.bursts + kind.two_sounds, first:] = 1
    return inputs


@helper
def _exp_asinh(x: float) -> float:
    """numpy's logarithm of this is several times as quick as its asinh, unless there is AVX-512."""
    raised = abs(x) + math.sqrt(x * x + 1)
    return min(raised, 1e30) if x > 0 else max(1 / raised, 1e-30)


@kernel
def _lay_out(
    wave: Floats, size: float, slope: Floats, steep: float, loudness: Floats, modes: Floats, out: Floats32
) -> None:
    """Three rows for the even samples and three for the odd. The third shows a pulse that has just shrunk."""
    for odd in range(2):
        rows, first = out[3 * odd :], out.shape[1] - len(loudness)
        for t in range(len(loudness)):
            rows[0, first + t] = _exp_asinh(wave[2 * t + odd] / size)
            rows[1, first + t] = _exp_asinh(slope[2 * t + odd] / steep)
            rows[2, first + t] = _exp_asinh(slope[2 * t + odd] / (0.5 * loudness[t] + 0.02 * steep))
    for mode in range(len(modes)):
        row = out[_FIRST_MODE + mode][out.shape[1] - len(loudness) :]
        for t in range(len(row)):
            row[t] = _exp_asinh(modes[mode, t] / size)


class BeatMarker:
    """Runs the beat network on a sliding wave, and keeps the outputs that have settled."""

    def __init__(self, kind: Kind) -> None:
        self._kind, self._network = kind, network("beats")
        self._outputs: Floats = np.empty((0, 0))
        self._end_s, self._inverted = -math.inf, False

    def mark(self, cardiac: Cardiac, end_s: float, inverted: bool) -> Floats:
        """The network's outputs for a wave that ends at `end_s`."""
        inputs = beat_inputs(cardiac, self._kind)
        if end_s - self._end_s == 1 and inverted == self._inverted and len(cardiac.pulse) > SAMPLES:
            kept = self._outputs[:, POSITION_RATE_HZ:][:, : SAMPLES // 2 - UNSETTLED]
            self._outputs = np.concatenate([kept, self._network(inputs, UNSETTLED)], axis=1)
        else:
            self._outputs = self._network(inputs)
        self._end_s, self._inverted = end_s, inverted
        return self._outputs


class Beats(NamedTuple):
    """The beats of the last `SPAN_S`."""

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


@kernel
def _pick(log_odds: Floats, first: int, missing: int, marks: Floats, table: Floats) -> int:
    """Tabulate each beat's sample, its mark's sharpness and area, and the area since the last."""
    for i in range(first - 2, len(marks)):
        marks[i] = chance_of(log_odds[i])
    count, between, last = 0, 0.0, len(marks) - UNFINISHED // 2
    for i in range(first, last):
        between += marks[i] / MARK_AREA
        if not max(marks[i - 2], marks[i - 1]) < marks[i] >= max(marks[i + 1], marks[i + 2]):
            continue
        core = marks[i - 1] + marks[i] + marks[i + 1]
        area = (core + marks[i - 2] + marks[i + 2]) / MARK_AREA
        if area >= LEAST_MARK:
            table[0, count] = 2 * (i + (marks[i + 1] - marks[i - 1]) / core) + 0.5 - missing
            table[1, count], table[2, count] = min(1.0, core / (0.88 * MARK_AREA)), area
            table[3, count], between, count = between, 0.0, count + 1
    return count


def marked(outputs: Floats, samples: int, span_s: float) -> Floats:
    """`_pick`'s table for the last `span_s` of a wave that is `samples` long."""
    positions, missing = outputs.shape[1], SAMPLES - samples
    first, table = (
        max(missing // 2 + 2, positions - round(span_s * POSITION_RATE_HZ)),
        np.empty((4, positions // 2)),
    )
    count = _pick(outputs[BEAT], first, missing, np.empty(positions), table)
    return table[:, :count].copy()


@kernel
def _judge(table: Floats, sureness: Floats) -> tuple[float, float, float]:
    """Write how sure each interval is, and return the mean intervals of `Beats.rates_bpm`, in samples."""
    count = table.shape[1]
    sure = sure_length = marks = 0.0
    for i in range(1, count):
        stray = max(0.0, table[3, i] - (table[2, i - 1] + table[2, i]) / 2)
        sureness[i - 1] = max(0.0, min(table[1, i - 1], table[1, i]) - stray)
        marks += table[3, i]
        if sureness[i - 1] >= SURE:
            sure, sure_length = sure + 1, sure_length + table[0, i] - table[0, i - 1]
    length = table[0, count - 1] - table[0, 0]
    return length / (count - 1), sure_length / sure if sure_length > 0 else math.nan, length / marks


def read_beats(outputs: Floats, pulse: Floats) -> Beats:
    """The beats that the network's `outputs` mark in `pulse`."""
    pulse = pulse[-SAMPLES:]
    table = marked(outputs, len(pulse), SPAN_S)
    positions, count = table[0], table.shape[1]
    time_upstrokes(pulse, positions, UPSTROKE_REACH)
    ages = [len(pulse) - position for position in positions.tolist()]
    if count < 2 or ages[0] <= ages[-1]:
        return Beats(ages[:1], [], [0.0] * len(ages[:1]), 0.0, (math.nan,) * 3)

    sureness, per_minute = np.empty(count - 1), 60 * BEAT_RATE_HZ
    period, sure_period, marked_period = _judge(table, sureness)
    rates_bpm = per_minute / period, per_minute / sure_period, per_minute / marked_period
    pulse = pulse * (1 / np.abs(pulse).max())
    slope = pulse[1:] - pulse[:-1]
    alike, outline = _likeness(slope, positions, period), _likeness(pulse, positions, period)
    slope, lags = slope[-SPAN_S * BEAT_RATE_HZ :], range(int(0.85 * period), int(1.15 * period) + 2)
    # The slower the pulse, the less of the span overlaps itself.
    periodicity = min(
        1.0, max(0.0, *autocorrelation(slope, lags).tolist()) / max(1 - period / len(slope), 0.5)
    )
    quality = (max(0.0, median(alike)) * max(0.0, sum(outline) / count)) ** 2 * math.sqrt(periodicity)
    return Beats(ages, sureness.tolist(), alike, min(1.0, quality) * (count > 2), rates_bpm)


def _likeness(wave: Floats, positions: Floats, period: float) -> list[float]:
    before, after = COMPARED_CYCLES[0] * period, COMPARED_CYCLES[1] * period
    alike, cuts = np.empty(len(positions)), np.zeros((len(positions) + 1, round(before + after)))
    likeness(wave, positions, before, cuts, alike)
    return alike.tolist()
