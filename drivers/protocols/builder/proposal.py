"""The options that would decode a capture."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from drivers.protocols.binary import PADDING
from drivers.protocols.builder.fields import Field, Split, split
from drivers.protocols.builder.frames import (
    LOWEST_SYNC,
    USUAL_SYNC,
    FoundFrames,
    constant_columns,
    find_frames,
)
from drivers.protocols.checksums import Checksum, Order

# A clock is taken for milliseconds or microseconds if it runs within this factor of that.
CLOCK_TOLERANCE = 1.15

LONGEST_SYNC = 4

# A length byte leaves out at most this many of the frame's bytes.
MOST_UNCOUNTED = 8


@dataclass(frozen=True)
class Proposal:
    """`options` are those of `protocol=binary`; `summary` says in words what was found."""

    options: dict[str, str]
    summary: str
    waves: list[str]


def options_text(options: Mapping[str, str]) -> str:
    """As they are written after a port's name."""
    return ",".join(f"{key}={value}" for key, value in options.items())


def checksum_options(checksum: Checksum, order: Order) -> dict[str, str]:
    """The options for this checksum in a frame of that byte order, without those that are the default."""
    options = {"checksum": checksum.name}
    if checksum.first:
        options["checksum_from"] = str(checksum.first)
    if checksum.size > 1 and checksum.order != Checksum.usual_order(checksum.name, order):
        options["checksum_order"] = checksum.order
    return options


def propose(data: bytes, bytes_per_s: float | None = None) -> Proposal | None:
    """None if there are no frames, or nothing in them changes. The pace tells a time stamp's unit."""
    if (frames := find_frames(data)) is None:
        return None
    length = frames.rows.shape[1]
    body_end = length - frames.checksum.size
    usual = np.median(frames.rows, axis=0).astype(np.uint8).tobytes()
    sync, header = _header(frames, usual)
    if header >= body_end:
        return None
    found = split(frames.rows[:, header:body_end])
    fields = [*found.head, *found.group, *found.tail]
    names = _names(found, bytes_per_s and bytes_per_s / length)
    if not any(name.startswith(("wave", "other")) for name in names):
        return None
    while sync == header < LONGEST_SYNC and fields[0].role == "constant" and usual[sync] >= LOWEST_SYNC:
        sync += 1
        header += 1
        names = names[1:]
        fields = fields[1:]
    first = fields[0]
    if first.role == "counter" and first.size == 1 and (np.diff(first.values) >= 0).all():
        # Until the counter has wrapped, the byte before it may as well be its top.
        sync -= sync == header > 1 and found.order == "big" and usual[sync - 1] not in USUAL_SYNC
    has_length = header > sync and usual[header - 1] in range(length - MOST_UNCOUNTED, length + 1)
    described = [f"{PADDING}:u8"] * (header - sync)
    described += (f"{name}:{field.code}" for name, field in zip(names, fields, strict=True))
    options = {"protocol": "binary", "sync": usual[:sync].hex().upper(), "fields": ",".join(described)}
    options |= {"samples": str(found.samples)} if found.samples > 1 else {}
    options |= {"order": found.order} if found.order == "big" else {}
    options |= checksum_options(frames.checksum, found.order)
    waves = [name for name in names if name.startswith("wave")]
    parts = [f"frames of {length} bytes", *["a length byte"] * has_length]
    parts += ["a counter"] * ("counter" in names) + ["a time stamp"] * any("time" in name for name in names)
    parts.append(f"{len(waves) or 'no'} wave{'s' * (len(waves) > 1)}")
    parts.append(frames.checksum.name if frames.checksum.size else "no known checksum")
    return Proposal(options, f"{parts[0]} with {', '.join(parts[1:-1])} and {parts[-1]}", waves)


def _header(frames: FoundFrames, usual: bytes) -> tuple[int, int]:
    """Where the sync ends at the earliest, and where it or a length byte after it does."""
    fixed = constant_columns(frames.rows)
    length = len(usual)
    for at in range(1, min(LONGEST_SYNC + 2, length - frames.checksum.size - 1)):
        if not fixed[at]:
            break
        least = max(length - at - 1 - frames.checksum.size, length - MOST_UNCOUNTED)
        if least <= usual[at] <= length and usual[at - 1 : at + 1] != b"\r\n":
            return at, at + 1
    # A checksum that leaves out the first bytes most likely leaves out the sync.
    if 0 < (sync := frames.checksum.first) <= LONGEST_SYNC and fixed[:sync].all() and usual[sync - 1]:
        return sync, sync
    sync = 2 if fixed[1] and usual[1] >= LOWEST_SYNC else 1
    return sync, sync


def _names(found: Split, frames_per_s: float | None) -> list[str]:
    fields = [*found.head, *found.group, *found.tail]
    repeats = found.samples > 1
    outside = [*found.head, *found.tail] if repeats else fields
    ticks = {field: name for field in outside if (name := _tick_name(field, frames_per_s))}
    tick = min(ticks, key=lambda field: ticks[field] != "counter", default=None)
    counts: Counter[str] = Counter()
    names = []
    for field in fields:
        # Of a frame with several samples, all that repeats must be a channel, and nothing else can be.
        if field in found.group and (repeats or field.role in ("wave", "other")):
            role = "wave" if field.role == "wave" else "other"
            counts[role] += 1
            names.append(f"{role}{counts[role]}")
        else:
            names.append(ticks[field] if field is tick else PADDING)
    return names


def _tick_name(field: Field, frames_per_s: float | None) -> str | None:
    if field.role == "clock" and field.size > 1 and frames_per_s:
        per_s = float(np.mean(np.diff(field.values) % 256.0**field.size)) * frames_per_s
        for name, wanted in (("time_ms", 1e3), ("time_us", 1e6)):
            if wanted / CLOCK_TOLERANCE < per_s < wanted * CLOCK_TOLERANCE:
                return name
    return "counter" if field.role == "counter" else None
