"""The services that devices are known by, and the choice of one that carries a stream of bytes."""

import re
from dataclasses import dataclass

from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.uuids import normalize_uuid_str

from drivers.protocols.base import Bluetooth, Protocol
from drivers.protocols.registry import RECOGNISABLE

HEART_RATE_SERVICE, HEART_RATE_MEASUREMENT, BATTERY_SERVICE, BATTERY_LEVEL = map(
    normalize_uuid_str, ("180d", "2a37", "180f", "2a19")
)
PMD_SERVICE, PMD_CONTROL_POINT, PMD_FRAMES = (f"fb005c8{n}-02e7-f387-1cad-8acd2d8df0c8" for n in range(3))
UART_SERVICE, UART_WRITE, UART_NOTIFY = (f"6e40000{n}-b5a3-f393-e0a9-e50e24dcca9e" for n in range(1, 4))

_POLAR = Bluetooth("Polar device", "Polar", service=PMD_SERVICE)
_NORDIC = Bluetooth("Nordic UART", "", service=UART_SERVICE)
_KNOWN = [protocol.bluetooth for protocol in RECOGNISABLE if protocol.bluetooth]


@dataclass(frozen=True)
class Uart:
    """The characteristics of a service that carries bytes."""

    outputs: list[BleakGATTCharacteristic]
    main: BleakGATTCharacteristic | None
    """The one of several outputs that is known to carry the samples."""
    commands: BleakGATTCharacteristic | None
    presumed: list[Protocol]
    """What the device speaks, by its name and its service together."""


def short_uuid(uuid: str) -> str:
    """Four digits where they stand for the whole, as in `fff0`."""
    whole = normalize_uuid_str(uuid)
    return whole[4:8] if whole == normalize_uuid_str(whole[4:8]) else whole


def offer(name: str, services: list[str]) -> str:
    """What an advertising device seems to be; empty if that is no pulse sensor."""
    # Few devices advertise the service that carries their wave, so their names must tell.
    offers = [known.title for known in (_POLAR, *_KNOWN) if _is_named(known, name)]
    offers += [
        f"perhaps a {known.title}"
        for known in (_POLAR, *_KNOWN)
        if _is_own(known.service) and known.service.lower() in services
    ]
    usual = {UART_SERVICE: _NORDIC.title, HEART_RATE_SERVICE: "heart rate strap"}
    return next(iter(offers + [title for uuid, title in usual.items() if uuid in services]), "")


def find_uart(services: BleakGATTServiceCollection, name: str, chosen: list[Protocol]) -> Uart | None:
    """A device's likeliest stream of bytes. `chosen` is what the user says that it speaks."""
    named = [one for one in RECOGNISABLE if one.bluetooth and _is_named(one.bluetooth, name)]
    # Each with what it would show the device to speak. Commands are not sent on a service's word alone.
    tries = [(one.bluetooth, [] if chosen else [one]) for one in chosen + named]
    tries += [(known, []) for known in (*_KNOWN, _NORDIC) if _is_own(known.service)]
    # All sorts of devices use a short UUID such as FFF0 for ends of their own.
    if named or not services.get_service(HEART_RATE_SERVICE):
        tries += [(known, []) for known in _KNOWN]
    for known, presumed in tries:
        service = services.get_service(known.service or UART_SERVICE) if known else None
        if known and service and (uart := _uart(service, known, presumed)):
            return uart
    return None


def _uart(service: BleakGATTService, known: Bluetooth, presumed: list[Protocol]) -> Uart | None:
    outputs = [one for one in service.characteristics if {"notify", "indicate"} & set(one.properties)]
    inputs = [one for one in service.characteristics if any(p.startswith("write") for p in one.properties)]
    if known.notify:
        outputs = [one for one in outputs if one.uuid == normalize_uuid_str(known.notify)]
    if known.write:
        inputs = [one for one in inputs if one.uuid == normalize_uuid_str(known.write)]
    # Nordic's documents disagree on which of its two is which, so their properties decide.
    main = next((one for one in outputs if one.uuid in (UART_NOTIFY, UART_WRITE)), None)
    return Uart(outputs, main, next(iter(inputs), None), presumed) if outputs else None


def _is_named(known: Bluetooth, name: str) -> bool:
    return re.match(known.names, name, re.IGNORECASE) is not None


def _is_own(uuid: str) -> bool:
    return bool(uuid) and len(short_uuid(uuid)) > 4
