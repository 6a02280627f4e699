"""Slow work off the window's thread."""

import threading
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from drivers.errors import InputError
from monitor.engine.session import log

Outcome = TypeVar("Outcome")


class Jobs:
    """Each job has a daemon thread, so that a scan that hangs cannot keep the program from ending."""

    def __init__(self) -> None:
        self.running = 0
        self._finished: deque[Callable[[], None]] = deque()

    def start(
        self, work: Callable[[], Outcome], done: Callable[[Outcome], None], failed: Callable[[str], None]
    ) -> None:
        """Run `work`; a later `poll` gives its outcome to `done`, or its error to `failed`."""

        def run() -> None:
            try:
                self._finished.append(partial(done, work()))
            except InputError as error:
                self._finished.append(partial(failed, str(error)))
            except Exception as error:
                log.exception("A background task failed")
                self._finished.append(partial(failed, f"{type(error).__name__}: {error}"))

        self.running += 1
        threading.Thread(target=run, name="window job", daemon=True).start()

    def poll(self) -> None:
        """Deliver the outcomes so far, on the caller's thread."""
        while self._finished:
            self.running -= 1
            self._finished.popleft()()
