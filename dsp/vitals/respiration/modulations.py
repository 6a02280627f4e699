"""How breathing modulates each beat: its interval, the level that it rises from, and its shape."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats
from dsp.emd.roles import sum_of
from dsp.emd.sliding import Window
from dsp.jit import helper, kernel
from dsp.reductions import ranked
from dsp.vitals.shapes import smoothed

# The rate is the mean over this span.
SPAN_S = 32

# The breath network looks further, to before a pause.
HISTORY_S = 48

# The baseline is kept at this rate, as the breath network reads it.
POSITION_RATE_HZ = 3
POSITIONS = HISTORY_S * POSITION_RATE_HZ

# The slow IMFs settle within this long, and so the baseline is taken anew for no longer.
SETTLING_S = 6

# A modulation is a departure from a running mean with this time constant, which flattens the 1/f slope of
# vasomotion and drift down to 6 a minute.
TREND_S = 1.5

# The interval, which slow breathing moves most, has a longer one.
INTERVAL_TREND_S = 3.0

# A beat is measured from this share of a period before its time, until one period later.
LEAD = 0.3

# The columns of a beat's row. Its shape fills the rest, and the modulations are the columns from INTERVAL on.
TIME, HEIGHT, INTERVAL, RESPIRATORY_IMFS, LEVEL, SHAPE = range(6)

# An interval this many times the usual one is a stretch without trusted beats.
BROKEN = 2.5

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

MOST_MODULATIONS = LEVEL - INTERVAL + len(_PULSE_PARTS)


@helper
def _mean(wave: Floats, centre: float, reach: float) -> float:
    """The mean under a smooth bell, which hardly depends on where the samples fall."""
    total = 0.0
    weights = 0.0
    shrink = 1 / reach
    for i in range(int(centre - reach) + 1, int(centre + reach) + 1):
        bell = 1 - ((i - centre) * shrink) ** 2
        weight = bell * bell * bell
        total += weight * wave[i]
        weights += weight
    return total / weights


@kernel
def _time(beat_times_s: Floats, intervals_s: Floats, rows: Floats) -> float:
    """Start a row for every beat but the first, and return the mean interval. `intervals_s` is work space."""
    for j in range(len(rows)):
        intervals_s[j] = beat_times_s[j + 1] - beat_times_s[j]
    longest_s = BROKEN * ranked(intervals_s, len(rows) // 2)
    total_s = 0.0
    unbroken = 0
    for j in range(len(rows)):
        if intervals_s[j] < longest_s:
            total_s += intervals_s[j]
            unbroken += 1
    for j in range(len(rows)):
        rows[j, TIME] = beat_times_s[j + 1]
        rows[j, INTERVAL] = intervals_s[j] if intervals_s[j] < longest_s else total_s / unbroken
    return total_s / unbroken


@kernel
def _measure(
    signal: Floats,
    slow: Floats,
    power: Floats,
    start_s: float,
    rate_hz: float,
    period: float,
    parts: Floats,
    rows: Floats,
) -> int:
    """Complete the rows of the beats that lie wholly inside, move them to the front, and count them.

    `period` and `parts` are in samples. The shape is read from `power`, unless that is empty.
    """
    before = LEAD * period
    after = (1 - LEAD) * period
    count = 0
    for k in range(len(parts)):
        parts[k, 1] = max(parts[k, 1], LEAST_REACH)
        before = max(before, parts[k, 1] - parts[k, 0])
        after = max(after, parts[k, 0] + parts[k, 1])
    for j in range(len(rows)):
        beat = (rows[j, TIME] - start_s) * rate_hz
        row = rows[count]
        if not before + 1 <= beat < len(signal) - 3 - after:
            continue
        start = int(beat - LEAD * period)
        lowest = highest = signal[start]
        for i in range(start, start + int(period)):
            lowest = min(lowest, signal[i])
            highest = max(highest, signal[i])
        row[TIME] = rows[j, TIME]
        row[INTERVAL] = rows[j, INTERVAL]
        row[HEIGHT] = highest - lowest
        row[RESPIRATORY_IMFS] = slow[int(beat)]
        for k in range(len(parts)):
            vibration = k > 0 and len(power) > 0
            mean = _mean(power if vibration else signal, beat + parts[k, 0], parts[k, 1])
            row[LEVEL + k] = math.sqrt(mean) if vibration else mean - (row[LEVEL] if k else 0.0)
        count += 1
    return count


@kernel
def _departures(rows: Floats, period_s: float, least_depth: float, trend: Floats, out: Floats) -> None:
    """Each modulation less its running mean, as `out[modulation, beat]`; the last row gets the times.

    Scaling by the beats' running height takes out the sensor's gain. `trend` starts as the first row.
    """
    for j in range(1, len(rows)):
        elapsed_s = rows[j, TIME] - rows[j - 1, TIME]
        step = 1 - math.exp(-elapsed_s / TREND_S)
        interval_step = 1 - math.exp(-elapsed_s / INTERVAL_TREND_S)
        trend[HEIGHT] += step * (rows[j, HEIGHT] - trend[HEIGHT])
        for k in range(INTERVAL, len(trend)):
            change = rows[j, k] - trend[k]
            unit = LEAST_INTERVAL_DEPTH * period_s if k == INTERVAL else least_depth * trend[HEIGHT]
            out[k - INTERVAL, j - 1] = change / unit if unit > 0 else 0.0
            trend[k] += (interval_step if k == INTERVAL else step) * change
        out[-1, j - 1] = rows[j, TIME]


class Modulations(NamedTuple):
    times_s: Floats
    values: Floats
    """[modulation, beat], in units of the least change that can be trusted."""
    period_s: float
    """The mean interval between the beats."""

    def since(self, start_s: float) -> "Modulations":
        first = self.times_s.searchsorted(start_s)
        return Modulations(self.times_s[first:], np.ascontiguousarray(self.values[:, first:]), self.period_s)


def modulations_of(rows: Floats, kind: str) -> Modulations:
    """From the rows of two beats or more."""
    recent = rows[rows[:, TIME].searchsorted(rows[-1, TIME] - SPAN_S) :, INTERVAL]
    period_s = recent.sum().item() / len(recent)
    found = np.empty((rows.shape[1] - INTERVAL + 1, len(rows) - 1))
    _departures(rows, period_s, _LAYOUTS[kind].least_depth, rows[0].copy(), found)
    return Modulations(found[-1], found[:-1], period_s)


class ModulationHistory:
    """The last `HISTORY_S` of the beats' measurements and of the baseline, which needs no beats."""

    def __init__(self, kind: str) -> None:
        self._layout = _LAYOUTS[kind]
        self._time_s = 0.0
        self.rows: Floats = np.empty((0, LEVEL + len(self._layout.parts_s)))
        self.steps: Floats = np.zeros(POSITIONS)
        """Of the baseline from each position to the next; zero in a gap."""

    def update(self, time_s: float, window: Window, times_s: Floats, beat_times_s: Floats) -> None:
        """Measure the window's beats afresh, and keep those that it has let go."""
        slow = window.residue + sum_of(
            window.imfs, [mode.role in ("respiratory", "trend") for mode in window.modes]
        )
        passed = min(POSITIONS, round(time_s - self._time_s) * POSITION_RATE_HZ)
        self._time_s = time_s
        self.steps = np.concatenate([self.steps[passed:], np.zeros(passed)])
        count = min(SETTLING_S, round(len(slow) / window.rate_hz)) * POSITION_RATE_HZ
        fresh = slice(-round((SETTLING_S + 1) * window.rate_hz), None)
        wave = smoothed(slow[fresh], 0.7 * window.rate_hz / POSITION_RATE_HZ)
        levels = np.interp(time_s + np.arange(-count, 1) / POSITION_RATE_HZ, times_s[fresh], wave)
        self.steps[-count:] = levels[1:] - levels[:-1]

        rows = self._measured(window, slow, times_s.item(0), beat_times_s)
        until_s = rows[0, TIME] - rows[0, INTERVAL] / 2 if len(rows) else math.inf
        low, high = self.rows[:, TIME].searchsorted((time_s - HISTORY_S, until_s))
        self.rows = np.concatenate([self.rows[low:high], rows])

    def _measured(self, window: Window, slow: Floats, start_s: float, beat_times_s: Floats) -> Floats:
        beat_times_s = beat_times_s[beat_times_s.searchsorted(self._time_s - SPAN_S) :]
        if len(beat_times_s) < 4:
            return self.rows[:0]
        layout = self._layout
        signal = window.signal
        rate_hz = window.rate_hz
        rows = np.empty((len(beat_times_s) - 1, self.rows.shape[1]))
        period_s = _time(beat_times_s, np.empty(len(rows)), rows)
        power = signal[:0]
        if layout.bursts:
            power = (signal[1:] - signal[:-1]) ** 2
            # Like the window's signal, so that the kernel is compiled for one type only.
            power.flags.writeable = False
        parts = layout.parts_s * (period_s**layout.stretch_power * rate_hz)
        return rows[: _measure(signal, slow, power, start_s, rate_hz, period_s * rate_hz, parts, rows)]
