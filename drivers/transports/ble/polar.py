"""Start and stop a Polar strap's streams through its PMD control point."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from typing import TypeVar

from bleak import BleakClient
from bleak.exc import BleakError

from drivers.live.device import DeviceSource
from drivers.live.receiver import PMD_CONTROL, PMD_DATA
from drivers.protocols.devices import pmd
from drivers.transports.ble import gatt
from drivers.transports.ble.errors import RefusedError, StrapError, needs_pairing

# Polar's own library allows each command this long, which leaves time to accept a pairing prompt.
COMMAND_TIMEOUT_S = 30.0

# Of the choices that a strap lists, the nearest to these are taken.
WAVE_RATE_HZ = 130

# Motion needs no more.
ACCEL_RATE_HZ = 50

# Running does not reach this.
ACCEL_RANGE_G = 8

# A Verity Sense before firmware 2.1 lists this rate outside SDK mode.
MISLISTED_HZ = 135

# What it then sends.
TRUE_HZ = 55

# The control point's error codes.
ALREADY = 6
ON_CHARGER = 13

_REFUSALS = {
    10: "the Bluetooth link's packets are too small (MTU); reconnect, or use another adapter",
    ON_CHARGER: "it is on the charger; take it off",
}
_REMEDY = (
    "on a watch, switch SDK sharing on and open an exercise's wait view; on a strap, stop its other "
    "streams and recordings, or switch it off and on"
)

Result = TypeVar("Result")


async def paired(client: BleakClient, action: Callable[[], Awaitable[Result]]) -> Result:
    """Do it; if the strap wants to be paired first, pair and do it once more."""
    try:
        return await action()
    except BleakError as error:
        if not needs_pairing(error):
            raise
    # macOS has no call to pair, and prompts by itself.
    with contextlib.suppress(NotImplementedError):
        await client.pair()
    return await action()


class PolarControl:
    """One connection's dialogue. All of its traffic goes to the source, whose decoder follows it."""

    def __init__(self, client: BleakClient, source: DeviceSource) -> None:
        self._client = client
        self._source = source
        self._features: set[int] = set()
        self._running: list[int] = []
        self._pending: tuple[bytes, asyncio.Future[pmd.Response]] | None = None
        self._response: pmd.Response | None = None
        self.timeout_s = COMMAND_TIMEOUT_S
        self.wave: int | None = None
        """The measurement that carries the pulse."""
        self.ended = False
        """Whether the strap has ended that stream by itself."""

    async def inquire(self) -> bool:
        """Whether the strap has a wave to give. This comes before subscribing, as a read would echo."""
        features = await paired(self._client, lambda: self._client.read_gatt_char(gatt.PMD_CONTROL_POINT))
        self._features = pmd.parse_features(bytes(features))
        self.wave = next((kind for kind in (pmd.PPG, pmd.ECG) if kind in self._features), None)
        return self.wave is not None

    async def subscribe(self) -> None:
        """Listen for answers and frames."""
        client = self._client
        await paired(client, lambda: client.start_notify(gatt.PMD_CONTROL_POINT, self._on_control))
        await paired(client, lambda: client.start_notify(gatt.PMD_FRAMES, self._on_frame))

    async def start(self, rate_hz: float | None) -> None:
        """Stream the wave, at `rate_hz` if the strap offers that in any mode, and the acceleration."""
        assert self.wave is not None
        has_modes = pmd.SDK_MODE in self._features
        if has_modes:
            # SDK mode outlasts a connection, and cannot be entered or left while a stream runs.
            self._running = [pmd.SDK_MODE, self.wave, pmd.ACC]
            await self.stop()
        offered = await self._settings(self.wave)
        rates_hz = offered.get(pmd.RATE, [])
        lacking = rate_hz not in ([TRUE_HZ] if rates_hz == [MISLISTED_HZ] else rates_hz)
        if has_modes and rate_hz and lacking and await self._unlock(self.wave, rate_hz):
            offered = await self._settings(self.wave)
        try:
            await self._start(self.wave, offered, rate_hz or WAVE_RATE_HZ)
        except RefusedError:
            await self.stop()  # In SDK mode there would be no heart rate to fall back on.
            raise
        if pmd.ACC in self._features:
            try:
                await self._start(pmd.ACC, await self._settings(pmd.ACC), ACCEL_RATE_HZ)
            except StrapError as error:
                self._source.tell(f"going on without the accelerometer: {error}")

    async def stop(self) -> None:
        """An H10 whose streams are left running stays awake until its battery is flat."""
        while self._running:
            await self._command(bytes([pmd.STOP, self._running[-1]]))
            self._running.pop()

    def abort(self, error: Exception) -> None:
        """The link is gone, so no answer will come."""
        if self._pending and not self._pending[1].done():
            self._pending[1].set_exception(error)

    async def _unlock(self, wave: int, rate_hz: float) -> bool:
        """Enter SDK mode if it has the rate. That costs the strap's own heart rate."""
        listed = await self._command(bytes([pmd.GET_SDK_SETTINGS, wave]))
        if rate_hz not in pmd.parse_settings(listed.parameters).get(pmd.RATE, []):
            return False
        self._running.append(pmd.SDK_MODE)
        _check(await self._command(bytes([pmd.START, pmd.SDK_MODE])), ALREADY)
        return True

    async def _settings(self, measurement: int) -> pmd.Settings:
        return pmd.parse_settings(_check(await self._command(bytes([pmd.GET_SETTINGS, measurement]))))

    async def _start(self, measurement: int, offered: pmd.Settings, rate_hz: float) -> None:
        wanted = {pmd.RATE: rate_hz, pmd.RANGE: ACCEL_RANGE_G}
        chosen = {
            key: [_nearest(values, wanted.get(key))]
            for key, values in offered.items()
            if values and key != pmd.FACTOR
        }
        request = bytes([pmd.START, measurement]) + pmd.pack_settings(chosen)
        self._running.append(measurement)
        response = await self._command(request)
        if response.status == ALREADY:
            # It is flowing from an earlier connection, with settings and a factor that are not known.
            await self._command(bytes([pmd.STOP, measurement]))
            response = await self._command(request)
        _check(response)

    async def _command(self, request: bytes) -> pmd.Response:
        # The answer may come before the write returns.
        answer: asyncio.Future[pmd.Response] = asyncio.get_running_loop().create_future()
        self._pending = (request, answer)
        self._response = None
        self._source.receive(request, PMD_CONTROL, outgoing=True)
        try:
            async with asyncio.timeout(self.timeout_s):
                client = self._client
                await paired(client, lambda: client.write_gatt_char(gatt.PMD_CONTROL_POINT, request, True))
                return await answer
        finally:
            self._pending = None
            if answer.done() and not answer.cancelled():
                answer.exception()  # Otherwise asyncio logs one that a failed write kept us from awaiting.

    def _on_frame(self, characteristic: object, data: bytearray) -> None:
        self._source.receive(bytes(data), PMD_DATA)

    def _on_control(self, characteristic: object, data: bytearray) -> None:
        self._source.receive(bytes(data), PMD_CONTROL)
        response = pmd.parse_response(bytes(data), self._response)
        if response is None:
            ended = [byte & pmd.TYPE_MASK for byte in data[1:]] if data[:1] == bytes([pmd.ENDED]) else []
            self.ended |= self.wave in ended
        elif self._pending and self._pending[0].startswith(bytes([response.operation, response.measurement])):
            self._response = response
            if not response.more and not self._pending[1].done():
                self._pending[1].set_result(response)


def _nearest(values: list[float], wanted: float | None) -> float:
    return max(values) if wanted is None else min(values, key=lambda value: abs(value - wanted))


def _check(response: pmd.Response, *harmless: int) -> bytes:
    if response.status not in (0, *harmless):
        cause = _REFUSALS.get(response.status, f"status {response.status}; {_REMEDY}")
        # Off the body, a strap's own heart rate is no stand-in: it may be made up.
        error = StrapError if response.status == ON_CHARGER else RefusedError
        raise error(f"the device refuses to stream: {cause}")
    return response.parameters
