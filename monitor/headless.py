"""Run a session without a window."""

import queue
import time
from typing import TYPE_CHECKING, TextIO

from drivers.errors import InputError
from monitor.rows import Row, RowWriter, to_row
from monitor.session import POLL_S, Listener, Session, log
from monitor.track import Track

if TYPE_CHECKING:
    from monitor.pipeline import Result
# Batches of rows that may wait for a reader of standard output that has stalled: an hour's, for one source.
MAX_WAITING = 3600


class _Outbox(Listener):
    """Hands rows to the main thread, so that a blocked pipe stalls neither a device nor its recording."""

    def __init__(self) -> None:
        self.batches: queue.Queue[list[Row]] = queue.Queue(MAX_WAITING)

    def on_results(self, track: Track, results: list["Result"]) -> None:
        try:
            self.batches.put([to_row(result) for result in results], block=not track.source.paced)
        except queue.Full:
            log.warning(
                "%s: %d rows were dropped, as the output is not being read", track.label, len(results)
            )


def run_headless(session: Session, file: TextIO) -> None:
    """Print rows until the sources end or the user interrupts."""
    outbox, writer = _Outbox(), RowWriter(file)
    session.listeners += (outbox,)

    def flush() -> None:
        while not outbox.batches.empty():
            writer.write(outbox.batches.get())

    session.start()
    reported: set[Track] = set()
    try:
        while not session.done and session.failure is None:
            time.sleep(POLL_S)
            flush()
            for track in session.tracks:
                if track.error and track not in reported and not session.done:
                    reported.add(track)
                    log.error("%s", track.error)
    except KeyboardInterrupt:
        pass
    finally:
        outbox.batches.maxsize = 0
        with outbox.batches.not_full:
            outbox.batches.not_full.notify_all()
        session.close()
    flush()
    if session.failure:
        raise session.failure
    if errors := [track.error for track in session.tracks if track.error]:
        raise InputError("; ".join(errors))
    writer.write([])
