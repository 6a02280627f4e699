"""Score respiration on every second BIDMC record, with some of its cues left out.

python -m tools.ablate_respiration [ppg|ecg]
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from dsp import Vitals, VitalsEstimator
from dsp.arrays import Floats
from dsp.vitals.hops import Hop
from dsp.vitals.respiration import RespirationTracker
from dsp.vitals.respiration.cues import INTERVAL, LEVEL, RESPIRATORY_IMFS, SHAPE, CueHistory, Cues
from tools.reference import BIDMC_RATE_HZ, data_folder

VARIANTS: dict[str, Callable[[int], bool]] = {
    "all cues": lambda row: True,
    "without the respiratory IMFs": lambda row: row != RESPIRATORY_IMFS,
    "the respiratory IMFs alone": lambda row: row == RESPIRATORY_IMFS,
    "the level alone": lambda row: row == LEVEL,
    "the interval alone": lambda row: row == INTERVAL,
    "the shape alone": lambda row: row >= SHAPE,
}

# What counts as shown before the first estimate, and when the reference's first full span ends.
FIRST_GUESS_PER_MIN, FIRST_SCORED_S = 15.0, 32


class SomeCues(CueHistory):
    """Holds the cues that are left out at zero."""

    def __init__(self, kind: str, kept: Callable[[int], bool]) -> None:
        super().__init__(kind)
        self._mask = np.array([[kept(row)] for row in range(INTERVAL, self._rows.shape[1])])

    def update(
        self, signal: Floats, respiratory: Floats, rate_hz: float, times_s: Floats, beat_times_s: Floats
    ) -> Cues | None:
        cues = super().update(signal, respiratory, rate_hz, times_s, beat_times_s)
        return cues and cues._replace(values=cues.values * self._mask)


def rates_with(seconds: list[Vitals], kind: str, kept: Callable[[int], bool]) -> Floats:
    """Run a tracker over an estimator's windows and beats. Item i is the rate at i seconds, or NaN."""
    tracker, rates = RespirationTracker(kind), np.full(len(seconds) + 1, np.nan)
    tracker._history = SomeCues(kind, kept)
    for at in seconds:
        if at.window is not None:
            hop = Hop(at.time_s, np.arange(2) / BIDMC_RATE_HZ, np.empty(0), np.empty(0), gap=False)
            found = tracker.update(hop, at.window, at.window_times_s, at.beat_times_s, at.heart_rate_bpm)
            rates[round(at.time_s)] = found.rate_per_min or np.nan
    return rates


def score(rates: Floats, reference: Path) -> tuple[float, float, float]:
    """The error with withheld seconds holding the last rate, the error of shown rates, and their share."""
    times_s, _, truth = np.genfromtxt(reference, delimiter=",", skip_header=1, unpack=True)
    usable = np.isfinite(truth) & (times_s >= FIRST_SCORED_S) & (times_s < len(rates))
    at, shown = times_s[usable].astype(int), np.isfinite(rates)
    newest = np.maximum.accumulate(np.where(shown, np.arange(len(rates)), 0))
    errors = np.abs(np.nan_to_num(rates[newest], nan=FIRST_GUESS_PER_MIN)[at] - truth[usable])
    return errors.mean(), errors[shown[at]].mean() if shown[at].any() else np.nan, shown[at].mean()


def main() -> None:
    kind = sys.argv[1] if sys.argv[1:] else "ppg"
    if kind not in ("ppg", "ecg"):
        sys.exit(f"The kind must be ppg or ecg, not {kind}.")
    scores = []
    for path in sorted((data_folder() / "bidmc").glob("*.csv.gz"))[1::2]:
        wave = np.loadtxt(path, delimiter=",", skiprows=1, usecols=int(kind == "ecg"))
        seconds = VitalsEstimator(BIDMC_RATE_HZ, kind=kind).push(wave)
        reference = path.with_name(path.name.replace(".csv.gz", ".ref.csv"))
        scores.append([score(rates_with(seconds, kind, kept), reference) for kept in VARIANTS.values()])
    print("| Cues | all | mae | shown |\n|---|---|---|---|")
    for name, figures in zip(VARIANTS, np.nanmean(scores, axis=0), strict=True):
        print(f"| {name} | " + " | ".join(f"{figure:.2f}" for figure in figures) + " |")


if __name__ == "__main__":
    main()
