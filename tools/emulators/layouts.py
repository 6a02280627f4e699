"""Boards with a binary frame drawn at random, for trying the frame builder."""

import random
import struct

import numpy as np

from drivers.live.receiver import STREAM
from drivers.protocols.checksums import CHECKSUMS, Order
from tools.emulators.device import Device, LinkFaults, Packet

# type: the converters that may stand behind it, as (the count at the wave's foot, the wave's height)
_SCALES: dict[str, list[tuple[float, float]]] = {
    "u8": [(40, 150), (10, 80)],
    "i8": [(-60, 120)],
    "u16": [(300, 400), (1500, 900), (30_000, 6000), (480, 70)],
    "i16": [(-400, 900), (-9000, 20_000), (200, 700)],
    "u24": [(110_000, 3000), (2_000_000, 400_000)],
    "i24": [(-30_000, 70_000), (-400_000, 9000)],
    "u32": [(120_000, 4000), (60_000_000, 3_000_000)],
    "i32": [(-2000, 5000), (-3_000_000, 8_000_000)],
    "f32": [(-0.4, 1.0), (75.0, 45.0), (1.2, 0.3)],
}
_SYNCS = (b"\xaa\x55", b"\xa5", b"\xff\xfe", b"\x7e", b"\x55\xaa\x01")


class RandomLayout(Device):
    """Sync, perhaps a length and a counter or a stamp, channels, perhaps a status byte, and a checksum.

    The first channel is the pulse. `sent` holds each sample as it was packed.
    """

    options = ""

    def __init__(self, seed: int, faults: LinkFaults | None = None) -> None:
        draw = random.Random(seed)
        self._draw = draw
        rate_hz = draw.choice((50, 100, 125, 200, 250))
        heart_rate_bpm = draw.uniform(50, 130)
        super().__init__(heart_rate_bpm=heart_rate_bpm, rate_hz=rate_hz, faults=faults, seed=seed)
        self.sync = draw.choice(_SYNCS) if draw.random() < 0.5 else draw.randbytes(draw.randint(1, 4))
        self.has_length = draw.random() < 0.3
        self.status = draw.choice((None, None, None, 0, 1, 97))
        self.counter_size = draw.choice((0, 1, 1, 1, 2, 2, 4))
        self.stamped = draw.random() < 0.15
        self.order: Order = draw.choice(("little", "big"))
        self.per_packet = draw.choice((1, 1, 1, 1, 2, 4, 5, 10))
        common = draw.choice(list(_SCALES))
        self.types = [common if draw.random() < 0.7 else draw.choice(list(_SCALES)) for _ in range(4)]
        del self.types[draw.choice((1, 1, 2, 2, 3, 4)) :]
        self._scales = [draw.choice(_SCALES[code]) for code in self.types]
        self._shapes = [0, *(draw.randrange(3) for _ in self.types[1:])]
        self.checksum = draw.choice(["none", "none", *CHECKSUMS])
        self._checked_from = draw.choice((0, len(self.sync)))
        self._first_count = draw.randrange(2**16)
        self._noise = draw.choice((0.001, 0.004, 0.015))
        self.sent: list[list[float]] = []

    def encode(self, number: int, values: list[float]) -> Packet:
        body = self._pack(number // self.per_packet + self._first_count, self.counter_size)
        body += self._pack(int(number * 1000 / self.rate_hz) + 7 * self._first_count, 4 * self.stamped)
        for index, value in enumerate(values):
            time_s = (number + index) / self.rate_hz
            self.sent.append([])
            for channel, (code, (foot, height)) in enumerate(zip(self.types, self._scales, strict=True)):
                # The pulse, breathing, or an accelerometer at rest.
                shape = (value, 0.5 + 0.4 * np.sin(1.6 * time_s + channel), self._draw.gauss(0.5, 0.02))
                level = shape[self._shapes[channel]] + self._draw.gauss(0, self._noise)
                body += self._number(code, foot + height * (min(1.2, max(-0.1, level)) * 0.8**channel))
        body += b"" if self.status is None else bytes([self.status])
        frame = self.sync + bytes([len(body)] * self.has_length) + body
        size, function = CHECKSUMS[self.checksum]
        order = "little" if self.checksum == "crc16-modbus" else self.order
        return STREAM, frame + function(frame[self._checked_from :]).to_bytes(size, order)

    def _number(self, code: str, value: float) -> bytes:
        if code == "f32":
            self.sent[-1].append(float(np.float32(value)))
            return struct.pack("<f" if self.order == "little" else ">f", value)
        self.sent[-1].append(round(value))
        return self._pack(round(value), int(code[1:]) // 8)

    def _pack(self, value: int, size: int) -> bytes:
        return (value % (1 << 8 * size)).to_bytes(size, self.order)
