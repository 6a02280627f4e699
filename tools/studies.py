"""What the `study_*` scripts share."""

import gzip
import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from dsp.arrays import Floats


def data_folder() -> Path:
    """The folder of public recordings: the script's argument, or PULSESIFT_DATA."""
    name = sys.argv[1] if len(sys.argv) > 1 else os.environ.get("PULSESIFT_DATA", "")
    if not name or not Path(name).is_dir():
        sys.exit("Give the folder of the public recordings as the argument, or in PULSESIFT_DATA.")
    return Path(name)


def records(folder: Path, *channels: str) -> Iterable[Floats]:
    """`[channel, sample]` of each gzipped CSV file in `folder`."""
    paths = sorted(folder.glob("*.csv.gz"))
    if not paths:
        sys.exit(f"{folder} holds no .csv.gz records.")
    for path in paths:
        with gzip.open(path, "rt", encoding="utf-8") as file:
            names = file.readline().strip().split(",")
            yield np.loadtxt(file, delimiter=",", usecols=[names.index(name) for name in channels], ndmin=2).T


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print Markdown, ready for the docs."""
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")
    print()
