"""Foresee whether the disk will hold a recording until the morning."""

import shutil
from pathlib import Path

# There should be room until the recording is this long.
NIGHT_S = 12 * 3600.0

# However long it is, there should be room for this much more.
LEAST_AHEAD_S = 2 * 3600.0

# Until its growth has been measured, a file is taken to grow as a 100 Hz serial sensor's does.
USUAL_BYTES_PER_S = 2500.0

# The system and other programs write too.
RESERVE_BYTES = 50e6


class SpaceForecast:
    """Goes by how fast the file has grown since it was first looked at."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._earlier: list[tuple[float, int]] = []

    def warning(self, elapsed_s: float) -> str | None:
        """Ask about once a minute. It may wait for the disk."""
        try:
            size = self._path.stat().st_size
            free = shutil.disk_usage(self._path.parent).free
        except OSError:
            # A disk that has gone makes the recording fail, which has its own alarm.
            return None
        # Only the last few looks count, since a source may have been added.
        self._earlier = [*self._earlier[-5:], (elapsed_s, size)]
        since_s, before = self._earlier[0]
        bytes_per_s = (size - before) / (elapsed_s - since_s) if size > before else USUAL_BYTES_PER_S
        left_s = max(0.0, free - RESERVE_BYTES) / bytes_per_s
        if left_s >= max(NIGHT_S - elapsed_s, LEAST_AHEAD_S):
            return None
        lasts = f"about {left_s / 3600:.1f} more hours" if left_s > 360 else "hardly any more"
        return (
            f"The disk has room for {lasts} of {self._path.name} ({free / 1e6:,.0f} MB free); free some space"
        )
