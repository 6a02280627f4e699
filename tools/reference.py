"""The public recordings that benchmarks read. docs/accuracy.md says where to get them."""

import os
import sys
from pathlib import Path

import numpy as np

from dsp.arrays import Floats

BIDMC_RATE_HZ = 125


def data_folder() -> Path:
    """The folder named by PULSESIFT_DATA."""
    folder = os.environ.get("PULSESIFT_DATA")
    if not folder or not Path(folder).is_dir():
        sys.exit("Set PULSESIFT_DATA to the folder of the public recordings; see docs/accuracy.md.")
    return Path(folder)


def bidmc_ppg(samples: int, records: int | None = None) -> list[Floats]:
    """The start of the PPG of the first `records` BIDMC records."""
    paths = sorted((data_folder() / "bidmc").glob("*.csv.gz"))[:records]
    return [np.loadtxt(path, delimiter=",", skiprows=1, usecols=0, max_rows=samples) for path in paths]
