"""The top row: the views, the source on screen and whether it is live, the common commands, and a clock."""

from datetime import datetime

from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QComboBox, QWidget

from monitor.outputs.words import ORIGIN_TEXT
from monitor.ui import theme
from monitor.ui.model.bed import Bed
from monitor.ui.widgets.basics import STRETCH, action_button, choices, fill, label, row

_LEFT = ("tiles", "bedside", "signal", "sensor", "review")
_RIGHT = ("connect", "record", "mark", "limits", "log", "night", "full_screen")


class Toolbar(QWidget):
    def __init__(self, actions: dict[str, QAction]) -> None:
        super().__init__()
        self.buttons = {name: action_button(actions[name]) for name in _LEFT + _RIGHT}
        for button in self.buttons.values():
            # On a narrow screen their words are cut short, so that the window need not be.
            button.setMinimumWidth(36)
        self.buttons["record"].setObjectName("record")
        self.source = choices([], "The source on screen")
        self.badge = label("", "white")
        self.source.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.source.setMinimumWidth(90)
        self.source.setMaximumWidth(300)
        self.badge.setFont(theme.font(13, bold=True))
        self.badge.setContentsMargins(10, 0, 10, 0)
        fill(self.badge, theme.NOT_LIVE)
        self.clock = label()
        self.clock.setFont(theme.font(20, bold=True))
        self._listed: list[Bed] = []
        views, others = ([self.buttons[name] for name in names] for names in (_LEFT, _RIGHT))
        self.setLayout(
            row(
                row(*views, gap=2),
                self.source,
                self.badge,
                STRETCH,
                row(*others, gap=4),
                self.clock,
                gap=12,
                margins=(8, 4),
            )
        )

    def refresh(self, beds: list[Bed], bed: Bed | None, now: datetime, *, reviewing: bool) -> None:
        self.clock.setText(f"{now:%H:%M}")
        if beds != self._listed:
            self._listed = list(beds)
            self.source.clear()
            self.source.addItems(one.track.label for one in beds)
        if bed is not None and self.source.currentIndex() != beds.index(bed):
            self.source.setCurrentIndex(beds.index(bed))
        self.source.setVisible(bed is not None)
        self.buttons["tiles"].setVisible(len(beds) > 1)
        if bed:
            self.badge.setText(ORIGIN_TEXT[bed.snapshot.origin])
        else:
            self.badge.setText("RECORDED" if reviewing else "")
        self.badge.setVisible(bool(self.badge.text()))
