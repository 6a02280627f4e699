"""Helpers for tests on the emulated BlueZ."""

import pytest

from drivers.discovery import scan_straps
from drivers.errors import InputError
from drivers.options import Options
from drivers.transports.ble import open_ble
from tools.emulators.clock import Clock
from tools.emulators.rig import wait_until


def switch_adapter(bluez, state):
    """The news crosses the bus in real time, which the test's clock would outrun."""

    def usable():
        try:
            scan_straps(0.0)
        except InputError:
            return False
        return True

    bluez.call(lambda: bluez.set_adapter(state))
    wait_until(lambda: usable() == (state == "on"), "bleak to hear of the adapter")


def failure(address, seconds=20):
    clock = Clock()
    source = open_ble(address, Options("", {}), None, clock)
    source.start()

    def failed():
        source.catch_up()
        clock.now = min(seconds, clock.now + 0.5)
        return source.failed

    wait_until(failed, "the source to fail")
    source.stop()
    with pytest.raises(InputError) as caught:
        [source.read() for _ in range(2)]
    return str(caught.value)
