"""The main window: it lays out the parts, draws each frame, and joins commands to the controller."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent
from PyQt6.QtWidgets import QApplication, QDialog, QInputDialog, QMainWindow, QStackedWidget, QWidget

from drivers.errors import InputError
from drivers.recording.format import SUFFIX as RECORDING_SUFFIX
from monitor.engine.alarms import Priority
from monitor.engine.track import Track
from monitor.settings.config import VIEWS
from monitor.ui.commands import build_actions
from monitor.ui.dialogs.connect import ConnectDialog
from monitor.ui.dialogs.files import ask_for_file
from monitor.ui.dialogs.limits import LimitsDialog
from monitor.ui.dialogs.log import LogDialog
from monitor.ui.model.controller import Bed, Controller
from monitor.ui.speaker import Speaker
from monitor.ui.views.bedside import BedsideView
from monitor.ui.views.sensor import SensorView
from monitor.ui.views.signal import SignalView
from monitor.ui.views.tiles import TilesView
from monitor.ui.views.view import View
from monitor.ui.views.welcome import WelcomeView
from monitor.ui.widgets.alarm_bar import AlarmBar
from monitor.ui.widgets.basics import column, present
from monitor.ui.widgets.notices import NoticeBar
from monitor.ui.widgets.replay_bar import ReplayBar
from monitor.ui.widgets.status import StatusBar
from monitor.ui.widgets.toolbar import Toolbar
from monitor.ui.widgets.veil import Veil

SKIP_S, VOLUME_STEP = 10.0, 0.1


class MainWindow(QMainWindow):
    """`frame` does all the reading and drawing; whoever owns the window calls it on a timer."""

    def __init__(self, controller: Controller, view: str | None = None) -> None:
        super().__init__()
        self.controller, self.speaker = controller, Speaker()
        self.view_name = view or controller.memory.config.window.view
        self.chosen: Bed | None = None
        """The source that was opened from the tiles."""
        self.commands = commands = build_actions(self)
        self.toolbar, self.notices, self.status = (
            Toolbar(commands),
            NoticeBar(controller, self._retry),
            StatusBar(controller),
        )
        self.alarm_bar = AlarmBar(commands["acknowledge"], commands["pause_audio"], self._show_track)
        self.replay_bar = ReplayBar(commands["play"], commands["step"])
        self.welcome, self.tiles = (
            WelcomeView(commands["connect"], commands["open"]),
            TilesView(controller, self._show_bed),
        )
        self.pages = QStackedWidget()
        self.pages.addWidget(self.welcome)
        self.pages.addWidget(self.tiles)
        self._views: dict[str, View] = {}
        self.connect_dialog, self.log_dialog = (
            ConnectDialog(controller, self, self._browse, self._show_new),
            LogDialog(controller, self),
        )
        parts = (self.toolbar, self.alarm_bar, self.notices, (self.pages, 1), self.replay_bar, self.status)
        self.setCentralWidget(centre := QWidget())
        centre.setLayout(column(*parts, gap=0))
        self.veil = Veil(self, self.alarm_bar)
        self.setWindowTitle("Pulsesift")
        self.setAcceptDrops(True)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setFocus()
        self._wire()

    @property
    def bed(self) -> Bed | None:
        """The source on screen; None for the tiles, or when there is none."""
        beds = self.controller.beds
        if self.chosen in beds:
            return self.chosen
        return beds[0] if len(beds) == 1 or (beds and self.view_name != "bedside") else None

    def view(self, name: str) -> View:
        """A view is built when first needed, so that the window comes up sooner."""
        if name not in self._views:
            plots = {"signal": SignalView, "sensor": SensorView}.get(name)
            self._views[name] = (
                plots(self.controller, self.commands["freeze"]) if plots else BedsideView(self.controller)
            )
            self.pages.addWidget(self._views[name])
        return self._views[name]

    def frame(self) -> None:
        """Alarms come first, so that nothing that fails further down can silence them."""
        controller, annunciator = self.controller, self.controller.annunciator
        annunciator.update()
        if priority := annunciator.burst_due():
            self.speaker.play(priority, controller.memory.config.window.volume)
            QApplication.alert(self)
        self.alarm_bar.refresh(annunciator, name_sources=len(controller.beds) > 1)
        self.notices.refresh()
        controller.update()
        bed = self.bed
        try:
            if bed is not None:
                self.pages.setCurrentWidget(view := self.view(self.view_name))
                view.refresh(bed)
            else:
                self.pages.setCurrentWidget(self.tiles if controller.beds else self.welcome)
                self.tiles.refresh()
        finally:
            self._show_state(bed)
        if self.log_dialog.isVisible():
            self.log_dialog.refresh()

    def open_file(self, path: Path) -> None:
        self.controller.tell(f"Opening {path.name}")
        self.controller.open(str(path), self._show_new, partial(self._ask_for_options, path))

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and any(url.isLocalFile() for url in present(event.mimeData()).urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        for url in present(event.mimeData()).urls() if event else ():
            if url.isLocalFile():
                self.open_file(Path(url.toLocalFile()))

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and event.key() == Qt.Key.Key_Escape and self.isFullScreen():
            self._set_full_screen(False)
        super().keyPressEvent(event)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self.speaker.stop()
        for dialog in self.findChildren(QDialog):
            dialog.close()
        super().closeEvent(event)

    def _wire(self) -> None:
        controller, replay = self.controller, self.replay_bar
        handlers: dict[str, Callable[[], object]] = {
            "connect": self.connect_dialog.begin,
            "open": self._browse,
            "close": lambda: controller.close(self.bed) if self.bed else None,
            "record": lambda: controller.stop_recording() if controller.recorder else controller.record(),
            "record_as": self._record_as,
            "mark": lambda: controller.mark(self._beds_on_screen()),
            "note": self._ask_for_note,
            "quit": self.close,
            "tiles": self._show_tiles,
            **{name: partial(self._show_view, name) for name in VIEWS},
            "next": partial(self._turn, 1),
            "previous": partial(self._turn, -1),
            "night": lambda: controller.memory.prefer(night=not controller.memory.config.window.night),
            "full_screen": lambda: self._set_full_screen(not self.isFullScreen()),
            "acknowledge": controller.annunciator.acknowledge,
            "pause_audio": controller.annunciator.toggle_pause,
            "limits": lambda: LimitsDialog(controller, self.bed, self).show() if self.bed else None,
            "log": self.log_dialog.begin,
            "test_sound": partial(self._change_volume, 0.0),
            "louder": partial(self._change_volume, VOLUME_STEP),
            "quieter": partial(self._change_volume, -VOLUME_STEP),
            "play": replay.toggle,
            "step": replay.advance,
            "back": partial(replay.skip, -SKIP_S),
            "forward": partial(replay.skip, SKIP_S),
        }
        for name, handler in handlers.items():
            self.commands[name].triggered.connect(lambda _, handler=handler: self._attempt(handler))
        for name in ("acknowledge", "pause_audio"):
            self.commands[name].triggered.connect(self.speaker.stop)
            self.log_dialog.addAction(self.commands[name])
        self.toolbar.source.activated.connect(lambda index: self._show_bed(controller.beds[index]))

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except InputError as error:
            self.controller.say(str(error))

    def _show_state(self, bed: Bed | None) -> None:
        controller, commands, night = (
            self.controller,
            self.commands,
            self.controller.memory.config.window.night,
        )
        replay = next((one.track for one in self._beds_on_screen() if one.track.controls), None)
        checked = {name: bed is not None and name == self.view_name for name in VIEWS}
        checked |= {"tiles": bed is None, "record": controller.recorder is not None, "night": night}
        for name, value in (checked | {"full_screen": self.isFullScreen()}).items():
            commands[name].setChecked(value)
        for names, enabled in (
            (("close", "limits"), bed is not None),
            ((*VIEWS, "mark", "note"), bool(controller.beds)),
            (("record",), bool(controller.beds or controller.recorder)),
            (("record_as",), bool(controller.beds) and controller.recorder is None),
            (("tiles", "next", "previous"), len(controller.beds) > 1),
            (("freeze",), bed is not None and self.view_name != "bedside"),
            (("play", "step", "back", "forward"), replay is not None),
        ):
            for name in names:
                commands[name].setEnabled(enabled)
        commands["record"].setIconText("Stop recording" if controller.recorder else "Record")
        present(self.menuBar()).setVisible(not self.isFullScreen())
        self.toolbar.refresh(controller.beds, bed)
        self.status.refresh(bed, self.speaker.problem)
        self.replay_bar.refresh(replay.controls if replay else None, ended=bool(replay and replay.done))
        self.veil.refresh(night=night, alarming=bool(controller.annunciator.shown))

    def _beds_on_screen(self) -> list[Bed]:
        return [self.bed] if self.bed else self.controller.beds

    def _show_bed(self, bed: Bed | None) -> None:
        self.chosen = bed
        self.commands["freeze"].setChecked(False)

    def _show_track(self, track: Track) -> None:
        self._show_bed(next((bed for bed in self.controller.beds if bed.track is track), None))

    def _show_new(self, beds: list[Bed]) -> None:
        self.controller.tell("")
        self._show_bed(None if self.view_name == "bedside" else beds[0])

    def _show_tiles(self) -> None:
        self.view_name = "bedside"
        self._show_bed(None)

    def _show_view(self, name: str) -> None:
        self._show_bed(self._beds_on_screen()[0])
        self.view_name = name
        self.controller.memory.prefer(view=name)

    def _turn(self, step: int) -> None:
        beds = self.controller.beds
        self._show_bed(beds[(beds.index(self.bed) + step) % len(beds)] if self.bed else beds[0])

    def _set_full_screen(self, full: bool) -> None:
        state, flag = self.windowState(), Qt.WindowState.WindowFullScreen
        self.setWindowState(state | flag if full else state & ~flag)
        self.controller.memory.prefer(full_screen=full)

    def _change_volume(self, step: float) -> None:
        volume = round(min(1.0, max(0.1, self.controller.memory.config.window.volume + step)), 2)
        if step:
            self.controller.memory.prefer(volume=volume)
        self.controller.tell(f"Alarm volume {100 * volume:.0f} %")
        self.speaker.play(Priority.MEDIUM, volume)

    def _retry(self) -> None:
        """Offer a failed source for mending, the one on screen first."""
        for bed in (*self._beds_on_screen(), *self.controller.beds):
            if bed.track.error:
                self.connect_dialog.begin(bed.spec, bed.track.error)
                return

    def _browse(self) -> None:
        ask_for_file(self, "Open a signal or a recording", self.open_file)

    def _ask_for_options(self, path: Path, error: str) -> None:
        self.controller.tell("")
        self.connect_dialog.begin(str(path), error)

    def _record_as(self) -> None:
        def record(path: Path) -> None:
            if self.controller.recorder is None:
                self._attempt(partial(self.controller.record, path))

        ask_for_file(self, "Record as", record, suffix=RECORDING_SUFFIX, replaces=False)

    def _ask_for_note(self) -> None:
        dialog = QInputDialog(self)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle("Marker")
        dialog.setLabelText("Note")
        dialog.textValueSelected.connect(partial(self.controller.mark, self._beds_on_screen()))
        dialog.show()
