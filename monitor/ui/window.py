"""The main window: it lays out the parts, draws each frame, and joins commands to the controller."""

from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent
from PyQt6.QtWidgets import QApplication, QDialog, QInputDialog, QMainWindow, QStackedWidget, QWidget

from drivers.errors import InputError
from drivers.recording.format import SUFFIX as RECORDING_SUFFIX
from monitor.engine.alarms import Priority
from monitor.engine.track import Track
from monitor.settings.config import VIEWS
from monitor.ui.commands import build_actions
from monitor.ui.dialogs.compare import CompareDialog
from monitor.ui.dialogs.confirm import ConfirmDialog
from monitor.ui.dialogs.connect import ConnectDialog
from monitor.ui.dialogs.files import ask_for_file
from monitor.ui.dialogs.help import GUIDE, about_text, keys_text, show_help
from monitor.ui.dialogs.limits import LimitsDialog
from monitor.ui.dialogs.log import LogDialog
from monitor.ui.dialogs.remote import RemoteDialog
from monitor.ui.model.bed import Bed
from monitor.ui.model.controller import Controller
from monitor.ui.placement import remember_size
from monitor.ui.review_commands import ReviewCommands
from monitor.ui.speaker import Speaker
from monitor.ui.views.bedside import BedsideView
from monitor.ui.views.sensor import SensorView
from monitor.ui.views.signal import SignalView
from monitor.ui.views.tiles import TilesView
from monitor.ui.views.view import View
from monitor.ui.views.welcome import WelcomeView
from monitor.ui.widgets.alarm_bar import AlarmBar
from monitor.ui.widgets.basics import column, present
from monitor.ui.widgets.night_overlay import NightOverlay
from monitor.ui.widgets.notices import NoticeBar
from monitor.ui.widgets.offers import OfferBar
from monitor.ui.widgets.replay_bar import ReplayBar
from monitor.ui.widgets.status import StatusBar
from monitor.ui.widgets.toolbar import Toolbar

# How far an arrow key moves a replay.
SKIP_S = 10.0

# How far it moves Review, as a share of the span on screen.
PAN_SHARE = 0.25

# How much + and - change the volume.
VOLUME_STEP = 0.1


class MainWindow(QMainWindow):
    """`frame` does all the reading and drawing; whoever owns the window calls it on a timer."""

    def __init__(self, controller: Controller, view: str | None = None) -> None:
        super().__init__()
        self.controller = controller
        self.speaker = Speaker()
        self.view_name = view if view in VIEWS else controller.memory.config.window.view
        self.reviewing = view == "review"
        """Whether Review is on screen, in place of `view_name`."""
        self.chosen: Bed | None = None
        """The source that was opened from the tiles."""
        commands = build_actions(self)
        self.commands = commands
        self.toolbar = Toolbar(commands)
        self.notices = NoticeBar(controller, self._retry)
        self.status = StatusBar(controller)
        self.alarm_bar = AlarmBar(commands["acknowledge"], commands["pause_audio"], self._show_track)
        self.replay_bar = ReplayBar(commands["play"], commands["step"])
        self.welcome = WelcomeView(commands["connect"], commands["open"])
        self.tiles = TilesView(controller, self._show_bed)
        self.offers = OfferBar(controller, commands["test_sound"], self._show_new)
        self.review_commands = ReviewCommands(self, controller, commands, self._show_replay)
        self.review = self.review_commands.review
        self.pages = QStackedWidget()
        for page in (self.welcome, self.tiles, self.review_commands.view):
            self.pages.addWidget(page)
        self._views: dict[str, View] = {}
        self.connect_dialog = ConnectDialog(controller, self, self._browse, self._show_new)
        self.log_dialog = LogDialog(controller, self)
        self.remote_dialog: RemoteDialog | None = None
        parts = (
            self.toolbar,
            self.alarm_bar,
            self.notices,
            self.offers,
            (self.pages, 1),
            self.replay_bar,
            self.status,
        )
        self.setCentralWidget(centre := QWidget())
        centre.setLayout(column(*parts, gap=0))
        self.night_overlay = NightOverlay(self, self.alarm_bar)
        self.setWindowTitle("Pulsesift")
        self.setAcceptDrops(True)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setFocus()
        self._wire()

    @property
    def bed(self) -> Bed | None:
        """The source on screen; None for the tiles or Review, or when there is none."""
        beds = [] if self.reviewing else self.controller.beds
        if self.chosen in beds:
            return self.chosen
        return beds[0] if len(beds) == 1 or (beds and self.view_name != "bedside") else None

    @cached_property
    def compare_dialog(self) -> CompareDialog:
        dialog = CompareDialog(self.controller, self)
        dialog.addActions(self.commands[name] for name in ("acknowledge", "pause_audio"))
        return dialog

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
        controller = self.controller
        annunciator = self.controller.annunciator
        annunciator.update()
        if priority := annunciator.burst_due():
            self.speaker.play(priority, controller.memory.config.window.volume)
            QApplication.alert(self)
        self.alarm_bar.refresh(controller, name_sources=len(controller.beds) > 1 or self.reviewing)
        self.notices.refresh()
        controller.update()
        self.offers.refresh(reviewing=self.reviewing)
        bed = self.bed
        try:
            if self.reviewing:
                self.pages.setCurrentWidget(self.review_commands.view)
                self.review_commands.view.refresh()
            elif bed is not None:
                self.pages.setCurrentWidget(view := self.view(self.view_name))
                view.refresh(bed)
            else:
                self.pages.setCurrentWidget(self.tiles if controller.beds else self.welcome)
                self.tiles.refresh()
        finally:
            self._show_state(bed)
        if self.log_dialog.isVisible():
            self.log_dialog.refresh()
        if self.remote_dialog and self.remote_dialog.isVisible():
            self.remote_dialog.refresh()

    def open_file(self, path: Path) -> None:
        """A recording opens in Review, and any other file plays."""
        if path.suffix.lower() == RECORDING_SUFFIX:
            self.reviewing = True
            self.review.open(path)
            return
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
        # The program's own `close`, as on a signal, asks nobody.
        if event and event.spontaneous() and self._asks_before_quitting():
            event.ignore()
            return
        if self.controller.interactive and self.isVisible():
            remember_size(self, self.controller.memory)
        self.speaker.stop()
        for dialog in self.findChildren(QDialog):
            dialog.close()
        super().closeEvent(event)

    def _wire(self) -> None:
        controller = self.controller
        replay = self.replay_bar
        handlers: dict[str, Callable[[], object]] = {
            "connect": self.connect_dialog.begin,
            "open": self._browse,
            "close": self._close_source,
            "record": lambda: controller.stop_recording() if controller.recorder else controller.record(),
            "record_as": self._record_as,
            "mark": lambda: self._marker()(""),
            "note": self._ask_for_note,
            "export": partial(self._show_review, self.review_commands.ask_for_export),
            "report": partial(self._show_review, self.review_commands.ask_for_report),
            "compare": self._compare,
            "quit": lambda: self._asks_before_quitting() or self.close(),
            "review": self._show_review,
            "tiles": self._show_tiles,
            **{name: partial(self._show_view, name) for name in VIEWS},
            "next": partial(self._turn, 1),
            "previous": partial(self._turn, -1),
            "night": lambda: controller.memory.prefer(night=not controller.memory.config.window.night),
            "full_screen": lambda: self._set_full_screen(not self.isFullScreen()),
            "acknowledge": controller.annunciator.acknowledge_most_urgent,
            "pause_audio": self._toggle_pause,
            "limits": lambda: LimitsDialog(controller, self.bed, self).show() if self.bed else None,
            "log": self.log_dialog.begin,
            "remote": self._set_up_remote,
            "test_sound": partial(self._change_volume, 0.0),
            "louder": partial(self._change_volume, VOLUME_STEP),
            "quieter": partial(self._change_volume, -VOLUME_STEP),
            "play": replay.toggle,
            "step": replay.advance,
            "back": partial(self._skip, -1),
            "forward": partial(self._skip, 1),
            **self.review_commands.handlers,
            "guide": partial(show_help, self, "A night with Pulsesift", GUIDE),
            "keys": lambda: show_help(self, "Keys", keys_text()),
            "about": lambda: show_help(self, "About Pulsesift", about_text(), height=220),
        }
        for name, handler in handlers.items():
            self.commands[name].triggered.connect(lambda _, handler=handler: self._attempt(handler))
        for name in ("acknowledge", "pause_audio"):
            self.commands[name].triggered.connect(self.speaker.stop)
            self.log_dialog.addAction(self.commands[name])
        self.toolbar.source.activated.connect(lambda index: self._show_bed(controller.beds[index]))

    def _toggle_pause(self) -> None:
        annunciator = self.controller.annunciator
        if annunciator.pause_left_s:
            annunciator.resume_audio()
        else:
            annunciator.pause_audio()

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except InputError as error:
            self.controller.say(str(error))

    def _show_state(self, bed: Bed | None) -> None:
        controller = self.controller
        commands = self.commands
        night = self.controller.memory.config.window.night
        replay = next((one.track for one in self._beds_on_screen() if one.track.controls), None)
        checked = {name: bed is not None and name == self.view_name for name in VIEWS}
        reviewing = self.reviewing
        studying = self.reviewing and self.review.study is not None
        takes_notes = studying and self.review.recording is not None
        checked |= {"tiles": bed is None and not reviewing, "review": reviewing}
        checked |= {"record": controller.recorder is not None, "night": night}
        for name, value in (checked | {"full_screen": self.isFullScreen()}).items():
            commands[name].setChecked(value)
        for names, enabled in (
            (("limits",), bed is not None),
            (("close",), bed is not None or reviewing),
            (VIEWS, bool(controller.beds)),
            (("mark", "note"), takes_notes or bool(self._beds_on_screen())),
            (("record",), bool(controller.beds or controller.recorder)),
            (("record_as",), bool(controller.beds) and controller.recorder is None),
            (("tiles", "next", "previous"), len(controller.beds) > 1),
            (("freeze",), bed is not None and self.view_name != "bedside"),
            (("play", "step"), replay is not None),
            (("back", "forward"), replay is not None or studying),
        ):
            for name in names:
                commands[name].setEnabled(enabled)
        self.review_commands.enable(reviewing=reviewing)
        commands["record"].setIconText("Stop recording" if controller.recorder else "Record")
        present(self.menuBar()).setVisible(not self.isFullScreen())
        self.toolbar.refresh(controller.beds, bed, controller.session.now(), reviewing=reviewing)
        self.status.refresh(bed, self.speaker.problem, reviewing=reviewing)
        self.replay_bar.refresh(replay.controls if replay else None, ended=bool(replay and replay.done))
        self.night_overlay.refresh(night=night, alarming=bool(controller.annunciator.shown))

    def _beds_on_screen(self) -> list[Bed]:
        if self.reviewing:
            return []
        return [self.bed] if self.bed else self.controller.beds

    def _show_bed(self, bed: Bed | None) -> None:
        self.chosen = bed
        self.reviewing = False
        self.commands["freeze"].setChecked(False)

    def _show_track(self, track: Track) -> None:
        self._show_bed(next((bed for bed in self.controller.beds if bed.track is track), None))

    def _show_new(self, beds: list[Bed]) -> None:
        self.controller.tell("")
        self._show_bed(None if self.view_name == "bedside" else beds[0])

    def _show_replay(self, beds: list[Bed]) -> None:
        self._show_bed(beds[0])

    def _show_review(self, then: Callable[[], object] = lambda: None) -> None:
        if self.reviewing:
            then()
        else:
            self.review_commands.begin(self.bed, then)
            self.reviewing = True

    def _compare(self) -> None:
        recording = self.review.recording
        self.compare_dialog.begin(recording.path if recording else self.controller.last_recording)

    def _set_up_remote(self) -> None:
        if self.remote_dialog is None:
            self.remote_dialog = RemoteDialog(self.controller, self)
        self.remote_dialog.begin()

    def _show_tiles(self) -> None:
        self.view_name = "bedside"
        self._show_bed(None)

    def _show_view(self, name: str) -> None:
        self.reviewing = False
        self._show_bed(self._beds_on_screen()[0])
        self.view_name = name
        self.controller.memory.prefer(view=name)

    def _turn(self, step: int) -> None:
        beds = self.controller.beds
        self._show_bed(beds[(beds.index(self.bed) + step) % len(beds)] if self.bed else beds[0])

    def _skip(self, direction: int) -> None:
        if self.reviewing:
            self.review.pan(direction * PAN_SHARE)
        else:
            self.replay_bar.skip(direction * SKIP_S)

    def _close_source(self) -> None:
        controller = self.controller
        if (bed := self.bed) is None:
            self.review.close()
            self.reviewing = False
        elif stake := controller.at_stake([bed]):
            question = f"Closing this source stops {stake}."
            ConfirmDialog(self, question, "Close it", partial(controller.close, bed))
        else:
            controller.close(bed)

    def _asks_before_quitting(self) -> bool:
        stakes = (
            self.controller.at_stake(self.controller.beds),
            "writing a file" if self.review.writing else "",
        )
        if stake := " and ".join(filter(None, stakes)):
            ConfirmDialog(self, f"Quitting stops {stake}.", "Quit", lambda: QTimer.singleShot(0, self.close))
        return bool(stake)

    def _set_full_screen(self, full: bool) -> None:
        state = self.windowState()
        flag = Qt.WindowState.WindowFullScreen
        self.setWindowState(state | flag if full else state & ~flag)
        self.controller.memory.prefer(full_screen=full)

    def _change_volume(self, step: float) -> None:
        volume = round(min(1.0, max(0.1, self.controller.memory.config.window.volume + step)), 2)
        if step:
            self.controller.memory.prefer(volume=volume)
        self.controller.tell(f"Alarm volume {100 * volume:.0f} %. No beeps? Unmute the computer, or press +")
        self.speaker.play(Priority.MEDIUM, volume)

    def _retry(self) -> None:
        """Offer a failed source for mending, the one on screen first."""
        for bed in (*self._beds_on_screen(), *self.controller.beds):
            if bed.track.error:
                self.connect_dialog.begin(bed.spec, bed.track.error)
                return

    def _browse(self) -> None:
        ask_for_file(
            self, "Open a signal or a recording", self.open_file, self.controller.recordings_folder()
        )

    def _ask_for_options(self, path: Path, error: str) -> None:
        self.controller.tell("")
        self.connect_dialog.begin(str(path), error)

    def _record_as(self) -> None:
        def record(path: Path) -> None:
            if self.controller.recorder is None:
                self._attempt(partial(self.controller.record, path))

        ask_for_file(
            self,
            "Record as",
            record,
            self.controller.recordings_folder(),
            {RECORDING_SUFFIX: "Recording"},
            replaces=False,
        )

    def _marker(self) -> Callable[[str], None]:
        """What puts a marker with some text on that which is on screen now."""
        return (
            self.review.note_adder()
            if self.reviewing
            else partial(self.controller.mark, self._beds_on_screen())
        )

    def _ask_for_note(self) -> None:
        dialog = QInputDialog(self)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle("Marker")
        dialog.setLabelText("Note")
        dialog.textValueSelected.connect(self._marker())
        dialog.show()
