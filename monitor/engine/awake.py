"""Keep the computer from sleeping while someone is being monitored."""

import logging
import threading

log = logging.getLogger("pulsesift")

FAILED = "The computer could not be kept awake; turn off its sleep before a long run"


class KeepAwake:
    """A thread of its own holds the request, since the desktop may be slow to answer."""

    def __init__(self) -> None:
        self.failed = False
        """Whether it is wanted now, and the system would not have it."""
        self._released: threading.Event | None = None

    def want(self, wanted: bool) -> None:
        """Call as often as you like, from one thread."""
        if wanted and self._released is None:
            self._released = threading.Event()
            threading.Thread(target=self._hold, args=(self._released,), name="awake", daemon=True).start()
        elif not wanted and self._released is not None:
            self._released.set()
            self._released = None
            self.failed = False

    def _hold(self, released: threading.Event) -> None:
        try:
            from wakepy import keep

            with keep.running(on_fail="error"):
                released.wait()
        except Exception as error:
            # Whatever a desktop does wrong, the monitoring goes on.
            log.debug("Keeping awake: %s", error)
            if not released.is_set():
                self.failed = True
                log.warning(FAILED)
