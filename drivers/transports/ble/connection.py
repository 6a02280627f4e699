"""One connection to a strap: choose a profile by its services, subscribe, and take leave."""

import asyncio
import contextlib
import math
from collections import Counter
from collections.abc import Callable
from functools import partial

from bleak import BleakClient
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.device import BLEDevice
from bleak.exc import BleakError

from drivers.errors import InputError
from drivers.live.device import DeviceSource
from drivers.live.receiver import BATTERY, HEART_RATE, POLAR, STREAM, UART
from drivers.transports.ble import gatt
from drivers.transports.ble.errors import OUT_OF_RANGE, RefusedError, StrapError, explain, failed_to_pair
from drivers.transports.ble.polar import PolarControl, paired

# The time to connect.
CONNECT_TIMEOUT_S = 20.0

# The time to connect and start the streams, which leaves enough to accept a pairing prompt.
OPEN_TIMEOUT_S = 60.0

# Each later step may take this long. A strap that is out of range never answers, and while it is waited
# for, its silence cannot be reported.
ANSWER_TIMEOUT_S = 3.0

# A battery that cannot notify is read this often.
BATTERY_EVERY_S = 300.0

# Many watches have a UART for other purposes. If it gives no samples in this time, their heart rate is shown.
UART_TRIAL_S = 3.0

# A Polar device that refuses to stream is asked again this often, since a watch relents in its wait view.
ASK_AGAIN_S = 10.0


class Connection:
    """Call `close` whatever happens: on BlueZ even a lost connection holds a descriptor until then.

    `traffic` counts the bytes from each output of a UART, and is kept from one connection to the next.
    """

    def __init__(
        self, device: BLEDevice, source: DeviceSource, on_loss: Callable[[], None], traffic: Counter[str]
    ) -> None:
        self.device = device
        self._source = source
        self._on_loss = on_loss
        self._traffic = traffic
        self._client = BleakClient(device, self._lose, timeout=CONNECT_TIMEOUT_S)
        self._polar = PolarControl(self._client, source)
        self._commands: BleakGATTCharacteristic | None = None
        self._rate_hz: float | None = None
        self._battery_s = math.inf
        self._fall_back_s = math.inf
        self._ask_again_s = math.inf

    async def open(self, name: str, rate_hz: float | None) -> None:
        """Connect and start the best stream that the strap of this advertised name has."""
        self._rate_hz = rate_hz
        async with asyncio.timeout(OPEN_TIMEOUT_S):
            await self._client.connect()
            await self._start(name)
        self._polar.timeout_s = ANSWER_TIMEOUT_S

    async def tend(self) -> None:
        """Do what is due. Raises `StrapError` when the stream is over."""
        source = self._source
        if not self._client.is_connected:
            raise StrapError(OUT_OF_RANGE)
        if self._polar.ended:
            raise StrapError("the strap ended its stream, as it does on the charger; waiting for it")
        if self._commands:
            await self._write(source.commands())
        if source.host_s() >= self._fall_back_s:
            self._fall_back_s = math.inf
            if source.receiver.stream.recognised is None:
                source.opened(HEART_RATE)
        if source.host_s() >= self._ask_again_s:
            await self._ask_again()
        if source.host_s() >= self._battery_s:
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

    async def _start(self, name: str) -> None:
        source = self._source
        find = self._client.services.get_characteristic
        heart_rate = find(gatt.HEART_RATE_MEASUREMENT)
        try:
            has_wave = await self._start_polar() or await self._start_uart(name, bool(heart_rate))
        except (RefusedError, BleakError) as error:
            refused = isinstance(error, RefusedError)
            has_wave = False
            if not (heart_rate and self._client.is_connected and (refused or failed_to_pair(error))):
                raise
            # Pairing is not tried again, as each try may prompt the user.
            self._ask_again_s = source.host_s() + ASK_AGAIN_S if refused else math.inf
            source.tell(f"using the Heart Rate service, since {explain(error)}")
        if not has_wave:
            if not heart_rate:
                raise StrapError(
                    "the device has no service that Pulsesift reads; see `pulsesift devices`, "
                    "or switch on its heart rate broadcast",
                    lasting=True,
                )
            source.opened(HEART_RATE)
            await self._subscribe(heart_rate, partial(source.receive, route=HEART_RATE))
        # The wave is worth having without these.
        with contextlib.suppress(BleakError):
            if has_wave and heart_rate:
                await self._subscribe(heart_rate, partial(source.receive, route=HEART_RATE))
        with contextlib.suppress(BleakError):
            if battery := find(gatt.BATTERY_LEVEL):
                await self._read_battery()
                if "notify" in battery.properties:
                    self._battery_s = math.inf
                    await self._subscribe(battery, partial(source.receive, route=BATTERY))

    async def _start_polar(self) -> bool:
        if not self._client.services.get_characteristic(gatt.PMD_CONTROL_POINT):
            return False
        if has_wave := await self._polar.inquire():
            self._source.opened(POLAR)
            await self._polar.subscribe()
            await self._polar.start(self._rate_hz)
        return has_wave

    async def _ask_again(self) -> None:
        source = self._source
        self._ask_again_s = math.inf
        source.note("open", POLAR)
        try:
            await self._polar.start(self._rate_hz)
        except RefusedError as error:
            if source.receiver.heard_s is None:
                source.fail(InputError(str(error)))
            self._ask_again_s = source.host_s() + ASK_AGAIN_S
            source.note("open", HEART_RATE)

    async def _start_uart(self, name: str, has_heart_rate: bool) -> bool:
        source = self._source
        stream = self._source.receiver.stream
        uart = gatt.find_uart(self._client.services, name, stream.protocols if stream.named else [])
        if uart is None:
            return False
        self._commands = uart.commands
        source.presumed = [one for one in uart.presumed if one.start]
        source.opened(UART)
        failures = []
        for output in uart.outputs:
            try:
                await self._subscribe(output, partial(self._hear, uart, output.uuid))
            except BleakError as error:
                failures.append(error)
                if output is uart.main or len(failures) == len(uart.outputs):
                    raise
        self._fall_back_s = source.host_s() + UART_TRIAL_S if has_heart_rate else math.inf
        return True

    def _hear(self, uart: gatt.Uart, uuid: str, data: bytes) -> None:
        """Mixed outputs would spoil each other's frames, so one is decoded: the known one or the busiest."""
        if self._source.receiver.stream.recognised is None:
            self._traffic[uuid] += len(data)
        decoded = uart.main.uuid if uart.main else self._traffic.most_common(1)[0][0]
        self._source.receive(data, STREAM if uuid == decoded else gatt.short_uuid(uuid))

    async def _subscribe(self, output: BleakGATTCharacteristic, take: Callable[[bytes], None]) -> None:
        client = self._client
        await paired(client, lambda: client.start_notify(output, lambda sender, data: take(bytes(data))))

    async def _read_battery(self) -> None:
        self._battery_s = self._source.host_s() + BATTERY_EVERY_S
        self._source.receive(bytes(await self._client.read_gatt_char(gatt.BATTERY_LEVEL)), BATTERY)

    async def _write(self, commands: list[bytes]) -> None:
        if target := self._commands:
            size = target.max_write_without_response_size
            for command in commands:
                # Noted first, as the answer may come before the write returns.
                self._source.receive(command, outgoing=True)
                for start in range(0, len(command), size):
                    part = command[start : start + size]
                    async with asyncio.timeout(ANSWER_TIMEOUT_S):
                        await self._client.write_gatt_char(target, part, "write" in target.properties)

    def _lose(self, client: BleakClient) -> None:
        self._polar.abort(StrapError(OUT_OF_RANGE))
        self._on_loss()
