"""The clock by which a device's bytes are said to arrive."""

import sys
import time


def host_clock() -> float:
    """Steady seconds that go on while the computer sleeps, so that what a device sent meanwhile is a gap."""
    if sys.platform == "win32":
        return time.perf_counter()
    # `time.monotonic` stands still in sleep, on Linux and on macOS.
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))
