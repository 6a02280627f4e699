"""pyqtgraph plots in the window's style."""

from typing import Any

import pyqtgraph as pg
from PyQt6.QtWidgets import QGraphicsPathItem

from monitor.ui import theme


def plot(*, left_px: int | None = 36, bottom: Any = None) -> Any:
    """A plot that the mouse does not move, with no left axis if `left_px` is None."""
    widget = pg.PlotWidget(
        background=theme.BACKGROUND, enableMenu=False, axisItems={"bottom": bottom} if bottom else None
    )
    widget.setMinimumSize(60, 40)
    widget.hideButtons()
    widget.setMouseEnabled(False, False)
    widget.disableAutoRange()
    for side in ("left", "bottom"):
        axis = widget.getAxis(side)
        axis.setPen(theme.LINE)
        axis.setTextPen(theme.MUTED)
        axis.setStyle(tickFont=theme.font(11), tickLength=3, maxTickLevel=1, maxTextLevel=0)
    widget.getAxis("bottom").setHeight(20)
    widget.getAxis("left").setWidth(left_px or 0)
    widget.showAxis("left", left_px is not None)
    return widget


def curve(widget: Any, colour: str) -> Any:
    """An empty curve in the plot. One pixel wide: Qt strokes wider lines many times more slowly."""
    made = pg.PlotCurveItem(pen=pg.mkPen(colour), connect="finite", antialias=True)
    widget.addItem(made, ignoreBounds=True)
    return made


def caption(widget: Any, colour: str, anchor: tuple[float, float]) -> Any:
    """Words in a plot. Set them with `setText`, which takes plain text."""
    made = pg.TextItem(color=colour, anchor=anchor)
    made.setFont(theme.font(11))
    widget.addItem(made, ignoreBounds=True)
    return made


def shapes(widget: Any, colour: str, *, filled: bool = False) -> QGraphicsPathItem:
    """An item that draws any number of lines or boxes in one call."""
    made = QGraphicsPathItem()
    made.setPen(pg.mkPen(colour))
    made.setBrush(pg.mkBrush(colour if filled else None))
    widget.addItem(made, ignoreBounds=True)
    return made


class UnitAxis(pg.AxisItem):  # type: ignore[misc]
    """A bottom axis whose numbers carry their unit, which saves the height of a title."""

    def __init__(self, unit: str) -> None:
        super().__init__("bottom")
        self._unit = unit

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [f"{round(value, 6) + 0:g} {self._unit}" for value in values]
