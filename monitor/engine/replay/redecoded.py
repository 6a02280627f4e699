"""A recording with its raw bytes decoded afresh, and what the user did put back in between."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from itertools import chain

from drivers.playback import Items
from drivers.recording.reader import CONTEXT_S, RecordedSource
from drivers.redecode import decode_again
from drivers.stream import Event, Item, RawBytes, StreamInfo, reached_s

# The events that no decoder gives again.
_KEPT = ("idle", "skip", "settings", "marker", "acknowledge", "fault", "reset", "resume")


def redecoded_items(
    recorded: RecordedSource, near_s: float | None = None, changes: Mapping[str, str] = {}
) -> Items:
    """All the items, or those from shortly before `near_s`, which still takes decoding all before."""
    items = _decoded(recorded, changes)
    if near_s is not None and (from_s := math.floor(near_s - CONTEXT_S)) > recorded.start_s:
        # The newest settings and `StreamInfo`, which still hold there.
        standing: dict[type, Item] = {}
        for item in items:
            if isinstance(item, StreamInfo) or (isinstance(item, Event) and item.kind == "settings"):
                standing[type(item)] = item
            elif reached_s(item) >= from_s:
                break
        yield Event(from_s, "resume")
        yield from standing.values()
    yield from items


def _decoded(recorded: RecordedSource, changes: Mapping[str, str]) -> Iterator[Item]:
    stored = recorded.items()
    start_s = 0.0
    for item in stored:
        if isinstance(item, RawBytes):
            break
        # In a recording that began in mid-run, these are the lead-in, of which there are no bytes.
        start_s = max(start_s, reached_s(item))
        yield item
    else:
        return
    waiting: deque[Event] = deque()

    def raw() -> Iterator[RawBytes]:
        for one in chain([item], stored):
            if isinstance(one, RawBytes):
                yield one
            # Other options may find samples where the live run had none.
            elif isinstance(one, Event) and one.kind in _KEPT and not (changes and one.kind == "idle"):
                waiting.append(one)

    idled = False
    for fresh in decode_again(recorded.description, raw(), start_s, changes):
        while waiting:
            idled |= waiting[0].kind == "idle"
            yield waiting.popleft()
        # When time was let pass depended on when the live run read, which only its own events can tell.
        if not (idled and isinstance(fresh, Event) and fresh.kind == "idle"):
            yield fresh
    yield from waiting
