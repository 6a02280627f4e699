"""When to draw a frame."""

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from PyQt6.QtCore import QMetaObject, Qt, QTimer

from monitor.engine.listener import Listener
from monitor.engine.track import Track

if TYPE_CHECKING:
    from monitor.engine.pipeline import Result

# Just over 30 frames a second.
FRAME_MS = 31

# Results hurry a frame at most this often, however fast a replay runs.
HURRY_EVERY_S = 0.5

# Drawing and estimating share the interpreter, so frames slow down once a source has waited this long.
BEHIND_S = 0.4

# They stay slow for this long.
SPARING_S = 3.0

# The slow pace still shows a 2 Hz flash.
SPARING_FRAME_MS = 125


class Pacer(Listener):
    """Frames come on a timer, and at once when the source on screen has new numbers."""

    def __init__(self, frame: Callable[[], None]) -> None:
        self.watched: Track | None = None
        self._frame = frame
        self._hurried_at = -math.inf
        self._sparing_until = -math.inf
        self._steady = QTimer()
        self._prompt = QTimer()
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

    def give_way(self, tracks: tuple[Track, ...], now: float, *, compiling: bool = False) -> None:
        """Call in each frame: the estimates and the alarms matter more than smooth waves."""
        if any(track.latest and not track.ended and now - track.read_at > BEHIND_S for track in tracks):
            self._sparing_until = now + SPARING_S
        sparing = compiling or now < self._sparing_until
        if (frame_ms := SPARING_FRAME_MS if sparing else FRAME_MS) != self.frame_ms:
            self._steady.setInterval(frame_ms)

    @property
    def frame_ms(self) -> int:
        return self._steady.interval()

    def on_results(self, track: Track, results: list["Result"]) -> None:
        if track is self.watched and time.monotonic() - self._hurried_at > HURRY_EVERY_S:
            self._hurried_at = time.monotonic()
            QMetaObject.invokeMethod(self._prompt, "start", Qt.ConnectionType.QueuedConnection)

    def _hurry(self) -> None:
        if self._steady.isActive():
            self._steady.start()
            self._frame()
