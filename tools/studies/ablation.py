"""Compare decompositions, selection rules and fixed filters on reference recordings.

    python -m tools.studies.ablation bidmc-ppg:5 spc:3 [--variants ceemdan,band-pass]

`SUITE:N` takes every N-th record. docs/accuracy.md describes the suites.
Each cell is the mean absolute error of the heart rate and of the respiration rate, with the last value
held through withheld seconds.
"""

import argparse
import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import butter, sosfiltfilt

from dsp import SlidingEnsemble, VitalsEstimator, Window
from dsp.arrays import Floats
from dsp.emd.roles import Labeller
from dsp.vitals.kinds import KINDS
from tools.reference import RATES, data_folder, score
from tools.studies.tables import print_table

VARIANTS: dict[str, dict[str, Any]] = {
    "ceemdan": {},
    "eemd": {"method": "eemd"},
    "emd": {"method": "emd"},
    "band-pass": {},
    "correlation": {"selection": "correlation"},
    "energy": {"selection": "energy"},
    "wavelet": {"wavelet": True},
}

WINDOW_S, LOWEST_EDGE_HZ = 32, 0.05


@cache
def low_passes(rate_hz: float) -> list[Floats]:
    edges_hz = LOWEST_EDGE_HZ * 2.0 ** np.arange(int(np.log2(rate_hz / 4 / LOWEST_EDGE_HZ)), -1, -1)
    return [np.asarray(butter(2, edge_hz, fs=rate_hz, output="sos")) for edge_hz in edges_hz]


class FilterBank(SlidingEnsemble):
    """Octave bands of each window, from zero-phase Butterworth filters, in place of its IMFs."""

    def __init__(self, rate_hz: float) -> None:
        super().__init__(rate_hz, window_s=WINDOW_S)

    def restart(self) -> None:
        super().restart()
        self._samples: Floats = np.empty(0)
        self._band_labeller = Labeller(self._rate_hz)

    def push(self, samples: ArrayLike, *, decompose: bool = True) -> list[Window]:
        rate_hz, hop = self._rate_hz, np.asarray(samples, np.float64)
        self._end += len(hop)
        signal = self._samples = np.concatenate([self._samples, hop])[-round(WINDOW_S * rate_hz) :]
        pad = min(len(signal) - 1, round(8 * rate_hz))
        smooth = np.array([signal, *(sosfiltfilt(sos, signal, padlen=pad) for sos in low_passes(rate_hz))])
        bands = smooth[:-1] - smooth[1:]
        signal.flags.writeable = bands.flags.writeable = False
        recent = min(len(signal), round(WINDOW_S / 2 * rate_hz))
        modes = self._band_labeller.label(bands, recent, self.cardiac_above_hz, self.noise_above_hz)
        return [Window(rate_hz, self._end, signal, bands, smooth[-1], modes, (0.0,) * len(bands))]


def errors(path: Path, suite: dict[str, Any], variant: str) -> list[float]:
    """One record's error for each rate; NaN where it has no reference."""
    words = suite["args"].split()
    options = dict(zip(words[::2], words[1::2], strict=True))
    table = read(path)
    pulse = np.column_stack([table[name] for name in options["--channel"].split(",")])
    axes = [table[name] for name in options.get("--accel", "").split(",") if name]
    estimator = VitalsEstimator(
        float(options["--rate"]),
        kind=options["--kind"],
        channels=pulse.shape[1],
        accel_channels=len(axes),
        **VARIANTS[variant],
    )
    if variant == "band-pass":
        kind = KINDS[options["--kind"]]
        estimator._ensemble = FilterBank(kind.working_rate_hz)
        estimator._ensemble.noise_above_hz = kind.band_hz[1]
    results = estimator.push(pulse, accel=np.column_stack(axes) if axes else None)
    rates = {column: np.array([None, *(getattr(r, column) for r in results)], float) for column in RATES}
    return [score(rates[column], path, column, suite["speed"])[0] for column in RATES]


def known_mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else np.nan


@cache
def read(path: Path) -> dict[str, Floats]:
    table = np.genfromtxt(path, delimiter=",", names=True)
    return {name: table[name] for name in table.dtype.names or ()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("suites", nargs="+")
    parser.add_argument("--variants", default=",".join(VARIANTS))
    arguments = parser.parse_args()
    suites = json.loads((data_folder() / "suites.json").read_text(encoding="utf-8"))

    def cell(given: str, variant: str) -> str:
        name, _, step = given.partition(":")
        paths = sorted((data_folder() / suites[name]["folder"]).glob("*.csv.gz"))[:: int(step or 1)]
        figures = np.array([errors(path, suites[name], variant) for path in paths])
        return ", ".join(f"{mean:.2f}" for mean in map(known_mean, figures.T) if mean >= 0)

    rows = ([name, *(cell(one, name) for one in arguments.suites)] for name in arguments.variants.split(","))
    print_table(["Variant", *arguments.suites], rows)


if __name__ == "__main__":
    main()
