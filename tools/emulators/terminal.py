"""A device on a pseudo-terminal, reached by a link that stays the same when it is plugged in again."""

import contextlib
import os
import random
import select
import tempfile
import termios
import tty
from pathlib import Path

from tools.emulators.device import Device
from tools.emulators.rig import Rig

# A port that takes nothing for this long has no reader, and the rest is dropped, as a wire would drop it.
FULL_S = 2.0


class TerminalRig(Rig):
    """With `strict_baud`, a port that is set to another speed than the device's gets noise. POSIX only."""

    def __init__(self, device: Device, *, strict_baud: bool = False) -> None:
        super().__init__(device)
        self._folder = tempfile.TemporaryDirectory(prefix="pulsesift-")
        self.path = Path(self._folder.name) / "port"
        self._strict_baud = strict_baud
        self._noise = random.Random(0)
        self._master: int | None = None
        self.plug()

    @property
    def spec(self) -> str:
        return f"serial:{self.path}{self.device.options}"

    def plug(self) -> None:
        if self._master is None:
            self._master, slave = os.openpty()
            tty.setraw(slave)
            os.set_blocking(self._master, False)
            self.path.symlink_to(os.ttyname(slave))
            os.close(slave)

    def unplug(self) -> None:
        if self._master is not None:
            self.path.unlink()
            os.close(self._master)
            self._master = None

    def close(self) -> None:
        self.unplug()
        self._folder.cleanup()

    @property
    def in_use(self) -> bool:
        """Whether a program has the port open."""
        if self._master is None:
            return False
        poll = select.poll()
        poll.register(self._master, select.POLLHUP)
        return not poll.poll(0)

    def advance(self, seconds: float) -> None:
        understood = self._is_at_our_speed()
        with contextlib.suppress(OSError):
            if self._master is not None and (command := os.read(self._master, 4096)) and understood:
                self.device.hear(command)
        data = b"".join(data for _, data in self.device.advance(seconds, linked=self.in_use))
        self.write(data if understood else self._noise.randbytes(len(data)))

    def write(self, data: bytes) -> None:
        """Send any bytes, waiting while the reader is behind."""
        rest = memoryview(data)
        while rest and self._master is not None and select.select([], [self._master], [], FULL_S)[1]:
            try:
                rest = rest[os.write(self._master, rest) :]
            except BlockingIOError:
                if not self.in_use:
                    return
            except OSError:
                return

    def _is_at_our_speed(self) -> bool:
        if not self._strict_baud or self._master is None:
            return True
        return bool(termios.tcgetattr(self._master)[4] == getattr(termios, f"B{self.device.baud}"))
