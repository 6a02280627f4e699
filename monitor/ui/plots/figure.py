"""A page of panels, drawn by pyqtgraph and never shown."""

import html
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt

from dsp.arrays import Floats
from monitor.ui.plots.png import save_png

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE = "#0072b2"
ORANGE = "#d55e00"
GREEN = "#009e73"
PINK = "#cc79a7"
SKY = "#56b4e9"
YELLOW = "#e69f00"
COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, YELLOW)
INK = "#222222"
GREY = "#a8a8a8"

# In pixels.
WIDTH = 1400
AXIS_WIDTH = 84
TITLE_HEIGHT = 30


class Figure:
    """Add panels from the top down, then `save`. All text is taken literally, never as markup."""

    def __init__(self, title: str) -> None:
        self._application = pg.mkQApp("Pulsesift")
        self._page = pg.GraphicsLayoutWidget()
        self._page.setBackground("w")
        self._page.ci.setSpacing(2)
        self._page.addLabel(html.escape(title), row=0, col=0, color=INK, size="12pt")
        self._rows = 1
        self._height = 60

    def panel(self, left: str = "", bottom: str | None = None, *, height: int = 160, title: str = "") -> Any:
        """A new `PlotItem` with these axis labels. With no `bottom`, that axis has ticks but no numbers."""
        plot = self._page.addPlot(row=self._rows, col=0)
        plot.hideButtons()
        for side, text in (("left", left), ("bottom", bottom)):
            axis = plot.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setPen(INK)
            axis.setTextPen(INK)
            axis.setStyle(showValues=text is not None, maxTextLevel=1, maxTickLevel=1)
            if text:
                axis.setLabel(html.escape(text), color=INK)
        plot.getAxis("left").setWidth(AXIS_WIDTH)
        if title:
            plot.setTitle(html.escape(title), color=INK, size="10pt", justify="left")
        height += 40 * (bottom is not None) + TITLE_HEIGHT * bool(title)
        self._page.ci.layout.setRowFixedHeight(self._rows, height)
        self._rows = self._rows + 1
        self._height = self._height + height + 2
        return plot

    def save(self, path: Path) -> None:
        """Write the PNG file and release the page."""
        self._page.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        self._page.setFixedSize(WIDTH, self._height)
        self._page.show()
        # The first paint settles the ranges and the axes, and the second draws with them.
        self._page.grab()
        self._application.processEvents()
        picture = self._page.grab()
        self._page.close()
        save_png(picture, path)


def line(plot: Any, x: Floats, y: Floats, colour: str = BLUE, name: str | None = None) -> None:
    """Draw a curve, broken at NaN. A `name` goes into the panel's legend."""
    if name is not None and plot.legend is None:
        # It shares the title's row, where it hides nothing.
        plot.legend = pg.LegendItem(labelTextColor=INK, colCount=8)
        plot.legend.setParentItem(plot)
        plot.legend.anchor((1, 0), (1, 0), (0, -8))
        plot.titleLabel.setMaximumHeight(TITLE_HEIGHT)
        plot.layout.setRowFixedHeight(0, TITLE_HEIGHT)
    if len(x) > 8 * WIDTH:
        # Each stretch's extremes look the same as all its samples, and are far quicker to draw.
        starts = np.linspace(0, len(x), 2 * WIDTH, endpoint=False).astype(np.int64)
        y = np.column_stack([np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)]).ravel()
        x = np.repeat(x[starts], 2)
    if np.isfinite(y).any():
        plot.plot(
            x, y, pen=pg.mkPen(colour), connect="finite", antialias=True, name=name and html.escape(name)
        )


def dots(plot: Any, x: Floats, y: Floats, colour: str = ORANGE, name: str | None = None) -> None:
    """Mark points."""
    style = {"pen": None, "symbol": "o", "symbolSize": 7, "symbolPen": None, "symbolBrush": colour}
    plot.plot(x, y, antialias=True, name=name and html.escape(name), **style)


def note(
    plot: Any, x: float, y: float, text: str, colour: str = INK, anchor: tuple[float, float] = (0.5, 0.5)
) -> None:
    """Write at a place; `anchor` is the point of the text's box that lies there, from its top left."""
    item = pg.TextItem(text, color=colour, anchor=anchor)
    item.setPos(x, y)
    plot.addItem(item, ignoreBounds=True)


def image(plot: Any, shades: Floats, x_range: tuple[float, float], y_range: tuple[float, float]) -> None:
    """Fill a rectangle with `shades[x, y]`, from white at 0 to dark blue at 1."""
    item = pg.ImageItem(shades, levels=(0, 1), axisOrder="col-major")
    item.setColorMap(pg.ColorMap([0, 0.3, 0.65, 1], ["w", SKY, BLUE, "#001d3d"]))
    item.setRect(x_range[0], y_range[0], x_range[1] - x_range[0], y_range[1] - y_range[0])
    item.setZValue(-1)
    plot.addItem(item)


def broken(stretches: Iterable[Floats]) -> Floats:
    """Stretches end to end, with NaN between them so that no line crosses a gap."""
    return np.concatenate([np.empty(0), *(np.append(stretch, np.nan) for stretch in stretches)])
