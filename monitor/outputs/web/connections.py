"""The limit on connections, which could otherwise take the memory and the files that a recording needs."""

import socket
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

# A page has one or two. macOS gives a process 256 files in all.
MOST_CONNECTIONS = 128

# A page asks several times a second. A connection that has not shown the token for this long is dead,
# never reads, or is a stranger's.
IDLE_S = 15.0


@dataclass
class _Client:
    connection: socket.socket
    heard_at: float
    has_token: bool = False


class Connections:
    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._clients: dict[int, _Client] = {}

    def admit(self, connection: socket.socket) -> bool:
        """When it is full, the oldest without the token makes room. So strangers cannot keep a page out."""
        self.drop_idle()
        if len(self._clients) >= MOST_CONNECTIONS:
            stranger = next((number for number, one in self._clients.items() if not one.has_token), None)
            if stranger is None:
                return False
            self._drop(stranger)
        self._clients[connection.fileno()] = _Client(connection, self._clock())
        return True

    def trust(self, number: int) -> None:
        """The connection with this file number has shown the token."""
        if client := self._clients.get(number):
            client.heard_at = self._clock()
            client.has_token = True

    def drop_idle(self) -> None:
        """Also forget those that have closed."""
        now = self._clock()
        for number, client in list(self._clients.items()):
            if client.connection.fileno() < 0 or now - client.heard_at > IDLE_S:
                self._drop(number)

    def drop_all(self) -> None:
        for number in list(self._clients):
            self._drop(number)

    def _drop(self, number: int) -> None:
        # The event loop then sees the connection end, in whatever state it is, and closes it.
        with suppress(OSError):
            self._clients.pop(number).connection.shutdown(socket.SHUT_RDWR)
