"""The suites, and what the pipeline makes of each of their records."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from drivers.stream import Samples, StreamInfo
from dsp.arrays import Floats
from monitor.engine.pipeline import Pipeline, Result
from monitor.settings import Settings
from tools.reference import data_folder, table

AXES = "acc_x", "acc_y", "acc_z"


class Suite(NamedTuple):
    folder: str
    channels: tuple[str, ...] = ("ppg",)
    kind: str = "ppg"
    rate_hz: float = 125.0
    accel: tuple[str, ...] = ()
    speed: float = 1.0
    """The records are declared at this many times their true rate."""

    def paths(self) -> list[Path]:
        return sorted((data_folder() / self.folder).glob("*.csv.gz"))


SUITES = {
    "icu-ppg": Suite("icu-ppg"),
    "icu-pressure": Suite("icu-pressure", ("pressure",), "pressure"),
    "bidmc-ppg": Suite("bidmc"),
    "bidmc-slow": Suite("bidmc", speed=0.6),
    "bidmc-fast": Suite("bidmc", speed=1.6),
    "bidmc-ecg": Suite("bidmc", ("ecg",), "ecg"),
    "arterial": Suite("arterial", ("pressure",), "pressure"),
    "marsh-ppg": Suite("marsh"),
    "marsh-ecg": Suite("marsh", ("ecg",), "ecg"),
    "spc": Suite("spc", ("ppg1", "ppg2"), accel=AXES),
    "spc-no-accel": Suite("spc", ("ppg1", "ppg2")),
    "bami": Suite("bami", ("ppg1", "ppg2", "ppg3"), rate_hz=50, accel=AXES),
    "arms": Suite("arms", ("ppg1", "ppg2"), accel=AXES),
    "arms-no-accel": Suite("arms", ("ppg1", "ppg2")),
    "gym": Suite("gym", ("ppg1", "ppg2", "ppg3"), rate_hz=50, accel=AXES),
    "theatre-ppg": Suite("theatre", rate_hz=300),
    "theatre-ecg": Suite("theatre", ("ecg",), "ecg", 300),
    "galaxy": Suite("galaxy", rate_hz=25),
    "galaxy-accel": Suite("galaxy", rate_hz=25, accel=AXES),
    "holds": Suite("holds", ("ir",), rate_hz=50),
    "quality": Suite("quality", rate_hz=64),
    "scg": Suite("scg", ("scg",), "scg", 200),
    "doppler": Suite("doppler", ("velocity",), "doppler"),
}

_FIELDS = "heart_rate_bpm", "resp_rate_per_min", "heart_confidence", "resp_confidence", "quality"


class Run(NamedTuple):
    """One record. Item i of each series is of the second that ends at i, so the first is empty."""

    path: Path
    speed: float
    estimates: dict[str, Floats]
    alarms: list[set[str]]

    def beside(self, what: str) -> Path:
        return self.path.with_name(self.path.name.replace(".csv.gz", f".{what}.csv"))

    def reference(self, column: str) -> tuple[Floats, Floats]:
        """The times at which it is known, and its values; none if the record has no such column."""
        columns = table(self.beside("ref"))
        values = columns.get(column, np.nan * columns["time_s"]) * self.speed
        return columns["time_s"][np.isfinite(values)] / self.speed, values[np.isfinite(values)]


def results(suite: Suite, path: Path, changes: dict[str, str]) -> list[Result]:
    """What `pulsesift analyze` finds, with these `changes` to the default settings."""
    columns = table(path)
    rate_hz = suite.rate_hz * suite.speed
    names = suite.channels + suite.accel
    pipeline = Pipeline(
        "", Settings(channel=suite.channels, accel=suite.accel, kind=suite.kind).updated(changes)
    )
    pipeline.step(StreamInfo(names, rate_hz))
    values = np.array([columns[name] for name in names]).T
    return pipeline.step(Samples(np.arange(len(values)) / rate_hz, values))


def run(suite: Suite, path: Path, changes: dict[str, str] | None = None) -> Run:
    found = results(suite, path, changes or {})
    estimates = {
        name: np.array([None, *(getattr(one.vitals, name) for one in found)], float) for name in _FIELDS
    }
    alarms = [{alarm.name for alarm in one.alarms if alarm.active} for one in found]
    return Run(path, suite.speed, estimates, [set(), *alarms])
