"""Controls for a running device's baud rate and protocol. Each says what was found by listening."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QComboBox, QWidget

from drivers.errors import InputError
from drivers.live.device import DeviceSource
from drivers.protocols.registry import protocol_names
from drivers.transports.serial_baud import RARE_BAUDS, USUAL_BAUDS
from monitor.ui import theme
from monitor.ui.model.bed import Bed
from monitor.ui.model.controller import Controller
from monitor.ui.model.link import options_of, reconfigure
from monitor.ui.widgets.basics import choices, label, present, row


def automatic(box: QComboBox, found: object) -> None:
    """Name, in the box's first item, what choosing by itself has come to."""
    if (words := f"auto: {found}" if found and box.currentIndex() == 0 else "auto") != box.itemText(0):
        box.setItemText(0, words)


class LinkControls(QWidget):
    def __init__(self, controller: Controller, build_frame: Callable[[], None]) -> None:
        super().__init__()
        self._controller = controller
        self._build_frame = build_frame
        self._bed: Bed | None = None
        self._shown: object = None
        bauds = [str(baud) for baud in sorted(USUAL_BAUDS + RARE_BAUDS)]
        self.baud = choices([("auto", ""), *zip(bauds, bauds, strict=True)], "Choose, or type any speed")
        self.baud.setEditable(True)
        self.baud.setCompleter(None)
        self.baud.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.protocol = choices([("auto", ""), *((name, name) for name in protocol_names())])
        self._boxes = {"baud": self.baud, "protocol": self.protocol}
        self._labels = {key: label(key.capitalize(), theme.MUTED) for key in self._boxes}
        for key, box in self._boxes.items():
            box.setFixedWidth(132)
            box.setMaxVisibleItems(20)
            box.setAccessibleName(key)
            box.activated.connect(lambda _, key=key: self._change(key))
        self.setLayout(row(self._labels["baud"], self.baud, self._labels["protocol"], self.protocol, gap=8))

    def refresh(self, bed: Bed) -> None:
        self._bed = bed
        link = bed.track.source.link()
        options = options_of(bed)
        self.setVisible(isinstance(bed.track.source, DeviceSource))
        for part in (self._labels["baud"], self.baud):
            part.setVisible(link.baud is not None)
        if self.baud.hasFocus() or any(present(box.view()).isVisible() for box in self._boxes.values()):
            return
        if (shown := (bed, options, link.baud, link.protocol)) != self._shown:
            self._shown = shown
            given = {
                "baud": options.get("baud"),
                "protocol": options.get("protocol", "binary" if "fields" in options else ""),
            }
            for key, box in self._boxes.items():
                if given[key] and box.findText(given[key]) < 0:
                    box.addItem(given[key])
                box.setCurrentIndex(box.findText(given[key]) if given[key] else 0)
            automatic(self.baud, link.baud)
            automatic(self.protocol, link.protocol or "none yet")

    def _change(self, key: str) -> None:
        box = self._boxes[key]
        self._shown = None
        value = box.currentText().strip() if box.currentIndex() else ""
        # Hand the keyboard back, or the box would swallow the alarm keys.
        box.clearFocus()
        if value == "binary":
            self._build_frame()
        elif self._bed is not None:
            try:
                reconfigure(self._controller, self._bed, {key: value})
            except InputError as error:
                self._controller.say(str(error))
                if box.currentData() is None:
                    box.removeItem(box.currentIndex())
