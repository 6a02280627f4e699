"""The newest bytes of a stream, and its pace."""

from dataclasses import dataclass

# Enough for several beats of the fastest sensors, and little enough to be worked through in a moment.
KEPT_BYTES = 32_768

# Over less time than this, a pace says more about the host's reads than about the device.
SHORTEST_S = 2.0


@dataclass
class Capture:
    """`data` is only ever replaced, so any thread may read it."""

    data: bytes = b""
    _first_s: float | None = None
    _span_s: float = 0.0
    _count: int = 0

    def add(self, arrival_s: float, data: bytes) -> None:
        self.data = (self.data + data[-KEPT_BYTES:])[-KEPT_BYTES:]
        if self._first_s is None:
            self._first_s = arrival_s
        else:
            self._span_s = arrival_s - self._first_s
            self._count += len(data)

    @property
    def bytes_per_s(self) -> float | None:
        return self._count / self._span_s if self._span_s >= SHORTEST_S else None
