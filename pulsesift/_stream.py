"""`stream`: live rows, worked out on a thread of their own so that a slow reader stalls no device."""

import importlib
import logging
import math
import threading
import weakref
from collections import deque
from numbers import Integral, Real
from typing import Self

from drivers.errors import ArgumentError, DeviceError, InputError
from monitor.engine.listener import Output
from monitor.engine.notices import SignalNotices
from monitor.engine.opened import Opened
from monitor.engine.row import Row
from monitor.engine.session import POLL_S, Session
from monitor.engine.snapshot import Snapshot
from monitor.engine.sources import open_sources
from monitor.engine.track import Track
from monitor.outputs.messages import Messages
from pulsesift._opening import SourceName, flags_of, spec_of

log = logging.getLogger("pulsesift")


class _Queue(Output):
    """When it is full the oldest row gives way, unless the sources can wait for the reader."""

    def __init__(self, size: int, *, waits: bool) -> None:
        self.rows: deque[Row] = deque(maxlen=size)
        self.dropped = 0
        self.waits = waits
        self.changed = threading.Condition()

    def on_snapshots(self, track: Track, snapshots: list[Snapshot]) -> None:
        with self.changed:
            for snapshot in snapshots:
                self.changed.wait_for(lambda: not self.waits or len(self.rows) != self.rows.maxlen)
                self.dropped += len(self.rows) == self.rows.maxlen
                self.rows.append(snapshot.row)
                self.changed.notify_all()

    def release(self, session: Session) -> None:
        """End the session, which may be waiting here."""
        with self.changed:
            self.waits = False
            self.changed.notify_all()
        session.close()


class Stream:
    """A row for each second. Leaving a `with` block, `close`, or the last row releases the devices."""

    def __init__(self, sources: list[Opened], duration_s: float, backlog: int, *, waits: bool) -> None:
        # Left to the session's threads, this import could race with one in the caller's own program.
        importlib.import_module("monitor.engine.pipeline")
        self.missed = 0
        """How many rows, before the newest one read, gave way because the reader was `backlog` behind."""
        self._session = Session(duration_s)
        self._queue = _Queue(backlog, waits=waits)
        self._session.listeners += (SignalNotices(live=True), self._queue)
        self._messages = Messages(self._session)
        # This also runs if the stream is forgotten or the program ends, so that no strap is left streaming.
        self._release = weakref.finalize(self, self._queue.release, self._session)
        try:
            for opened in sources:
                self._session.add(opened)
            self._session.start()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Release the devices. Any thread may call it; a reader's loop then ends."""
        self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Row:
        session = self._session
        queue = self._queue
        while self._release.alive:
            # The last rows are queued before the session is done, so this is asked first.
            over = session.done or session.failure is not None
            with queue.changed:
                queue.changed.wait_for(lambda: queue.rows, 0 if over else POLL_S)
                row = queue.rows.popleft() if queue.rows else None
                dropped = queue.dropped
                queue.changed.notify_all()
            self._messages.tell()
            if row is not None:
                self._count_missed(dropped, row)
                return row
            if over:
                self.close()
                self._raise_failure()
        raise StopIteration

    def _count_missed(self, dropped: int, row: Row) -> None:
        if dropped > self.missed:
            log.warning(
                "%d rows before %g s were missed, as they were not read in time",
                dropped - self.missed,
                row.time_s,
            )
        self.missed = dropped

    def _raise_failure(self) -> None:
        if self._session.failure:
            raise self._session.failure
        if failed := [track for track in self._session.tracks if track.error]:
            kind = DeviceError if any(track.source.origin == "device" for track in failed) else InputError
            raise kind("; ".join(str(track.error) for track in failed))


def stream(
    source: SourceName,
    *others: SourceName,
    rate_hz: float | None = None,
    duration_s: float | None = None,
    speed: float = 1.0,
    backlog: int = 3600,
    **settings: object,
) -> Stream:
    """Start the sources that these strings name, as `pulsesift monitor --headless` does.

    `speed` paces what is not a device; at `math.inf` it goes as fast as it is read. At most `backlog` rows
    wait for the reader. Any setting may follow as a keyword.
    """
    duration_s = math.inf if duration_s is None else duration_s
    for name, value in (("speed", speed), ("duration_s", duration_s)):
        if not (isinstance(value, Real) and value > 0):
            raise ArgumentError(f"{name} must be a number above 0, or math.inf, not {value!r}")
    if not (isinstance(backlog, Integral) and backlog > 0):
        raise ArgumentError(f"backlog must be a whole number above 0, not {backlog!r}")
    flags = flags_of(rate_hz, settings)
    specs = [spec_of(one) for one in (source, *others)]
    sources = [opened for spec in specs for opened in open_sources(spec, flags=flags, speed=speed)]
    waits = speed == math.inf and all(opened.source.origin != "device" for opened in sources)
    return Stream(sources, duration_s, int(backlog), waits=waits)
