"""Messages for the user that no running source has to wait for."""

import logging
import queue
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import QueueHandler, QueueListener

# While standard error takes nothing, this many messages wait for it.
MAX_WAITING = 1000


class _BoundedHandler(QueueHandler):
    def __init__(self) -> None:
        self.waiting: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
        self.dropped = 0
        super().__init__(self.waiting)

    def enqueue(self, record: logging.LogRecord) -> None:
        if self.waiting.qsize() < MAX_WAITING:
            super().enqueue(record)
        else:
            self.dropped += 1


@contextmanager
def logged_aside() -> Iterator[None]:
    """Write the log from a thread of its own. A full pipe, or a click in a Windows console, stops writers."""
    log = logging.getLogger("pulsesift")
    bounded = _BoundedHandler()
    handlers = log.handlers
    log.handlers = [bounded]
    writer = QueueListener(bounded.waiting, *handlers)
    writer.start()
    try:
        yield
    finally:
        log.handlers = handlers
        writer.stop()
        if bounded.dropped:
            log.warning("%d messages were dropped, as they were not being read", bounded.dropped)
