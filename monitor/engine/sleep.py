"""Notice that the computer has slept, and that nobody was monitored meanwhile."""

from collections.abc import Callable, Iterable

from drivers.source import host_clock
from monitor.engine.track import Track

# Longer than load or compiling keeps the DSP thread away, and shorter than closing a lid and opening it.
ASLEEP_S = 15.0


class SleepWatch:
    """No watchdog runs while everything is frozen, so the absence has to be found afterwards."""

    def __init__(self, clock: Callable[[], float] = host_clock) -> None:
        self._clock = clock
        self._checked_at = clock()

    def check(self, tracks: Iterable[Track]) -> None:
        """Call before each step of the session."""
        before = self._checked_at
        self._checked_at = self._clock()
        if (away_s := self._checked_at - before) > ASLEEP_S:
            for track in tracks:
                if track.source.origin == "device" and not track.ended:
                    track.interrupt(
                        f"nothing was monitored for {away_s:,.0f} s, as the computer slept or was held up"
                    )
