"""The checksums that a `binary` frame may end in."""

import binascii
import operator
from collections.abc import Callable
from functools import reduce
from itertools import accumulate
from typing import Literal, NamedTuple

Order = Literal["little", "big"]


def _crc(polynomial: int, initial: int, *, reflected: bool) -> Callable[[bytes], int]:
    """A table-driven CRC: reflected and of any width, or plain and 8 bits wide."""
    table = []
    for value in range(256):
        for _ in range(8):
            if reflected:
                value = value >> 1 ^ (polynomial if value & 1 else 0)
            else:
                value = (value << 1 ^ (polynomial if value & 0x80 else 0)) & 0xFF
        table.append(value)
    return lambda data: reduce(lambda crc, byte: crc >> 8 ^ table[(crc ^ byte) & 0xFF], data, initial)


# name: (size in bytes, function)
CHECKSUMS: dict[str, tuple[int, Callable[[bytes], int]]] = {
    "none": (0, lambda data: 0),
    "sum8": (1, lambda data: sum(data) & 0xFF),
    "sum8-negated": (1, lambda data: -sum(data) & 0xFF),
    "sum8-inverted": (1, lambda data: ~sum(data) & 0xFF),
    "xor8": (1, lambda data: reduce(operator.xor, data, 0)),
    "sum16": (2, lambda data: sum(data) & 0xFFFF),
    "crc8": (1, _crc(0x07, 0, reflected=False)),
    "crc8-maxim": (1, _crc(0x8C, 0, reflected=True)),
    "crc8-sensirion": (1, _crc(0x31, 0xFF, reflected=False)),
    "fletcher8": (2, lambda data: sum(data) & 0xFF | (sum(accumulate(data)) & 0xFF) << 8),
    "crc16-arc": (2, _crc(0xA001, 0, reflected=True)),
    "crc16-kermit": (2, _crc(0x8408, 0, reflected=True)),
    "crc16-modbus": (2, _crc(0xA001, 0xFFFF, reflected=True)),
    "crc16-ccitt": (2, lambda data: binascii.crc_hqx(data, 0xFFFF)),
    "crc16-xmodem": (2, lambda data: binascii.crc_hqx(data, 0)),
    "crc32": (4, binascii.crc32),
}


class Checksum(NamedTuple):
    """One of those, over a frame from its byte `first` on."""

    name: str = "none"
    first: int = 0
    order: Order = "little"

    @staticmethod
    def usual_order(name: str, data_order: Order) -> Order:
        """Modbus and u-blox send the low byte first, whatever their data do."""
        return "little" if name in ("crc16-modbus", "fletcher8") or CHECKSUMS[name][0] < 2 else data_order

    @property
    def size(self) -> int:
        return CHECKSUMS[self.name][0]

    def holds(self, frame: bytes) -> bool:
        """Whether the frame ends in it."""
        size, function = CHECKSUMS[self.name]
        end = len(frame) - size
        return function(frame[self.first : end]) == int.from_bytes(frame[end:], self.order)
