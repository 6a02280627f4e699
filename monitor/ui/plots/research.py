"""The research commands' results as pictures. Qt is loaded only when there is one to draw."""

from pathlib import Path
from typing import TYPE_CHECKING

from dsp.arrays import Floats
from monitor.ui.plots import prepare_plot

if TYPE_CHECKING:
    from dsp.analysis.training import Validation
    from monitor.research.decomposing import Part
    from monitor.research.measuring import Measured
    from monitor.research.signals import SplitSignal


class ResearchPlot:
    """A PNG file that is known to be writable. Each method serves as one analysis's `draw`."""

    def __init__(self, path: Path) -> None:
        prepare_plot(path)
        self._path = path

    def decomposition(self, signal: "SplitSignal", parts: list["Part"]) -> None:
        """The IMFs of one method, or the Hilbert spectra of several."""
        from monitor.ui.plots.decomposition import Piece, draw_comparison, draw_imfs

        pieces = [
            Piece(part.method, signal.channels[part.channel], part.stretch.times_s, part.result, part.metrics)
            for part in parts
        ]
        several = len({part.method for part in parts}) > 1
        (draw_comparison if several else draw_imfs)(self._path, signal.label, pieces)

    def denoising(self, title: str, channels: list[list[str]], stretches: list[dict[str, Floats]]) -> None:
        from monitor.ui.plots.denoising import draw_denoising

        draw_denoising(self._path, title, channels, stretches)

    def pulses(self, measured: list["Measured"]) -> None:
        from monitor.ui.plots.beats import Pulse, draw_pulses

        pulses = [
            Pulse(one.signal.label, [s.times_s for s in one.signal.stretches], one.pulses, one.features.beats)
            for one in measured
        ]
        draw_pulses(self._path, pulses)

    def confusion(self, name: str, result: "Validation") -> None:
        from monitor.ui.plots.classification import draw_confusion

        draw_confusion(self._path, name, result)

    def counts(self, name: str, counts: dict[str, int]) -> None:
        from monitor.ui.plots.classification import draw_counts

        draw_counts(self._path, name, counts)
