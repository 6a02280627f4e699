"""Give each row of a table a time that rises strictly, whatever its stamps do. Gaps stay gaps.

Every stage looks only a bounded way ahead, and gives the same times however the rows were cut into pieces.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, pairwise

import numpy as np

from drivers.files.pace import TimeSteps, filled_forward
from drivers.files.rows import Rows
from drivers.files.timebase import TimeBase
from drivers.stream import Floats, Samples

Report = Callable[[str, str], None]
"""Told of each fault: what kind it is, and a description of this one."""

# A longer jump is a clock being set. Like a jump back, it becomes a gap of BREAK_S.
LONGEST_GAP_S, BREAK_S = 86_400.0, 1.0

# Clocks start again after an hour (mm:ss, or summer time ending), half a day, a day, or a counter's range.
_WRAPS_S = (3600.0, 43_200.0, 86_400.0)
_WRAPS_TICKS = (2.0**16, 2.0**24, 2.0**32)

# A sample counter has 4 to 32 bits.
_COUNTER_RANGES = 2.0 ** np.arange(4, 33)

# Samples held up for longer than this are taken for lost.
LONGEST_STALL_S = 5.0

# An even clock that is this far from the stamps has lost them, and is set anew.
LOCK_S = 0.3

# The even clock starts as if it had seen so many blocks, and never averages over more than the last.
FIRST_MEMORY, RELOCK_MEMORY, LONGEST_MEMORY = 6, 2, 30


def timed(pieces: Iterable[Rows], base: TimeBase, report: Report) -> Iterator[Samples]:
    """The rows as samples, the first at time 0."""
    if base.column is None:
        yield from _evenly(pieces, base.rate_hz, report)
        return
    if base.pace is None:
        yield from _counted(pieces, base.column, base.rate_hz, report)
        return
    stamped = _unwound(pieces, base, base.pace, report)
    spread = _EvenClock(base.pace).run(stamped) if base.pace.batched else _as_stamped(stamped, base.pace)
    newest_s = -1.0
    for samples in spread:
        # Rounding hides whether the stamps were written in seconds, in nanoseconds or as dates.
        times = samples.times_s.round(6)
        reached = np.maximum.accumulate(np.concatenate([[newest_s], times]))
        fresh, newest_s = times > reached[:-1], float(reached[-1])
        for time_s in times[~fresh]:
            report(
                "rows that repeat an earlier time", f"a row at {time_s:.3f} s is out of order and left out"
            )
        if fresh.any():
            yield Samples(times[fresh], samples.values[fresh])


def _evenly(pieces: Iterable[Rows], rate_hz: float, report: Report) -> Iterator[Samples]:
    last_place = -1
    for rows in pieces:
        for line in rows.lines[np.diff(rows.places, prepend=last_place) > 1]:
            report("runs of empty rows", f"the empty rows before line {line} count as missing samples")
        last_place = rows.places[-1]
        yield Samples(rows.places / rate_hz, rows.values)


def _counted(pieces: Iterable[Rows], column: int, rate_hz: float, report: Report) -> Iterator[Samples]:
    """A counter that skips shows lost samples. One that falls has wrapped, or was damaged."""
    last_count, before, place, wrap = np.nan, 1.0, -1.0, 0.0
    for rows, following in _with_next_value(pieces, column):
        counts = np.concatenate([[last_count], rows.values[:, column], [following]])
        steps, wraps = _counter_steps(counts, wrap)
        own, wraps = steps[:-1], wraps[:-1]
        # A damaged count jumps out and back.
        excess = np.abs(own + np.array([steps[1:], np.append(before, own[:-1])]) - 2)
        stray = ((excess == 0) | (excess == wraps)).any(axis=0)
        skips = (own > 1.5) & (own < LONGEST_GAP_S * rate_hz) & ~stray
        for row in np.flatnonzero(skips):
            report("skips of the counter", f"line {rows.lines[row]}: the counter skips {own[row] - 1:.0f}")
        places = place + np.cumsum(np.where(skips, own.round(), 1))
        last_count, before, place, wrap = counts[-2], own[-1], places[-1], wraps[-1]
        yield Samples(places / rate_hz, rows.values)


def _counter_steps(counts: Floats, wrap: float) -> tuple[Floats, Floats]:
    """The steps, and at each the counter's range: 0 until it has been seen to wrap with nothing lost."""
    steps, sizes = np.diff(counts), counts[:-1] + 1
    wrapped = (counts[1:] == 0) & np.isin(sizes, _COUNTER_RANGES)
    wraps = np.maximum.accumulate(np.where(wrapped, np.maximum(sizes, wrap), wrap))
    # A small fall is a packet written twice, not most of a round lost.
    return np.where((sizes <= wraps) & (steps <= -wraps / 2), steps + wraps, steps), wraps


def _with_next_value(pieces: Iterable[Rows], column: int) -> Iterator[tuple[Rows, float]]:
    for rows, following in pairwise(chain(pieces, [None])):
        assert rows is not None
        yield rows, following.values[0, column] if following else np.nan


def _unwound(pieces: Iterable[Rows], base: TimeBase, pace: TimeSteps, report: Report) -> Iterator[Samples]:
    """Stamps in seconds from the first, without wraps, resets and strays. They may still repeat."""
    assert base.column is not None
    far_s = max(1.0, 2 * pace.stride_s)
    wraps_s = (*_WRAPS_S, *(ticks * base.unit_s for ticks in _WRAPS_TICKS))
    origin: float | None = None
    last_s = offset_s = 0.0
    held: Rows | None = None
    for piece in pieces:
        rows = Rows.joined([held, piece]) if held else piece
        column = rows.values[:, base.column]
        if origin is None:
            first = _first_sound(column, far_s / base.unit_s)
            origin = column[first] - first / pace.rate_hz / base.unit_s
            column = np.where(np.arange(len(column)) < first, np.nan, column)
        stamps = np.concatenate([[last_s], filled_forward((column - origin) * base.unit_s, last_s)])
        shifts, stop, held = np.zeros(len(column)), len(column), None
        for row in np.flatnonzero(np.abs(np.diff(stamps)) > far_s).tolist():
            step_s = stamps[row + 1] - stamps[row]
            if abs(step_s) <= far_s:
                continue
            if row == len(column) - 1:
                # Only the next row can tell a jump from a stray. At the end, it is a line cut short.
                stop, held = row, Rows(rows.values[row:], rows.places[row:], rows.lines[row:], [])
            elif abs(stamps[row + 2] - stamps[row]) <= far_s:
                stamps[row + 1] = stamps[row]
                report(
                    "stray times", f"line {rows.lines[row]}: its time fits neither neighbour and is ignored"
                )
            elif wrap_s := next((each for each in wraps_s if -far_s < -step_s - each <= 0), None):
                shifts[row] = wrap_s
            elif not 0 < step_s <= LONGEST_GAP_S:
                shifts[row] = max(BREAK_S, far_s) - step_s
                report(
                    "jumps of the clock",
                    f"line {rows.lines[row]}: the clock jumps by {step_s:+.6g} s; a short gap is assumed",
                )
        if stop:
            offsets = offset_s + np.cumsum(shifts[:stop])
            last_s, offset_s = stamps[stop], offsets[-1]
            yield Samples(stamps[1 : stop + 1] + offsets, rows.values[:stop])


def _first_sound(stamps: Floats, far: float) -> int:
    """The first row with a stamp, unless the next two show that one to be a stray."""
    rows = np.flatnonzero(np.isfinite(stamps))[:3]
    steps = np.abs(np.diff(stamps[rows]))
    return int(rows[int(len(steps) == 2 and steps[0] > far >= steps[1])])


def _as_stamped(pieces: Iterable[Samples], pace: TimeSteps) -> Iterator[Samples]:
    """Trust each stamp. Repeats go a period apart, since a time of few digits coarsens as it grows."""
    last_s, repeats = np.nan, 0
    for samples in pieces:
        stamps, rows = samples.times_s, np.arange(len(samples.times_s))
        changed = np.diff(stamps, prepend=last_s) != 0
        ranks = rows - np.maximum.accumulate(np.where(changed, rows, -repeats - 1))
        last_s, repeats = stamps[-1], ranks[-1]
        yield Samples(stamps + ranks / pace.rate_hz, samples.values)


class _EvenClock:
    """Spaces the samples evenly, steered by their stamps through an alpha-beta filter.

    A stamp is late by a varying amount, never early, so the least lateness in a block is the clock's error.
    """

    def __init__(self, pace: TimeSteps) -> None:
        self._stride_s, self._first_period_s = pace.stride_s, 1 / pace.rate_hz
        self._period_s = self._spacing_s = self._first_period_s
        self._block = max(2, round(max(1.0, 1.5 * pace.stride_s) * pace.rate_hz))
        self._ahead = self._block + round(LONGEST_STALL_S * pace.rate_hz)
        self._next_s, self._last_stamp_s = 0.0, 0.0
        self._lateness_s: float | None = None
        self._error_s = 0.0
        self._memory, self._since_relock, self._catching_up = FIRST_MEMORY, LONGEST_MEMORY, 0

    def run(self, pieces: Iterable[Samples]) -> Iterator[Samples]:
        waiting: Samples | None = None
        for piece in pieces:
            if waiting:
                piece = Samples(
                    np.concatenate([waiting.times_s, piece.times_s]),
                    np.concatenate([waiting.values, piece.values]),
                )
            ready = max(0, len(piece.times_s) - self._ahead) // self._block * self._block
            waiting = Samples(piece.times_s[ready:], piece.values[ready:])
            if ready:
                yield self._space(piece, ready)
        if waiting:
            yield self._space(waiting, len(waiting.times_s))

    def _space(self, piece: Samples, count: int) -> Samples:
        starts = range(0, count, self._block)
        blocks = [
            self._next_block(piece.times_s[start : start + self._block + self._ahead]) for start in starts
        ]
        return Samples(np.concatenate(blocks), piece.values[:count])

    def _next_block(self, stamps: Floats) -> Floats:
        """Times for the first block of `stamps`; the rest is there to tell a gap from a stall."""
        size = min(self._block, len(stamps))
        times = self._next_s + self._spacing_s * np.arange(len(stamps))
        steps = np.diff(stamps[:size], prepend=self._last_stamp_s)
        if self._lateness_s is None:
            self._lateness_s = float((stamps - times)[:size].min())
        for row in np.flatnonzero(steps > 1.75 * self._stride_s).tolist():
            stop = row + self._block + round(min(steps[row], LONGEST_STALL_S) / self._first_period_s)
            lost_s = float((stamps - times)[row:stop].min()) - self._lateness_s - self._error_s
            if lost_s > max(self._stride_s / 2, 0.05):
                times[row:] += lost_s
            self._catching_up = max(self._catching_up, stop - self._block if lost_s < steps[row] / 2 else 0)
        self._next_s, self._last_stamp_s = times[size - 1] + self._spacing_s, stamps[size - 1]
        if self._catching_up > 0:
            self._catching_up, self._spacing_s = self._catching_up - size, self._period_s
        else:
            self._steer(float((stamps - times)[:size].min()) - self._lateness_s)
        return times[:size]

    def _steer(self, error_s: float) -> None:
        assert self._lateness_s is not None
        self._since_relock += 1
        if abs(error_s) > LOCK_S + self._stride_s / 10:
            # Samples were lost unseen, or the clock was set. If it happens again soon, the rate has changed.
            if error_s > 0:
                self._next_s += error_s
            else:
                self._lateness_s += error_s
            if self._since_relock < LONGEST_MEMORY / 2:
                self._memory = RELOCK_MEMORY
                self._period_s += error_s / (self._block * self._since_relock)
            self._since_relock, error_s = 0, 0.0
        count = self._memory
        alpha, beta = 2 * (2 * count - 1) / (count * (count + 1)), 6 / (count * (count + 1))
        period_s = self._period_s + beta * error_s / self._block
        self._period_s = min(max(period_s, self._first_period_s / 8), self._first_period_s * 8)
        self._spacing_s = max(self._period_s + alpha * error_s / self._block, self._period_s / 2)
        self._error_s, self._memory = (1 - alpha) * error_s, min(count + 1, LONGEST_MEMORY)
