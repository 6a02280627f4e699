"""A serial port, read in blocks on a thread of its own."""

import threading

import numpy as np
import serial

from drivers.errors import InputError
from drivers.live import LiveSource
from drivers.options import Options
from drivers.stream import Samples, StreamInfo


def open_serial(port: str, options: Options, rate_hz: float | None) -> LiveSource:
    """The source `serial:PORT`."""
    baud = options.number("baud", 50, 12_000_000) or 115200
    options.text("protocol", ("text",))
    options.finish()
    if rate_hz is None:
        raise InputError(f"serial:{port}: the sampling rate is unknown; add ,rate=HZ")
    return SerialSource(port, int(baud), rate_hz)


class SerialSource(LiveSource):
    """Lines that each hold one number."""

    def __init__(self, port: str, baud: int, rate_hz: float) -> None:
        super().__init__()
        self._port, self._baud, self._rate_hz = port, baud, rate_hz
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"serial {port}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        try:
            with serial.serial_for_url(self._port, self._baud, timeout=0.02) as port:
                self.publish(StreamInfo(("1",), self._rate_hz))
                count, rest = 0, b""
                while not self._stopping.is_set():
                    *lines, rest = (rest + port.read(65536)).split(b"\n")
                    if lines:
                        times = (count + np.arange(len(lines))) / self._rate_hz
                        self.publish(Samples(times, np.array([[float(line)] for line in lines])))
                        count += len(lines)
        except (OSError, ValueError) as error:
            self.fail(InputError(f"serial:{self._port}: {error}"))
