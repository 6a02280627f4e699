"""The wire format of Polar Measurement Data (PMD): control messages and data frames."""

import struct
from dataclasses import dataclass
from itertools import accumulate

# The types of measurement.
ECG = 0
PPG = 1
ACC = 2
PPI = 3
SDK_MODE = 9

# The operations on the control point.
GET_SETTINGS = 1
START = 2
STOP = 3
GET_SDK_SETTINGS = 4

# The types of setting.
RATE = 0
RESOLUTION = 1
RANGE = 2
CHANNELS = 4
FACTOR = 5

# The first byte of a message from the control point.
FEATURES = 0x0F
RESPONSE = 0xF0
ENDED = 0x01

# The bits of a byte that hold a type.
TYPE_MASK = 0x3F

# The flag of a frame of deltas.
COMPRESSED = 0x80

Settings = dict[int, list[float]]

_SETTING_FORMATS = {RATE: "<H", RESOLUTION: "<H", RANGE: "<H", 3: "<I", CHANNELS: "<B", FACTOR: "<f"}
_HEADER = struct.Struct("<BQB")
_INTERVAL = struct.Struct("<BHHB")

# (measurement, frame byte): (channels, bytes in a raw or a reference value)
_SHAPES = {
    (ECG, 0x00): (1, 3),
    (PPG, 0x00): (4, 3),
    (PPG, 0x80): (4, 3),
    (PPG, 0x87): (17, 3),
    (PPG, 0x88): (25, 3),
    (PPG, 0x8A): (21, 3),
    (PPG, 0x8D): (3, 3),
    (ACC, 0x00): (3, 1),
    (ACC, 0x01): (3, 2),
    (ACC, 0x02): (3, 3),
    (ACC, 0x80): (3, 2),
    (ACC, 0x81): (3, 2),
}
WIDEST_DELTA_BITS = 32

# These PPG frames hold gains or modes, and no samples.
_SAMPLELESS = {(PPG, frame_byte) for frame_byte in (0x04, 0x05, 0x06, 0x09, 0x0E)}


class UnknownFrameError(ValueError):
    """A frame of a type whose format is not known."""

    def __init__(self, measurement: int, frame_byte: int) -> None:
        name = {ECG: "ECG", PPG: "PPG", ACC: "acceleration"}.get(measurement, f"measurement {measurement}")
        super().__init__(f"{name} frames of type 0x{frame_byte:02X}")
        self.measurement = measurement


@dataclass(frozen=True)
class Response:
    """The answer to a command. With `more`, another part follows."""

    operation: int
    measurement: int
    status: int
    more: bool
    parameters: bytes


@dataclass(frozen=True)
class DataFrame:
    """Unscaled samples, the last of which was taken at `stamp_ns`."""

    measurement: int
    stamp_ns: int
    frame_byte: int
    samples: list[tuple[int, ...]]


def parse_features(data: bytes) -> set[int]:
    """The measurements that a read of the control point lists."""
    mask = int.from_bytes(data[1:3], "little") if data[:1] == bytes([FEATURES]) else 0
    return {bit for bit in range(16) if mask >> bit & 1}


def parse_response(data: bytes, begun: Response | None = None) -> Response | None:
    """A response, or `begun` with its next part; None for whatever else the control point says."""
    earlier = begun.parameters if begun and begun.more else b""
    if len(data) >= 4 and data[0] == RESPONSE:
        if begun and (begun.operation, begun.measurement) != (data[1], data[2] & TYPE_MASK):
            earlier = b""
        more, parameters = (any(data[4:5]), earlier + data[5:]) if data[3] == 0 else (False, b"")
        return Response(data[1], data[2] & TYPE_MASK, data[3], more, parameters)
    if begun and begun.more and data[:1] in (b"\0", b"\1"):
        # Polar's older libraries expect later parts to carry the flag alone.
        return Response(begun.operation, begun.measurement, 0, bool(data[0]), earlier + data[1:])
    return None


def parse_settings(data: bytes) -> Settings:
    """Each setting's values, up to the first one that is unknown or cut short."""
    settings: Settings = {}
    while len(data) >= 2 and data[0] in _SETTING_FORMATS:
        layout = _SETTING_FORMATS[data[0]]
        end = 2 + data[1] * struct.calcsize(layout)
        if end > len(data):
            break
        settings[data[0]] = [value for (value,) in struct.iter_unpack(layout, data[2:end])]
        data = data[end:]
    return settings


def pack_settings(settings: Settings) -> bytes:
    """The inverse of `parse_settings`."""
    return b"".join(
        bytes([key, len(values)]) + b"".join(struct.pack(_SETTING_FORMATS[key], value) for value in values)
        for key, values in settings.items()
    )


def parse_frame(data: bytes) -> DataFrame:
    """Raises ValueError for a frame that is cut short, and `UnknownFrameError`."""
    if len(data) <= _HEADER.size:
        raise ValueError("the frame has no samples")
    measurement, stamp_ns, frame_byte = _HEADER.unpack_from(data)
    measurement = measurement & TYPE_MASK
    payload = data[_HEADER.size :]
    if (measurement, frame_byte) == (PPI, 0) and len(payload) % _INTERVAL.size == 0:
        return DataFrame(measurement, stamp_ns, frame_byte, list(_INTERVAL.iter_unpack(payload)))
    if (measurement, frame_byte) in _SAMPLELESS:
        return DataFrame(measurement, stamp_ns, frame_byte, [])
    if (measurement, frame_byte) not in _SHAPES:
        raise UnknownFrameError(measurement, frame_byte)
    channels, size = _SHAPES[measurement, frame_byte]
    if frame_byte & COMPRESSED:
        values = _signed(payload, 8 * size, channels) + _deltas(payload[channels * size :], channels)
        samples = list(zip(*(accumulate(values[i::channels]) for i in range(channels)), strict=True))
    else:
        values = _signed(payload, 8 * size, -(-len(payload) // (channels * size)) * channels)
        samples = list(zip(*(values[i::channels] for i in range(channels)), strict=True))
    return DataFrame(measurement, stamp_ns, frame_byte, samples)


def _deltas(blocks: bytes, channels: int) -> list[int]:
    deltas: list[int] = []
    while blocks:
        if len(blocks) < 2 or blocks[0] > WIDEST_DELTA_BITS:
            raise ValueError("a block's header is cut short or damaged")
        bits = blocks[0]
        count = blocks[1] * channels
        deltas += _signed(blocks[2:], bits, count)
        blocks = blocks[2 + (bits * count + 7) // 8 :]
    return deltas


def _signed(data: bytes, bits: int, count: int) -> list[int]:
    """Two's-complement fields from the low end of `data`, read as one little-endian number."""
    if bits * count > 8 * len(data):
        raise ValueError("the frame is cut short")
    packed = int.from_bytes(data, "little")
    mask = (1 << bits) - 1
    sign = (1 << bits) >> 1
    return [((packed >> i * bits & mask) ^ sign) - sign for i in range(count)]
