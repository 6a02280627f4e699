"""The one thread, event loop and scanner that all Bluetooth work shares."""

import asyncio
import contextlib
import threading
from collections.abc import AsyncIterator
from dataclasses import dataclass

from bleak import BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData

from drivers.errors import InputError
from drivers.transports.ble import gatt
from drivers.transports.ble.errors import explain

# No call to start or stop the scanner should take this long.
SCANNER_TIMEOUT_S = 10.0

# A scan dies silently when the adapter is switched off, so a newcomer replaces one that is this old.
STALE_SCAN_S = 4.0


@dataclass(frozen=True)
class Advert:
    """A device that was heard. `offer` is what it seems to be, or empty if that is no pulse sensor."""

    device: BLEDevice
    address: str
    name: str
    rssi_dbm: int
    offer: str


class Radio:
    """Every bleak object belongs to one loop, which must keep running: this one never ends."""

    def __init__(self) -> None:
        self._loop: asyncio.AbstractEventLoop | None = None
        self._starting = threading.Lock()
        self._switching = asyncio.Lock()
        self._retuning: asyncio.Task[None] | None = None
        self._scanner: BleakScanner | None = None
        self._scanning_since = 0.0
        self._listeners: dict[int, dict[str, Advert]] = {}

    @property
    def loop(self) -> asyncio.AbstractEventLoop:
        """The loop, started on first use. A fresh thread also avoids Windows' single-threaded apartments."""
        with self._starting:
            if self._loop is None:
                self._loop = asyncio.new_event_loop()
                threading.Thread(target=self._loop.run_forever, name="bluetooth", daemon=True).start()
            return self._loop

    def survey(self, duration_s: float) -> list[Advert]:
        """From another thread: what is heard in this time. Raises `InputError`."""

        async def listen() -> list[Advert]:
            async with self.listening() as heard:
                await asyncio.sleep(duration_s)
                return list(heard.values())

        try:
            return asyncio.run_coroutine_threadsafe(listen(), self.loop).result()
        except Exception as error:
            raise InputError(str(explain(error))) from error

    @contextlib.asynccontextmanager
    async def listening(self) -> AsyncIterator[dict[str, Advert]]:
        """A growing record of what is heard, by address. BlueZ allows a program only one scan at a time."""
        heard: dict[str, Advert] = {}
        self._listeners[id(heard)] = heard
        try:
            await self._switch()
            yield heard
        finally:
            del self._listeners[id(heard)]
            if not self._listeners:
                with contextlib.suppress(Exception):
                    await self._switch()

    async def _switch(self) -> None:
        """Only the wait is ever given up: BlueZ refuses all later scans after one that was half started."""
        async with asyncio.timeout(SCANNER_TIMEOUT_S):
            await self._switching.acquire()
            self._retuning = asyncio.create_task(self._retune())
            self._retuning.add_done_callback(lambda task: self._switching.release())
            await asyncio.shield(self._retuning)

    async def _retune(self) -> None:
        if self.loop.time() - self._scanning_since > STALE_SCAN_S:
            await self._stop_scanner()
        if self._listeners and self._scanner is None:
            scanner = BleakScanner(self._hear)
            await scanner.start()
            self._scanning_since = self.loop.time()
            self._scanner = scanner
        if not self._listeners:
            await self._stop_scanner()

    async def _stop_scanner(self) -> None:
        scanner = self._scanner
        self._scanner = None
        if scanner:
            with contextlib.suppress(Exception):
                await scanner.stop()

    def _hear(self, device: BLEDevice, data: AdvertisementData) -> None:
        name = data.local_name or device.name or ""
        advert = Advert(device, device.address, name, data.rssi, gatt.offer(name, data.service_uuids))
        for heard in self._listeners.values():
            heard[device.address] = advert


RADIO = Radio()
