"""What a decoder is, and what it gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from drivers.options import Options
from drivers.stream import EventKind

Rows = Sequence[Sequence[float]]


@dataclass(frozen=True)
class Layout:
    """Describes the frames that follow. One without channels says that the device sends only numbers."""

    channels: tuple[str, ...]
    _: KW_ONLY
    rate_hz: float | None = None
    """What the protocol or the device claims. The true rate is measured."""
    units: tuple[str, ...] = ()
    kind: str | None = None
    pulse: tuple[str, ...] = ()
    accel: tuple[str, ...] = ()
    inverted: bool | None = None
    tick_s: float | None = None
    """How long one `Frame.tick` lasts, if ticks are time stamps. Without it they count frames."""
    wrap: int | None = None
    """The number at which ticks start from 0 again."""
    candidates: tuple[str, ...] = ()
    """If the pulse is in doubt, the channels among which the signal decides."""


class Frame(NamedTuple):
    """Samples `[sample][channel]` that travelled together. A time stamp is that of the last one."""

    rows: Rows
    tick: float | None = None


class Reading(NamedTuple):
    """A value that the device worked out itself (None withdraws it), or a notice for the user."""

    kind: EventKind
    value: float | None = None
    text: str = ""


class Damage(NamedTuple):
    """Bytes that were no frame. `lost` is how many samples they evidently stood for."""

    frames: int = 1
    lost: int = 0


class Motion(NamedTuple):
    """Accelerometer samples that travel apart from the pulse, stamped by the same clock."""

    rows: Rows
    tick: float


Decoded = Layout | Frame | Reading | Damage | Motion


class Decoder(ABC):
    """Gives the same output however the bytes are chunked, and never raises."""

    @abstractmethod
    def feed(self, data: bytes) -> Iterable[Decoded]:
        """Take the next bytes. A `Layout` comes before the first `Frame`."""

    def flush(self) -> Iterable[Decoded]:
        """The link has broken: give what is complete, and forget what is not."""
        return ()


@dataclass(frozen=True)
class Bluetooth:
    """How a protocol's devices are known on the air, and the UUIDs of a service other than Nordic UART."""

    title: str
    """What `pulsesift devices` calls them."""
    names: str
    """A regular expression for the start of their advertised names, in any case."""
    _: KW_ONLY
    service: str = ""
    notify: str = ""
    write: str = ""


@dataclass(frozen=True)
class Protocol:
    """A protocol on a stream of bytes. `decoder` is given the source's options."""

    name: str
    decoder: Callable[[Options], Decoder]
    _: KW_ONLY
    baud: int = 115200
    parity: str = "N"
    start: bytes = b""
    stop: bytes = b""
    keep_alive: bytes = b""
    keep_alive_s: float = 5.0
    """How often that is sent. A device that must be polled has its request as `start` and `keep_alive`."""
    bluetooth: Bluetooth | None = None


def notice(text: str) -> Reading:
    """Something to tell the user."""
    return Reading("notice", text=text)
