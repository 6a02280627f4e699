"""Give each row of a table a time that rises strictly, whatever its stamps do. Gaps stay gaps.

Every stage looks only a bounded way ahead, and gives the same times however the rows were cut into pieces.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from drivers.files.rows import Rows
from drivers.files.timebase import TimeBase, TimeSteps, filled_forward
from drivers.stream import Floats, Samples, joined
from drivers.timing.ticks import Ticks

Report = Callable[[str, str], None]
"""Told of each fault: what kind it is, and a description of this one."""

# A longer jump is a clock being set. Like a jump back, it becomes a gap of about a second.
LONGEST_GAP_S = 86_400.0

# Samples held up for longer than this are taken for lost.
LONGEST_STALL_S = 5.0

# An even clock that is this far from the stamps has lost them, and is set anew.
LOCK_S = 0.3

# The even clock starts as if it had seen so many blocks.
FIRST_MEMORY = 6

# After a change of rate it remembers only so many, to follow quickly.
RELOCK_MEMORY = 2

# It never averages over more, so that it follows drift.
LONGEST_MEMORY = 30


def timed(pieces: Iterable[Rows], base: TimeBase, report: Report) -> Iterator[Samples]:
    """The rows as samples, the first at time 0."""
    if base.column is None:
        yield from _evenly(pieces, base.rate_hz, report)
        return
    spread = _unwound(pieces, base, report)
    if base.pace:
        spread = _EvenClock(base.pace).run(spread) if base.pace.batched else _as_stamped(spread, base.pace)
    newest_s = -1.0
    for samples in spread:
        # Rounding hides whether the stamps were written in seconds, in nanoseconds or as dates.
        times = samples.times_s.round(6)
        reached = np.maximum.accumulate(np.concatenate([[newest_s], times]))
        fresh = times > reached[:-1]
        newest_s = float(reached[-1])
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


def _unwound(pieces: Iterable[Rows], base: TimeBase, report: Report) -> Iterator[Samples]:
    """Stamps or counts in seconds from the first, without wraps, resets and strays. Stamps may repeat."""
    ticks = Ticks(base.unit_s if base.pace else None)
    period = 1 / base.rate_hz / base.unit_s
    # A counter steps by one. Stamps may do anything within a second.
    near = max(1.0, 2 * base.pace.stride_s) / base.unit_s if base.pace else 1.5
    least, usual = (-near, 0.0) if base.pace else (0.5, 1.0)
    origin: float | None = None
    last = 0.0
    offset = 0.0
    held: Rows | None = None
    for piece in pieces:
        rows = Rows.joined([held, piece]) if held else piece
        column = rows.values[:, base.column].copy()
        if origin is None:
            first = _first_sound(column, near)
            origin = column[first] - first * period
            last = origin - period
            column[:first] = origin + period * np.arange(first)
        stamps = np.concatenate([[last], filled_forward(column, last)])
        steps = np.diff(stamps)
        shifts = np.zeros(len(column))
        stop = len(column)
        held = None
        mended = -1
        for row in np.flatnonzero((steps < least) | (steps > near)).tolist():
            step = ticks.between(stamps[row], stamps[row + 1], near)
            where = f"line {rows.lines[row]}"
            if row == mended or least <= step <= near:
                step -= usual * (row == mended)
            elif row == len(column) - 1:
                # Only the next row can tell a jump from a stray. At the end, it is a line cut short.
                stop = row
                held = Rows(rows.values[row:], rows.places[row:], rows.lines[row:], [])
            elif ticks.is_stray(stamps[row], stamps[row + 2], 3 * usual, near + usual):
                stamps[row + 1] = stamps[row]
                step = usual
                mended = row + 1
                report("stray times", f"{where}: its time fits neither neighbour and is ignored")
            elif not 0 < step * base.unit_s <= LONGEST_GAP_S:
                if base.pace:
                    jump = f"the clock jumps by {step * base.unit_s:+.6g} s"
                    report("jumps of the clock", f"{where}: {jump}; a short gap is assumed")
                step = usual or near
            elif not base.pace:
                report("skips of the counter", f"{where}: the counter skips {step - 1:.0f}")
            shifts[row] = step - (stamps[row + 1] - stamps[row])
        if stop:
            offsets = offset + np.cumsum(shifts[:stop])
            last = stamps[stop]
            offset = offsets[-1]
            yield Samples((stamps[1 : stop + 1] - origin + offsets) * base.unit_s, rows.values[:stop])


def _first_sound(stamps: Floats, far: float) -> int:
    """The first row with a stamp, unless the next two show that one to be a stray."""
    rows = np.flatnonzero(np.isfinite(stamps))[:3]
    steps = np.abs(np.diff(stamps[rows]))
    return int(rows[int(len(steps) == 2 and steps[0] > far >= steps[1])])


def _as_stamped(pieces: Iterable[Samples], pace: TimeSteps) -> Iterator[Samples]:
    """Trust each stamp. Repeats go a period apart, since a time of few digits coarsens as it grows."""
    last_s = np.nan
    repeats = 0
    for samples in pieces:
        stamps = samples.times_s
        rows = np.arange(len(samples.times_s))
        changed = np.diff(stamps, prepend=last_s) != 0
        ranks = rows - np.maximum.accumulate(np.where(changed, rows, -repeats - 1))
        last_s = stamps[-1]
        repeats = ranks[-1]
        yield Samples(stamps + ranks / pace.rate_hz, samples.values)


class _EvenClock:
    """Spaces the samples evenly, steered by their stamps through an alpha-beta filter.

    A stamp is late by a varying amount, never early, so the least lateness in a block is the clock's error.
    """

    def __init__(self, pace: TimeSteps) -> None:
        self._stride_s = pace.stride_s
        self._first_period_s = 1 / pace.rate_hz
        self._period_s = self._first_period_s
        self._spacing_s = self._period_s
        self._block = max(2, round(max(1.0, 1.5 * pace.stride_s) * pace.rate_hz))
        self._ahead = self._block + round(LONGEST_STALL_S * pace.rate_hz)
        self._next_s = 0.0
        self._last_stamp_s = 0.0
        self._lateness_s: float | None = None
        self._error_s = 0.0
        self._memory = FIRST_MEMORY
        self._since_relock = LONGEST_MEMORY
        self._catching_up = 0

    def run(self, pieces: Iterable[Samples]) -> Iterator[Samples]:
        waiting: Samples | None = None
        for piece in pieces:
            piece = joined([waiting, piece]) if waiting else piece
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
        self._next_s = times[size - 1] + self._spacing_s
        self._last_stamp_s = stamps[size - 1]
        if self._catching_up > 0:
            self._catching_up -= size
            self._spacing_s = self._period_s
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
            self._since_relock = 0
            error_s = 0.0
        count = self._memory
        alpha = 2 * (2 * count - 1) / (count * (count + 1))
        beta = 6 / (count * (count + 1))
        period_s = self._period_s + beta * error_s / self._block
        self._period_s = min(max(period_s, self._first_period_s / 8), self._first_period_s * 8)
        self._spacing_s = max(self._period_s + alpha * error_s / self._block, self._period_s / 2)
        self._error_s = (1 - alpha) * error_s
        self._memory = min(count + 1, LONGEST_MEMORY)
