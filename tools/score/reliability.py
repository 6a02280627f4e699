"""Is a rate right as often as its confidence says?"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tools.score.figures import RATES, compared
from tools.score.suites import Run

EDGES = np.array([0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 1.01])
LEAST_SECONDS = 50


def plot(runs: Sequence[Run], path: Path) -> None:
    """Print the table, and draw it. Only rates that were shown can be judged."""
    import pyqtgraph as pg

    from monitor.ui.plots.figure import BLUE, GREY, Figure

    figure = Figure("Reliability of the confidences")
    for rate in RATES.values():
        stated = []
        errors = []
        for run in runs:
            seconds, truth = compared(run, rate)
            stated.append(run.estimates[rate.confidence][seconds])
            errors.append(np.abs(run.estimates[rate.column][seconds] - truth))
        confidence = np.concatenate(stated)
        error = np.concatenate(errors)
        bins = [
            np.isfinite(error) & (np.digitize(confidence, EDGES) == index) for index in range(1, len(EDGES))
        ]
        points = [
            (confidence[one].mean(), (error[one] <= rate.tolerance).mean(), one.sum())
            for one in bins
            if one.sum() >= LEAST_SECONDS
        ]
        panel = figure.panel(f"Share within {rate.tolerance:g} a minute", rate.confidence, height=330)
        panel.plot([0.3, 1], [0.3, 1], pen=GREY)
        panel.plot(
            [point[0] for point in points],
            [point[1] for point in points],
            pen=pg.mkPen(BLUE, width=2),
            symbol="o",
            symbolBrush=BLUE,
        )
        for said, right, count in points:
            print(f"{rate.confidence} {said:.3f}: {right:.3f} right, of {count} seconds")
    figure.save(path)
