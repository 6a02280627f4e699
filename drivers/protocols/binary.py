"""A fixed frame that the user describes in the source's options."""

import math
import re
import struct
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from drivers.errors import InputError
from drivers.options import Options
from drivers.protocols.base import Decoded, Frame, Layout, Protocol
from drivers.protocols.checksums import CHECKSUMS, Checksum, Order
from drivers.protocols.framing import FramedDecoder, literal
from drivers.protocols.text import MAX_CHANNELS, named_layout

MAX_FRAME_BYTES = 4096

# Fields that number the frames. name: seconds a tick, or None for a counter
TICKS = {"counter": None, "time_ms": 1e-3, "time_us": 1e-6}
PADDING = "skip"

# The options that describe a frame.
FRAME_KEYS = ("sync", "fields", "samples", "order", "length", "checksum", "checksum_from", "checksum_order")

EXAMPLE = "for example sync=AA55,fields=counter:u8,pressure:i16,checksum=sum8"
TYPES = (*(f"{sign}{bits}" for bits in (8, 16, 24, 32, 64) for sign in "ui"), "f32", "f64")
_FIELD = re.compile(r"(\w+):([uis](?:8|16|24|32|64)|f32|f64)")


@dataclass(frozen=True)
class _Field:
    name: str
    code: str
    size: int

    def read(self, frame: bytes, at: int, order: Order) -> float:
        data = frame[at : at + self.size]
        if self.code != "f":
            return int.from_bytes(data, order, signed=self.code != "u")
        (value,) = struct.unpack("<>"[order == "big"] + "fd"[self.size == 8], data)
        return float(value) if math.isfinite(value) else math.nan


def _fields(text: str) -> list[_Field]:
    fields = []
    for part in re.split(r"[\s,;]+", text.strip()):
        match = _FIELD.fullmatch(part)
        if not match:
            raise InputError(f"fields: {part!r} is not NAME:TYPE with a type of {', '.join(TYPES)}")
        fields.append(_Field(match[1], match[2][0], int(match[2][1:]) // 8))
    names = [field.name for field in fields if field.name != PADDING]
    if len(set(names)) < len(names) or len(TICKS.keys() & names) > 1:
        raise InputError(f"fields: give each name once, and at most one of {', '.join(TICKS)}")
    if not 1 <= len(set(names) - TICKS.keys()) <= MAX_CHANNELS:
        raise InputError(f"fields: a frame needs 1 to {MAX_CHANNELS} channels; {EXAMPLE}")
    return fields


def _sync(text: str) -> bytes:
    try:
        sync = bytes.fromhex(re.sub(r"0[xX]|,", " ", text))
    except ValueError:
        sync = b""
    if not sync:
        raise InputError(f"sync={text} must be bytes in hex, such as AA55")
    return sync


def changed(options: Mapping[str, str], changes: Mapping[str, str]) -> dict[str, str]:
    """A source's options after these changes. A new `protocol` takes the old one's own options out."""
    own = (*FRAME_KEYS, "time", "time_unit") if "protocol" in changes else ()
    kept = {key: value for key, value in options.items() if key not in own}
    return {key: value for key, value in (kept | dict(changes)).items() if value}


def _order(options: Options, key: str) -> Order | None:
    orders: dict[str, Order] = {"little": "little", "big": "big"}
    return orders.get(options.text(key, orders) or "")


class BinaryDecoder(FramedDecoder):
    """Sync bytes, fields, any padding up to `length`, then the checksum."""

    def __init__(self, options: Options) -> None:
        sync = options.text("sync")
        described = options.text("fields")
        if sync is None or described is None:
            raise InputError(f"protocol=binary needs sync= and fields=; {EXAMPLE}")
        self.sync = _sync(sync)
        fields = _fields(described)
        self.order = _order(options, "order") or "little"
        name = options.text("checksum", CHECKSUMS) or "none"
        check_size = CHECKSUMS[name][0]
        samples = int(options.number("samples", 1, MAX_FRAME_BYTES) or 1)

        channels = [field for field in fields if field.name not in (*TICKS, PADDING)]
        first = fields.index(channels[0])
        last = fields.index(channels[-1]) + 1
        placed = []
        size = len(self.sync)
        for field in fields[:first] + fields[first:last] * samples + fields[last:]:
            placed.append((field, size))
            size += field.size
        self.fields_end = size
        size += check_size
        if size > MAX_FRAME_BYTES:
            raise InputError(f"fields: a frame may have {MAX_FRAME_BYTES} bytes, not {size}")
        self.length = int(options.number("length", size, MAX_FRAME_BYTES) or size)
        covered_from = int(options.number("checksum_from", 0, self.fields_end - 1) or 0)
        check_order = _order(options, "checksum_order") or Checksum.usual_order(name, self.order)
        self.checksum = Checksum(name, covered_from, check_order)
        self.spans = [("sync", len(self.sync)), *((field.name, field.size) for field, _ in placed)]
        """The name and the size of each part of a frame."""
        self.spans += [one for one in ((PADDING, self.length - size), ("checksum", check_size)) if one[1]]
        values = [place for place in placed if place[0] in channels]
        self._rows = [values[i : i + len(channels)] for i in range(0, len(values), len(channels))]
        self._tick = next((place for place in reversed(placed) if place[0].name in TICKS), None)

        tick = self._tick[0] if self._tick else None
        self._layout: Layout | None = named_layout(
            tuple(field.name for field in channels),
            tick_s=TICKS[tick.name] if tick else None,
            wrap=256**tick.size if tick and tick.code != "f" else None,
        )
        super().__init__(literal(self.sync), self.length, samples=samples, guarded=bool(check_size))

    def measure(self, data: bytes, start: int) -> int | None:
        end = start + self.length
        # With no checksum, only the next frame's sync shows that this one is whole.
        if len(data) < end + (0 if self._guarded else len(self.sync)):
            return None
        whole = self.checksum.holds(data[start:end]) if self._guarded else data.startswith(self.sync, end)
        return self.length if whole and data.startswith(self.sync, start) else 0

    def decode(self, frame: bytes) -> Iterator[Decoded]:
        if self._layout:
            yield self._layout
            self._layout = None
        rows = [[field.read(frame, at, self.order) for field, at in row] for row in self._rows]
        yield Frame(rows, self._tick[0].read(frame, self._tick[1], self.order) if self._tick else None)

    def flush(self) -> Iterable[Decoded]:
        last = [] if self._guarded else list(self.feed(self.sync))
        return [*last, *super().flush()]


BINARY = Protocol("binary", BinaryDecoder)
