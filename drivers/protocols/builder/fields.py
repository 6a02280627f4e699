"""Split a frame's bytes into numbers.

The right reading of a signal changes little from one sample to the next, and a wrong one jumps. So every
reading is scored by the bits that it takes to write down its changes, and the cheapest split wins.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from drivers.protocols.builder.frames import Bytes, constant_columns
from drivers.protocols.checksums import Order
from drivers.stream import Floats

Role = Literal["wave", "other", "counter", "clock", "constant", "noise"]

# Where the data cannot decide, prices do, in bits for the whole capture. This is that of a field.
FIELD_BITS = 8.0

# The price of a constant byte that is left out.
SKIP_BITS = 4.0

# The price of a constant byte that is taken for a number's top, where that is likely.
LIKELY_TOP_BITS = 2.0

# The same, where it is not.
UNLIKELY_TOP_BITS = 6.0

# In bits a sample: a random byte is rather a number's low end than a field.
NOISE_BITS = 0.5

# In bits a sample: bytes that make a plausible float are one.
FLOAT_BITS = -0.5

# A clock's jitter counts this many times, or a counter would take in the byte of a wave beside it.
JITTER_FACTOR = 1.15

# A wave has at least this many levels.
FEWEST_LEVELS = 8

# A wave's steps are this small against its spread.
ROUGHEST_WAVE = 0.9

# Before repeated samples, a frame has at most this many other bytes.
LONGEST_HEAD = 12

# After them, it has at most this many.
LONGEST_TAIL = 6

# One sample, with all its channels, has at most this many bytes.
WIDEST_SAMPLE = 48

# How many ways of repeating are split in full.
REPEATS_TRIED = 8


@dataclass(frozen=True, eq=False)
class Field:
    """`code` is a type of `fields=`."""

    code: str
    size: int
    role: Role
    values: Floats
    bits: float


@dataclass(frozen=True)
class Split:
    """The fields before, in and after the part that repeats `samples` times."""

    head: list[Field]
    group: list[Field]
    tail: list[Field]
    samples: int
    order: Order

    @property
    def bits(self) -> float:
        return _bits([*self.head, *self.group, *self.tail])


def split(body: Bytes) -> Split:
    """The best reading of the bytes `[frame, byte]` between the sync and the checksum."""
    found: list[Split] = []
    repeats = _likely_repeats(body)
    order: Order
    for order in ("little", "big"):
        plain = _Splitter(body, order)
        if body.shape[1] <= WIDEST_SAMPLE or not repeats:
            found.append(Split([], plain.best(0, body.shape[1]), [], 1, order))
        for start, width, samples in repeats:
            stop = start + width * samples
            group = _Splitter(body[:, start:stop].reshape(-1, width), order, FIELD_BITS).best(0, width)
            if any(field.role == "wave" for field in group):
                found.append(
                    Split(plain.best(0, start), group, plain.best(stop, body.shape[1]), samples, order)
                )
    return min(found or [Split([], plain.best(0, body.shape[1]), [], 1, order)], key=lambda one: one.bits)


def _bits(fields: list[Field]) -> float:
    return sum(field.bits for field in fields)


def _likely_repeats(body: Bytes) -> list[tuple[int, int, int]]:
    """(start, width, samples) of the parts that read best, byte by byte, as several samples."""

    def bits(rows: Bytes) -> Floats:
        steps = np.diff(rows, axis=0).astype(np.int8)
        return np.array([min(8.0, _step_bits(column.astype(np.float64))) for column in steps.T])

    length = body.shape[1]
    body = body[:200]
    alone = bits(body)
    scored = []
    for start in range(min(LONGEST_HEAD, length)):
        for stop in range(max(start + 2, length - LONGEST_TAIL), length + 1):
            for width in range(1, min(WIDEST_SAMPLE, (stop - start) // 2) + 1):
                samples, rest = divmod(stop - start, width)
                if not rest:
                    together = bits(body[:, start:stop].reshape(-1, width)[:2000]).sum() * samples
                    scored.append((together - alone[start:stop].sum(), (start, width, samples)))
    return [repeat for _, repeat in sorted(scored)[:REPEATS_TRIED]]


class _Splitter:
    def __init__(self, rows: Bytes, order: Order, skip_bits: float = SKIP_BITS) -> None:
        self._skip_bits = skip_bits
        self._rows = rows
        self._order = order
        self._fixed = constant_columns(rows)
        self._readings: dict[int, list[Field]] = {}

    def best(self, start: int, stop: int) -> list[Field]:
        """The cheapest fields that fill these bytes."""
        paths: dict[int, list[Field]] = {start: []}
        for at in range(start, stop):
            if at not in self._readings:
                self._readings[at] = list(self._read(at))
            for field in self._readings[at]:
                path = [*paths[at], field]
                end = at + field.size
                if end <= stop and (end not in paths or _bits(path) < _bits(paths[end])):
                    paths[end] = path
        return paths[stop]

    def _read(self, at: int) -> Iterator[Field]:
        if self._fixed[at]:
            yield Field("u8", 1, "constant", self._rows[:, at].astype(np.float64), self._skip_bits)
        for size in (size for size in (1, 2, 3, 4, 8) if at + size <= len(self._fixed)):
            # From here on the lowest byte comes first.
            step = 1 if self._order == "little" else -1
            rows = self._rows[:, at : at + size][:, ::step]
            fixed = self._fixed[at : at + size][::step]
            if size <= 4 and not fixed[0]:
                yield from _integers(rows, fixed)
            if size >= 4 and not fixed[-2:].all():
                yield from _float(rows)


def _integers(rows: Bytes, fixed: NDArray[np.bool_]) -> Iterator[Field]:
    count, size = rows.shape
    span = 256.0**size
    price = FIELD_BITS
    for at in range(size - 1, 0, -1):
        if not fixed[at]:
            break
        top = int(np.median(rows[:, at]))
        likely = top in (0, 0xFF) or at == 1 or (at == 2 and (top < 0x20 or top in (0x7F, 0x80)))
        price += LIKELY_TOP_BITS if likely else UNLIKELY_TOP_BITS
    values: Floats = rows @ 256.0 ** np.arange(size)
    steps = np.diff(values) % span
    usual = np.median(steps)
    if 0 < usual < span / 4 and (np.abs(steps - usual) <= usual / 2).mean() > 0.7 and _rises(steps, span):
        if not usual % 256:
            # Its lowest byte belongs to the next field.
            return
        # One that starts again before its type's end would be taken for lost frames.
        wraps_early = (np.diff(values) < 0).any() and values.max() < span - 8
        role: Role = "counter" if usual == 1 and not wraps_early else "clock"
        bits = count * JITTER_FACTOR * _step_bits(steps - usual) + price + UNLIKELY_TOP_BITS * (size == 3)
        yield Field(f"u{8 * size}", size, role, values, bits)
        return
    signed = np.where(values >= span / 2, values - span, values)
    # Where both read alike, only a number close to zero is taken to be signed.
    near_zero = size > 1 and (-span / 16 < signed.max() < 0 or 0 <= signed.min() < np.ptp(signed) / 10)
    for code, reading in (("i", signed), ("u", values))[:: 1 if near_zero else -1]:
        bits = _value_bits(reading, float(np.gcd.reduce(np.diff(reading).astype(np.int64)) or 1))
        noise = bits > 8 * size - 1
        bits = 8 * size + NOISE_BITS if noise else bits
        yield Field(
            f"{code}{8 * size}", size, "noise" if noise else _role(reading), reading, count * bits + price
        )


def _rises(steps: Floats, span: float) -> bool:
    """But for a few new starts."""
    return bool(((steps > 0) & (steps < span / 2)).mean() > 0.9)


def _float(rows: Bytes) -> Iterator[Field]:
    count, size = rows.shape
    with np.errstate(all="ignore"):
        stored = np.ascontiguousarray(rows).view(f"<f{size}")[:, 0]
        stored = stored[(stored == 0) | ((np.abs(stored) > 1e-9) & (np.abs(stored) < 1e9))]
    values = stored.astype(np.float64)
    if len(values) > 0.95 * count and 1e-4 < np.median(np.abs(values)) < 1e7 and _role(values) != "constant":
        # A float that was a converter's count has no more digits than that had.
        whole = bool((values == values.round()).all())
        resolution = np.maximum(np.spacing(np.abs(stored[2:])).astype(np.float64), 1.0 if whole else 1e-30)
        bits = _value_bits(values, resolution) + FLOAT_BITS
        yield Field(f"f{8 * size}", size, _role(values), values, count * bits + FIELD_BITS)


def _role(values: Floats) -> Role:
    levels = len(np.unique(values))
    # Medians, so that a few damaged frames do not count.
    step = np.median(np.abs(np.diff(values)))
    spread = np.median(np.abs(values - np.median(values)))
    if levels >= FEWEST_LEVELS and step < ROUGHEST_WAVE * spread:
        return "wave"
    return "other" if levels > 1 else "constant"


def _value_bits(values: Floats, resolution: float | Floats) -> float:
    """Bits a sample, under the best of three predictions: the median, the last value, the last slope."""
    errors = ((values - np.median(values).round())[2:], np.diff(values)[1:], np.diff(values, 2))
    return min(_step_bits(error / resolution) for error in errors)


def _step_bits(steps: Floats) -> float:
    """The mean length of a code that gives each step's number of binary digits, and then the digits."""
    digits = np.maximum(0, np.frexp(np.abs(steps))[1])
    shares = np.bincount(digits) / len(digits)
    return float(digits.mean()) - sum(share * math.log2(share) for share in shares.tolist() if share)
