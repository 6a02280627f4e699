"""Simulated patients that print their samples to loopback sockets, on a known schedule."""

import socket
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing import get_context
from select import select
from typing import Any

from drivers.simulator import Patient, Simulator

RATE_HZ = 100


@dataclass(frozen=True)
class Sent:
    """Sample n was due at `began_at + n / RATE_HZ` by `time.time()`."""

    began_at: float
    samples: int


class WiredPatients:
    """They run in a process of their own, so that their work is not counted as the monitor's."""

    def __init__(self, count: int) -> None:
        context = get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(count, far_end), daemon=True)
        self._process.start()
        self.sources = [
            f"serial:socket://127.0.0.1:{port},protocol=text,rate={RATE_HZ},label=Bed {number}"
            for number, port in enumerate(self._pipe.recv(), 1)
        ]

    def fall_silent(self) -> list[Sent]:
        """Stop sending, and say what each patient that was connected has sent."""
        self._pipe.send("stop")
        sent: list[Sent] = self._pipe.recv()
        return sent

    def close(self) -> None:
        self._process.kill()
        self._process.join()


def _lines(number: int) -> Iterator[bytes]:
    # An uneven pulse changes the number on screen in most seconds, which is when its delay can be seen.
    simulator = Simulator(Patient(heart_rate=66 + 2 * number, variability=0.08), rate_hz=RATE_HZ, seed=number)
    while True:
        for value in simulator.seconds(1):
            yield b"%.1f\n" % value


def _serve(count: int, pipe: Any) -> None:
    servers = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    pipe.send([server.getsockname()[1] for server in servers])
    links: dict[int, tuple[socket.socket, Iterator[bytes]]] = {}
    sent: dict[int, Sent] = {}
    while not pipe.poll():
        for server in select(servers, [], [], 0.5 / RATE_HZ)[0]:
            number = servers.index(server)
            link = server.accept()[0]
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # pyserial empties its input as it opens a port.
            links[number] = (link, _lines(number))
            sent[number] = Sent(time.time() + 0.5, 0)
        for number, (link, lines) in links.items():
            due = int((time.time() - sent[number].began_at) * RATE_HZ + 1)
            if due > sent[number].samples:
                # The monitor may close first. What it misses still counts as sent.
                with suppress(ConnectionError):
                    link.sendall(b"".join(next(lines) for _ in range(due - sent[number].samples)))
                sent[number] = Sent(sent[number].began_at, due)
    pipe.recv()
    pipe.send([sent[number] for number in sorted(sent)])
    pipe.recv()
