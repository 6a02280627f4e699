"""A device as a Bluetooth peripheral of the emulated BlueZ."""

import itertools
from typing import Any

from drivers.live.receiver import BATTERY, HEART_RATE, PMD_CONTROL, PMD_DATA, STREAM
from drivers.transports.ble import gatt
from tools.emulators.bluez import ADAPTER, Bluez, CallError
from tools.emulators.boards import BATTERY_PERCENT
from tools.emulators.device import Device, Packet
from tools.emulators.rig import Rig, wait_until

COMMANDS = "commands"
OTHER = "other"

_FFF0, _FFF1, _FFF2 = (f"0000fff{n}-0000-1000-8000-00805f9b34fb" for n in range(3))

# name: (the service's UUID, its characteristics as (route, UUID, flags))
SERVICES = {
    "pmd": (
        gatt.PMD_SERVICE,
        [
            (PMD_CONTROL, gatt.PMD_CONTROL_POINT, ["read", "write", "indicate"]),
            (PMD_DATA, gatt.PMD_FRAMES, ["notify"]),
        ],
    ),
    "uart": (
        gatt.UART_SERVICE,
        [
            (COMMANDS, gatt.UART_WRITE, ["write", "write-without-response"]),
            (STREAM, gatt.UART_NOTIFY, ["notify"]),
        ],
    ),
    "berrymed": (
        "49535343-fe7d-4ae5-8fa9-9fafd205e455",
        [
            (STREAM, "49535343-1e4d-4bd9-ba61-23c647249616", ["notify"]),
            (COMMANDS, "49535343-8841-43f4-a8d4-ecbe34729bb3", ["write-without-response"]),
        ],
    ),
    "wellue": (
        "14839ac4-7d7e-415c-9a42-167340cf2339",
        [
            (STREAM, "0734594a-a8e7-4b1a-a6b1-cd5243059a57", ["notify"]),
            (COMMANDS, "8b00ace7-eb0b-49b0-bbe9-9aee0a26e1a3", ["write-without-response"]),
        ],
    ),
    "fff0": (_FFF0, [(STREAM, _FFF1, ["notify"]), (COMMANDS, _FFF2, ["write-without-response"])]),
    "choicemmed": (gatt.UART_SERVICE, [(OTHER, _FFF0, ["indicate"]), (STREAM, _FFF1, ["notify"])]),
    "heart-rate": (gatt.HEART_RATE_SERVICE, [(HEART_RATE, gatt.HEART_RATE_MEASUREMENT, ["notify"])]),
    "battery": (gatt.BATTERY_SERVICE, [(BATTERY, gatt.BATTERY_LEVEL, ["read", "notify"])]),
}

_numbers = itertools.count(1)


class PeripheralRig(Rig):
    """A device with its usual name and services, unless others are given."""

    def __init__(
        self,
        bluez: Bluez,
        device: Device,
        *,
        name: str | None = None,
        services: tuple[str, ...] | None = None,
        needs_pairing: bool = False,
    ) -> None:
        super().__init__(device)
        self._services = services or device.services
        self.name = name or ("BerryMed" if "berrymed" in self._services else device.name)
        self.address = "C0:FF:EE:" + next(_numbers).to_bytes(3, "big").hex(":").upper()
        self.in_range = True
        self.connected = False
        self.paired = False
        self.connections = 0
        self.clings = False
        """Whether a request to disconnect fails, and ends only the subscriptions."""
        self._bluez = bluez
        self._needs_pairing = needs_pairing
        self._path = f"{ADAPTER}/dev_{self.address.replace(':', '_')}"
        self._routes: dict[str, str] = {}
        self._subscribed: dict[str, str] = {}
        self._sent = 0
        self._source_had = 0
        self._held: list[bytes] | None = None
        self._signal = itertools.cycle((-60, -61))
        bluez.call(self._appear)

    @property
    def spec(self) -> str:
        return f"ble:{self.name}{self.device.options}"

    def advance(self, seconds: float) -> None:
        def run() -> None:
            self._send(self.device.advance(seconds, linked=bool(self._subscribed)))
            held = self._held
            self._held = None
            for command in held or ():
                self._send(self.device.hear(command))

        self._bluez.call(run)

    def hold(self) -> None:
        self._held = []

    def send(self, packets: list[Packet]) -> None:
        """Notify any packets."""
        self._bluez.call(lambda: self._send(packets))

    def unplug(self) -> None:
        was_connected = self.connected
        self.in_range = False
        self._bluez.call(self._disconnect)
        if was_connected and (source := self.source):
            wait_until(lambda: source.failed or source.link().state == "disconnected", "the loss to be seen")

    def plug(self) -> None:
        self.in_range = True

    def close(self) -> None:
        def vanish() -> None:
            self._disconnect()
            del self._bluez.handlers[self._path], self._bluez.advertisers[self._path]
            self._bluez.remove(self._path)

        self._bluez.call(vanish)

    def settle(self) -> None:
        if source := self.source:

            def all_heard() -> bool:
                return not self.connected or source.received_bytes - self._source_had >= self._sent

            def settled() -> bool:
                if not source.failed and not all_heard():
                    return False
                source.catch_up()
                # Being found takes real time, as does the answer to a poll; the clock must stand still.
                return source.failed or (all_heard() and not (self.in_range and source.searching))

            try:
                wait_until(settled, f"{source.name} to catch up")
            except TimeoutError as error:
                unheard = self._sent - (source.received_bytes - self._source_had)
                error.add_note(f"{self.connected=} {source.searching=} {self._bluez.scanning=} {unheard=}")
                error.add_note(f"{source.link()} {self.device.faults}")
                raise

    def _appear(self) -> None:
        self._bluez.handlers[self._path] = self._answer
        self._bluez.advertisers[self._path] = self._advertise

    def _advertise(self) -> None:
        if not self.in_range or self.connected:
            return
        if self._bluez.has(self._path):
            self._bluez.change(self._path, RSSI=next(self._signal))
            return
        self._bluez.add(
            self._path,
            "Device1",
            **dict.fromkeys(("Name", "Alias"), self.name),
            **dict.fromkeys(("Connected", "Paired", "ServicesResolved"), False),
            Address=self.address,
            Adapter=ADAPTER,
            RSSI=next(self._signal),
            UUIDs=[
                SERVICES[name][0] for name in self._services if name in ("uart", "choicemmed", "heart-rate")
            ],
        )

    def _connect(self) -> None:
        if not self.in_range:
            raise CallError("Software caused connection abort")
        self.connected = True
        self.connections += 1
        self._sent = 0
        self._source_had = self.source.received_bytes if self.source else 0
        self._bluez.change(self._path, Connected=True)
        # bleak reads the handles from the paths, which must end in four hex digits.
        for number, name in enumerate(self._services, 1):
            service = f"{self._path}/service{16 * number:04x}"
            (uuid, characteristics) = SERVICES[name]
            if not self._bluez.has(service):
                self._bluez.add(service, "GattService1", UUID=uuid, Device=self._path)
                for handle, (route, uuid, flags) in enumerate(characteristics, 16 * number + 1):
                    path = f"{service}/char{handle:04x}"
                    self._routes[path] = route
                    self._bluez.add(
                        path,
                        "GattCharacteristic1",
                        UUID=uuid,
                        Service=service,
                        Flags=flags,
                        MTU=self.device.mtu,
                    )
        self._bluez.change(self._path, ServicesResolved=True)

    def _disconnect(self) -> None:
        if self.connected:
            self.connected = False
            self._subscribed = {}
            self._bluez.change(self._path, ServicesResolved=False)
            self._bluez.change(self._path, Connected=False)

    def _send(self, packets: list[Packet]) -> None:
        stream = b"".join(data for route, data in packets if route == STREAM)
        size = self.device.mtu - 3
        pieces = [(STREAM, stream[start : start + size]) for start in range(0, len(stream), size)]
        for route, data in pieces + [packet for packet in packets if packet[0] != STREAM]:
            if route in self._subscribed:
                self._sent += len(data)
                self._bluez.change(self._subscribed[route], Value=data)

    def _answer(self, path: str, method: str, arguments: list[Any]) -> bytes | None:
        if path in self._routes and not self.connected:
            raise CallError("Not connected")
        match method:
            case "Connect":
                self._connect()
            case "Disconnect" if self.clings:
                self._subscribed = {}
                raise CallError("Operation failed")
            case "Disconnect":
                self._disconnect()
            case "Pair" if not self._bluez.has_agent:
                raise CallError("Authentication Failed", "AuthenticationFailed")
            case "Pair":
                self.paired = True
                self._bluez.change(self._path, Paired=True)
            case "StartNotify":
                self._subscribed[self._routes[path]] = path
            case "WriteValue" if self._needs_pairing and not self.paired:
                raise CallError("Operation failed with ATT error: 0x05")
            case "WriteValue" if self._held is not None:
                self._held.append(bytes(arguments[0]))
            case "WriteValue":
                self._send(self.device.hear(bytes(arguments[0])))
            case "ReadValue":
                battery = self._routes[path] == BATTERY
                value = bytes([BATTERY_PERCENT]) if battery else getattr(self.device, "features", b"")
                self._sent += len(value) if battery else 0
                # As on real BlueZ, a read is also signalled as if it were a notification.
                self._bluez.change(path, Value=value)
                return value
        return None
