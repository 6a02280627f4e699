"""A strap as a source: find it, keep it connected, and find it again when it is lost."""

import asyncio
import contextlib
import threading
from collections import Counter, deque
from collections.abc import Callable

from bleak.backends.device import BLEDevice

from drivers.errors import InputError
from drivers.live.device import DeviceSource
from drivers.options import Options
from drivers.safe_text import printable
from drivers.transports.ble.connection import ANSWER_TIMEOUT_S, Connection
from drivers.transports.ble.errors import OUT_OF_RANGE, StrapError, explain
from drivers.transports.ble.radio import RADIO, STALE_SCAN_S, Advert

# How long a strap is looked for at the start.
SEARCH_S = 15.0

# How often a connection to it is tried at the start.
ATTEMPTS = 3

# After part of a name has matched, the scan goes on this long, in case it matches a second strap.
SECOND_LOOK_S = 1.5

# How often the timers are looked at. Notifications do not wait for this.
POLL_S = 0.05


class BleSource(DeviceSource):
    """Once it has found a strap it keeps to that address, so it never passes to another person's."""

    def __init__(
        self, wanted: str, options: Options, rate_hz: float | None, clock: Callable[[], float]
    ) -> None:
        super().__init__(f"ble:{wanted}", options, rate_hz, clock=clock)
        self._wanted = wanted.casefold()
        self._asked_hz = rate_hz
        self._address: str | None = None
        self._name = ""
        self._traffic: Counter[str] = Counter()
        self._connection: Connection | None = None
        self._lingering: BLEDevice | None = None
        self._scanned = False
        self._task: asyncio.Task[None] | None = None
        self._streamed = False
        self._stopping = False
        self._leaving = False
        self._wake = asyncio.Event()
        self._waiters: deque[threading.Event] = deque()
        self._served = 0
        self._ended = threading.Event()
        self._ended.set()

    def start(self) -> None:
        self._ended.clear()
        RADIO.loop.call_soon_threadsafe(self._launch)

    def stop(self) -> None:
        if not self._ended.is_set():
            RADIO.loop.call_soon_threadsafe(self._cancel)
            self._ended.wait(2 * ANSWER_TIMEOUT_S + 1)

    def send(self, data: bytes) -> None:
        if not (connection := self._connection) or not connection.takes_commands:
            raise InputError(f"{self.name}: only a connected device with a UART takes commands")
        super().send(data)

    def catch_up(self) -> None:
        done = threading.Event()
        self._waiters.append(done)
        RADIO.loop.call_soon_threadsafe(self._wake.set)
        while not self._ended.is_set() and not done.wait(POLL_S):
            pass

    def _launch(self) -> None:
        self._task = RADIO.loop.create_task(self._run())
        self._task.add_done_callback(lambda task: self._ended.set())

    def _cancel(self) -> None:
        # A goodbye that is under way is not cut short.
        if self._task and not self._leaving and not self._stopping:
            self._task.cancel()
        self._stopping = True

    async def _run(self) -> None:
        failures = 0
        try:
            while not self._stopping and not self.failed:
                try:
                    self.searching = True
                    await self._stream(await self._reach())
                    retry_s = self.lost(self.link().detail)
                except Exception as error:
                    trouble = explain(error)
                    failures += 1
                    if not self._streamed and (trouble.lasting or failures >= ATTEMPTS):
                        self.fail(InputError(str(trouble)))
                        return
                    retry_s = self.lost(str(trouble))
                finally:
                    self.searching = False
                    await self._leave()
                while not self._stopping and not self.failed and self.host_s() < retry_s:
                    await self._pause()
        finally:
            self.note("closed")

    async def _reach(self) -> BLEDevice:
        # A strap that the system failed to disconnect does not advertise, so every other try skips the scan.
        if self._lingering and self._scanned:
            self._scanned = False
            return self._lingering
        self._scanned = True
        return (await self._find()).device

    async def _find(self) -> Advert:
        # Later searches are short, since starting the next one is what shows an adapter that is off.
        until_s = self.host_s() + (STALE_SCAN_S + 1 if self._address else SEARCH_S)
        async with RADIO.listening() as heard:
            while not (matches := self._matches(heard)):
                if self.host_s() >= until_s:
                    raise StrapError(OUT_OF_RANGE) if self._streamed else _not_found(self._wanted, heard)
                await self._pause()
            if self._address is None and self._wanted not in _names(matches[0]):
                await asyncio.sleep(SECOND_LOOK_S)
                matches = self._matches(heard)
        if len(matches) > 1:
            listed = printable(", ".join(f"{one.name} ({one.address})" for one in matches))
            raise StrapError(
                f"several devices match: {listed}; give the whole name or the address", lasting=True
            )
        if self._address is None:
            self.tell(printable(f"found {matches[0].name} ({matches[0].address})"))
        self._address = matches[0].address
        self._name = matches[0].name or self._name
        return matches[0]

    def _matches(self, heard: dict[str, Advert]) -> list[Advert]:
        if self._address:
            return [heard[self._address]] if self._address in heard else []
        exact = [one for one in heard.values() if self._wanted in _names(one)]
        return exact or [one for one in heard.values() if self._wanted in one.name.casefold()]

    async def _stream(self, device: BLEDevice) -> None:
        """Returns if the link should be opened afresh."""
        connection = Connection(device, self, self._wake.set, self._traffic)
        self._connection = connection
        await connection.open(self._name, self._asked_hz)
        self._streamed = True
        self.searching = False
        while not self.failed:
            await connection.tend()
            if self.watch():
                return
            await self._pause()

    async def _leave(self) -> None:
        connection = self._connection
        self._connection = None
        if connection:
            self._leaving = True
            self._lingering = None if await connection.close() else connection.device
            self._leaving = False

    async def _pause(self) -> None:
        """Wait for the next look at the timers. Whoever called `catch_up` is let go one full turn later."""
        for _ in range(self._served):
            self._waiters.popleft().set()
        if not self._waiters:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(POLL_S):
                    await self._wake.wait()
        self._wake.clear()
        self._served = len(self._waiters)


def _names(advert: Advert) -> tuple[str, str]:
    return advert.name.casefold(), advert.address.casefold()


def _not_found(wanted: str, heard: dict[str, Advert]) -> StrapError:
    bonds = any(word in wanted for word in ("polar", "360", "loop"))
    hint = "; a Polar 360 or Loop is invisible while it is paired to a phone" if bonds else ""
    straps = printable(", ".join(sorted(one.name or one.address for one in heard.values() if one.offer)))
    return StrapError(
        f"no such device was found{f' (heard: {straps})' if straps else ''}; switch it on or put it on, "
        f"bring it closer, and close any app that is connected to it{hint}",
        lasting=True,
    )
