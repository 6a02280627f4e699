"""The public recordings that benchmarks and studies read; docs/data.md says where to get them."""

import gzip
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from dsp.arrays import Floats

BIDMC_RATE_HZ = 125

# Other activities and another hospital. They are check records whole, and of the other sets a quarter is.
CHECK_FOLDERS = "arms", "gym", "theatre"

# BIDMC 06 to 09 are one patient, and 20 to 23 another, so these two would not be unseen.
SHARED_PATIENTS = "bidmc_09", "bidmc_21"


def data_folder() -> Path:
    """The folder named by PULSESIFT_DATA."""
    folder = os.environ.get("PULSESIFT_DATA")
    if not folder or not Path(folder).is_dir():
        sys.exit("Set PULSESIFT_DATA to the folder of the public recordings; see docs/data.md.")
    return Path(folder)


def record_number(path: Path) -> int:
    """The first number in a record's name; 1 if it has none."""
    number = re.search(r"\d+", path.name)
    return int(number[0]) if number else 1


def is_check(path: Path) -> bool:
    """Whether this is one of the records on which nothing is trained or tuned."""
    if path.parent.name in CHECK_FOLDERS:
        return True
    if path.name.startswith(SHARED_PATIENTS):
        return False
    return record_number(path) % 4 == 1


def table(path: Path) -> dict[str, Floats]:
    """The columns of a CSV file of numbers, gzipped or not. An empty cell is NaN."""
    with (
        gzip.open(path, "rt", encoding="utf-8")
        if path.suffix == ".gz"
        else path.open(encoding="utf-8") as file
    ):
        names = file.readline().strip().split(",")
        converters = None if path.suffix == ".gz" else lambda cell: float(cell or "nan")
        return dict(
            zip(names, np.loadtxt(file, delimiter=",", converters=converters, ndmin=2).T, strict=True)
        )


def records(folder: Path, *channels: str) -> Iterable[Floats]:
    """`[channel, sample]` of each gzipped CSV file in `folder`."""
    paths = sorted(folder.glob("*.csv.gz"))
    if not paths:
        sys.exit(f"{folder} holds no .csv.gz records.")
    for path in paths:
        columns = table(path)
        yield np.array([columns[name] for name in channels])


def bidmc_ppg(samples: int, count: int | None = None) -> list[Floats]:
    """The start of the PPG of the first `count` BIDMC records."""
    paths = sorted((data_folder() / "bidmc").glob("*.csv.gz"))[:count]
    return [np.loadtxt(path, delimiter=",", skiprows=1, usecols=0, max_rows=samples) for path in paths]
