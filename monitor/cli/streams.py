"""Standard output and error that behave alike on every system, also when they are absent or fail."""

import errno
import io
import os
import sys
from typing import Any

from drivers.errors import InputError

# Windows reports a pipe without a reader as an invalid argument.
READER_GONE = (errno.EPIPE, errno.EINVAL) if sys.platform == "win32" else (errno.EPIPE,)


def prepare_streams() -> None:
    """Make a failed output raise `BrokenPipeError` or `InputError` once, and a failed message nothing."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            # As under pythonw.
            setattr(sys, name, io.TextIOWrapper(_GuardedStream(None), "utf-8", "replace"))
    if isinstance(sys.stdout, io.TextIOWrapper):
        # CSV is UTF-8 with bare line feeds everywhere, also under a Windows code page.
        outlet = io.BufferedWriter(_GuardedStream(sys.stdout, loud=True))
        sys.stdout = io.TextIOWrapper(outlet, "utf-8", "replace", "\n", line_buffering=outlet.isatty())
    if isinstance(sys.stderr, io.TextIOWrapper):
        outlet = io.BufferedWriter(_GuardedStream(sys.stderr))
        sys.stderr = io.TextIOWrapper(outlet, sys.stderr.encoding, "backslashreplace", line_buffering=True)


class _GuardedStream(io.RawIOBase):
    """After one failure it drops what it is given, so that no row is torn and the exit is quiet."""

    def __init__(self, stream: io.TextIOWrapper | None, *, loud: bool = False) -> None:
        self._stream = stream
        self._loud = loud
        self._failed = stream is None

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def fileno(self) -> int:
        return self._stream.fileno() if self._stream else super().fileno()

    def write(self, data: Any) -> int | None:
        if self._stream is None or self._failed:
            return len(data)
        raw: Any = getattr(self._stream.buffer, "raw", self._stream.buffer)
        try:
            written: int | None = raw.write(data)
        except OSError as error:
            self._failed = True
            if not self._loud:
                return len(data)
            if error.errno in READER_GONE:
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
            raise InputError(
                f"the output cannot be written ({error.strerror}); check the disk's free space"
            ) from None
        return written
