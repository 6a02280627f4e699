"""What the beat network reads, and the beats that it finds, each timed on the wave itself."""

import math
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats, Floats32
from dsp.jit import kernel
from dsp.vitals.heart.cardiac import SINGLE_MODES, Cardiac
from dsp.vitals.kinds import BEAT_RATE_HZ, SPAN_S, Kind
from dsp.vitals.network import chance
from dsp.vitals.shapes import autocorrelation, likeness, smoothed, time_upstrokes, usual_size

# The network reads this many samples, and has a position for every two.
SAMPLES = 512
POSITION_RATE_HZ = BEAT_RATE_HZ // 2

# The rows of its inputs that hold single IMFs. It has learned to do without them too.
MODES = slice(10, 10 + SINGLE_MODES)

# Its outputs: the log odds of a beat, the log of the present interval in seconds, the log of that one's
# Laplace scale, and the log odds that there has been no beat for `ABSENT_S`, which is a slow beat and more.
BEAT, INTERVAL, SCALE, ABSENT = range(4)
ABSENT_S = 2.6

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
    count, waves = len(pulse), np.zeros((3, SAMPLES), np.float32)
    slope = np.zeros(count)
    slope[1:] = pulse[1:] - pulse[:-1]
    slope /= usual_size(slope)
    size = usual_size(detail)
    waves[0, -count:], waves[1, -count:] = detail / size, slope
    # Against its own neighbourhood too, which shows a pulse that has suddenly shrunk.
    loudness = smoothed(np.abs(slope).reshape(-1, 2).sum(axis=1), 0.8 * POSITION_RATE_HZ)
    waves[2, -count:] = slope / (0.5 * loudness.repeat(2) + 0.02)
    np.arcsinh(waves, out=waves)
    inputs = np.zeros((MODES.stop, SAMPLES // 2), np.float32)
    inputs[:3], inputs[3:6] = waves[:, ::2], waves[:, 1::2]
    inputs[6, -count // 2 :] = cardiac.held[-count::2]
    inputs[7 + kind.bursts + kind.two_sounds, -count // 2 :] = 1
    single = inputs[MODES][: len(cardiac.modes), -count // 2 :]
    single[:] = cardiac.modes[:, -count // 2 :] / size
    np.arcsinh(single, out=single)
    return inputs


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
def _pick(marks: Floats, first: int, table: Floats) -> int:
    """Tabulate each beat's sample, its mark's sharpness and area, and the area since the last."""
    count, between, last = 0, 0.0, len(marks) - UNFINISHED // 2
    for i in range(first, last):
        between += marks[i] / MARK_AREA
        if not max(marks[i - 2], marks[i - 1]) < marks[i] >= max(marks[i + 1], marks[i + 2]):
            continue
        core = marks[i - 1] + marks[i] + marks[i + 1]
        area = (core + marks[i - 2] + marks[i + 2]) / MARK_AREA
        if area >= LEAST_MARK:
            table[0, count] = 2 * (i + (marks[i + 1] - marks[i - 1]) / core) + 0.5
            table[1, count], table[2, count] = min(1.0, core / (0.88 * MARK_AREA)), area
            table[3, count], between, count = between, 0.0, count + 1
    return count


def marked(outputs: Floats, samples: int, span_s: float) -> Floats:
    """`_pick`'s table for the last `span_s` of a wave that is `samples` long."""
    marks, missing = chance(outputs[BEAT]), SAMPLES - samples
    table = np.empty((4, len(marks) // 2))
    count = _pick(marks, max(missing // 2 + 2, len(marks) - round(span_s * POSITION_RATE_HZ)), table)
    table[0, :count] -= missing
    return table[:, :count]


def read_beats(outputs: Floats, pulse: Floats) -> Beats:
    """The beats that the network's `outputs` mark in `pulse`."""
    pulse = pulse[-SAMPLES:]
    table = marked(outputs, len(pulse), SPAN_S)
    positions, count = table[0].copy(), table.shape[1]
    time_upstrokes(pulse, positions, UPSTROKE_REACH)
    ages = (len(pulse) - positions).tolist()
    if count < 2 or ages[0] <= ages[-1]:
        return Beats(ages[:1], [], [0.0] * len(ages[:1]), 0.0, (math.nan,) * 3)

    sharp, areas, between = table[1:].tolist()
    sureness = [
        max(0.0, min(sharp[i - 1], sharp[i]) - max(0.0, between[i] - (areas[i - 1] + areas[i]) / 2))
        for i in range(1, count)
    ]
    sure = [ages[i] - ages[i + 1] for i, value in enumerate(sureness) if value >= SURE]
    per_minute = 60 * BEAT_RATE_HZ / (ages[0] - ages[-1])
    rates_bpm = (
        per_minute * (count - 1),
        60 * BEAT_RATE_HZ * len(sure) / sum(sure) if sum(sure) > 0 else math.nan,
        per_minute * sum(between[1:]),
    )
    period, pulse = (ages[0] - ages[-1]) / (count - 1), pulse / np.abs(pulse).max()
    slope = pulse[1:] - pulse[:-1]
    alike, outline = _likeness(slope, positions, period), _likeness(pulse, positions, period)
    slope, lags = slope[-SPAN_S * BEAT_RATE_HZ :], range(int(0.85 * period), int(1.15 * period) + 2)
    periodicity = autocorrelation(slope, lags).max()
    quality = (max(0.0, median(alike)) * max(0.0, sum(outline) / count)) ** 2 * math.sqrt(
        max(0.0, periodicity)
    )
    return Beats(ages, sureness, alike, min(1.0, quality) * (count > 2), rates_bpm)


def _likeness(wave: Floats, positions: Floats, period: float) -> list[float]:
    before, after = COMPARED_CYCLES[0] * period, COMPARED_CYCLES[1] * period
    alike, cuts = np.empty(len(positions)), np.zeros((len(positions) + 1, round(before + after)))
    likeness(wave, positions, before, cuts, alike)
    return list(alike.tolist())
