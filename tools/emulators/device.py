"""What every emulated sensor has: a patient, a clock of its own, and a link that misbehaves on request."""

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from drivers.simulator import Patient, Simulator
from drivers.stream import Floats

Wave = Callable[[Floats], Floats]
"""From true times in seconds, asked for in rising order, to values of about 0 to 1."""

Packet = tuple[str, bytes]
"""A route of `drivers.live.receiver`, and its bytes."""

_WAVE_RATE_HZ = 500


@dataclass
class LinkFaults:
    """May be changed at any time. The first four are chances for each packet."""

    loss: float = 0.0
    repeat: float = 0.0
    corrupt: float = 0.0
    """One bit is flipped."""
    garbage: float = 0.0
    """Random bytes come before the packet."""
    drift: float = 0.0
    """The share by which the device's clock runs fast."""
    silent: bool = False
    """Every packet is lost."""
    off_body: bool = False
    """No finger or skin is on it. Only devices that can sense that take notice."""


def pulse_wave(heart_rate_bpm: float, kind: str, seed: int) -> Wave:
    """The simulator's patient."""
    simulator = Simulator(Patient(heart_rate=heart_rate_bpm), kind=kind, rate_hz=_WAVE_RATE_HZ, seed=seed)
    opening = simulator.seconds(4)
    low = opening.min()
    size = np.ptp(opening)
    known = opening
    start = 0

    def wave(times_s: Floats) -> Floats:
        nonlocal known, start
        places = times_s * _WAVE_RATE_HZ
        while start + len(known) <= places[-1] + 1:
            known = np.concatenate([known, simulator.seconds(1)])
        used = max(0, int(places[0]) - start)
        known = known[used:]
        start += used
        values: Floats = (np.interp(places - start, np.arange(len(known)), known) - low) / size
        return values

    return wave


class Device(ABC):
    """Does no I/O: `advance` gives the packets of the next stretch of time, `hear` takes commands.

    `made` counts the samples in whole packets since the device first streamed, and `dropped` those among
    them that were not sent: through `loss`, `silent`, a link that was down or a stream that was stopped.
    """

    kind = "ppg"
    rate_hz = 100.0
    baud = 115200
    per_packet = 1
    streaming = True
    options = ""
    """What the source string needs beyond the port or the name."""

    # On Bluetooth. The services are keys of `peripheral.SERVICES`.
    name = "Pulse UART"
    mtu = 247
    services: tuple[str, ...] = ("uart",)

    def __init__(
        self,
        *,
        heart_rate_bpm: float = 72.0,
        rate_hz: float | None = None,
        faults: LinkFaults | None = None,
        wave: Wave | None = None,
        seed: int = 0,
    ) -> None:
        self.heart_rate_bpm = heart_rate_bpm
        self.rate_hz = rate_hz or self.rate_hz
        self.faults = faults or LinkFaults()
        self.heard = bytearray()
        self.made = 0
        self.dropped = 0
        self.time_s = 0.0
        self._wave = wave or pulse_wave(heart_rate_bpm, self.kind, seed)
        self._random = random.Random(seed)
        self._due = 0.0
        self._jump = 0
        self._unsent: list[float] = []
        self._taken = 0

    @abstractmethod
    def encode(self, number: int, values: list[float]) -> Packet:
        """The packet of `per_packet` samples, the first of which has this number on the device's clock."""

    def hear(self, data: bytes) -> list[Packet]:
        """Take bytes from the host; return the answers."""
        self.heard += data
        del self.heard[:-4096]
        return []

    def jump_clock(self, seconds: float | None = None) -> None:
        """Move the stamps and counters; with no argument, back to zero, as a reset does."""
        self._jump = (
            len(self._unsent) - self._taken if seconds is None else self._jump + round(seconds * self.rate_hz)
        )

    def advance(self, seconds: float, *, linked: bool = True) -> list[Packet]:
        """Let true time pass."""
        pace_hz = self.rate_hz * (1 + self.faults.drift)
        self._due += seconds * pace_hz
        self.time_s += seconds
        count = math.floor(self._due + 1e-6) - self._taken
        if count > 0:
            ages_s = (self._due - 1 - self._taken - np.arange(count)) / pace_hz
            self._unsent += self._wave(self.time_s - ages_s).tolist()
            self._taken += count
        first = self._taken - len(self._unsent)
        whole = len(self._unsent) // self.per_packet * self.per_packet
        packets: list[Packet] = []
        for at in range(0, whole if self.streaming or self.made else 0, self.per_packet):
            self.made += self.per_packet
            if not (linked and self.streaming) or self.faults.silent:
                self.dropped += self.per_packet
            else:
                packet = self.encode(first + at + self._jump, self._unsent[at : at + self.per_packet])
                packets += self._transmit(packet, self.per_packet)
        del self._unsent[:whole]
        return packets

    def _happens(self, chance: float) -> bool:
        return chance > 0 and self._random.random() < chance

    def _transmit(self, packet: Packet, samples: int) -> list[Packet]:
        """What the link's faults leave of a packet."""
        (route, data) = packet
        faults = self.faults
        packets = []
        if self._happens(faults.loss):
            self.dropped += samples
            return []
        if self._happens(faults.garbage):
            packets.append((route, self._random.randbytes(self._random.randint(1, 40))))
        if self._happens(faults.corrupt):
            at = self._random.randrange(len(data))
            data = data[:at] + bytes([data[at] ^ 1 << self._random.randrange(8)]) + data[at + 1 :]
        return packets + [(route, data)] * (2 if self._happens(faults.repeat) else 1)
