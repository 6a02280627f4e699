"""The Signal view's small plots: the Hilbert spectrum and the averaged beat."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF
from PyQt6.QtWidgets import QWidget

from monitor.ui import theme
from monitor.ui.widgets.basics import ElidedLabel, column, label, row
from monitor.ui.widgets.plotting import UnitAxis, caption, curve, plot

if TYPE_CHECKING:
    from dsp import Vitals

# From the slowest breathing to a pulse's upper harmonics.
BAND_HZ = (0.07, 20.0)

# The spectrum's picture has this many rows and columns.
FREQUENCY_BINS = 96
TIME_BINS = 320

# Only these have an onset, a notch and the rest. Importing the list from `dsp` would hold up the window.
PULSE_KINDS = ("ppg", "pressure", "doppler")

# Where each point's name goes, so that neighbours keep apart; the rest go above and to the right.
_ANCHORS = {"onset": (-0.35, 0.5), "peak": (0.5, 1.1), "notch": (0.9, -0.05)}


class HilbertPlot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._plot = plot(left_px=48, bottom=UnitAxis("s"))
        self._plot.getAxis("left").setTicks([[(math.log10(hz), f"{hz:g} Hz") for hz in (0.1, 0.3, 1, 3, 10)]])
        self._plot.setYRange(*np.log10(BAND_HZ), padding=0)
        self.image = pg.ImageItem(axisOrder="col-major")
        self.image.setColorMap(
            pg.ColorMap([0, 0.3, 0.7, 1], [theme.BACKGROUND, "#43277f", "#e0779c", "#fff1dc"])
        )
        self._plot.addItem(self.image)
        self.setLayout(
            column(
                row(label("Hilbert spectrum"), ElidedLabel("brighter is stronger"), gap=10), self._plot, gap=2
            )
        )

    def display(self, vitals: "Vitals | None", span_s: float) -> None:
        self._plot.setXRange(-span_s, 0, padding=0)
        if vitals is None or (window := vitals.window) is None:
            self.image.clear()
            return
        from scipy.ndimage import gaussian_filter

        from dsp.analysis.hilbert import hilbert_spectrum

        amplitude = hilbert_spectrum(
            window.imfs,
            window.rate_hz,
            band_hz=BAND_HZ,
            frequency_bins=FREQUENCY_BINS,
            time_bins=TIME_BINS,
            log=True,
        ).amplitude
        # The blur joins the cells into lines. The root lets weak breathing show beside the strong pulse.
        brightness = np.sqrt(gaussian_filter(amplitude, 0.7))
        length_s = len(window.signal) / window.rate_hz
        self.image.setImage(brightness, levels=(0, np.percentile(brightness, 99.5) or 1.0))
        low, high = np.log10(BAND_HZ)
        self.image.setRect(QRectF(-length_s, low, length_s, high - low))


class BeatPlot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.note = ElidedLabel()
        self._plot = plot(left_px=None, bottom=UnitAxis("s"))
        self._plot.setYRange(-0.08, 1.22, padding=0)
        self._plot.setXRange(0, 1)
        self._curve = curve(self._plot, theme.HEART)
        self._dots = pg.ScatterPlotItem(size=7, pen=None, brush=theme.TEXT)
        self._plot.addItem(self._dots)
        self.names = [caption(self._plot, theme.TEXT, (0, 1)) for _ in range(5)]
        self.setLayout(column(row(label("Averaged beat"), self.note, gap=10), self._plot, gap=2))

    def display(self, vitals: "Vitals | None", kind: str) -> None:
        for item in (self._curve, self._dots):
            # `clear` would leave the curve on the screen until something else repainted it.
            item.setData([], [])
        for name in self.names:
            name.hide()
        if kind not in PULSE_KINDS:
            self.note.say(f"for pulse waves, not {kind.upper()}")
            return
        if vitals is None or vitals.window is None or vitals.heart_rate_bpm is None:
            self.note.say("needs a pulse")
            return
        from dsp.analysis.fiducials import averaged_beat

        window = vitals.window
        average = averaged_beat(window.signal, window.rate_hz, vitals.beat_times_s - vitals.window_times_s[0])
        self.note.say(f"of {average.count} beats" if average else "the beats are not alike")
        if average is None:
            return
        points = average.beat.points()
        height = average.wave.max()
        self._plot.setXRange(0, math.ceil(average.times_s[-1] * 5) / 5, padding=0.04)
        self._curve.setData(average.times_s, average.wave / height, antialias=True)
        self._dots.setData([point[1] for point in points], [point[2] / height for point in points])
        for name, (words, time_s, level) in zip(self.names, points, strict=False):
            early = words == "shoulder" and time_s < average.beat.peak_s
            name.setText(words)
            name.setAnchor((-0.05, 0.1) if early else _ANCHORS.get(words, (-0.03, 0.85)))
            name.setPos(time_s, level / height)
            name.show()
