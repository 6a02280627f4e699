"""A signal before and after a filter, and an ECG's breathing."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dsp.arrays import Floats
from monitor.ui.plots.figure import BLUE, GREEN, GREY, ORANGE, Figure, broken, line


def draw_denoising(
    path: Path, title: str, channels: list[list[str]], stretches: Sequence[Mapping[str, Floats]]
) -> None:
    """Each of `channels` names the signal and its denoised form, and for an ECG its three further waves."""
    figure = Figure(title)

    def panel(height: int, *curves: tuple[str, str]) -> Any:
        plot = figure.panel("", "Time, s", height=height)
        plot.setXRange(stretches[0]["time_s"][0], stretches[-1]["time_s"][-1], padding=0.003)
        for name, colour in curves:
            own = [waves for waves in stretches if name in waves]
            line(plot, broken(w["time_s"] for w in own), broken(w[name] for w in own), colour, name)
        return plot

    for signal, denoised, *breathing in channels:
        panel(260, (signal, GREY), (denoised, BLUE))
        done = [waves for waves in stretches if denoised in waves]
        removed = broken(waves[signal] - waves[denoised] for waves in done)
        plot = panel(130)
        # Where nothing was removed, the rounding errors are not blown up to look like something.
        plot.setLimits(
            minYRange=1e-3 * max((float(np.ptp(waves[signal])) for waves in done), default=0) or None
        )
        line(plot, broken(waves["time_s"] for waves in done), removed, GREY, "removed")
        if breathing and any(breathing[0] in waves for waves in stretches):
            panel(160, (breathing[0], ORANGE), (breathing[1], GREEN))
            panel(200, (breathing[2], BLUE))
    figure.save(path)
