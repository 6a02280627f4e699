"""Cut a stream of bytes into frames, and find them again after damage."""

import re
from abc import abstractmethod
from collections.abc import Iterable, Iterator

from drivers.protocols.base import Damage, Decoded, Decoder

# Endless garbage is counted as one corrupt frame for this many bytes.
GARBAGE_BLOCK = 4096

# A longer stretch of damage may as well be noise between frames, so it is not taken for lost samples.
MOST_FRAMES_INFERRED = 3


class FramedDecoder(Decoder):
    """Base of protocols whose frames begin with a mark.

    `size` and `samples` are those of the usual frame. Without a checksum (`guarded=False`) a frame found
    after damage counts only if a valid one follows, since noise often looks like a single frame.
    """

    def __init__(self, mark: bytes, size: int, *, samples: int = 1, guarded: bool = True) -> None:
        self._mark = re.compile(mark)
        self._size = size
        self._samples = samples
        self._guarded = guarded
        self._buffer = b""
        self._skipped = 0
        self._all_skipped = 0
        self._locked = False

    @property
    def rejected(self) -> int:
        """How many frames' worth of bytes have been no valid frame."""
        return self._all_skipped // self._size

    @abstractmethod
    def measure(self, data: bytes, start: int) -> int | None:
        """The size of the frame at a mark; 0 if it is none, None if that cannot be told yet."""

    @abstractmethod
    def decode(self, frame: bytes) -> Iterable[Decoded]:
        """What a valid frame holds."""

    def feed(self, data: bytes) -> Iterator[Decoded]:
        data = self._buffer + data
        at = 0
        while at < len(data):
            mark = self._mark.search(data, at)
            start = mark.start() if mark else len(data)
            if start > at:
                yield from self._skip(start - at)
                at = start
                continue
            size = self._confirmed(data, at)
            if size is None:
                break
            if size == 0:
                yield from self._skip(1)
                at += 1
                continue
            if self._skipped:
                yield self._damage()
            self._locked = True
            yield from self.decode(data[at : at + size])
            at += size
        self._buffer = data[at:]

    def flush(self) -> Iterable[Decoded]:
        self._buffer = b""
        self._skipped = 0
        self._locked = False
        return ()

    def _confirmed(self, data: bytes, start: int) -> int | None:
        size = self.measure(data, start)
        if not size or self._guarded or not self._skipped:
            return size
        if start + size == len(data):
            return None
        following = self.measure(data, start + size) if self._mark.match(data, start + size) else 0
        return following and size

    def _skip(self, count: int) -> Iterator[Damage]:
        self._skipped += count
        self._all_skipped += count
        while self._skipped > GARBAGE_BLOCK:
            self._skipped -= GARBAGE_BLOCK
            yield Damage()

    def _damage(self) -> Damage:
        skipped = self._skipped
        self._skipped = 0
        if not self._locked and skipped < self._size:
            # The port was opened in the middle of a frame.
            return Damage(0)
        frames = max(1, round(skipped / self._size))
        whole = self._locked and frames <= MOST_FRAMES_INFERRED and abs(skipped - frames * self._size) <= 1
        return Damage(frames, frames * self._samples if whole else 0)


def literal(mark: bytes) -> bytes:
    """A pattern for the first byte of `mark`; `measure` checks the rest, which may not have come yet."""
    return re.escape(mark[:1])
