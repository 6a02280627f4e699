"""Sensors that exist only on Bluetooth: Polar's straps, and one with nothing but a heart rate."""

import math
import struct
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, ClassVar

from drivers.live.receiver import HEART_RATE, PMD_CONTROL, PMD_DATA
from drivers.protocols.devices import pmd
from tools.emulators.device import Device, Packet

# Where the straps' clocks start: far beyond what a float holds exactly, as on real ones.
EPOCH_NS = 787_345_891_707_592_206

ACCEL_PER_PACKET = 60

# So many deltas share one width in bits.
BLOCK = 16

# The control point's error codes.
BAD_RATE = 8
ALREADY = 6
WRONG_STATE = 12

Table = Sequence[Sequence[int]]


def heart_rate_packet(bpm: float, off_body: bool = False) -> Packet:
    """A measurement with one interval, from a strap that can sense contact."""
    flags = 0x14 if off_body else 0x16
    return HEART_RATE, struct.pack("<BBH", flags, round(bpm), round(1024 * 60 / max(30, bpm)))


def raw_payload(samples: Table, size: int) -> bytes:
    """Samples as signed values of `size` bytes."""
    return b"".join(value.to_bytes(size, "little", signed=True) for sample in samples for value in sample)


def delta_payload(samples: Table, size: int) -> bytes:
    """A reference sample, then blocks that are each as narrow as their differences allow."""
    deltas = [[new - old for old, new in zip(*pair, strict=True)] for pair in pairwise(samples)]
    payload = raw_payload(samples[:1], size)
    for start in range(0, len(deltas), BLOCK):
        block = deltas[start : start + BLOCK]
        flat = [delta for sample in block for delta in sample]
        bits = max(abs(delta) for delta in flat).bit_length() + 1
        packed = sum(delta % 2**bits << index * bits for index, delta in enumerate(flat))
        payload += bytes([bits, len(block)]) + packed.to_bytes(math.ceil(bits * len(flat) / 8), "little")
    return payload


class HeartRateStrap(Device):
    """Sends its own rate once a second, and no wave."""

    name = "HRM-Dual 4711"
    rate_hz = 1.0
    services = ("heart-rate", "battery")

    def encode(self, number: int, values: list[float]) -> Packet:
        return heart_rate_packet(self.heart_rate_bpm, self.faults.off_body)


class Verity(Device):
    """A Polar Verity Sense. Its x axis sways at 0.2 Hz by true time, so that a test can check alignment."""

    name = "Polar Sense 0A1B2C3D"
    rate_hz = 55.0
    per_packet = 42
    services = ("pmd", "heart-rate", "battery")
    streaming = False
    wave_type = pmd.PPG
    accel_rate_hz = 52
    features = bytes.fromhex("0f6e02")
    offers: ClassVar[dict[int, pmd.Settings]] = {
        pmd.PPG: {pmd.RATE: [55], pmd.RESOLUTION: [22], pmd.CHANNELS: [4]},
        pmd.ACC: {pmd.RATE: [52], pmd.RESOLUTION: [16], pmd.RANGE: [8], pmd.CHANNELS: [3]},
    }
    sdk_rates_hz: tuple[int, ...] = (28, 44, 55, 135, 176)
    accel_factor = 0.000244

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.running: set[int] = set()
        self.refusals: dict[int, int] = {}
        """The status with which to refuse to start a measurement."""
        self.sends_accel = True
        self._accel_sent = 0
        self._second = 0

    def hear(self, data: bytes) -> list[Packet]:
        super().hear(data)
        operation, measurement = data[:2]
        status, parameters = self._obey(operation, measurement, pmd.parse_settings(data[2:]))
        self.streaming = self.wave_type in self.running
        # Long answers come in two parts.
        parts = [parameters[:10], parameters[10:]] if len(parameters) > 12 else [parameters]
        header = bytes([pmd.RESPONSE, operation, measurement, status])
        return [(PMD_CONTROL, header + bytes([part is not parts[-1]]) + part) for part in parts]

    def end_streams(self) -> list[Packet]:
        """Stop unasked, and say so."""
        ended = self.running
        self.running = set()
        self.streaming = False
        return [(PMD_CONTROL, bytes([pmd.ENDED, *ended]))]

    def advance(self, seconds: float, *, linked: bool = True) -> list[Packet]:
        packets = super().advance(seconds, linked=linked)
        beside = []
        while self._accel_sent + ACCEL_PER_PACKET <= self._due / self.rate_hz * self.accel_rate_hz:
            if pmd.ACC in self.running and self.sends_accel and not self._happens(self.faults.loss):
                beside.append(self._accel_packet())
            self._accel_sent += ACCEL_PER_PACKET
        if int(self.time_s) > self._second and pmd.SDK_MODE not in self.running:
            beside.append(heart_rate_packet(self.heart_rate_bpm, self.faults.off_body))
        self._second = int(self.time_s)
        return packets + (beside if linked and not self.faults.silent else [])

    def encode(self, number: int, values: list[float]) -> Packet:
        stamp_s = (number + len(values)) / self.rate_hz
        return self._frame(self.wave_type, stamp_s, *self._pack_wave(values))

    def _pack_wave(self, values: list[float]) -> tuple[int, bytes]:
        return 0x80, delta_payload(self._light(values), 3)

    def _pack_accel(self, samples_mg: Table) -> tuple[int, bytes]:
        return 0x80, delta_payload(
            [[round(mg / 1000 / self.accel_factor) for mg in row] for row in samples_mg], 2
        )

    def _light(self, values: list[float]) -> Table:
        """Three LEDs whose light falls in systole, and an ambient channel that holds the sample's number."""
        first = self.made - len(values)
        return [
            [*(level - round(3000 * value) for level in (417_000, 353_000, -170_000)), (first + i) % 2**23]
            for i, value in enumerate(values)
        ]

    def _accel_packet(self) -> Packet:
        times_s = [(self._accel_sent + 1 + i) / self.accel_rate_hz for i in range(ACCEL_PER_PACKET)]
        samples_mg = [[round(20 * math.sin(0.4 * math.pi * time_s)), 0, 1000] for time_s in times_s]
        return self._frame(pmd.ACC, times_s[-1] + self._jump / self.rate_hz, *self._pack_accel(samples_mg))

    def _frame(self, measurement: int, stamp_s: float, frame_byte: int, payload: bytes) -> Packet:
        return PMD_DATA, struct.pack(
            "<BQB", measurement, EPOCH_NS + round(stamp_s * 1e9), frame_byte
        ) + payload

    def _offer(self, measurement: int, sdk_mode: bool) -> pmd.Settings:
        unlocked = {pmd.RATE: list(self.sdk_rates_hz)} if sdk_mode and measurement == pmd.PPG else {}
        return {**self.offers[measurement], **unlocked}  # type: ignore[dict-item]

    def _obey(self, operation: int, measurement: int, asked: pmd.Settings) -> tuple[int, bytes]:
        sdk_mode = pmd.SDK_MODE in self.running
        if operation in (pmd.GET_SETTINGS, pmd.GET_SDK_SETTINGS):
            return 0, pmd.pack_settings(self._offer(measurement, sdk_mode or operation != pmd.GET_SETTINGS))
        if (measurement in self.running) == (operation == pmd.START):
            return ALREADY, b""
        if measurement == pmd.SDK_MODE and self.running - {measurement}:
            return WRONG_STATE, b""
        if operation == pmd.STOP:
            self.running.remove(measurement)
            return 0, b""
        if measurement in self.refusals:
            return self.refusals[measurement], b""
        if measurement != pmd.SDK_MODE:
            offer = self._offer(measurement, sdk_mode)
            if asked.keys() != offer.keys() or any(
                len(v) != 1 or v[0] not in offer[k] for k, v in asked.items()
            ):
                return BAD_RATE, b""
            if sdk_mode and measurement == pmd.PPG:
                self.rate_hz = asked[pmd.RATE][0]
        self.running.add(measurement)
        return 0, pmd.pack_settings({pmd.FACTOR: [self.accel_factor]}) if measurement == pmd.ACC else b""


class OldVerity(Verity):
    """Firmware before 2.1, which lists 135 Hz and sends 55."""

    offers: ClassVar[dict[int, pmd.Settings]] = Verity.offers | {
        pmd.PPG: Verity.offers[pmd.PPG] | {pmd.RATE: [135]}
    }


class Polar360(Verity):
    """A Polar 360 or Loop. Frames are as long as the vendor's example; the status holds a sample's number."""

    name = "Polar 360 C6D7E8F9"
    rate_hz = 22.0
    per_packet = 84
    accel_rate_hz = 50
    offers: ClassVar[dict[int, pmd.Settings]] = {
        pmd.PPG: {pmd.RATE: [22], pmd.RESOLUTION: [24], pmd.CHANNELS: [2]},
        pmd.ACC: {pmd.RATE: [50], pmd.RESOLUTION: [16], pmd.RANGE: [8], pmd.CHANNELS: [3]},
    }
    sdk_rates_hz: tuple[int, ...] = (50,)
    frame_byte = 0x8D
    optical_channels = 2
    accel_factor = 1.0

    def hear(self, data: bytes) -> list[Packet]:
        was_streaming = self.streaming
        answers = super().hear(data)
        gains = self._frame(pmd.PPG, self.time_s, 0x0E, bytes(3))
        return answers + [gains] * (self.streaming and not was_streaming)

    def _pack_wave(self, values: list[float]) -> tuple[int, bytes]:
        rows = [
            [row[1] + 50_000 * n for n in range(self.optical_channels)] + [row[3]]
            for row in self._light(values)
        ]
        return self.frame_byte, delta_payload(rows, 3)

    def _pack_accel(self, samples_mg: Table) -> tuple[int, bytes]:
        return 0x81, delta_payload(samples_mg, 2)


class Vantage(Polar360):
    """A Polar Vantage V3 in an exercise's wait view, with SDK sharing on. Its true rate is not known."""

    name = "Polar Vantage V3 1A2B3C4D"
    per_packet = 6
    frame_byte = 0x8A
    optical_channels = 20
    features = bytes.fromhex("0f0600")


class RefusingVantage(Vantage):
    """The same in any other view."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.refusals[pmd.PPG] = WRONG_STATE


class Oh1(Verity):
    """A Polar OH1, which lists 130 Hz and sends 135, in raw frames."""

    name = "Polar OH1 4E5F6071"
    rate_hz = 135.0
    per_packet = 18
    accel_rate_hz = 50
    features = bytes.fromhex("0f0e00")
    offers: ClassVar[dict[int, pmd.Settings]] = {
        pmd.PPG: {pmd.RATE: [130], pmd.RESOLUTION: [22]},
        pmd.ACC: {pmd.RATE: [50], pmd.RESOLUTION: [16], pmd.RANGE: [8]},
    }

    def _pack_wave(self, values: list[float]) -> tuple[int, bytes]:
        return 0x00, raw_payload(self._light(values), 3)

    def _pack_accel(self, samples_mg: Table) -> tuple[int, bytes]:
        return 0x01, raw_payload(samples_mg, 2)


class H10(Oh1):
    """A Polar H10."""

    name = "Polar H10 8293A4B5"
    kind = "ecg"
    rate_hz = 130.0
    per_packet = 73
    wave_type = pmd.ECG
    features = bytes.fromhex("0f0500")
    offers: ClassVar[dict[int, pmd.Settings]] = {
        pmd.ECG: {pmd.RATE: [130], pmd.RESOLUTION: [14]},
        pmd.ACC: {pmd.RATE: [25, 50, 100, 200], pmd.RESOLUTION: [16], pmd.RANGE: [2, 4, 8]},
    }

    def _pack_wave(self, values: list[float]) -> tuple[int, bytes]:
        return 0x00, raw_payload([[round(1200 * value) - 250] for value in values], 3)


STRAPS: dict[str, type[Device]] = {
    "verity": Verity,
    "verity-old": OldVerity,
    "oh1": Oh1,
    "h10": H10,
    "polar360": Polar360,
    "vantage": Vantage,
    "vantage-refusing": RefusingVantage,
    "heart-rate": HeartRateStrap,
}
