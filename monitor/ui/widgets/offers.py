"""The two steps that start a night: last time's sensors, and then a test of the alarm sound."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QWidget

from monitor.engine.awake import FAILED as MAY_SLEEP
from monitor.settings.source_strings import parse
from monitor.ui import theme
from monitor.ui.model.bed import Bed
from monitor.ui.model.controller import Controller
from monitor.ui.widgets.basics import ElidedLabel, button, fill, row

GROUND = "#12283f"


class OfferBar(QWidget):
    """Each offer goes once it is taken or dismissed."""

    def __init__(
        self, controller: Controller, test_sound: QAction, opened: Callable[[list[Bed]], None]
    ) -> None:
        super().__init__()
        self._controller = controller
        self._opened = opened
        self._waiting = ["sensors", "sound"]
        self.words = ElidedLabel(background=GROUND, pixels=14)
        self.record = button("Connect and record", lambda: self._resume(record=True))
        self.connect_only = button("Connect", lambda: self._resume(record=False))
        self.test = button("Test the sound", test_sound.trigger)
        self.dismiss = button("Dismiss", self._dismiss)
        self.record.setDefault(True)
        for one in (self.record, self.connect_only, self.test, self.dismiss):
            # A clicked button that then hides would hand the keyboard on to Dismiss.
            one.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        test_sound.triggered.connect(lambda: self._settle("sound"))
        self.setLayout(
            row((self.words, 1), self.record, self.connect_only, self.test, self.dismiss, margins=(12, 4))
        )
        fill(self, GROUND)
        self.hide()

    @property
    def offer(self) -> str | None:
        controller = self._controller
        due = None
        if controller.live_beds:
            self._settle("sensors")
            due = "sound"
        elif controller.last_sensors:
            due = "sensors"
        return due if controller.interactive and due in self._waiting else None

    def refresh(self, *, reviewing: bool) -> None:
        offer = None if reviewing else self.offer
        self.setVisible(offer is not None)
        for widget, its_offer in (
            (self.record, "sensors"),
            (self.connect_only, "sensors"),
            (self.test, "sound"),
        ):
            widget.setVisible(offer == its_offer)
            widget.setEnabled(offer != "sensors" or not self._controller.jobs.running)
        if offer == "sensors":
            names = (
                options.get("label", target) for target, options in map(parse, self._controller.last_sensors)
            )
            self.words.say(f"Last time: {', '.join(names)}", theme.TEXT)
        elif offer:
            sleeping = f" {MAY_SLEEP}." if self._controller.session.awake.failed else ""
            self.words.say(f"Make sure that alarms can be heard.{sleeping}", theme.TEXT)

    def _resume(self, *, record: bool) -> None:
        self._controller.resume(self._opened, record=record)

    def _dismiss(self) -> None:
        self._settle(self.offer)

    def _settle(self, offer: str | None) -> None:
        self._waiting = [other for other in self._waiting if other != offer]
