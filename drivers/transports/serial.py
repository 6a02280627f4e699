"""A serial port, read in blocks on a thread of its own, and opened again when it goes away."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import serial

from drivers.errors import InputError
from drivers.live.device import DeviceSource
from drivers.live.receiver import PAUSE_S
from drivers.options import Options
from drivers.protocols.base import Protocol
from drivers.source import Link, host_clock
from drivers.transports.serial_baud import BaudSearch
from drivers.transports.serial_port import (
    PORT_ERRORS,
    close_port,
    explain,
    is_virtual,
    open_port,
    set_line,
)

# The port is read this often.
POLL_S = 0.02

# After a large block it is read again this soon, before its buffer fills.
HURRY_S = 0.001

# Half of what a terminal holds.
LARGE_BYTES = 2048

# All that a terminal holds.
BLOCK_BYTES = 4096

# On stopping, this many more blocks are read: all that the system can have kept, but no endless stream.
LAST_BLOCKS = 32


def open_serial(
    address: str, options: Options, rate_hz: float | None, clock: Callable[[], float] = host_clock
) -> "SerialSource":
    """The source `serial:PORT`."""
    if not address:
        raise InputError("serial: needs a port, as in serial:COM3; `pulsesift devices` lists them")
    source = SerialSource(address, options, rate_hz, clock)
    options.finish()
    return source


class SerialSource(DeviceSource):
    """A port that cannot be opened at the start is an error; one that goes away later is retried."""

    def __init__(
        self, address: str, options: Options, rate_hz: float | None, clock: Callable[[], float]
    ) -> None:
        super().__init__(f"serial:{address}", options, rate_hz, virtual=is_virtual(address), clock=clock)
        self._search = BaudSearch(options, self.receiver.stream.protocols)
        self._address = address
        self._line = self._search.line
        self._port: serial.Serial | None = None
        self._open_s: float | None = None
        self._byte_s = 0.0
        self._stopping = False
        self._deaf = False
        self._hunted = False
        self._wake = threading.Event()
        self._waiters: deque[threading.Event] = deque()
        self._thread = threading.Thread(target=self._run, name=f"serial {address}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping = True
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join()

    def link(self) -> Link:
        return replace(super().link(), baud=self.receiver.stream.baud)

    def watch(self) -> bool:
        """A sketch that has said "no finger" may be silent until there is one."""
        with self._decoding:
            receiver = self.receiver
            link = self.link()
            if (link.protocol, link.state, receiver.contact) != ("text", "connected", 0) or self._inbox:
                return super().watch()
            if not receiver.paused and self.host_s() - (receiver.heard_s or 0) > PAUSE_S:
                self.note("waiting")
            return False

    def catch_up(self) -> None:
        done = threading.Event()
        self._waiters.append(done)
        self._wake.set()
        while self._thread.is_alive() and not done.wait(POLL_S):
            pass

    def _run(self) -> None:
        try:
            while not self._stopping and not self.failed:
                self._wake.clear()
                waiters = len(self._waiters)
                count = self._turn()
                for _ in range(0 if count else waiters):
                    self._waiters.popleft().set()
                self._wake.wait(0 if self._waiters else HURRY_S if count >= LARGE_BYTES else POLL_S)
            self._finish()
        except Exception as error:
            self.fail(InputError(f"the driver failed with {error!r}; please report this"))
        finally:
            self._close()

    def _turn(self) -> int:
        """Do what is due; return how many bytes were read."""
        port = self._port or self._open()
        if port is None or self.full:
            return 0
        try:
            count = self._read(port)
            self._hunt(port)
            for command in self.commands():
                self._write(port, command)
        except PORT_ERRORS:
            self._open_s = self.lost("the port went away; waiting for it to be plugged in again")
            self._close()
            return 0
        if self.watch():
            # Opening the port resets most Arduino boards, which cures one that has hung.
            self.lost(self.link().detail)
            self._close()
        return count

    def _open(self) -> serial.Serial | None:
        if self._open_s is not None and self.host_s() < self._open_s:
            return None
        try:
            self._port = open_port(self._address, self._line)
        except Exception as error:  # Each of pyserial's URL handlers has failures of its own.
            if self._open_s is None:
                self.fail(InputError(explain(error, self._address)))
            else:
                self._open_s = self.lost(explain(error, self._address))
            return None
        self._open_s = self.host_s()
        self._search.restart(self._open_s)
        self.opened(str(self._line.baud))
        return self._port

    def _read(self, port: serial.Serial) -> int:
        data = port.read(BLOCK_BYTES)
        if data:
            self._byte_s = self.host_s()
            self.receive(data)
        return len(data)

    def _write(self, port: serial.Serial, command: bytes) -> None:
        try:
            port.write(command)
        except serial.SerialTimeoutException:
            # A device that does not read its commands may still be sending.
            if not self._deaf:
                self.tell("a command was not sent, or only in part, as the device does not read its port")
            self._deaf = True
        else:
            self._deaf = False
            self.receive(command, outgoing=True)

    def _hunt(self, port: serial.Serial) -> None:
        """While the port gives noise, listen at other speeds."""
        search = self._search
        now_s = self.host_s()
        if self.receiver.stream.recognised is None:
            if self._outbox:
                # The user's command, and its answer, must not go at a speed that is only being tried.
                search.rest(now_s)
            if search.step(now_s, self._byte_s, self.receiver.stream):
                self.give_up()
            self._hunted = search.line != search.usual
        elif self._hunted:
            self._hunted = False
            self.tell(f"found baud={self._line.baud} by listening; giving it saves the search")
        if search.line != self._line:
            self._line = search.line
            set_line(port, self._line)
            self.note("open", str(self._line.baud))

    def _adopt_options(self, options: Options, protocols: list[Protocol]) -> None:
        search = BaudSearch(options, protocols, self._line)
        options.finish()
        search.restart(self.host_s())
        self._search = search

    def _finish(self) -> None:
        if self._port:
            with contextlib.suppress(*PORT_ERRORS):
                for _ in range(LAST_BLOCKS):
                    if not self._read(self._port):
                        break
                for command in self.farewell():
                    self._write(self._port, command)
        if self._open_s is not None:
            self.note("closed")

    def _close(self) -> None:
        port = self._port
        self._port = None
        if port:
            close_port(port)
