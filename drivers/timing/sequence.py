"""Put frames in their places by their counter or time stamp, whatever the device's clock does."""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from drivers.errors import InputError
from drivers.protocols.base import Frame, Layout
from drivers.timing.ticks import Ticks

# The step between stamps is learnt from this many frames.
LEARNING_FRAMES = 3

# They must hold this many samples, since stamps are rounded.
LEARNING_SAMPLES = 16

# Each later frame moves the step by this share of its own difference.
FOLLOWING = 0.02

# Stamps that have given no step after this many further frames never will.
MOST_UNLEARNT = 64

# This many long steps running are not losses: the device has slowed down.
SLOWED_AFTER = 8

# How many frames are remembered, to know a repeat.
REMEMBERED = 256

# Where arrivals cannot confirm a jump, a longer one is taken as a change of the clock and not as a loss.
LONGEST_UNCONFIRMED_S = 60.0

# The same for a counter, which tells no time.
LONGEST_UNCONFIRMED_FRAMES = 10_000

# Samples with one stamp are set this share of a period apart.
NUDGE = 0.01

# After so many with one stamp, the clock has stopped.
STUCK_AFTER = 3


@dataclass
class SampleRun:
    """Samples with none missing between them. Positions are in periods; stamps are the device's ticks."""

    lost: int = 0
    """How many samples are missing before these."""
    why: str = ""
    numbered: bool = False
    """Whether the device's ticks vouch for `lost`."""
    delay_s: float = 0.0
    """Time that passed before these samples, beyond what their positions show."""
    positions: list[float] = field(default_factory=list)
    rows: list[Sequence[float]] = field(default_factory=list)
    stamps: list[float] = field(default_factory=list)


class Sequencer:
    """Drops repeats, counts losses, and carries on over wraps and resets."""

    def __init__(self, layout: Layout) -> None:
        self._tick_s = layout.tick_s
        self._clock = Ticks(layout.tick_s, layout.wrap)
        self.duplicates = 0
        self.corrupt = 0
        self.resets = 0
        self.period_s: float | None = None
        """How long one position lasts by the stamps, once that is learnt."""
        self.spacing = 1.0
        """Positions from one sample to the next, lately."""
        self.cycle: float | None = None
        """Positions after which the ticks repeat."""
        self._step = 1.0
        self._learning: list[Frame] | None = [] if layout.tick_s else None
        self._runs: list[SampleRun] = []
        self._position = -1.0
        self._placed = -1.0
        self._tick: float | None = None
        self._seen: dict[float, Frame] = {}
        self._suspect: Frame | None = None
        self._slow: deque[float] = deque(maxlen=SLOWED_AFTER)
        self._damaged = 0
        self._stuck = 0
        self._unlearnt = 0

    def damage(self, lost: int) -> None:
        """Keep the place of samples that were destroyed; ticks, where there are any, know better."""
        if self._tick is None and self._learning is None and self._position >= 0:
            self._damaged += lost

    def push(self, frame: Frame, limit: float | None) -> bool:
        """Take a frame, and return whether it is news: neither a repeat nor without a place in time.

        `limit` is the furthest position that the device can have reached, if known.
        """
        if frame.tick is None:
            lost = self._damaged
            self._damaged = 0
            self._append(frame, len(frame.rows) + lost, lost, "corrupt bytes", numbered=False)
        elif not math.isfinite(frame.tick):
            self.corrupt += 1
            return False
        elif self._seen.get(frame.tick) == frame:
            self.duplicates += 1
            return False
        else:
            self._seen.pop(frame.tick, None)
            self._seen[frame.tick] = frame
            while len(self._seen) > min(REMEMBERED, (self._clock.wrap or math.inf) / 4):
                del self._seen[next(iter(self._seen))]
            if self._learning is None:
                self._judge(frame, limit)
            else:
                self._learn(frame, self._learning)
        return True

    def take(self) -> list[SampleRun]:
        """The samples placed since the last call."""
        runs = self._runs
        self._runs = []
        return runs

    def flush(self, limit: float | None) -> None:
        """No frame will follow soon, so place the one that waits for it."""
        if self._suspect:
            self._place(self._suspect, limit)
        self._suspect = None

    def _learn(self, frame: Frame, frames: list[Frame]) -> None:
        frames.append(frame)
        if len(frames) < LEARNING_FRAMES or sum(len(one.rows) for one in frames) < LEARNING_SAMPLES:
            return
        steps = [self._ticks(old.tick, new.tick) / len(new.rows) for old, new in pairwise(frames)]
        usual = statistics.median_low(steps)
        if not 0 < usual * (self._tick_s or 0) < LONGEST_UNCONFIRMED_S:
            self.corrupt += 1
            del frames[0]
            self._unlearnt += 1
            if self._unlearnt > MOST_UNLEARNT:
                raise InputError("the time stamps do not rise from frame to frame; send finer ones, or none")
            return
        self._step = statistics.fmean(step for step in steps if 0 <= step < 1.6 * usual)
        self.period_s = self._step * (self._tick_s or 0)
        self._learning = None
        for one in frames:
            self._judge(one, None)

    def _ticks(self, earlier: float | None, later: float | None) -> float:
        return self._clock.between(earlier or 0, later or 0, 1 / (self._tick_s or 1))

    def _advance(self, frame: Frame) -> float:
        """How many positions the frame's last sample lies after the last one placed."""
        if self._tick is None:
            return len(frame.rows)
        ticks = self._ticks(self._tick, frame.tick)
        return ticks / self._step if self._tick_s else ticks * len(frame.rows)

    def _is_next(self, advance: float, count: int) -> bool:
        if not self._tick_s:
            return advance == count
        if advance == 0 and self._stuck >= STUCK_AFTER:
            return False
        # Stamps jitter, and those in whole ticks are rounded.
        slack = 0.5 * self.spacing * max(1.0, 0.2 * count) + (0.5 / self._step if self._step >= 1 else 0.0)
        return 0.25 * (count - 1) * self.spacing <= advance <= count * self.spacing + slack

    def _judge(self, frame: Frame, limit: float | None) -> None:
        """A lone sample that is out of step waits for the next: a damaged tick looks like a jump."""
        usual = self.spacing * self._step
        if self._suspect and self._clock.is_stray(self._tick or 0, frame.tick or 0, usual, 2.5 * usual):
            self.corrupt += 1
            self._suspect = None
            self._place(frame, limit)
            return
        self.flush(limit)
        if len(frame.rows) == 1 and not self._is_next(self._advance(frame), 1):
            self._suspect = frame
        else:
            self._place(frame, limit)

    def _place(self, frame: Frame, limit: float | None) -> None:
        advance = self._advance(frame)
        count = len(frame.rows)
        if wrap := self._clock.wrap:
            self.cycle = wrap / self._step if self._tick_s else wrap * count
        if self._is_next(advance, count):
            self._slow.clear()
            self.spacing = max(NUDGE, self.spacing + FOLLOWING * (advance / count - self.spacing))
            self._append(frame, advance, 0, "", numbered=True)
        elif advance > count * self.spacing and self._is_believable(advance, count, limit):
            self._append(frame, advance, round(advance / self.spacing) - count, "lost packets", numbered=True)
            self._slow.append(advance / count)
            if self._tick_s and len(self._slow) == SLOWED_AFTER:
                self.spacing = min(self._slow)
        else:
            self.resets += 1
            self._runs.append(SampleRun(why="the device restarted"))
            self._append(frame, count * self.spacing, 0, "", numbered=False)
        self._tick = frame.tick
        self._stuck = self._stuck + 1 if advance == 0 else 0

    def _is_believable(self, advance: float, count: int, limit: float | None) -> bool:
        if limit is not None:
            return self._position + advance <= limit
        longest = (
            LONGEST_UNCONFIRMED_S / self.period_s if self.period_s else LONGEST_UNCONFIRMED_FRAMES * count
        )
        return advance <= min(longest, (self.cycle or math.inf) / 2)

    def _append(self, frame: Frame, advance: float, lost: int, why: str, *, numbered: bool) -> None:
        if lost or not self._runs:
            self._runs.append(SampleRun(lost, why, numbered))
        run = self._runs[-1]
        count = len(frame.rows)
        spacing = self.spacing if lost else advance / count
        self._position += advance
        run.rows += frame.rows
        for back in range(count - 1, -1, -1):
            self._placed = max(self._position - back * spacing, self._placed + NUDGE)
            run.positions.append(self._placed)
            run.stamps.append((frame.tick or 0) - back * spacing * self._step)
