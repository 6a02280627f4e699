"""One connection to a strap: choose a profile by its services, subscribe, and take leave."""

import asyncio
import contextlib
from collections.abc import Callable

from bleak import BleakClient
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.device import BLEDevice
from bleak.exc import BleakError

from drivers.device import DeviceSource
from drivers.receiver import BATTERY, HEART_RATE, POLAR, STREAM, UART
from drivers.transports.ble import gatt
from drivers.transports.ble.errors import OUT_OF_RANGE, StrapError
from drivers.transports.ble.polar import PolarControl, paired

# To connect; and to connect and start the streams, which leaves time to accept a pairing prompt.
CONNECT_TIMEOUT_S, OPEN_TIMEOUT_S = 20.0, 60.0

# Each later step may take this long. A strap that is out of range never answers, and while it is waited
# for, its silence cannot be reported.
ANSWER_TIMEOUT_S = 3.0

# A battery that cannot notify is read this often.
BATTERY_EVERY_S = 300.0

# Many watches have a UART for other purposes. If it gives no samples in this time, their heart rate is shown.
UART_TRIAL_S = 3.0


class Connection:
    """Call `close` whatever happens: on BlueZ even a lost connection holds a descriptor until then."""

    def __init__(self, device: BLEDevice, source: DeviceSource, on_loss: Callable[[], None]) -> None:
        self.device, self._source, self._on_loss = device, source, on_loss
        self._client = BleakClient(device, self._lose, timeout=CONNECT_TIMEOUT_S)
        self._polar = PolarControl(self._client, source)
        self._commands: BleakGATTCharacteristic | None = None
        self._battery_s: float | None = None
        self._fall_back_s: float | None = None

    async def open(self, rate_hz: float | None) -> None:
        """Connect and start the best stream that the strap has."""
        async with asyncio.timeout(OPEN_TIMEOUT_S):
            await self._client.connect()
            await self._start(rate_hz)

    async def tend(self) -> None:
        """Do what is due. Raises `StrapError` when the stream is over."""
        source = self._source
        if not self._client.is_connected:
            raise StrapError(OUT_OF_RANGE)
        if self._polar.ended:
            raise StrapError("the strap ended its stream, as it does on the charger; waiting for it")
        if self._commands:
            await self._write(source.commands())
        if self._fall_back_s is not None and source.host_s() >= self._fall_back_s:
            self._fall_back_s = None
            if source.receiver.stream.recognised is None:
                source.opened(HEART_RATE)
        if self._battery_s is not None and source.host_s() >= self._battery_s:
            with contextlib.suppress(BleakError, TimeoutError):
                async with asyncio.timeout(ANSWER_TIMEOUT_S):
                    await self._read_battery()

    @property
    def takes_commands(self) -> bool:
        """Whether there is a stream of bytes to write to."""
        return self._commands is not None

    async def close(self) -> bool:
        """Stop the streams and disconnect, as far as the link allows; return whether it is surely down."""
        with contextlib.suppress(Exception):
            async with asyncio.timeout(ANSWER_TIMEOUT_S):
                if self._client.is_connected:
                    await self._polar.stop()
                    await self._write(self._source.farewell())
        try:
            async with asyncio.timeout(ANSWER_TIMEOUT_S):
                await self._client.disconnect()
        except Exception:
            return False
        return True

    async def _start(self, rate_hz: float | None) -> None:
        find = self._client.services.get_characteristic
        heart_rate, uart = find(gatt.HEART_RATE_MEASUREMENT), self._find_uart()
        if find(gatt.PMD_CONTROL_POINT) and await self._polar.inquire():
            self._source.opened(POLAR)
            await self._polar.start(rate_hz)
        elif uart:
            self._source.opened(UART)
            await self._subscribe(uart, STREAM)
            self._fall_back_s = self._source.host_s() + UART_TRIAL_S if heart_rate else None
        elif heart_rate:
            self._source.opened(HEART_RATE)
            await self._subscribe(heart_rate, HEART_RATE)
            heart_rate = None
        else:
            raise StrapError(
                "the device has no Polar, BerryMed, Nordic UART or heart rate service; "
                "see `pulsesift devices`, or switch on its heart rate broadcast",
                lasting=True,
            )
        # The wave is worth having without these.
        with contextlib.suppress(BleakError):
            if heart_rate:
                await self._subscribe(heart_rate, HEART_RATE)
        with contextlib.suppress(BleakError):
            if battery := find(gatt.BATTERY_LEVEL):
                await self._read_battery()
                if "notify" in battery.properties:
                    self._battery_s = None
                    await self._subscribe(battery, BATTERY)

    def _find_uart(self) -> BleakGATTCharacteristic | None:
        services = self._client.services
        if berry := services.get_characteristic(gatt.BERRY_NOTIFY):
            self._commands = services.get_characteristic(gatt.BERRY_WRITE)
            return berry
        # Nordic's documents disagree on which characteristic is which, so their properties decide.
        service = services.get_service(gatt.UART_SERVICE)
        both = service.characteristics if service else []
        self._commands = next((c for c in both if any(p.startswith("write") for p in c.properties)), None)
        return next((one for one in both if {"notify", "indicate"} & set(one.properties)), None)

    async def _subscribe(self, characteristic: BleakGATTCharacteristic, route: str) -> None:
        def take(sender: object, data: bytearray) -> None:
            self._source.receive(bytes(data), route)

        await paired(self._client, lambda: self._client.start_notify(characteristic, take))

    async def _read_battery(self) -> None:
        self._battery_s = self._source.host_s() + BATTERY_EVERY_S
        self._source.receive(bytes(await self._client.read_gatt_char(gatt.BATTERY_LEVEL)), BATTERY)

    async def _write(self, commands: list[bytes]) -> None:
        if target := self._commands:
            size = target.max_write_without_response_size
            for command in commands:
                for start in range(0, len(command), size):
                    part = command[start : start + size]
                    async with asyncio.timeout(ANSWER_TIMEOUT_S):
                        await self._client.write_gatt_char(target, part, "write" in target.properties)
                self._source.receive(command, outgoing=True)

    def _lose(self, client: BleakClient) -> None:
        self._polar.abort(StrapError(OUT_OF_RANGE))
        self._on_loss()
