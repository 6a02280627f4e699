"""A device on an emulated link, and the way to run it faster than real time."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Self

from drivers.live.device import DeviceSource
from drivers.options import Options
from drivers.source import host_clock
from drivers.transports.ble import open_ble
from drivers.transports.serial import open_serial
from monitor.settings.source_strings import parse
from tools.emulators.clock import Clock
from tools.emulators.device import Device

# How long to wait, in real time, for another thread to do what it is sure to do. It outlasts the drivers'
# own timeouts, and the half minute for which an overloaded machine can freeze a core.
PATIENCE_S = 120.0


class Rig(ABC):
    """`advance` lets the device run; `open_source` gives the real driver for it, on any clock."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.source: DeviceSource | None = None

    @property
    @abstractmethod
    def spec(self) -> str:
        """The source string that reaches the device."""

    @abstractmethod
    def advance(self, seconds: float) -> None:
        """Send what the device makes in this much time."""

    @abstractmethod
    def unplug(self) -> None:
        """Pull the cable, or carry the strap away. The device goes on sampling."""

    @abstractmethod
    def plug(self) -> None:
        """Undo `unplug`."""

    @abstractmethod
    def close(self) -> None:
        """Release the link."""

    def hold(self) -> None:  # noqa: B027
        """Keep commands from the device until `advance` has brought it up to the clock."""

    def settle(self) -> None:
        """Wait until the source has taken in all that was sent, and done all that is due."""
        if self.source:
            self.source.catch_up()

    def open_source(self, clock: Callable[[], float] = host_clock, options: str = "") -> DeviceSource:
        """The source for `spec` and further `options`, such as ",rate=100". It is not started."""
        target, given = parse(self.spec + options)
        scheme, _, address = target.partition(":")
        rate_hz = float(given.pop("rate")) if "rate" in given else None
        opener = open_serial if scheme == "serial" else open_ble
        self.source = opener(address, Options(target, given), rate_hz, clock)
        source = self.source
        return source

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self.source:
            self.source.stop()
        self.close()


def step(rigs: Sequence[Rig], clock: Clock, seconds: float) -> None:
    """Move the clock and the devices on, and return when their started sources have caught up.

    Steps of up to 2 s look like a device that sends in bursts; longer ones come near to a silence.
    """
    for rig in rigs:
        rig.settle()
        rig.hold()
    clock.now += seconds
    for rig in rigs:
        rig.advance(seconds)
    for rig in rigs:
        rig.settle()


def wait_until(condition: Callable[[], object], what: str) -> None:
    """Raises TimeoutError if it does not come true."""
    deadline = time.monotonic() + PATIENCE_S
    pause_s = 0.0002
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited in vain for {what}")
        time.sleep(pause_s)
        pause_s = min(0.01, 1.5 * pause_s)
