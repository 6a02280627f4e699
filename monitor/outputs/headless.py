"""Run a session without a window."""

import threading
import time
from collections import deque
from typing import TextIO

from drivers.errors import InputError
from monitor.engine.listener import Output
from monitor.engine.row import Row
from monitor.engine.session import POLL_S, Session, log
from monitor.engine.snapshot import Snapshot
from monitor.engine.track import Track
from monitor.outputs.messages import Messages
from monitor.outputs.rows import RowWriter

# Batches of rows that may wait for a reader of standard output that has stalled: an hour's, for one source.
MAX_WAITING = 3600


class _RowQueue(Output):
    """Hands rows to the main thread, so that a blocked pipe stalls neither a device nor its recording."""

    def __init__(self) -> None:
        self.batches: deque[list[Row]] = deque()
        self.dropped = 0
        self.ending = threading.Event()

    def on_snapshots(self, track: Track, snapshots: list[Snapshot]) -> None:
        # A source without a pace of its own waits for the reader.
        while self._full() and not track.source.paced:
            self.ending.wait(POLL_S)
        if not self._full():
            self.batches.append([snapshot.row for snapshot in snapshots])
            return
        if not self.dropped:
            log.warning("Rows are being dropped, as the output is not being read")
        self.dropped += len(snapshots)

    def _full(self) -> bool:
        return len(self.batches) >= MAX_WAITING and not self.ending.is_set()


def run_headless(session: Session, file: TextIO, *, recording: bool = False) -> None:
    """Print rows until the sources end or the user interrupts. A `recording` outlives a `file` that fails."""
    queue = _RowQueue()
    writer = RowWriter(file)
    messages = Messages(session)
    errors: list[str] = []
    session.listeners += (queue,)

    def flush() -> None:
        while queue.batches:
            try:
                writer.write(queue.batches.popleft())
            except InputError as error:
                if not recording:
                    raise
                errors.append(str(error))
                log.error("Rows are no longer printed, but the recording goes on: %s", error)

    try:
        session.start()
        while not session.done and session.failure is None:
            time.sleep(POLL_S)
            flush()
            messages.tell()
    except KeyboardInterrupt:
        pass
    finally:
        queue.ending.set()
        session.close()
    flush()
    if queue.dropped:
        log.warning("%d rows were dropped in all", queue.dropped)
    if session.failure:
        raise session.failure
    if errors := errors + [track.error for track in session.tracks if track.error]:
        raise InputError("; ".join(errors))
    writer.write([])
