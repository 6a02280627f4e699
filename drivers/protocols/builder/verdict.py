"""Hold a frame's description against a capture: which check fails, how often, and what would pass."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from drivers.options import Options
from drivers.protocols.binary import BinaryDecoder
from drivers.protocols.builder.frames import FEWEST_FRAMES, LEAST_COVERAGE, cut, find_checksum
from drivers.protocols.builder.proposal import checksum_options, options_text

# A description fits if this share of the frames pass; the rest may be damaged.
FITTING = 0.9


class Verdict(NamedTuple):
    """`remedy` holds the options to change, if a few would do. An empty value takes its option out."""

    fits: bool
    words: str
    remedy: dict[str, str]


def judge(data: bytes, options: Mapping[str, str]) -> Verdict:
    """Raises `InputError` if the options describe no frame."""
    frame = BinaryDecoder(Options("the frame", options))
    sync = f"sync={frame.sync.hex().upper()}"
    checksum = frame.checksum
    marks = np.array([found.start() for found in re.finditer(re.escape(frame.sync), data)], np.intp)
    length = frame.length
    if len(marks) > 1 and np.isin(marks + length, marks).sum() * length < LEAST_COVERAGE * len(data):
        length = int(np.bincount(np.diff(marks)).argmax())
    starts = marks[np.isin(marks + length, marks)]
    if len(starts) * length < LEAST_COVERAGE * len(data) - 2 * length or not len(starts):
        seen = f"comes {len(marks)} times, at no steady distance," if len(marks) > 1 else "does not recur"
        return Verdict(False, f"{sync} {seen} in {len(data):,} bytes", {})
    rows = cut(np.frombuffer(data, np.uint8), starts, length)
    # A sync may also turn up inside frames, so no more are expected than there is room for.
    count = min(len(rows), len(data) // length)
    passing = min(count, sum(checksum.holds(row.tobytes()) for row in rows)) if length == frame.length else 0
    if passing >= FITTING * count:
        unchecked = "" if checksum.size else ", with no checksum to check them by"
        return Verdict(True, f"{passing:,} of {count:,} frames pass{unchecked}", {})
    if length == frame.length:
        fault = f"checksum={checksum.name} fails in {count - passing:,} of {count:,} frames"
    else:
        fault = f"{count:,} frames start with {sync}, but have {length} bytes and not {frame.length}"
    right = find_checksum(rows) if count >= FEWEST_FRAMES else None
    if right == checksum and length == frame.length:
        return Verdict(False, f"{fault}; it is the right one, so the link damages them", {})
    if (spare := length - frame.fields_end - (right.size if right else 0)) < 0:
        return Verdict(False, fault, {})
    wanted = checksum_options(right, frame.order) if right else {"checksum": "none"}
    wanted |= {"length": str(length)} if spare else {}
    keys = ("checksum", "checksum_from", "checksum_order", "length")
    remedy = {key: wanted.get(key, "") for key in keys if wanted.get(key) != options.get(key)}
    given = options_text({key: value for key, value in remedy.items() if value})
    left_out = " and ".join(f"{key}=" for key, value in remedy.items() if not value)
    change = " and ".join(filter(None, (given and f"with {given}", left_out and f"without {left_out}")))
    if right is None:
        return Verdict(
            False, f"{fault}; no known checksum fits, and they would pass unchecked {change}", remedy
        )
    passing = min(count, sum(right.holds(row.tobytes()) for row in rows))
    return Verdict(False, f"{fault}; {passing:,} would pass {change}", remedy)
