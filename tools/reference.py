"""The public recordings that benchmarks and studies read; docs/accuracy.md says where to get them."""

import gzip
import os
import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from dsp.arrays import Floats

BIDMC_RATE_HZ = 125

# column: (first second scored, value held before the first estimate)
RATES = {"heart_rate_bpm": (8, 80.0), "resp_rate_per_min": (32, 15.0)}


def data_folder() -> Path:
    """The folder named by PULSESIFT_DATA."""
    folder = os.environ.get("PULSESIFT_DATA")
    if not folder or not Path(folder).is_dir():
        sys.exit("Set PULSESIFT_DATA to the folder of the public recordings; see docs/accuracy.md.")
    return Path(folder)


def records(folder: Path, *channels: str) -> Iterable[Floats]:
    """`[channel, sample]` of each gzipped CSV file in `folder`."""
    paths = sorted(folder.glob("*.csv.gz"))
    if not paths:
        sys.exit(f"{folder} holds no .csv.gz records.")
    for path in paths:
        with gzip.open(path, "rt", encoding="utf-8") as file:
            names = file.readline().strip().split(",")
            yield np.loadtxt(file, delimiter=",", usecols=[names.index(name) for name in channels], ndmin=2).T


def bidmc_ppg(samples: int, count: int | None = None) -> list[Floats]:
    """The start of the PPG of the first `count` BIDMC records."""
    paths = sorted((data_folder() / "bidmc").glob("*.csv.gz"))[:count]
    return [np.loadtxt(path, delimiter=",", skiprows=1, usecols=0, max_rows=samples) for path in paths]


def score(rates: Floats, record: Path, column: str, speed: float = 1.0) -> tuple[float, float, float]:
    """docs/accuracy.md's all, mae and shown. Item i of `rates` is the rate at i seconds, or NaN."""
    reference = np.genfromtxt(str(record).replace(".csv.gz", ".ref.csv"), delimiter=",", names=True)
    if column not in (reference.dtype.names or ()):
        return np.nan, np.nan, np.nan
    (first_s, guess), shown = RATES[column], np.isfinite(rates)
    times_s, truth = reference["time_s"] / speed, reference[column] * speed
    usable = np.isfinite(truth) & (times_s >= first_s)
    if not usable.any():
        return np.nan, np.nan, np.nan
    at = np.minimum((times_s[usable] + 1e-6).astype(int), len(rates) - 1)
    newest = np.maximum.accumulate(np.where(shown, np.arange(len(rates)), 0))
    errors = np.abs(np.nan_to_num(rates[newest], nan=guess)[at] - truth[usable])
    return errors.mean(), errors[shown[at]].mean() if shown[at].any() else np.nan, shown[at].mean()
