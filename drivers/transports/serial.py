"""A serial port, read in blocks on a thread of its own, and opened again when it goes away."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import serial

from drivers.device import DeviceSource
from drivers.errors import InputError
from drivers.options import Options
from drivers.receiver import PAUSE_S
from drivers.source import Link
from drivers.timing.host import host_clock
from drivers.transports.serial_port import (
    PORT_ERRORS,
    Line,
    close_port,
    explain,
    is_virtual,
    open_port,
    set_line,
)

# The port is read this often, and at once after a block this large; a terminal holds 4 kB.
POLL_S, HURRY_S, LARGE_BYTES, BLOCK_BYTES = 0.02, 0.001, 2048, 4096

# On stopping, this many more blocks are read: all that the system can have kept, but no endless stream.
LAST_BLOCKS = 32

# Without baud=, a port that gives noise is listened to at each of these for `DWELL_S`.
USUAL_BAUDS = (115200, 9600, 57600, 19200, 38400, 230400, 250000, 460800, 921600)
RARE_BAUDS = (74880, 500000, 1000000, 2000000, 4800)
DWELL_S = 1.5

# Noise for this long, and on every line that could be tried, means that the device will not be understood.
NOISE_S = 8.0

_PARITIES = {"none": "N", "odd": "O", "even": "E"}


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
        baud, parity = options.number("baud", 50, 12_000_000), options.text("parity", _PARITIES)
        protocols = self.receiver.stream.protocols
        lines = [Line(protocol.baud, protocol.parity) for protocol in protocols]
        # The generations of one device differ in speed, and the wrong one may well be silent.
        self._alternates = baud is None and len(lines) > 1
        if baud:
            lines = [next((line for line in lines if line.baud == baud), Line(int(baud)))]
        elif not protocols or protocols[0].name in ("text", "binary"):
            lines = [Line(usual) for usual in USUAL_BAUDS + RARE_BAUDS]
        self._lines = deque(Line(line.baud, _PARITIES.get(parity or "", line.parity)) for line in lines)
        self._address, self._usual_line = address, self._lines[0]
        self._port: serial.Serial | None = None
        self._open_s: float | None = None
        self._tuned_s = self._byte_s = 0.0
        self._noise_s: float | None = None
        self._stopping = self._deaf = self._hunted = False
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
            receiver, link = self.receiver, self.link()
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
            if self.receiver.stream.recognised is None:
                self._hunt(port)
            elif self._hunted:
                self._hunted = False
                self.tell(f"found baud={self._lines[0].baud} by listening; giving it saves the search")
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
            self._port = open_port(self._address, self._lines[0])
        except Exception as error:  # Each of pyserial's URL handlers has failures of its own.
            if self._open_s is None:
                self.fail(InputError(explain(error, self._address)))
            else:
                self._open_s = self.lost(explain(error, self._address))
            return None
        self._open_s = self._tuned_s = self.host_s()
        self.opened(str(self._lines[0].baud))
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
        now_s, stream = self.host_s(), self.receiver.stream
        if now_s - self._tuned_s < DWELL_S:
            return
        self._tuned_s = now_s
        # Some boards boot noisily and then take a while, so only noise that goes on counts.
        sending = now_s - self._byte_s < DWELL_S / 2
        noisy = sending and stream.hears_noise
        # A sketch that waits for a finger may write seldom, so a speed that gave a line of text is kept.
        settled = self._lines[0] == self._usual_line or stream.hears_text
        if not noisy and settled:
            self._noise_s = None
        elif self._noise_s is None:
            self._noise_s = now_s
        elif noisy and now_s - self._noise_s > max(NOISE_S, DWELL_S * len(self._lines)):
            self.fail(InputError(stream.complaint()))
        astray = not sending and (self._alternates or not settled)
        if (noisy or astray) and len(self._lines) > 1:
            self._hunted = True
            self._lines.rotate(-1)
            set_line(port, self._lines[0])
            self.note("open", str(self._lines[0].baud))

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
        port, self._port = self._port, None
        if port:
            close_port(port)
