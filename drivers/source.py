"""What the application asks of any source of samples, and the clock by which a device's bytes arrive."""

import sys
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

from drivers.errors import InputError
from drivers.stream import Item

Origin = Literal["device", "simulated", "file", "replay"]


def host_clock() -> float:
    """Steady seconds that go on while the computer sleeps, so that what a device sent meanwhile is a gap."""
    if sys.platform == "win32":
        return time.perf_counter()
    # `time.monotonic` stands still in sleep, on Linux and on macOS.
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


@dataclass(frozen=True)
class Link:
    """The health of a connection, for display. None is unknown or does not apply."""

    state: Literal["connecting", "connected", "disconnected"] = "connected"
    detail: str = ""
    protocol: str = ""
    declared_rate_hz: float | None = None
    measured_rate_hz: float | None = None
    jitter_ms: float | None = None
    lost_samples: int = 0
    corrupt_frames: int = 0
    duplicate_frames: int = 0
    baud: int | None = None
    """The speed at which a port is being listened to."""


class Source(ABC):
    """Delivers items. `start` and `read` do not wait for a device, so that none can stall another."""

    origin: Origin

    paced = True
    """Whether items become due with the wall clock, so that a slow reader falls behind."""

    finished = False
    """Whether the last item has been read."""

    @abstractmethod
    def start(self) -> None:
        """Begin delivering."""

    @abstractmethod
    def read(self) -> list[Item]:
        """The items that are due, in order. Raises `InputError` if the source cannot be used at all."""

    @abstractmethod
    def stop(self) -> None:
        """Release the device or file. Safe to call twice."""

    def link(self) -> Link:
        """The connection's health now."""
        return Link()

    def trouble(self) -> str | None:
        """Why a device that is kept open gives no samples, once it has had its time."""
        return None

    def description(self) -> dict[str, str]:
        """What a recording must keep to decode this source's raw bytes again."""
        return {}

    def send(self, data: bytes) -> None:
        """Queue bytes for the device."""
        raise InputError("this source takes no commands")
