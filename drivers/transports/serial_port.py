"""Open a port through pyserial, around its traps, and say why it will not open."""

import contextlib
import errno
import os
import re
import sys
from typing import NamedTuple

import serial

# What pyserial raises. termios.error is not an OSError.
PORT_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError, OverflowError, NotImplementedError)
if sys.platform != "win32":
    import termios

    PORT_ERRORS += (termios.error,)

WRITE_TIMEOUT_S = 1.0

# These give one byte a call unless they may wait. The others must not wait: if the port goes away during
# a read, pyserial drops what that read had gathered.
_QUEUED_SCHEMES = ("rfc2217://", "loop://", "cp2110://")
_QUEUED_TIMEOUT_S = 0.02

# Windows keeps only 4 kB by default.
_WINDOWS_BUFFER = 2**20

_JOIN_GROUP = (
    "join the group that owns it (sudo usermod -aG dialout $USER, or uucp on Arch), then log in again"
)


class Line(NamedTuple):
    """A port's speed and parity; there are always 8 data bits and 1 stop bit."""

    baud: int
    parity: str = "N"


def is_virtual(address: str) -> bool:
    """Whether a program, and not a wire with a speed of its own, may be at the other end."""
    if "://" in address:
        return True
    # Windows has no pseudo-terminals, and would open a port to resolve its name.
    return sys.platform != "win32" and bool(re.match(r"/dev/(pts/|ttys\d)", os.path.realpath(address)))


def open_port(address: str, line: Line) -> serial.Serial:
    """Raises one of `PORT_ERRORS`."""
    queued = address.lower().startswith(_QUEUED_SCHEMES)
    port = serial.serial_for_url(
        address,
        line.baud,
        timeout=_QUEUED_TIMEOUT_S if queued else 0,
        write_timeout=None if address.lower().startswith("rfc2217://") else WRITE_TIMEOUT_S,
        exclusive=True,
        do_not_open=True,
    )
    # Opening clears the input, and with it the first samples of a peer that sends as soon as it can.
    clearers = ("reset_input_buffer", "_reset_input_buffer")
    vars(port).update(dict.fromkeys(clearers, lambda: None))
    port.open()
    if sys.platform == "win32" and hasattr(port, "set_buffer_size"):
        port.set_buffer_size(_WINDOWS_BUFFER)
    set_line(port, line)
    return port


def set_line(port: serial.Serial, line: Line) -> None:
    """Change the speed as far as the port allows; a pseudo-terminal refuses a parity."""
    for key, value in (("parity", line.parity), ("baudrate", line.baud)):
        with contextlib.suppress(*PORT_ERRORS):
            port.apply_settings({key: value})


def close_port(port: serial.Serial) -> None:
    """Close it, whatever state it is in."""
    # pyserial leaves a socket open if the peer has reset it.
    connection = getattr(port, "_socket", None)
    with contextlib.suppress(*PORT_ERRORS):
        port.close()
    if connection:
        connection.close()


def explain(error: Exception, address: str) -> str:
    """The cause and the remedy of a failure to open."""
    text = str(error)
    number = getattr(error, "errno", None) or getattr(error.__context__, "errno", None)
    # On Windows pyserial has only text, and a port that is in use gives "access denied".
    if number in (errno.EAGAIN, errno.EBUSY) or (sys.platform == "win32" and "PermissionError" in text):
        return "the port is in use; close the other program, such as the Arduino serial monitor"
    if number in (errno.EACCES, errno.EPERM):
        remedy = _JOIN_GROUP if sys.platform == "linux" else "ask an administrator for it"
        return f"no permission to open the port; {remedy}"
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        return "there is no such port; plug the device in, and see `pulsesift devices` for its name"
    if number == errno.EISDIR or "Could not configure port" in text:
        return "this is not a serial port; see `pulsesift devices`, or name a file without serial:"
    if "://" in address and isinstance(error.__context__, OSError):
        return (
            f"cannot connect ({error.__context__}); check the host and port, and that the server is running"
        )
    if "://" in address:
        return f"the URL is not understood ({text}); it should look like socket://HOST:PORT"
    return f"the port cannot be opened ({text}); check the cable and baud="
