"""Oximeters that exist only on Bluetooth. They pack their frames without the drivers' help."""

import struct
from typing import Any

from drivers.live.receiver import STREAM
from tools.emulators.boards import BATTERY_PERCENT, SPO2_PERCENT, counts
from tools.emulators.device import Device, Packet


def _crc8(data: bytes) -> bytes:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (0x07 if crc & 0x80 else 0)) & 0xFF
    return bytes([crc])


def _crc8_maxim(data: bytes) -> bytes:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8C if crc & 1 else 0)
    return bytes([crc])


def pc60_frame(group: int, kind: int, data: bytes) -> bytes:
    """A frame of the PC-60FW family, in either direction."""
    body = bytes([0xAA, 0x55, group, len(data) + 2, kind]) + data
    return body + _crc8_maxim(body)


def ring_reply(data: bytes, status: int = 0) -> bytes:
    """A reply of the O2Ring family."""
    body = struct.pack("<BBBHH", 0x55, status, 255 - status, 0, len(data)) + data
    return body + _crc8(body)


class Pc60fw(Device):
    """A Wellue PC-60FW. With `streaming` off it sends its numbers and no wave."""

    name = "PC-60F_SN123456"
    rate_hz = 50.0
    per_packet = 5
    mtu = 23
    reporting = True
    battery_level = 3

    def advance(self, seconds: float, *, linked: bool = True) -> list[Packet]:
        before = int(self.time_s + 1e-6)
        packets = super().advance(seconds, linked=linked)
        if not (linked and self.reporting) or self.faults.silent:
            return packets
        off = self.faults.off_body
        numbers = (0, 0, 0, 0x02) if off else (SPO2_PERCENT, round(self.heart_rate_bpm), 87, 0)
        frames = (
            pc60_frame(0x0F, 0x01, struct.pack("<BHBBB", *numbers, self.battery_level << 6)),
            pc60_frame(0x0F, 0x21, bytes([2, 0, 0, 0])),
            pc60_frame(0xF0, 0x03, bytes([self.battery_level])),
        )
        return packets + [(STREAM, frame) for frame in frames] * (int(self.time_s + 1e-6) - before)

    def encode(self, number: int, values: list[float]) -> Packet:
        beat = round(self.rate_hz * 60 / max(30, self.heart_rate_bpm))
        samples = [counts(value, 127) | 0x80 * ((number + i) % beat == 0) for i, value in enumerate(values)]
        return STREAM, pc60_frame(0x0F, 0x02, bytes(samples))


class Pc60nw(Pc60fw):
    """A PC-60NW, which sends its numbers and its wave once each is enabled."""

    name = "PC-60NW_SN654321"
    services = ("fff0",)
    reporting = False
    streaming = False

    def advance(self, seconds: float, *, linked: bool = True) -> list[Packet]:
        self.reporting |= pc60_frame(0x0F, 0x84, b"\1") in self.heard
        self.streaming |= pc60_frame(0x0F, 0x85, b"\1") in self.heard
        return super().advance(seconds, linked=linked)


class O2Ring(Device):
    """A Wellue O2Ring. It answers each request with the samples since the last, and has none while off."""

    name = "O2Ring 4711"
    services = ("wellue",)
    rate_hz = 125.0
    mtu = 23
    REQUEST = bytes.fromhex("aa1be40000010000") + _crc8(bytes.fromhex("aa1be40000010000"))
    sends_wave = True
    streaming = False

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.requests = 0
        self._kept = b""

    def advance(self, seconds: float, *, linked: bool = True) -> list[Packet]:
        self.streaming = linked and self.requests > 0 and self.sends_wave and not self.faults.off_body
        self._kept += b"".join(data for _, data in super().advance(seconds, linked=linked))
        if not linked:
            self.dropped += len(self._kept)
            self._kept = b""
        return []

    def hear(self, data: bytes) -> list[Packet]:
        super().hear(data)
        if data != self.REQUEST or self.faults.silent:
            return []
        self.requests += 1
        samples = self._kept
        self._kept = b""
        worn = not self.faults.off_body
        numbers = (SPO2_PERCENT, round(self.heart_rate_bpm)) if worn else (255, 65535)
        report = struct.pack("<BHBBBB3xH", *numbers, BATTERY_PERCENT, 0, 25, worn, len(samples))
        return super()._transmit((STREAM, ring_reply(report + samples)), len(samples))

    def encode(self, number: int, values: list[float]) -> Packet:
        mark = {20: 156, 70: 246}.get(number % 100)
        return STREAM, bytes([mark or 200 - counts(values[0], 200)])

    def _transmit(self, packet: Packet, samples: int) -> list[Packet]:
        """The link's faults befall whole replies, and not the samples that wait for one."""
        return [packet]


class ChoiceMMed(Device):
    """Has Nordic UART's service with other characteristics, and frames that no decoder reads."""

    name = "MD300C208"
    services = ("choicemmed",)
    rate_hz = 24.0

    def encode(self, number: int, values: list[float]) -> Packet:
        return STREAM, bytes([1, counts(values[0], 100)])


OXIMETERS: dict[str, type[Device]] = {
    "pc60fw": Pc60fw,
    "pc60nw": Pc60nw,
    "o2ring": O2Ring,
    "choicemmed": ChoiceMMed,
}
