"""Comma-separated text, plain or gzipped."""

import gzip
from itertools import islice
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.playback import Items
from drivers.stream import Samples, StreamInfo

LINES_PER_PIECE = 4096


def read_text(path: Path, rate_hz: float | None) -> Items:
    """A header line, then a line of numbers per sample."""
    if rate_hz is None:
        raise InputError(f"{path}: the sampling rate is unknown; give it with --rate")
    try:
        with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8-sig") as file:
            yield StreamInfo(tuple(file.readline().strip().split(",")), rate_hz)
            count = 0
            while lines := list(islice(file, LINES_PER_PIECE)):
                values = np.loadtxt(lines, delimiter=",", ndmin=2)
                yield Samples((count + np.arange(len(values))) / rate_hz, values)
                count += len(values)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from error
