"""The thread that takes entries to the disk, so that nobody else waits for it."""

import math
import sqlite3
import threading
import time
from collections.abc import Callable

from drivers.recording.codec import encode
from drivers.recording.format import Entry
from drivers.recording.writer import RecordingWriter
from drivers.stream import Item, RawBytes, Samples

# With the commit's own time, this keeps what a crash can cost under 2 s.
COMMIT_EVERY_S = 0.75

# While the disk refuses, this much may wait for it: about half an hour of a 100 Hz serial sensor.
MAX_WAITING_BYTES = 64 << 20

# A source that runs faster than real time gets a commit whenever this much has come.
COMMIT_AT_BYTES = 4 << 20

# A commit that takes longer than this has hung: at 3 MB/s, all that may wait is written sooner.
STALLED_S = 30.0

# About what Python needs for an item beside its data.
_OVERHEAD_BYTES = 300

# How often a source that waits for the disk looks again.
_POLL_S = 0.005

Queued = Entry | tuple[int, Item]


class Spool:
    """What fails to be written is kept and tried again. `report` is told of trouble, and None at its end."""

    def __init__(self, writer: RecordingWriter, report: Callable[[str | None], None]) -> None:
        self._writer = writer
        self._report = report
        self._lock = threading.Lock()
        self._telling = threading.Lock()
        self._queued: list[Queued] = []
        self._unwritten: list[Entry] = []
        self._queued_bytes = 0
        self._taken_bytes = 0
        self._commit_began_s = math.inf
        self._trouble: str | None = None
        self._overflowed = False
        self._closing = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def put(self, queued: list[Queued]) -> None:
        """Once something has not fitted, nothing more is taken, so the log has no holes.

        Only a source that outruns a sound disk, as a wide file at full speed does, is made to wait.
        """
        size = sum(map(_size, queued))
        while self._is_sound() and self._is_full():
            self._wake.set()
            time.sleep(_POLL_S)
        if self._is_full():
            self._overflowed = True
        with self._lock:
            if self._overflowed or self._closing:
                return
            self._queued += queued
            self._queued_bytes += size
        if self._queued_bytes > COMMIT_AT_BYTES:
            self._wake.set()

    def close(self) -> None:
        """Write what is left and finish the file."""
        self._closing = True
        self._wake.set()
        self._thread.join()

    def _is_full(self) -> bool:
        with self._lock:
            return self._queued_bytes + self._taken_bytes > MAX_WAITING_BYTES

    def _is_sound(self) -> bool:
        """A thread that hangs in a commit cannot say so itself."""
        if not self._trouble and not self._closing and time.monotonic() - self._commit_began_s > STALLED_S:
            self._tell("the disk does not answer; reconnect it, and recording catches up")
        return not self._trouble and not self._closing

    def _run(self) -> None:
        try:
            closing = False
            while not closing:
                self._wake.wait(COMMIT_EVERY_S)
                self._wake.clear()
                closing = self._closing
                self._commit(closing)
        except Exception as error:
            self._overflowed = True
            self._tell(f"recording has stopped ({error!r})")
        finally:
            self._writer.close()

    def _commit(self, last: bool) -> None:
        with self._lock:
            queued = self._queued
            self._queued = []
            self._taken_bytes += self._queued_bytes
            self._queued_bytes = 0
        self._unwritten += encode(queued)
        trouble = None
        self._commit_began_s = time.monotonic()
        try:
            if self._unwritten:
                self._writer.append(self._unwritten)
            self._unwritten = []
            self._taken_bytes = 0
            if last:
                self._writer.finish()
        except sqlite3.Error as error:
            locked = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY
            advice = "close the program that has it open" if locked else "free some disk space"
            remedy = "what came before is kept" if last else f"{advice}, and recording catches up"
            trouble = f"cannot be written ({error}); {remedy}"
        self._commit_began_s = math.inf
        if self._overflowed:
            trouble = "recording has stopped, as the disk refused for too long; what came before is kept"
        self._tell(trouble)

    def _tell(self, trouble: str | None) -> None:
        with self._telling:
            if trouble != self._trouble:
                self._trouble = trouble
                self._report(trouble)


def _size(queued: Queued) -> int:
    if isinstance(queued, Entry):
        return _OVERHEAD_BYTES + len(queued.text)
    item = queued[1]
    if isinstance(item, Samples):
        return _OVERHEAD_BYTES + item.times_s.nbytes + item.values.nbytes
    return _OVERHEAD_BYTES + (len(item.data) if isinstance(item, RawBytes) else 0)
