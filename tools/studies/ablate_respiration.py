"""Score respiration on every second BIDMC record, with some of its cues left out.

python -m tools.studies.ablate_respiration [ppg|ecg]
"""

import sys
from collections.abc import Callable

import numpy as np

from dsp import Vitals, VitalsEstimator
from dsp.arrays import Floats
from dsp.vitals.hops import Hop
from dsp.vitals.respiration import RespirationTracker
from dsp.vitals.respiration.cues import INTERVAL, LEVEL, RESPIRATORY_IMFS, SHAPE, CueHistory, Cues
from tools.reference import BIDMC_RATE_HZ, data_folder, score
from tools.studies.tables import print_table

VARIANTS: dict[str, Callable[[int], bool]] = {
    "all cues": lambda row: True,
    "without the respiratory IMFs": lambda row: row != RESPIRATORY_IMFS,
    "the respiratory IMFs alone": lambda row: row == RESPIRATORY_IMFS,
    "the level alone": lambda row: row == LEVEL,
    "the interval alone": lambda row: row == INTERVAL,
    "the shape alone": lambda row: row >= SHAPE,
}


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


def main() -> None:
    kind = sys.argv[1] if sys.argv[1:] else "ppg"
    if kind not in ("ppg", "ecg"):
        sys.exit(f"The kind must be ppg or ecg, not {kind}.")
    scores = []
    for path in sorted((data_folder() / "bidmc").glob("*.csv.gz"))[1::2]:
        wave = np.loadtxt(path, delimiter=",", skiprows=1, usecols=int(kind == "ecg"))
        seconds = VitalsEstimator(BIDMC_RATE_HZ, kind=kind).push(wave)
        scores.append(
            [score(rates_with(seconds, kind, kept), path, "resp_rate_per_min") for kept in VARIANTS.values()]
        )
    means = zip(VARIANTS, np.nanmean(scores, axis=0), strict=True)
    print_table(["Cues", "all", "mae", "shown"], ([name, *map("{:.2f}".format, row)] for name, row in means))


if __name__ == "__main__":
    main()
