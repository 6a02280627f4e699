"""Give samples their times, and turn what is missing into gaps."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from drivers.choice import LiveChoice
from drivers.errors import InputError
from drivers.naming import Choice, choose_pulse
from drivers.protocols.base import Frame, Layout
from drivers.stream import Event, Item, Samples, StreamInfo
from drivers.timing.pace import LONG_SPAN_S, ArrivalFitter, Fit
from drivers.timing.pauses import Pause, Schedule
from drivers.timing.rate import MISSTATED, POURED_RATIO, UNKNOWN_RATE, SampleRate, Trust, check_usable
from drivers.timing.sequence import SampleRun, Sequencer

# The first samples wait for a check of the declared rate, but never so long as to delay a heart rate.
CHECK_S = 5.0

# So many samples may wait while a rate is measured.
MOST_HELD = 200_000

# A stream that ends with so many samples waiting for their rate was a poured file.
POURED_SAMPLES = 500

# A steady stream that resumes this late has paused.
LATE_S = 0.3

# Where arrivals are not steady, a packet is taken to be at most this late.
LATEST_S = 2.0

# There, only so long a silence is a pause. Any longer, and a program that was awake would have reported it.
UNSTEADY_PAUSE_S = 4.0

# After a link was down, samples that are no later than this have all come; ports are polled.
ALL_THERE_S = 0.05

# The host's clock and the device's ticks tell the same story if they are this close.
AGREEMENT_S = 0.5

# While a link is down, time passes this far behind the present: the next packet holds older samples.
IDLE_LAG_S = 2.0

# A rate that moves by more than this share is announced afresh, which restarts the estimates.
NEW_STREAM = 0.2


class Arrival(NamedTuple):
    """The newest sample's position, when it came, and how many positions came with it."""

    position: float
    arrival_s: float
    span: float


class Timeline:
    """One layout's frames, from `start_s` on. With `stamps`, the device's ticks ride in a last column."""

    def __init__(
        self, layout: Layout, declared_hz: float | None, trust: Trust, start_s: float, *, stamps: bool
    ) -> None:
        self.sequencer = Sequencer(layout)
        self.rate = SampleRate(declared_hz, trust)
        self.lost = 0
        self.fit: Fit | None = None
        """The newest line through the arrivals, while they are steady."""
        self.mark: tuple[float, float] | None = None
        """The newest sample's time, and when it arrived."""
        self._layout = layout
        self._stamps = stamps
        self._pace = ArrivalFitter()
        self._choice = LiveChoice(_choice_in(layout), start_s)
        self._info: StreamInfo | None = None
        self._held: list[SampleRun] = []
        self._start_s = start_s
        self._began_s = 0.0
        self._newest: Arrival | None = None
        self._pause: Pause | None = None
        # Sample `_position` is at `_time_s`, and the rest follow at `_period_s`.
        self._position = 0.0
        self._time_s = start_s
        self._period_s = 0.0
        self._emitted = 0.0
        self._frame_samples = 0
        self._link_was_down = False
        self._rate_checked = False
        self._ran_ahead = False
        self._told_of_pouring = False
        self._told_of_reset = False

    @property
    def rate_hz(self) -> float | None:
        """Samples a second, as now believed."""
        return 1 / (self.rate.period_s * self.sequencer.spacing) if self.rate.period_s else None

    @property
    def idle_lag_s(self) -> float:
        """`IDLE_LAG_S`, or more for a device whose frames reach further back."""
        return max(IDLE_LAG_S, self._frame_samples / (self.rate_hz or math.inf))

    def push(self, frame: Frame, arrival_s: float) -> bool:
        """Take a frame, and return whether it is news; `settle` follows the last one of a chunk."""
        self._frame_samples = len(frame.rows)
        return self.sequencer.push(frame, self._limit(arrival_s))

    def settle(self, arrival_s: float) -> list[Item]:
        """The samples whose times are now known."""
        runs = self.sequencer.take()
        if not runs:
            return []
        if self.sequencer.period_s and not self.rate.stamped:
            self.rate.stamp(self.sequencer.period_s)
        before = self._newest
        end = runs[-1].positions[-1]
        self._newest = Arrival(end, arrival_s, end - runs[0].positions[0])
        self._held += runs
        if before is None:
            self._began_s = arrival_s
        elif self._link_was_down and not self._is_live:
            self._resume_pouring(end, arrival_s)
        elif self._pause is None:
            self._pause = self._pause_since(before, end, arrival_s)
        self._link_was_down = False
        if self._pause and not self._pause.add(runs, arrival_s):
            return self._choice.take(self._emit(before=self._pause.first_fresh_run)) if self._info else []
        self._end_pause()
        self._ran_ahead |= self._is_ahead(self._newest, CHECK_S)
        if fit := self._pace.add(end, arrival_s):
            self._rate_checked |= fit.steady
            self.fit = fit if self.rate.consider(fit) else None
        return self._choice.take(self._emit()) if self._info or self._may_begin(end, arrival_s) else []

    def interrupt(self, arrival_s: float) -> list[Item]:
        """The stream has stopped: give what was held back. What comes next follows a gap."""
        self.sequencer.flush(self._limit(arrival_s))
        items = self.settle(self._newest.arrival_s if self._newest else arrival_s)
        self._end_pause()
        if self.rate.period_s:
            items += self._choice.take(self._emit(), flush=True)
            self._link_was_down = self.mark is not None
        elif sum(len(run.rows) for run in self._held) >= POURED_SAMPLES:
            raise InputError(UNKNOWN_RATE)
        else:
            self.lost += sum(len(run.rows) for run in self._held)
            self._held = []
            self._newest = None
            self._pace.restart()
        return items

    @property
    def _is_live(self) -> bool:
        """Whether the samples come as they are taken, so that the host's clock can tell what is missing."""
        if self.rate.trust == "virtual":
            return self.rate.confirmed or not self._ran_ahead
        return self.rate.trust == "real"

    def _is_ahead(self, newest: Arrival, by_s: float) -> bool:
        """Whether more signal has come than any device could have sent."""
        if self.rate.period_s is None:
            return False
        if self.mark:
            signal_s = self._time_of(newest.position) - self._start_s
        else:
            signal_s = newest.position * self.rate.period_s
        return signal_s > (1 + NEW_STREAM) * (newest.arrival_s - self._began_s) + by_s

    def _limit(self, arrival_s: float) -> float | None:
        """The furthest position that the device can have reached. A poured file has no such bound."""
        if fit := self.fit:
            elapsed_s = arrival_s - fit.arrival_s
            return fit.position + (elapsed_s * (1 + fit.uncertainty) + LATE_S) / fit.period_s
        period_s = self.rate.period_s
        if self._newest is None or period_s is None:
            return None
        if self.rate.trust != "real" and self._is_ahead(self._newest, LATEST_S):
            return None
        # A backlog is older than its arrival, and so says nothing of where the device is now.
        known = self._pause.schedule if self._pause else self._newest
        slack = min(LATEST_S / period_s, (self.sequencer.cycle or math.inf) / 2)
        return known.position + (arrival_s - known.arrival_s) * (1 + MISSTATED) / period_s + slack

    def _may_begin(self, end: float, arrival_s: float) -> bool:
        rate = self.rate
        waited_s = arrival_s - self._began_s
        if rate.period_s is None:
            if waited_s > LONG_SPAN_S or end - self._held[0].positions[0] > MOST_HELD:
                raise InputError(UNKNOWN_RATE)
            return False
        ahead = rate.trust == "virtual" and end * rate.period_s >= CHECK_S + POURED_RATIO * waited_s
        return rate.measured or self._rate_checked or rate.trust == "never" or ahead or waited_s >= CHECK_S

    def _pause_since(self, before: Arrival, end: float, arrival_s: float) -> Pause | None:
        """The pause that this arrival ends, if there was one."""
        period_s = self.rate.period_s
        if period_s is None or not self._is_live:
            return None
        since_last = Schedule(before.position, before.arrival_s, period_s, LATEST_S)
        paused_s = since_last.late_s(end, arrival_s)
        if self._link_was_down:
            schedule = replace(since_last, tolerance_s=ALL_THERE_S)
        elif fit := self.fit:
            schedule = Schedule(fit.position, fit.arrival_s, fit.period_s, max(LATE_S, 2 * fit.jitter_s))
            if paused_s <= schedule.tolerance_s:
                return None
        elif paused_s > UNSTEADY_PAUSE_S:
            schedule = since_last
        else:
            return None
        return Pause(schedule, arrival_s, before.span * period_s, link_was_down=self._link_was_down)

    def _end_pause(self) -> None:
        pause = self._pause
        self._pause = None
        if pause is None:
            return
        run = pause.first_fresh_run
        late_s = 0.0 if pause.caught_up else pause.late_s
        unseen = self._unseen(run, late_s, numbered=pause.numbered)
        if pause.link_was_down or unseen:
            self._open_gap(
                run, late_s, unseen, "the link was down" if pause.link_was_down else "the device paused"
            )

    def _resume_pouring(self, end: float, arrival_s: float) -> None:
        """Every sample of a file counts, so none is put into the time that has passed meanwhile."""
        assert self.mark is not None
        run = self._held[0]
        now_s = self.mark[0] + arrival_s - self.mark[1]
        late_s = max(0.0, now_s - self._time_of(end))
        unseen = self._unseen(run, late_s, numbered=all(held.numbered for held in self._held))
        self._open_gap(run, late_s, unseen, "the link was down")
        run.delay_s = max(run.delay_s, now_s - self.idle_lag_s - self._time_of(run.positions[0]))

    def _unseen(self, run: SampleRun, late_s: float, *, numbered: bool) -> int:
        """How many samples were lost before `run`, beyond those that the device's ticks show."""
        assert self.rate.period_s is not None
        late = late_s / self.rate.period_s
        cycle = self.sequencer.cycle
        if numbered:
            # Only whole rounds of a counter can be lost without its showing.
            hidden = round(late / cycle) * cycle if cycle else 0.0
            unbroken = not hidden and not run.lost
            if not cycle or unbroken or abs(late - hidden) * self.rate.period_s < AGREEMENT_S:
                late = hidden
        return round(late / self.sequencer.spacing)

    def _open_gap(self, run: SampleRun, late_s: float, unseen: int, why: str) -> None:
        assert self._newest is not None
        assert self.rate_hz is not None
        counted_s = unseen / self.rate_hz
        run.delay_s = counted_s if abs(counted_s - late_s) < AGREEMENT_S else late_s
        run.lost += unseen
        run.why = why
        self._pace.restart()
        if self.fit:
            self.fit = replace(self.fit, position=self._newest.position, arrival_s=self._newest.arrival_s)

    def _time_of(self, position: float) -> float:
        return self._time_s + (position - self._position) * self._period_s

    def _emit(self, before: SampleRun | None = None) -> list[Item]:
        """The held runs as samples: all, or those `before` this one."""
        period_s = self.rate.period_s
        rate_hz = self.rate_hz
        if not self._held or period_s is None or rate_hz is None or self._newest is None:
            return []
        if self._info is None:
            check_usable(rate_hz)
            self._position = self._held[0].positions[0]
        elif period_s != self._period_s:
            self._time_s = self._time_of(self._emitted)
            self._position = self._emitted
        self._period_s = period_s
        items = self._announcements(rate_hz)
        count = next((count for count, run in enumerate(self._held) if run is before), len(self._held))
        for run in self._held[:count]:
            self._time_s += run.delay_s
            times_s = self._time_s + (np.array(run.positions) - self._position) * period_s
            values = np.array(run.rows, dtype=np.float64)
            if run.lost and self.mark:
                self.lost += run.lost
                items.append(
                    Event(min(self.mark[0] + 1 / rate_hz, float(times_s[0])), "gap", run.why, run.lost)
                )
            items.append(Samples(times_s, np.column_stack([values, run.stamps]) if self._stamps else values))
            self.mark = (float(times_s[-1]), self._newest.arrival_s)
            self._emitted = run.positions[-1]
        del self._held[:count]
        return items

    def _announcements(self, rate_hz: float) -> list[Item]:
        items: list[Item] = []
        layout = self._layout
        remarks = [self.rate.remark(rate_hz)]
        if self._info is None or abs(rate_hz / self._info.rate_hz - 1) > NEW_STREAM:
            self._info = StreamInfo(
                layout.channels,
                rate_hz,
                layout.units,
                layout.kind,
                layout.pulse,
                layout.accel,
                layout.inverted,
            )
            items.append(self._info)
        if self.sequencer.resets and not self._told_of_reset:
            self._told_of_reset = True
            remarks.append("the device's clock or counter jumped; the host's clock bridges such jumps")
        time_s, arrival_s = self.mark or (self._start_s, self._began_s)
        ahead_s = time_s - self._start_s - POURED_RATIO * (arrival_s - self._began_s)
        if ahead_s > 2 * CHECK_S and not self._told_of_pouring and not self.rate.measured:
            self._told_of_pouring = True
            remarks.append(
                f"the samples come much faster than {rate_hz:g} Hz, as from a file, so that rate is kept; "
                "if this is a live device, leave out rate="
            )
        return items + [Event(time_s, "notice", remark) for remark in remarks if remark]


def _choice_in(layout: Layout) -> Choice:
    """What the decoder says of the pulse, or else what the names do."""
    names = layout.channels
    if layout.pulse or layout.candidates:
        return Choice([*map(names.index, layout.pulse)], [*map(names.index, layout.candidates)])
    return choose_pulse(names, (index for index, name in enumerate(names) if name not in layout.accel))
