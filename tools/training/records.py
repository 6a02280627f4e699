"""The public recordings that the networks may learn from, with their heartbeats."""

import csv
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, find_peaks, sosfiltfilt

from dsp.arrays import Floats
from dsp.vitals.kinds import SPAN_S
from tools.reference import data_folder, is_check, record_number, table

Flags = NDArray[np.bool_]

RATES_HZ = {"bami": 50.0, "galaxy": 25.0, "holds": 50.0}


@dataclass(frozen=True)
class Record:
    """One person's waves and reference rates."""

    path: Path

    @property
    def rate_hz(self) -> float:
        return RATES_HZ.get(self.path.parent.name, 125.0)

    @cached_property
    def columns(self) -> dict[str, Floats]:
        return table(self.path)

    @cached_property
    def reference(self) -> dict[str, Floats]:
        return table(self.beside("ref"))

    @property
    def duration_s(self) -> float:
        return len(next(iter(self.columns.values()))) / self.rate_hz

    @property
    def usable(self) -> bool:
        """A few have gaps, or an ECG that shows no beats."""
        beats = self.beside("beats")
        whole = all(np.isfinite(wave).all() for wave in self.columns.values())
        return whole and (not beats.exists() or len(beats.read_text().split()) > 20)

    @cached_property
    def true_alarm(self) -> str | None:
        """For the Challenge: the kind of its bedside alarm, if the experts confirmed it."""
        lines = self.path.with_name("alarms.csv").read_text(encoding="utf-8").splitlines()
        (verdict,) = (row for row in csv.DictReader(lines) if self.path.name.startswith(row["record"]))
        return verdict["kind"] if verdict["true"] == "1" else None

    def beside(self, what: str) -> Path:
        """The file `NAME.what.csv`."""
        return self.path.with_name(self.path.name.replace(".csv.gz", f".{what}.csv"))

    def channels(self, prefix: str) -> Floats:
        """[sample, channel] of the columns whose names start so."""
        return np.array([wave for name, wave in self.columns.items() if name.startswith(prefix)]).T

    def excerpt(self, random: Generator, count: int, step_s: float) -> Floats:
        """The times of `count` samples from anywhere in the record."""
        return random.uniform(0, self.duration_s - count * step_s) + step_s * np.arange(count)

    def read(self, waves: Floats, times_s: Floats) -> Floats:
        """[sample, channel] of its `waves` at these times."""
        at = np.clip(times_s * self.rate_hz, 0, len(waves) - 1.001)
        whole = at.astype(int)
        return np.asarray(waves[whole] + (waves[whole + 1] - waves[whole]) * (at - whole)[:, None])

    def rate_at(self, column: str, times_s: Floats) -> Floats:
        """The reference, which is NaN wherever it is missing."""
        known_s = self.reference["time_s"]
        rates = np.interp(times_s, known_s, self.reference[column], np.nan, np.nan)
        before = np.clip(known_s.searchsorted(times_s), 1, len(known_s) - 1)
        return np.where(known_s[before] - known_s[before - 1] <= 2.5, rates, np.nan)

    @cached_property
    def beats(self) -> tuple[Floats, Flags]:
        """The ECG's beats, and whether the interval that ends at each is sure."""
        if self.beside("beats").exists():
            found = table(self.beside("beats"))
            return found["time_s"], found["sure"] == 1
        band = sosfiltfilt(butter(2, (8, 25), "band", fs=self.rate_hz, output="sos"), self.columns["ecg"])
        power = gaussian_filter1d(band**2, 0.03 * self.rate_hz)
        period = self.rate_hz * 60 / np.nanmedian(self.reference["heart_rate_bpm"])
        beats_s = find_peaks(power, 0.2 * np.percentile(power, 97), distance=0.45 * period)[0] / self.rate_hz
        sure = np.zeros(len(beats_s), bool)
        for end_s, rate_bpm in zip(self.reference["time_s"], self.reference["heart_rate_bpm"], strict=True):
            first, last = beats_s.searchsorted((end_s - SPAN_S, end_s), "right")
            if last - first > 2 and abs(60 / np.diff(beats_s[first:last]).mean() - rate_bpm) < 1:
                sure[first + 1 : last] = True
        return beats_s, sure


@cache
def records(folder: str, held_out: bool) -> list[Record]:
    """Never a check record. One person in twelve is held out of training, to calibrate the confidence on."""
    paths = [path for path in sorted((data_folder() / folder).glob("*.csv.gz")) if not is_check(path)]
    people = [Record(path) for path in paths if (record_number(path) % 12 == 4) == held_out]
    return [person for person in people if person.usable]


def any_record(random: Generator, folder: str, held_out: bool) -> Record:
    """One of `records`. A folder too small to hold anyone out gives a training record instead."""
    people = records(folder, held_out) or records(folder, False)
    return people[random.integers(len(people))]
