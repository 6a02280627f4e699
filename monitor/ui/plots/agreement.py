"""The trend and Bland-Altman plots of `compare`."""

from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt

from monitor.recordings.compare.judge import Agreement, Outcome
from monitor.recordings.compare.report import limits_of_agreement
from monitor.ui.plots.figure import BLUE, INK, ORANGE, Figure, dots, line, note

_WORDS = {"heart_rate_bpm": ("Heart rate", "bpm"), "resp_rate_per_min": ("Respiration rate", "/min")}

# More dots than this only take longer to draw.
MAX_DOTS = 5000


def draw_agreement(outcomes: list[Outcome], actual: str, expected: str, path: Path) -> None:
    """Two panels for each rate of each source."""
    figure = Figure(f"{actual} against {expected}")
    for outcome in outcomes:
        for rate in outcome.rates:
            words, unit = _WORDS[rate.column]
            title = f"{outcome.label}: {words.lower()}" if outcome.label else words
            _trend(figure.panel(unit, "Time (s)", height=190, title=title), rate, actual, expected)
            if len(rate.errors):
                panel = figure.panel(
                    f"Difference ({unit})",
                    f"Mean of both ({unit})",
                    height=190,
                    title=f"{title}, Bland-Altman",
                )
                _bland_altman(panel, rate)
    figure.save(path)


def _trend(panel: Any, rate: Agreement, actual: str, expected: str) -> None:
    for values, colour, name in ((rate.expected, ORANGE, expected), (rate.actual, BLUE, actual)):
        known = np.flatnonzero(~np.isnan(values))
        # A reference may have a value only every few seconds; the line breaks where it has a longer hole.
        steps_s = np.diff(rate.times_s[known])
        breaks = np.flatnonzero(steps_s > 1.5 * np.median(steps_s)) + 1 if len(steps_s) else known[:0]
        times_s = rate.times_s[known]
        line(
            panel,
            np.insert(times_s, breaks, times_s[breaks]),
            np.insert(values[known], breaks, np.nan),
            colour,
            name,
        )
    both = np.concatenate([rate.actual, rate.expected])
    if not np.isnan(both).all():
        low, high = np.nanmin(both), np.nanmax(both)
        # Room above the curves for the legend.
        panel.setYRange(low - 0.5, high + 0.5 + 0.25 * (high - low + 1))


def _bland_altman(panel: Any, rate: Agreement) -> None:
    means = (rate.actual + rate.expected) / 2
    points = np.unique(np.column_stack([means[~np.isnan(means)], rate.errors]), axis=0)
    low, bias, high = limits_of_agreement(rate)
    # Thinning keeps the points that lie furthest out, which are the ones that matter.
    order = np.argsort(-np.abs(points[:, 1] - bias))
    kept = np.concatenate([order[:MAX_DOTS], order[MAX_DOTS :: 1 + len(order) // MAX_DOTS]])
    dots(panel, points[kept, 0], points[kept, 1], BLUE)
    for level, style in (
        (low, Qt.PenStyle.DashLine),
        (bias, Qt.PenStyle.SolidLine),
        (high, Qt.PenStyle.DashLine),
    ):
        panel.addLine(y=level, pen=pg.mkPen(ORANGE, style=style))
    left, right = points[:, 0].min() - 0.5, points[:, 0].max() + 0.5
    bottom, top = min(low, points[:, 1].min()) - 0.1, max(high, points[:, 1].max()) + 0.1
    top += 0.2 * (top - bottom)
    panel.setRange(xRange=(left, right), yRange=(bottom, top))
    note(panel, right, top, f"bias {bias:+.2f}, 95 % limits {low:+.2f} to {high:+.2f}", INK, (1, 0))
