"""Read 8 channels at 1 kHz from a pseudo-terminal: is any sample lost, and how much CPU does it take?"""

import argparse
import contextlib
import math
import multiprocessing
import os
import struct
import sys
import time
import tty
from collections.abc import Callable

import numpy as np

from drivers.stream import Samples
from monitor.engine.session import POLL_S
from monitor.engine.sources import open_sources

RATE_HZ = 1000
CHANNELS = 8

# The share of one core that reading may take.
MOST_CPU = 0.10


def _values(number: int) -> list[int]:
    """Seven waves, then the sample's number, so that a loss shows."""
    return [*(round(2000 + 900 * math.sin(number / 130 + lag)) for lag in range(CHANNELS - 1)), number]


def _binary(number: int) -> bytes:
    body = struct.pack("<2sB7HI", b"\xaa\x55", number % 256, *_values(number))
    return body + bytes([sum(body) % 256])


_FIELDS = ",".join(f"c{index}:u16" for index in range(CHANNELS - 1))
FORMS: dict[str, tuple[str, Callable[[int], bytes]]] = {
    "bare text": ("", lambda number: f"{','.join(map(str, _values(number)))}\r\n".encode()),
    "labelled text": (
        "",
        lambda number: f"{','.join(f'c{i}:{value}' for i, value in enumerate(_values(number)))}\r\n".encode(),
    ),
    "binary": (f",sync=AA55,fields=counter:u8,{_FIELDS},number:u32,checksum=sum8", _binary),
}


def _write(master: int, frames: list[bytes]) -> None:
    """Like a wire, it does not wait for the reader: what the port cannot take is lost."""
    os.set_blocking(master, False)
    began = time.monotonic()
    sent = 0
    while sent < len(frames):
        time.sleep(1 / RATE_HZ)
        due = int((time.monotonic() - began) * RATE_HZ)
        with contextlib.suppress(BlockingIOError):
            os.write(master, b"".join(frames[sent:due]))
        sent = due


def measure(options: str, encode: Callable[[int], bytes], seconds: int) -> tuple[int, float, float]:
    """Samples lost, this process's share of a core, and the measured rate. The writer is another process."""
    master, slave = os.openpty()
    tty.setraw(slave)
    frames = [encode(number) for number in range(seconds * RATE_HZ)]
    writer = multiprocessing.get_context("fork").Process(target=_write, args=(master, frames))
    source = open_sources(f"serial:{os.ttyname(slave)},rate={RATE_HZ}{options}")[0].source
    numbers = [np.empty(0)]

    def read() -> None:
        numbers.extend(item.values[:, -1] for item in source.read() if isinstance(item, Samples))

    writer.start()
    began = time.monotonic()
    began_cpu = time.process_time()
    source.start()
    while writer.is_alive():
        time.sleep(POLL_S)
        read()
    share = (time.process_time() - began_cpu) / (time.monotonic() - began)
    source.stop()
    read()
    os.close(master)
    os.close(slave)
    lost = len(np.setdiff1d(np.arange(len(frames)), np.concatenate(numbers)))
    return lost, share, source.link().measured_rate_hz or math.nan


def main() -> int:
    """Returns 1 if a sample was lost or reading took a tenth of a core."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=20, help="for each form")
    seconds = parser.parse_args().seconds
    passed = True
    print(f"{CHANNELS} channels at {RATE_HZ} Hz for {seconds} s: reading, decoding, timing and hand-over")
    for name, (options, encode) in FORMS.items():
        lost, share, rate_hz = measure(options, encode, seconds)
        print(
            f"{name:14} {lost} of {seconds * RATE_HZ} lost, {share:.1%} of a core, {rate_hz:.1f} Hz measured"
        )
        passed &= lost == 0 and share < MOST_CPU
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
