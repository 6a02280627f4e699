"""The protocols by name: Pulsesift's own, and those that other packages add."""

from importlib import metadata

from drivers.errors import InputError
from drivers.protocols.base import Protocol
from drivers.protocols.binary import BINARY
from drivers.protocols.devices.bci import BCI
from drivers.protocols.devices.berry import BERRY
from drivers.protocols.devices.cms50 import CMS50_NEW, CMS50_OLD
from drivers.protocols.devices.huake import HUAKE
from drivers.protocols.devices.o2ring import O2RING
from drivers.protocols.devices.pc60 import PC60FW, PC60NW
from drivers.protocols.text import TEXT

ENTRY_POINT_GROUP = "pulsesift.protocols"

# Those that can be told by listening. Where two fit, the first one for the port's baud rate wins.
RECOGNISABLE = (TEXT, BERRY, HUAKE, PC60FW, PC60NW, O2RING, BCI, CMS50_NEW, CMS50_OLD)

_OWN: dict[str, tuple[Protocol, ...]] = {protocol.name: (protocol,) for protocol in (*RECOGNISABLE, BINARY)}
_OWN["cms50"] = (CMS50_NEW, CMS50_OLD)


def protocol_names() -> list[str]:
    """Every value that `protocol=` takes."""
    return sorted({*_OWN, *metadata.entry_points(group=ENTRY_POINT_GROUP).names})


def find_protocols(name: str) -> tuple[Protocol, ...]:
    """The protocol of this name, or its generations. Another package is imported only when it is named."""
    if name in _OWN:
        return _OWN[name]
    for entry in metadata.entry_points(group=ENTRY_POINT_GROUP, name=name):
        try:
            protocol = entry.load()
        except Exception as error:
            raise InputError(
                f"protocol={name}: {entry.value} failed to load ({error}); reinstall it"
            ) from error
        if not isinstance(protocol, Protocol):
            raise InputError(f"protocol={name}: {entry.value} must be a drivers.protocols.Protocol")
        return (protocol,)
    raise InputError(f"protocol={name} is unknown; choose from {', '.join(protocol_names())}")
