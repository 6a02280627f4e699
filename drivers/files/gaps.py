"""Put a file's notices, markers and gaps among its samples, in order of time."""

import heapq
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from drivers.errors import InputError
from drivers.files.timing import LONGEST_GAP_S
from drivers.stream import Event, Samples, split_at

# A shorter hole may be uneven sampling, and the estimator bridges it.
SHORTEST_GAP_S = 0.2

# Each second of a gap gets a row. Beyond a day's, there may be this many for each second of signal.
MOST_MISSING = 1000


def in_order(
    items: Iterable[Samples | Event], notices: deque[str], rate_hz: float
) -> Iterator[Samples | Event]:
    """`notices` fills while `items` are read. Markers may come early, and are held back."""
    gaps = _Gaps(rate_hz)
    markers: list[tuple[float, str]] = []
    for item in items:
        while notices:
            yield Event(gaps.newest_s, "notice", notices.popleft())
        if isinstance(item, Event):
            heapq.heappush(markers, (item.time_s, item.text))
            continue
        for part in gaps.split(item):
            yield from _with_markers(part, markers) if isinstance(part, Samples) else [part]
    yield from (Event(gaps.newest_s, "marker", text) for _, text in sorted(markers))
    if gaps.count:
        notices.append(f"{gaps.missing_s:,.1f} s are missing, in {gaps.count:,} gap{'s' * (gaps.count > 1)}")
    yield from (Event(gaps.newest_s, "notice", notice) for notice in notices)


def _with_markers(samples: Samples, markers: list[tuple[float, str]]) -> Iterator[Samples | Event]:
    """The samples, cut at those of the heap of `markers` that fall among them."""
    rest: Samples | None = samples
    while rest and markers and markers[0][0] <= samples.times_s[-1]:
        time_s, text = heapq.heappop(markers)
        before, rest = split_at(rest, time_s)
        if before:
            yield before
        yield Event(time_s, "marker", text)
    if rest:
        yield rest


class _Gaps:
    def __init__(self, rate_hz: float) -> None:
        self.count = 0
        self.missing_s = 0.0
        self._rate_hz = rate_hz
        self._last_s = -1 / rate_hz
        # Among slow rows, a gap lacks most of one.
        self._widest_step_s = 1 / rate_hz + max(SHORTEST_GAP_S, 0.75 / rate_hz)

    @property
    def newest_s(self) -> float:
        return max(0.0, self._last_s)

    def split(self, samples: Samples) -> list[Samples | Event]:
        """The runs of samples, with an event for each gap before one."""
        times_s = samples.times_s
        jumps = np.flatnonzero(np.diff(times_s, prepend=self._last_s) > self._widest_step_s).tolist()
        parts: list[Samples | Event] = []
        for number, (start, stop) in enumerate(pairwise([0, *jumps, len(times_s)])):
            if number:
                parts.append(self._gap_until(float(times_s[start])))
            if stop > start:
                parts.append(Samples(times_s[start:stop], samples.values[start:stop]))
                self._last_s = float(times_s[stop - 1])
        return parts

    def _gap_until(self, to_s: float) -> Event:
        from_s = self._last_s + 1 / self._rate_hz
        self.count += 1
        self.missing_s += to_s - from_s
        signal_s = to_s - self.missing_s
        if self.missing_s > LONGEST_GAP_S + MOST_MISSING * signal_s:
            raise InputError(
                f"by {to_s:,.0f} s it has {self.missing_s / 3600:,.0f} hours of gaps and only "
                f"{signal_s:,.0f} s of signal; correct its times, or split it at the gaps"
            )
        return Event(from_s, "gap", "missing from the file", round((to_s - from_s) * self._rate_hz))
