"""Give samples their times, and turn what is missing into gaps."""

import math
from dataclasses import replace

import numpy as np

from drivers.choice import LiveChoice
from drivers.errors import InputError
from drivers.naming import Choice, choose_pulse
from drivers.protocols.base import Frame, Layout
from drivers.stream import Event, Item, Samples, StreamInfo
from drivers.timing.pace import LONG_SPAN_S, ArrivalFitter, Fit
from drivers.timing.rate import MISSTATED, POURED_RATIO, UNKNOWN_RATE, Rate, Trust, check_usable
from drivers.timing.sequence import Run, Sequencer

# The first samples wait for a check of the declared rate, but never so long as to delay a heart rate.
CHECK_S = 5.0

# Samples that may wait while a rate is measured. If a stream ends with the smaller number waiting, it
# was a poured file.
MOST_HELD, POURED_SAMPLES = 200_000, 500

# A steady stream that resumes this late, and has not caught up after `CATCH_UP_S`, has lost samples.
LATE_S, CATCH_UP_S = 0.3, 0.6

# Where arrivals are not steady, a packet is taken to be at most this late.
LATEST_S = 2.0

# The host's clock and the device's ticks tell the same story if they are this close.
AGREEMENT_S = 0.5

# While a link is down, time passes this far behind the present: the next packet holds older samples.
IDLE_LAG_S = 2.0

# A rate that moves by more than this share is announced afresh, which restarts the estimates.
NEW_STREAM = 0.2


class Timeline:
    """One layout's frames, from `start_s` on. With `stamps`, the device's ticks ride in a last column."""

    def __init__(
        self, layout: Layout, declared_hz: float | None, trust: Trust, start_s: float, *, stamps: bool
    ) -> None:
        self.sequencer, self.rate = Sequencer(layout), Rate(declared_hz, trust)
        self.lost = 0
        self.fit: Fit | None = None
        """The newest line through the arrivals, while they are steady."""
        self.mark: tuple[float, float] | None = None
        """The newest sample's time, and when it arrived."""
        self._layout, self._stamps, self._pace = layout, stamps, ArrivalFitter()
        names = layout.channels
        said = Choice(*([*map(names.index, part)] for part in (layout.pulse, layout.candidates)))
        others = (index for index, name in enumerate(names) if name not in layout.accel)
        self._choice = LiveChoice(said if any(said) else choose_pulse(names, others), start_s)
        self._info: StreamInfo | None = None
        self._held: list[Run] = []
        self._start_s, self._began_s = start_s, 0.0
        self._newest: tuple[float, float] | None = None
        # Sample `position` is at `time_s`, and the rest follow at `period_s`.
        self._position, self._time_s, self._period_s = 0.0, start_s, 0.0
        self._emitted, self._frame_samples = 0.0, 0
        self._doubt: tuple[float, float] | None = None
        self._broken = self._checked = self._poured = self._was_reset = False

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
        end, before = runs[-1].positions[-1], self._newest
        self._newest = (end, arrival_s)
        self._held += runs
        if before is None:
            self._began_s = arrival_s
        elif self._broken:
            self._resume(end, arrival_s)
        elif self._is_in_doubt(before, end, arrival_s):
            return []
        if fit := self._pace.add(end, arrival_s):
            self._checked |= fit.steady
            self.fit = fit if self.rate.consider(fit) else None
        return self._choice.take(self._emit()) if self._info or self._may_begin(end, arrival_s) else []

    def interrupt(self, arrival_s: float) -> list[Item]:
        """The stream has stopped: give what was held back. What comes next follows a gap."""
        self.sequencer.flush(self._limit(arrival_s))
        items = self.settle(self._newest[1] if self._newest else arrival_s)
        self._doubt = None
        if self.rate.period_s:
            items += self._choice.take(self._emit(), flush=True)
            self._broken = self.mark is not None
        elif sum(len(run.rows) for run in self._held) >= POURED_SAMPLES:
            raise InputError(UNKNOWN_RATE)
        else:
            self.lost += sum(len(run.rows) for run in self._held)
            self._held, self._newest = [], None
            self._pace.restart()
        return items

    def _limit(self, arrival_s: float) -> float | None:
        """The furthest position that the device can have reached. A poured file has no such bound."""
        if fit := self.fit:
            elapsed_s = arrival_s - fit.arrival_s
            return fit.position + (elapsed_s * (1 + fit.uncertainty) + LATE_S) / fit.period_s
        period_s = self.rate.period_s
        if self._newest is None or period_s is None:
            return None
        position, then_s = self._newest
        signal_s = self._time_of(position) - self._start_s if self.mark else position * period_s
        if self.rate.trust != "real" and signal_s > (1 + NEW_STREAM) * (then_s - self._began_s) + LATEST_S:
            return None
        slack = min(LATEST_S / period_s, (self.sequencer.cycle or math.inf) / 2)
        return position + (arrival_s - then_s) * (1 + MISSTATED) / period_s + slack

    def _may_begin(self, end: float, arrival_s: float) -> bool:
        rate, waited_s = self.rate, arrival_s - self._began_s
        if rate.period_s is None:
            if waited_s > LONG_SPAN_S or end - self._held[0].positions[0] > MOST_HELD:
                raise InputError(UNKNOWN_RATE)
            return False
        ahead = rate.trust == "virtual" and end * rate.period_s >= CHECK_S + POURED_RATIO * waited_s
        return rate.measured or self._checked or rate.trust == "never" or ahead or waited_s >= CHECK_S

    def _is_in_doubt(self, before: tuple[float, float], end: float, arrival_s: float) -> bool:
        """After a pause, wait to see whether the samples were held up or lost."""
        fit = self.fit
        if fit is None or self._info is None:
            return False
        late_s = arrival_s - fit.arrival_s - (end - fit.position) * fit.period_s
        bar_s = max(LATE_S, 2 * fit.jitter_s)
        if self._doubt is None:
            paused_s = arrival_s - before[1] - (end - before[0]) * fit.period_s
            if min(late_s, paused_s) <= bar_s or not self._unseen(late_s):
                return False
            self._doubt = (arrival_s, late_s)
        since_s, late_s = self._doubt[0], min(self._doubt[1], late_s)
        if late_s > bar_s and arrival_s - since_s < CATCH_UP_S:
            self._doubt = (since_s, late_s)
            return True
        self._doubt = None
        if late_s > bar_s:
            self._skip(late_s, "the device paused", end, arrival_s)
        return False

    def _resume(self, end: float, arrival_s: float) -> None:
        assert self.mark is not None
        self._broken = False
        now_s = self.mark[0] + arrival_s - self.mark[1]
        self._skip(now_s - self._time_of(end), "the link was down", end, arrival_s)
        self._time_s += max(0.0, now_s - self.idle_lag_s - self._time_of(self._held[0].positions[0]))

    def _unseen(self, late_s: float) -> int:
        """How many samples were lost beyond those that the device's ticks show."""
        late, cycle = max(0.0, late_s / self._period_s), self.sequencer.cycle
        if all(run.numbered for run in self._held):
            hidden = round(late / cycle) * cycle if cycle else 0.0
            unbroken = not hidden and not self._held[0].lost
            if not cycle or unbroken or abs(late - hidden) * self._period_s < AGREEMENT_S:
                late = hidden
        return round(late / self.sequencer.spacing)

    def _skip(self, late_s: float, why: str, end: float, arrival_s: float) -> None:
        """Open a gap before the held samples."""
        unseen = self._unseen(late_s)
        counted_s = unseen * self.sequencer.spacing * self._period_s
        self._time_s += counted_s if abs(counted_s - late_s) < AGREEMENT_S else max(0.0, late_s)
        self._held[0].lost += unseen
        self._held[0].why = why
        self._pace.restart()
        if self.fit:
            self.fit = replace(self.fit, position=end, arrival_s=arrival_s)

    def _time_of(self, position: float) -> float:
        return self._time_s + (position - self._position) * self._period_s

    def _emit(self) -> list[Item]:
        period_s, rate_hz = self.rate.period_s, self.rate_hz
        if not self._held or period_s is None or rate_hz is None or self._newest is None:
            return []
        if self._info is None:
            check_usable(rate_hz)
            self._position = self._held[0].positions[0]
        elif period_s != self._period_s:
            self._position, self._time_s = self._emitted, self._time_of(self._emitted)
        self._period_s = period_s
        items = self._announcements(rate_hz)
        for run in self._held:
            times_s = self._time_s + (np.array(run.positions) - self._position) * period_s
            values = np.array(run.rows, dtype=np.float64)
            if run.lost and self.mark:
                self.lost += run.lost
                items.append(
                    Event(min(self.mark[0] + 1 / rate_hz, float(times_s[0])), "gap", run.why, run.lost)
                )
            items.append(Samples(times_s, np.column_stack([values, run.stamps]) if self._stamps else values))
            self.mark, self._emitted = (float(times_s[-1]), self._newest[1]), run.positions[-1]
        self._held = []
        return items

    def _announcements(self, rate_hz: float) -> list[Item]:
        items: list[Item] = []
        layout, remarks = self._layout, [self.rate.remark(rate_hz)]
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
        if self.sequencer.resets and not self._was_reset:
            self._was_reset = True
            remarks.append("the device's clock or counter jumped; the host's clock bridges such jumps")
        time_s, arrival_s = self.mark or (self._start_s, self._began_s)
        ahead_s = time_s - self._start_s - POURED_RATIO * (arrival_s - self._began_s)
        if ahead_s > 2 * CHECK_S and not self._poured and not self.rate.measured:
            self._poured = True
            remarks.append(
                f"the samples come much faster than {rate_hz:g} Hz, as from a file, so that rate is kept; "
                "if this is a live device, leave out rate="
            )
        return items + [Event(time_s, "notice", remark) for remark in remarks if remark]
