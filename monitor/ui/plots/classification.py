"""A confusion matrix, and the labels that a model gave."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg

from dsp.analysis.training import Validation
from monitor.ui.plots.figure import BLUE, INK, Figure, image, note

# In pixels: room for the longest label.
LABELS_WIDTH = 260

# In letters.
LONGEST_LABEL = 34


def draw_confusion(path: Path, name: str, result: Validation) -> None:
    """The mean counts, shaded by their share of the true label."""
    count = len(result.labels)
    figure = Figure(
        f"{name}: balanced accuracy {result.balanced_accuracies.mean():.1%}; "
        f"a constant answer scores {1 / count:.1%}"
    )
    plot = _labelled(figure, result.labels, "True label", "Predicted label")
    means = result.confusion.mean(axis=0)
    shares = means / means.sum(axis=1, keepdims=True)
    image(plot, shares.T, (-0.5, count - 0.5), (-0.5, count - 0.5))
    for (row, column), share in np.ndenumerate(shares):
        note(plot, column, row, f"{means[row, column]:.1f} ({share:.0%})", "w" if share > 0.5 else INK)
    plot.getAxis("bottom").setTicks(_ticks(result.labels))
    plot.setXRange(-0.5, count - 0.5, padding=0)
    figure.save(path)


def draw_counts(path: Path, name: str, counts: dict[str, int]) -> None:
    """How many signals got each label."""
    figure = Figure(f"Labels given by {name}")
    plot = _labelled(figure, list(counts), "", "Signals")
    plot.addItem(
        pg.BarGraphItem(x0=0, y=np.arange(len(counts)), height=0.6, width=list(counts.values()), brush=BLUE)
    )
    for row, count in enumerate(counts.values()):
        note(plot, count, row, str(count), anchor=(0, 0.5))
    plot.getAxis("bottom").setTicks([[]])
    plot.setXRange(0, 1.1 * max(1, *counts.values()), padding=0)
    figure.save(path)


def _labelled(figure: Figure, labels: Sequence[str], left: str, bottom: str) -> Any:
    plot = figure.panel(left, bottom, height=min(90 * len(labels), 900))
    plot.getAxis("left").setWidth(LABELS_WIDTH)
    plot.getAxis("left").setTicks(_ticks(labels))
    plot.setYRange(-0.5, len(labels) - 0.5, padding=0)
    plot.invertY()
    return plot


def _ticks(labels: Sequence[str]) -> list[list[tuple[int, str]]]:
    return [
        list(
            enumerate(
                text if len(text) <= LONGEST_LABEL else f"{text[: LONGEST_LABEL - 1]}…" for text in labels
            )
        )
    ]
