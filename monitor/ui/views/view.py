"""What the window asks of a view of one source."""

from PyQt6.QtWidgets import QWidget

from monitor.ui import theme
from monitor.ui.model.bed import Bed
from monitor.ui.model.controller import Controller
from monitor.ui.widgets.basics import fill
from monitor.ui.widgets.numbers import Numbers


class View(QWidget):
    """Every view shows the numbers. The window refreshes them first, so that no plot can hold them up."""

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self.controller = controller
        self.numbers = Numbers()
        self.bed: Bed | None = None
        fill(self, theme.BACKGROUND)

    def refresh(self, bed: Bed) -> None:
        """Draw one frame."""
        changed = bed is not self.bed
        self.bed = bed
        self.numbers.refresh(bed, self.controller)
        self.draw(bed, changed)

    def draw(self, bed: Bed, changed: bool) -> None:
        """Draw all but the numbers. `changed` says that the last frame was of another source."""
        raise NotImplementedError
