"""Bluetooth LE straps, through bleak."""

from collections.abc import Callable

from drivers.errors import InputError
from drivers.options import Options
from drivers.source import host_clock
from drivers.transports.ble.source import BleSource


def open_ble(
    address: str, options: Options, rate_hz: float | None, clock: Callable[[], float] = host_clock
) -> BleSource:
    """The source `ble:NAME`, for part of a name or a whole address."""
    if not address.strip():
        raise InputError("ble: needs a name or an address, as in ble:Polar; `pulsesift devices` lists them")
    source = BleSource(address.strip(), options, rate_hz, clock)
    options.finish()
    return source
