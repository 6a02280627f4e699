"""Find the serial ports and the straps that could be a source."""

import re
from collections import Counter
from dataclasses import dataclass

from drivers.safe_text import printable


@dataclass(frozen=True)
class Found:
    """A source string, and what is known of the device. The description is the device's own text."""

    source: str
    description: str


def list_ports() -> list[Found]:
    """The serial ports, those on USB first. None is opened."""
    from serial.tools.list_ports import comports

    found = []
    for port in sorted(comports(), key=lambda port: (port.vid is None, port)):
        words = [text for text in (port.description, port.manufacturer) if text and text != "n/a"]
        if port.vid is not None:
            words.append(f"USB {port.vid:04X}:{port.pid or 0:04X}")
        found.append(Found(f"serial:{port.device}", printable(", ".join(words)) or "serial port"))
    return found


def scan_straps(timeout_s: float = 5.0) -> list[Found]:
    """Listen for this long; the nearest strap comes first. Raises `InputError` if Bluetooth is unusable."""
    from drivers.transports.ble.radio import RADIO

    heard = [advert for advert in RADIO.survey(timeout_s) if advert.offer]
    names = Counter(advert.name for advert in heard)
    found = []
    for advert in sorted(heard, key=lambda advert: -advert.rssi_dbm):
        # A name is the same on every computer, unlike an address on macOS; but it must tell one strap.
        plain = names[advert.name] == 1 and re.fullmatch(r"\w[\w .-]*\w", advert.name)
        words = (advert.offer, "" if plain else advert.name, advert.address, f"{advert.rssi_dbm} dBm")
        source = f"ble:{advert.name if plain else advert.address}"
        found.append(Found(source, printable(", ".join(word for word in words if word))))
    return found
