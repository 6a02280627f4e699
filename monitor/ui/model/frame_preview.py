"""What a frame's description makes of captured bytes, for the frame builder to show."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from drivers.options import Options
from drivers.protocols.base import Frame, Layout
from drivers.protocols.binary import BinaryDecoder
from drivers.protocols.builder.capture import Capture
from drivers.protocols.builder.verdict import Verdict, judge
from drivers.stream import Samples

# The waves show this much time, which is a few beats.
PREVIEW_S = 6.0

# The table shows this many frames.
FRAMES_SHOWN = 6

# Where the bytes came too fast to tell their pace, as in a poured file, the waves are drawn at this rate.
ASSUMED_HZ = 100.0


@dataclass(frozen=True, eq=False)
class Preview:
    """`spans` name the parts of `frames`, which are cut at the sync whether or not they pass."""

    verdict: Verdict
    spans: list[tuple[str, int]]
    frames: list[bytes]
    channels: tuple[str, ...]
    samples: Samples


def preview(capture: Capture, options: Mapping[str, str]) -> Preview:
    """Raises `InputError` if the options describe no frame."""
    decoder = BinaryDecoder(Options("the frame", options))
    frames_per_s = (capture.bytes_per_s or ASSUMED_HZ * decoder.length) / decoder.length
    data = capture.data[-round((PREVIEW_S * frames_per_s + 2) * decoder.length) :]
    parts = list(decoder.feed(data))
    channels = next((part.channels for part in parts if isinstance(part, Layout)), ())
    passed = [part.rows for part in parts if isinstance(part, Frame)]
    values = np.array([row for rows in passed for row in rows], np.float64).reshape(-1, len(channels) or 1)
    times_s = np.arange(len(values)) / (frames_per_s * (len(passed[0]) if passed else 1))
    frames = []
    at = max(0, len(data) - (FRAMES_SHOWN + 1) * decoder.length)
    while (start := data.find(decoder.sync, at)) >= 0 and (at := start + decoder.length) <= len(data):
        frames.append(data[start:at])
    verdict = judge(capture.data, options)
    return Preview(verdict, decoder.spans, frames[-FRAMES_SHOWN:], channels, Samples(times_s, values))
