"""When to draw a frame."""

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from PyQt6.QtCore import QMetaObject, Qt, QTimer

from monitor.session import Listener
from monitor.track import Track

if TYPE_CHECKING:
    from monitor.pipeline import Result

# Just over 30 frames a second.
FRAME_MS = 31

# Results hurry a frame at most this often, however fast a replay runs.
HURRY_EVERY_S = 0.5


class Pacer(Listener):
    """Frames come on a timer, and at once when the source on screen has new numbers."""

    def __init__(self, frame: Callable[[], None]) -> None:
        self.watched: Track | None = None
        self._frame, self._hurried_at = frame, -math.inf
        self._steady, self._prompt = QTimer(), QTimer()
        self._steady.setTimerType(Qt.TimerType.PreciseTimer)
        self._steady.timeout.connect(frame)
        self._prompt.setSingleShot(True)
        self._prompt.timeout.connect(self._hurry)

    def start(self) -> None:
        self._steady.start(FRAME_MS)
        self._prompt.start()

    def stop(self) -> None:
        self.watched = None
        self._steady.stop()

    def on_results(self, track: Track, results: list["Result"]) -> None:
        if track is self.watched and time.monotonic() - self._hurried_at > HURRY_EVERY_S:
            self._hurried_at = time.monotonic()
            QMetaObject.invokeMethod(self._prompt, "start", Qt.ConnectionType.QueuedConnection)

    def _hurry(self) -> None:
        if self._steady.isActive():
            self._steady.start()
            self._frame()
