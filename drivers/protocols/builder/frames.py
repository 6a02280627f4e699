"""Find the frames in a capture: their length, where they start, and the checksum that they end in."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from drivers.protocols.binary import MAX_FRAME_BYTES
from drivers.protocols.checksums import CHECKSUMS, Checksum

Bytes = NDArray[np.uint8]
Places = NDArray[np.intp]

# A capture has frames if there are this many.
FEWEST_FRAMES = 10

# They must fill this share of it.
LEAST_COVERAGE = 0.5

# Lengths whose frames cover the capture within this share of the best are all considered.
COVERAGE_MARGIN = 0.02

# How many of the commonest marks of each size are tried.
MARKS_TRIED = 64

# How many of them all are followed through the capture.
MARKS_FOLLOWED = 12

# A checksum is the frames' own if this share of them pass.
LEAST_PASSING = 0.7

# It is given up early once so many more frames have failed than passed.
FAILS_ALLOWED = 4

# A checksum leaves out at most this many bytes at the start.
LONGEST_HEADER = 12

# A lower byte is as likely a length, a type or a number's top byte as a part of the sync.
LOWEST_SYNC = 0x20
USUAL_SYNC = b"\xaa\x55\xa5\x5a\x7e\xfe\xfa\xff"


@dataclass(frozen=True)
class Framing:
    """Enough of a frame's description to tell frames from what comes between them, such as a reply."""

    sync: bytes
    length: int
    checksum: Checksum

    def cut(self, data: bytes) -> tuple[list[tuple[bytes, bool]], bytes]:
        """The pieces, each with whether it is a frame, and the rest that cannot be told yet."""
        pieces: list[tuple[bytes, bool]] = []
        done = 0
        at = 0
        # Without a checksum, a frame that follows no other must be followed by one.
        while (at := data.find(self.sync, at)) >= 0 and (end := at + self.length) <= len(data):
            sure = self.checksum.size or at == done or self.sync.startswith(data[end : end + len(self.sync)])
            if sure and self.checksum.holds(data[at:end]):
                pieces += [(data[done:at], False), (data[at:end], True)]
                done = end
                at = end
            else:
                at += 1
        if at < 0:
            begun = (size for size in range(len(self.sync)) if data[done:].endswith(self.sync[:size]))
            at = len(data) - max(begun)
        return [piece for piece in (*pieces, (data[done:at], False)) if piece[0]], data[at:]


@dataclass(frozen=True, eq=False)
class FoundFrames:
    """Rows of bytes `[frame, byte]` that begin with the sync. With a checksum, those that pass it."""

    rows: Bytes
    coverage: float
    checksum: Checksum

    @property
    def framing(self) -> Framing:
        usual = np.median(self.rows[:, :2], axis=0).astype(np.uint8).tobytes()
        return Framing(usual[: 1 + int(constant_columns(self.rows)[1])], self.rows.shape[1], self.checksum)

    @property
    def has_counter(self) -> bool:
        return bool(((np.diff(self.rows, axis=0) == 1).mean(axis=0) > 0.8).any())

    @property
    def certain(self) -> bool:
        """Bytes that are heard at the wrong speed repeat too, but they neither count nor add up."""
        return bool(self.checksum.size) or self.has_counter

    def looks_like(self, other: "FoundFrames") -> bool:
        """Whether both have one length and one first byte, and not such as any wrong speed may give."""
        length = self.rows.shape[1]
        first = self.rows[0, 0]
        return (
            length > 2
            and first not in (0, 0x80, 0xFF)
            and (length, first) == (other.rows.shape[1], other.rows[0, 0])
        )


def find_frames(data: bytes) -> FoundFrames | None:
    """The frames of one length that make up most of the capture, if there are such."""
    stream = np.frombuffer(data, np.uint8)
    found = [(*_follow(marks, length, len(data)), length) for marks, length in _recurring_marks(stream)]
    enough = max(LEAST_COVERAGE, max((coverage for _, coverage, _ in found), default=0) - COVERAGE_MARGIN)
    if not (good := [one for one in found if one[1] >= enough]):
        return None
    shortest = min(good, key=lambda one: one[2])
    starts, coverage, length = shortest
    # A byte may recur at even distances within a frame, but then more are constant at the true length.
    most = 1.3 * constant_columns(cut(stream, starts, length)).mean()
    for one in (one for one in good if one[2] in range(2 * shortest[2], 5 * shortest[2], shortest[2])):
        if (share := constant_columns(cut(stream, one[0], one[2])).mean()) > most:
            (starts, coverage, length) = one
            most = share
    fixed = constant_columns(cut(stream, starts, length))
    if fixed.all() or not fixed.any():
        return None
    offsets = _likely_starts(np.median(cut(stream, starts, length), axis=0).astype(np.uint8), fixed)
    for offset in offsets:
        rows = cut(stream, starts + offset, length)
        if checksum := find_checksum(rows):
            return FoundFrames(rows[[checksum.holds(row.tobytes()) for row in rows]], coverage, checksum)
    return FoundFrames(cut(stream, starts + offsets[0], length), coverage, Checksum())


def cut(stream: Bytes, starts: Places, length: int) -> Bytes:
    """The whole frames at these places."""
    return np.asarray(stream[starts[starts + length <= len(stream), None] + np.arange(length)])


def constant_columns(rows: Bytes) -> NDArray[np.bool_]:
    """Which bytes never change. Damage changes one for a single frame, and a signal for longer."""
    other = rows != np.median(rows, axis=0)
    lasting = other[1:] & (rows[1:] == rows[:-1])
    return np.asarray((other.mean(axis=0) < 0.1) & ~lasting.any(axis=0))


def find_checksum(rows: Bytes) -> Checksum | None:
    """The widest known checksum that the frames end in."""
    # A few different frames from all over the capture, since a repeated one proves nothing.
    distinct = list(dict.fromkeys(row.tobytes() for row in rows))
    frames = distinct[:: max(1, len(distinct) // 24)]
    if len(frames) < FEWEST_FRAMES - 2:
        return None
    fixed = constant_columns(rows)
    for checksum in _checksums(rows.shape[1]):
        if not fixed[-checksum.size :].all() and _mostly(map(checksum.holds, frames), len(frames)):
            return checksum
    return None


def _checksums(length: int) -> Iterator[Checksum]:
    for name, (size, _) in sorted(CHECKSUMS.items(), key=lambda pair: -pair[1][0]):
        firsts = range(min(LONGEST_HEADER, length - size) if size else 0)
        for first, big in product(firsts, (False, True)[: 1 + (size > 1)]):
            yield Checksum(name, first, "big" if big else "little")


def _mostly(passes: Iterable[bool], count: int) -> bool:
    passed = 0
    failed = 0
    for good in passes:
        passed += good
        failed += not good
        if failed >= FAILS_ALLOWED + passed:
            return False
    return passed >= LEAST_PASSING * count


def _recurring_marks(stream: Bytes) -> list[tuple[Places, int]]:
    """Where each mark of 1 to 3 bytes comes again after its usual distance, and that distance."""
    scored = []
    marks = np.zeros(len(stream) + 1, np.int64)
    for size in (1, 2, 3):
        marks = marks[:-1] << 8 | stream[size - 1 :]
        values, counts = np.unique(marks, return_counts=True)
        commonest = np.argsort(-counts, kind="stable")[:MARKS_TRIED]
        for value in values[commonest[counts[commonest] > FEWEST_FRAMES]]:
            places = np.flatnonzero(marks == value)
            length = int(np.bincount(np.diff(places)).argmax())
            repeated = places[np.isin(places + length, places)]
            # The best mark is in every frame, and nowhere else.
            score = min(1.0, len(repeated) * length / len(stream)) * len(repeated) / len(places)
            if 2 <= length <= MAX_FRAME_BYTES:
                scored.append((score, repeated, length))
    scored.sort(key=lambda one: -one[0])
    return [(places, length) for _, places, length in scored[:MARKS_FOLLOWED]]


def _follow(marks: Places, length: int, size: int) -> tuple[Places, float]:
    """The marks that start frames which do not overlap, and the share of the capture in these."""
    starts: list[int] = []
    for place in marks.tolist():
        if not starts or place >= starts[-1] + length:
            starts.append(place)
    adjoining = int((np.diff(starts) == length).sum())
    coverage = min(1.0, adjoining * length / max(1, size - 3 * length)) if len(starts) >= FEWEST_FRAMES else 0
    return np.array(starts, np.intp), coverage


def _likely_starts(usual: Bytes, fixed: NDArray[np.bool_]) -> list[int]:
    """The constant bytes, those that look most like the start of a sync first."""

    def likeness(start: int) -> float:
        total = 0.0
        for at in np.arange(start, start + 4) % len(usual):
            if not fixed[at] or (at != start and usual[at] < LOWEST_SYNC):
                break
            total += (
                1.5 if usual[at] in USUAL_SYNC else 1 if usual[at] >= LOWEST_SYNC else 0.1 * bool(usual[at])
            )
        if usual[start] in USUAL_SYNC and not (fixed[start - 1] and usual[start - 1] in USUAL_SYNC):
            total += 2.5
        return total if usual[start] >= LOWEST_SYNC else total / 10

    return sorted(np.flatnonzero(fixed).tolist(), key=lambda start: -likeness(start))[:16]
