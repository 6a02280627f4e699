"""Two cursors on the lanes, and the differences between them."""

from typing import Any

import pyqtgraph as pg

from monitor.ui import theme
from monitor.ui.widgets.lanes import Lanes, value_text


class Cursors:
    """They stay put on the screen, as an oscilloscope's do. Drag one, or click to fetch the nearer."""

    def __init__(self, lanes: Lanes) -> None:
        self._lanes = lanes
        self.lines = [
            pg.InfiniteLine(
                pen=theme.MARKER, hoverPen="white", movable=True, label=name, labelOpts={"position": 0.97}
            )
            for name in "AB"
        ]
        for line in self.lines:
            line.label.setColor(theme.MARKER)
            lanes.plot.addItem(line, ignoreBounds=True)
        lanes.plot.scene().sigMouseClicked.connect(self._fetch)
        self.show(False)

    @property
    def shown(self) -> bool:
        return bool(self.lines[0].isVisible())

    def show(self, shown: bool) -> None:
        left_s, right_s = self._lanes.plot.viewRange()[0]
        for line, share in zip(self.lines, (0.4, 0.6), strict=True):
            line.setVisible(shown)
            line.setPos(left_s + share * (right_s - left_s))

    def reading(self) -> str:
        """From A to B, by the nearest samples. The tallest lanes come first, as they hold the pulse."""
        first, second = (self._lanes.sample_at(line.value()) for line in self.lines)
        if first is None or second is None:
            return "Move both cursors onto the waves"
        span_s = second[0] - first[0]
        parts = [f"Δt {span_s:.3f} s"]
        parts[0] += f" ({1 / abs(span_s):.3g} Hz, {60 / abs(span_s):.1f} /min)" if span_s else ""
        for lane, a, b in sorted(
            zip(self._lanes.lanes, first[1], second[1], strict=True), key=lambda one: -one[0].height
        ):
            name = lane.name.partition("  ")[0]
            parts.append(
                f"{name} {value_text(a)} to {value_text(b)}, Δ {value_text(b - a)} {lane.unit}".strip()
            )
        return "     ".join(parts)

    def _fetch(self, click: Any) -> None:
        if self.shown and not click.double():
            x_s = self._lanes.plot.getViewBox().mapSceneToView(click.scenePos()).x()
            min(self.lines, key=lambda line: abs(line.value() - x_s)).setPos(x_s)
