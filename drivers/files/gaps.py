"""Put a file's notices, markers and gaps among its samples, in order of time."""

import heapq
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from drivers.stream import Event, Samples, split_at

# A shorter hole may be uneven sampling, and the estimator bridges it.
SHORTEST_GAP_S = 0.2


def in_order(
    items: Iterable[Samples | Event], notices: deque[str], rate_hz: float
) -> Iterator[Samples | Event]:
    """`notices` fills while `items` are read. Markers may come early, and are held back."""
    newest_s, gaps, missing_s = -1 / rate_hz, 0, 0.0
    markers: list[tuple[float, str]] = []
    # Among slow rows, a gap lacks most of one.
    widest_step_s = 1 / rate_hz + max(SHORTEST_GAP_S, 0.75 / rate_hz)
    for item in items:
        while notices:
            yield Event(max(0.0, newest_s), "notice", notices.popleft())
        if isinstance(item, Event):
            heapq.heappush(markers, (item.time_s, item.text))
            continue
        jumps = np.flatnonzero(np.diff(item.times_s, prepend=newest_s) > widest_step_s)
        for start, stop in zip([0, *jumps], [*jumps, len(item.times_s)], strict=True):
            if start == stop:
                continue
            rest: Samples | None = Samples(item.times_s[start:stop], item.values[start:stop])
            from_s, to_s = newest_s + 1 / rate_hz, float(item.times_s[start])
            if start or (len(jumps) and jumps[0] == 0):
                gaps, missing_s = gaps + 1, missing_s + to_s - from_s
                yield Event(from_s, "gap", "missing from the file", round((to_s - from_s) * rate_hz))
            newest_s = float(item.times_s[stop - 1])
            while rest and markers and markers[0][0] <= newest_s:
                time_s, text = heapq.heappop(markers)
                before, rest = split_at(rest, time_s)
                yield from [before] if before else []
                yield Event(time_s, "marker", text)
            yield from [rest] if rest else []
    end_s = max(0.0, newest_s)
    yield from (Event(end_s, "marker", text) for _, text in sorted(markers))
    if gaps:
        notices.append(f"{missing_s:,.1f} s are missing, in {gaps:,} gap{'s' * (gaps > 1)}")
    yield from (Event(end_s, "notice", notice) for notice in notices)
