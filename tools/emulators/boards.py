"""Sensors that send a stream of bytes. They pack their frames without the drivers' help."""

import binascii
import struct

from drivers.live.receiver import STREAM
from tools.emulators.device import Device, Packet

# What every emulated oximeter reports.
SPO2_PERCENT = 97
BATTERY_PERCENT = 80


def counts(value: float, top: int) -> int:
    """A converter's reading, from 1 to `top`, with room for the wave to wander."""
    return min(top, max(1, round(top * (0.2 + 0.6 * value))))


class PlainText(Device):
    """An Arduino that prints one number a line."""

    form = "{value}\r\n"

    def encode(self, number: int, values: list[float]) -> Packet:
        bpm = round(self.heart_rate_bpm)
        fields = {"value": counts(values[0], 1023), "ms": int(number * 1000 / self.rate_hz) % 2**32}
        return STREAM, self.form.format(**fields, bpm=bpm, ibi=60_000 // max(30, bpm)).encode()


class StampedText(PlainText):
    """Lines of labelled values, led by `millis()`."""

    form = "time_ms:{ms},pressure:{value}\r\n"
    kind = "pressure"


class Teleplot(PlainText):
    """Teleplot's lines, with stamps and a unit."""

    form = ">ppg:{ms}:{value}§counts\n"


class PulseSensor(PlainText):
    """PulseSensor Playground's output for the serial plotter."""

    form = "{bpm},{ibi},{value}\r\n"
    rate_hz = 50.0


class Binary(Device):
    """A pressure board whose frames carry the sample's number, so that a test can account for each."""

    kind = "pressure"
    rate_hz = 200.0
    options = (
        ",protocol=binary,sync=AA55,fields=counter:u16,pressure:u16,number:u32,order=big,"
        "checksum=crc16-ccitt,scale=0.05,unit=mmHg"
    )

    def encode(self, number: int, values: list[float]) -> Packet:
        body = struct.pack(">2sHHI", b"\xaa\x55", number % 2**16, counts(values[0], 4095), self.made - 1)
        return STREAM, body + binascii.crc_hqx(body, 0xFFFF).to_bytes(2, "big")


class _Commanded(Device):
    """Silent until it is started."""

    START = b""
    STOP = b""

    def advance(self, seconds: float, *, linked: bool = True) -> list[Packet]:
        self.streaming = self.heard.rfind(self.START) > self.heard.rfind(self.STOP)
        return super().advance(seconds, linked=linked)


class Huake(_Commanded):
    """An HK-2000C. Its true rate is not known."""

    kind = "pressure"
    rate_hz = 200.0
    options = ",protocol=huake"
    START = bytes.fromhex("ffca03a3a0")
    STOP = bytes.fromhex("ffca03a4a1")

    def encode(self, number: int, values: list[float]) -> Packet:
        high, low = divmod(counts(values[0], 1023), 256)
        return STREAM, bytes([0xFF, 0xCA, 5, (5 + 0xA0 + high + low) % 256, 0xA0, high, low])


class Bci(Device):
    """A BerryMed oximeter with five-byte packets."""

    OFF_BODY = bytes([0x8F, 0, 0x50, 0x7F, 0x7F])

    def encode(self, number: int, values: list[float]) -> Packet:
        bpm = round(self.heart_rate_bpm)
        worn = bytes([0x85, counts(values[0], 100), 5 | bpm >> 7 << 6, bpm & 0x7F, SPO2_PERCENT])
        return STREAM, self.OFF_BODY if self.faults.off_body else worn


class Cms50Old(Bci):
    """A CMS50D+ of the old generation."""

    rate_hz = 60.0
    baud = 19200
    options = ",protocol=cms50"
    OFF_BODY = bytes([0x90, 0, 0, 0, 0])


class Cms50New(_Commanded):
    """A CMS50D+ of the new generation, which stops after 30 s without a command."""

    rate_hz = 60.0
    options = ",protocol=cms50"
    START, STOP = (bytes([0x7D, 0x81, code]) + b"\x80" * 6 for code in (0xA1, 0xA2))
    _heard_s = 0.0

    def hear(self, data: bytes) -> list[Packet]:
        self._heard_s = self.time_s
        if b"\x7d\x81\xaf" in data and self.streaming:
            data = self.START + data
        return super().hear(data)

    def advance(self, seconds: float, *, linked: bool = True) -> list[Packet]:
        if self.time_s - self._heard_s > 30:
            self.heard.clear()
        return super().advance(seconds, linked=linked)

    def encode(self, number: int, values: list[float]) -> Packet:
        status = 0x80 if self.faults.off_body else 5
        body = [status, counts(values[0], 127), 0x15, round(self.heart_rate_bpm), SPO2_PERCENT, 0xFF, 0xFF]
        high_bits = sum(byte >> 7 << index for index, byte in enumerate(body))
        return STREAM, bytes([1, *(byte | 0x80 for byte in (high_bits, *body))])


class Berry(Device):
    """A BerryMed oximeter with 20-byte packets."""

    def encode(self, number: int, values: list[float]) -> Packet:
        bpm = round(self.heart_rate_bpm)
        beat = number % round(self.rate_hz * 60 / max(30, bpm)) == 0
        status = 2 if self.faults.off_body else 8 * beat
        body = b"\xff\xaa" + bytes([number % 256, status, SPO2_PERCENT, SPO2_PERCENT, bpm, bpm])
        body += struct.pack("<HBBB", 12_000 // max(30, bpm), 50, 50, counts(values[0], 100))
        body += struct.pack("<iBB", 90_000 - counts(values[0], 4000), BATTERY_PERCENT, round(self.rate_hz))
        return STREAM, body + bytes([sum(body) % 256])


BOARDS: dict[str, type[Device]] = {
    "text": PlainText,
    "stamped": StampedText,
    "teleplot": Teleplot,
    "pulsesensor": PulseSensor,
    "binary": Binary,
    "huake": Huake,
    "bci": Bci,
    "berry": Berry,
    "cms50-old": Cms50Old,
    "cms50-new": Cms50New,
}
