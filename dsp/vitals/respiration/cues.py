"""Cues: the things about each beat that breathing may change."""

import math
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Floats
from dsp.jit import helper, kernel

SPAN_S = 32.0

# A cue is its departure from a running mean with this time constant, which flattens the 1/f slope of
# vasomotion and drift down to 6 a minute. The interval, which slow breathing moves most, has a longer one.
TREND_S, INTERVAL_TREND_S = 1.5, 3.0

# A beat is measured from this share of a period before its time, until one period later.
LEAD = 0.3

# The rows of a measurement. The beat's shape fills the rest, and the cues are the rows from INTERVAL on.
TIME, HEIGHT, INTERVAL, RESPIRATORY_IMFS, LEVEL, SHAPE = range(6)


# A bell must reach this many samples to either side to smooth the grid away.
LEAST_REACH = 2.5

# A change of the interval by less than this share may come from the sampling grid.
LEAST_INTERVAL_DEPTH = 0.002


@dataclass(frozen=True, eq=False)
class _Layout:
    parts_s: Floats
    """(centre, reach) from the beat's time, at 60 bpm. The first is the level that the beat rises from."""
    stretch_power: float
    """The parts scale by the period to this power."""
    least_depth: float
    """A change by less than this share of the beat's height may come from the sampling grid."""
    bursts: bool = False
    """Whether the shape is the strength of a vibration, not a height above the level."""


# The foot; late diastole; the two halves of the upstroke; the peak; the dicrotic wave; the run-off.
_PULSE_PARTS = (
    (-0.12, 0.08),
    (-0.24, 0.1),
    (-0.02, 0.05),
    (0.03, 0.05),
    (0.14, 0.1),
    (0.32, 0.14),
    (0.5, 0.18),
)
# The PQ segment; Q; R; S; the ST segment; T.
_ECG_PARTS = (-0.1, 0.06), (-0.03, 0.03), (0, 0.025), (0.03, 0.03), (0.075, 0.05), (0.27, 0.16)
# The quiet before systole; the first burst's rise and fall; ejection; the second burst.
_SCG_PARTS = (-0.18, 0.12), (-0.04, 0.08), (0.04, 0.08), (0.15, 0.12), (0.35, 0.2)

_PULSE = _Layout(np.array(_PULSE_PARTS), 1.0, 0.002)
_ECG = _Layout(np.array(_ECG_PARTS), 0.5, 0.005)
_SCG = _Layout(np.array(_SCG_PARTS), 0.5, 0.005, bursts=True)
_LAYOUTS = {"ppg": _PULSE, "pressure": _PULSE, "doppler": _PULSE, "ecg": _ECG, "scg": _SCG}


@helper
def _mean(wave: Floats, centre: float, reach: float) -> float:
    """The mean under a smooth bell, which hardly depends on where the samples fall."""
    total = weights = 0.0
    for i in range(int(centre - reach) + 1, int(centre + reach) + 1):
        weight = (1 - ((i - centre) / reach) ** 2) ** 3
        total, weights = total + weight * wave[i], weights + weight
    return total / weights


@kernel
def _measure(
    signal: Floats, slow: Floats, shape: Floats, beats: Floats, period: float, parts: Floats, out: Floats
) -> int:
    """Fill `out[row, column]`, whose times and intervals are set, keeping the beats that lie wholly inside.

    `beats`, `period` and `parts` are in samples. Returns the number of columns kept.
    """
    before, after, count = LEAD * period, (1 - LEAD) * period, 0
    for k in range(len(parts)):
        parts[k, 1] = max(parts[k, 1], LEAST_REACH)
        before, after = max(before, parts[k, 1] - parts[k, 0]), max(after, parts[k, 0] + parts[k, 1])
    for j in range(len(beats)):
        if not before + 1 <= beats[j] < len(signal) - 3 - after:
            continue
        start = int(beats[j] - LEAD * period)
        lowest = highest = signal[start]
        for i in range(start, start + int(period)):
            lowest, highest = min(lowest, signal[i]), max(highest, signal[i])
        out[TIME, count], out[INTERVAL, count] = out[TIME, j], out[INTERVAL, j]
        out[HEIGHT, count], out[RESPIRATORY_IMFS, count] = highest - lowest, slow[int(beats[j])]
        for k in range(len(parts)):
            wave = shape if k else signal
            out[LEVEL + k, count] = _mean(wave, beats[j] + parts[k, 0], parts[k, 1])
        count += 1
    return count


@kernel
def _departures(rows: Floats, period_s: float, least_depth: float, out: Floats) -> None:
    """Each cue less its running mean. Scaling by the beats' running height takes out the sensor's gain."""
    trend = rows[:, 0].copy()
    for j in range(1, rows.shape[1]):
        step = 1 - math.exp((rows[TIME, j - 1] - rows[TIME, j]) / TREND_S)
        interval_step = 1 - (1 - step) ** (TREND_S / INTERVAL_TREND_S)
        trend[HEIGHT] += step * (rows[HEIGHT, j] - trend[HEIGHT])
        for k in range(INTERVAL, len(rows)):
            change = rows[k, j] - trend[k]
            unit = LEAST_INTERVAL_DEPTH * period_s if k == INTERVAL else least_depth * trend[HEIGHT]
            out[k - INTERVAL, j - 1] = change / unit if unit > 0 else 0.0
            trend[k] += (interval_step if k == INTERVAL else step) * change


@dataclass(frozen=True, eq=False)
class Cues:
    times_s: Floats
    values: Floats
    """[cue, beat], in units of the least change that can be trusted."""
    period_s: float
    """The mean interval between the beats."""


class CueHistory:
    """Measures a window's beats afresh each time, and keeps those that a short window has let go."""

    def __init__(self, kind: str) -> None:
        self._layout = _LAYOUTS[kind]
        self._rows = np.empty((LEVEL + len(self._layout.parts_s), 0))

    def update(
        self, signal: Floats, respiratory: Floats, rate_hz: float, times_s: Floats, beat_times_s: Floats
    ) -> Cues | None:
        """The cues of the last `SPAN_S`, or None without a few whole beats in the window."""
        oldest_s = times_s[-1] - SPAN_S
        beat_times_s = beat_times_s[beat_times_s.searchsorted(oldest_s) :]
        if len(beat_times_s) < 4:
            return None
        intervals = beat_times_s[1:] - beat_times_s[:-1]
        usual_s = float(np.sort(intervals)[len(intervals) // 2])
        # Anything longer is a stretch without trusted beats.
        unbroken = intervals < 2.5 * usual_s
        period_s = float(intervals @ unbroken) / np.count_nonzero(unbroken)
        intervals[~unbroken] = period_s

        rows = np.empty((len(self._rows), len(intervals)))
        rows[TIME], rows[INTERVAL] = beat_times_s[1:], intervals
        # A copy is always writable, so that the kernel is compiled for one type only.
        signal = signal.copy()
        shape = (signal[1:] - signal[:-1]) ** 2 if self._layout.bursts else signal
        beats = (beat_times_s[1:] - times_s[0]) * rate_hz
        parts = self._layout.parts_s * (period_s**self._layout.stretch_power * rate_hz)
        count = _measure(signal, respiratory, shape, beats, period_s * rate_hz, parts, rows)
        if count < 3:
            return None
        rows = rows[:, :count]
        rows[SHAPE:] = np.sqrt(rows[SHAPE:]) if self._layout.bursts else rows[SHAPE:] - rows[LEVEL]

        low, high = self._rows[TIME].searchsorted((oldest_s, rows[TIME, 0] - period_s / 2))
        self._rows = rows = np.concatenate([self._rows[:, low:high], rows], axis=1)
        values = np.empty((len(rows) - INTERVAL, rows.shape[1] - 1))
        _departures(rows, period_s, self._layout.least_depth, values)
        return Cues(rows[TIME, 1:], values, period_s)
