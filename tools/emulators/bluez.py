"""Just enough of BlueZ, on a private D-Bus, for bleak's real Linux back end to work against."""

import asyncio
import os
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self, TypeVar

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

ADAPTER = "/org/bluez/hci0"
ADDRESS_VARIABLE = "DBUS_SYSTEM_BUS_ADDRESS"
ADVERTISE_EVERY_S = 0.02

_MANAGER = "org.freedesktop.DBus.ObjectManager"
_PROPERTIES = "org.freedesktop.DBus.Properties"
_CONFIG = """<busconfig>
  <listen>unix:path={socket}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>"""

# The D-Bus type of each property.
_TYPES = {
    "b": ("Powered", "Connected", "Paired", "ServicesResolved"),
    "s": ("Address", "Name", "Alias", "UUID"),
    "o": ("Adapter", "Device", "Service"),
    "as": ("Roles", "UUIDs", "Flags"),
    "n": ("RSSI",),
    "q": ("MTU",),
    "ay": ("Value",),
}

Result = TypeVar("Result")
Handler = Callable[[str, str, list[Any]], bytes | None]
"""Takes a call's path, method and arguments; may return a value or raise `CallError`."""


class CallError(Exception):
    """Makes a call fail with this text, as the error of this name."""

    def __init__(self, text: str, name: str = "Failed") -> None:
        super().__init__(text)
        self.name = name


def _variants(properties: dict[str, Any]) -> dict[str, Variant]:
    return {
        name: Variant(next(code for code, names in _TYPES.items() if name in names), value)
        for name, value in properties.items()
    }


class Bluez:
    """Starts its own dbus-daemon and points this process, and its children, at it until it is closed.

    Apart from `call` and `close`, use it only from within `call`.
    """

    def __init__(self) -> None:
        if not shutil.which("dbus-daemon"):
            raise FileNotFoundError("emulated Bluetooth needs Linux and dbus-daemon (the package dbus)")
        self.handlers: dict[str, Handler] = {}
        """By the path of a device, for calls to it and to what it holds."""
        self.advertisers: dict[str, Callable[[], None]] = {}
        self.scanning = False
        self.has_agent = True
        self.delays_s: dict[str, float] = {}
        """Methods whose next call is obeyed at once, but answered this much later."""
        self._objects: dict[str, tuple[str, dict[str, Variant]]] = {}
        self._folder = tempfile.TemporaryDirectory(prefix="pulsesift-")
        config = Path(self._folder.name) / "bus.conf"
        config.write_text(_CONFIG.format(socket=config.with_name("bus")), encoding="utf-8")
        self._daemon = subprocess.Popen(
            ["dbus-daemon", f"--config-file={config}", "--nofork", "--print-address"],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            # Ctrl-C must not end the bus before those who use it have taken leave.
            start_new_session=True,
        )
        assert self._daemon.stdout
        self.address = self._daemon.stdout.readline().strip()
        self._daemon.stdout.close()
        if not self.address:
            raise OSError("dbus-daemon did not start")
        self._outer_address = os.environ.get(ADDRESS_VARIABLE)
        os.environ[ADDRESS_VARIABLE] = self.address
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="emulated BlueZ", daemon=True)
        self._thread.start()
        self._bus = asyncio.run_coroutine_threadsafe(self._connect(), self._loop).result()
        self.call(lambda: self.set_adapter("on"))
        self._loop.call_soon_threadsafe(self._advertise)

    def call(self, action: Callable[[], Result]) -> Result:
        """From another thread: run `action` on the bus's."""

        async def run() -> Result:
            return action()

        return asyncio.run_coroutine_threadsafe(run(), self._loop).result()

    def close(self) -> None:
        """End the daemon."""
        self.call(self._bus.disconnect)
        closed = self._bus.wait_for_disconnect()  # type: ignore[no-untyped-call]
        asyncio.run_coroutine_threadsafe(closed, self._loop).exception()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
        self._daemon.terminate()
        self._daemon.wait()
        self._folder.cleanup()
        del os.environ[ADDRESS_VARIABLE]
        if self._outer_address is not None:
            os.environ[ADDRESS_VARIABLE] = self._outer_address

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def set_adapter(self, state: str) -> None:
        """`on`, `off` or `absent`."""
        self.scanning = False
        if state == "absent":
            self.remove(ADAPTER)
        elif ADAPTER in self._objects:
            self.change(ADAPTER, Powered=state == "on")
        else:
            self.add(ADAPTER, "Adapter1", Powered=state == "on", Roles=["central"])

    def has(self, path: str) -> bool:
        """Whether there is such an object."""
        return path in self._objects

    def add(self, path: str, interface: str, **properties: Any) -> None:
        """Announce an object."""
        self._objects[path] = (f"org.bluez.{interface}", _variants(properties))
        self._signal("/", _MANAGER, "InterfacesAdded", "oa{sa{sv}}", [path, dict([self._objects[path]])])

    def remove(self, path: str) -> None:
        """Withdraw an object and all that it holds."""
        for inner in sorted((one for one in self._objects if one.startswith(path)), reverse=True):
            self._signal("/", _MANAGER, "InterfacesRemoved", "oas", [inner, [self._objects.pop(inner)[0]]])

    def change(self, path: str, **properties: Any) -> None:
        """Signal new values; a notification is a change of `Value`."""
        (interface, known) = self._objects[path]
        changed = _variants(properties)
        known.update(changed)
        self._signal(path, _PROPERTIES, "PropertiesChanged", "sa{sv}as", [interface, changed, []])

    async def _connect(self) -> MessageBus:
        bus = await MessageBus(bus_address=self.address).connect()
        bus.add_message_handler(self._answer)
        await bus.request_name("org.bluez")
        return bus

    def _signal(self, path: str, interface: str, member: str, signature: str, body: list[Any]) -> None:
        self._bus.send(Message.new_signal(path, interface, member, signature, body))

    def _advertise(self) -> None:
        for advertise in self.advertisers.values() if self.scanning else ():
            advertise()
        self._loop.call_later(ADVERTISE_EVERY_S, self._advertise)

    def _answer(self, message: Message) -> bool:
        if message.message_type != MessageType.METHOD_CALL:
            return False
        reply = self._obey(message)
        if delay_s := self.delays_s.pop(message.member or "", None):
            self._loop.call_later(delay_s, self._bus.send, reply)
        else:
            self._bus.send(reply)
        return True

    def _obey(self, message: Message) -> Message:
        path = message.path or ""
        method = message.member or ""
        if method == "GetManagedObjects":
            objects = {one: dict([entry]) for one, entry in self._objects.items()}
            return Message.new_method_return(message, "a{oa{sa{sv}}}", [objects])
        if method == "StartDiscovery" and self.scanning:
            return Message.new_error(message, "org.bluez.Error.InProgress", "Operation already in progress")
        if method in ("StartDiscovery", "StopDiscovery"):
            self.scanning = method == "StartDiscovery"
        handler = next((one for device, one in self.handlers.items() if path.startswith(device)), None)
        try:
            value = handler(path, method, message.body) if handler else None
        except CallError as error:
            return Message.new_error(message, f"org.bluez.Error.{error.name}", str(error))
        return Message.new_method_return(message, *(() if value is None else ("ay", [value])))
