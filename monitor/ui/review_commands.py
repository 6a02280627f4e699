"""What the menus do to the recording under review."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QWidget

from drivers.recording.format import SUFFIX
from monitor.settings.source_strings import parse
from monitor.ui.dialogs.files import ask_for_file
from monitor.ui.model.bed import Bed
from monitor.ui.model.controller import Controller
from monitor.ui.model.review import Review
from monitor.ui.pdf import report_pdf
from monitor.ui.views.review import ReviewView

ZOOM_STEP = 3.0

_REPORTS = {".pdf": "PDF", ".html": "Web page", ".json": "JSON"}
_EXPORTS = {".edf": "EDF+", ".csv": "CSV", ".hea": "WFDB"}


class ReviewCommands:
    def __init__(
        self,
        window: QWidget,
        controller: Controller,
        commands: dict[str, QAction],
        opened: Callable[[list[Bed]], None],
    ) -> None:
        self._window = window
        self._controller = controller
        self._commands = commands
        review = Review(controller)
        self.review = review
        self._made: Path | None = None
        self.view = ReviewView(review, commands)
        self.handlers: dict[str, Callable[[], object]] = {
            "next_event": lambda: review.step(1, self.view.events.listed),
            "previous_event": lambda: review.step(-1, self.view.events.listed),
            "zoom_in": partial(review.zoom, 1 / ZOOM_STEP),
            "zoom_out": partial(review.zoom, ZOOM_STEP),
            "whole": review.show_all,
            "remove_note": review.remove_note,
            "replay_here": partial(self._replay, opened),
        }

    def enable(self, *, reviewing: bool) -> None:
        study = self.review.study if reviewing and not self.review.opening else None
        possible = {
            "remove_note": study is not None and self.review.selected in study.notes,
            "replay_here": self.review.recording is not None,
        }
        for name in self.handlers:
            self._commands[name].setEnabled(study is not None and possible.get(name, True))

    def begin(self, bed: Bed | None, then: Callable[[], object] = lambda: None) -> None:
        """Open the file or replay on screen, or a new recording; else what was open, or the newest."""
        review = self.review
        if bed and bed.spec and bed.snapshot.origin == "file":
            review.analyse(bed.spec, bed.track.settings, then)
            return
        path = self._recording_for(bed)
        shown = review.recording
        again = shown is not None and shown.path == path
        # A recording that was not finished may have grown since.
        if path is None or (shown and again and shown.finished):
            then()
        else:
            source = str(review.studies.index(review.study) + 1) if again and review.study else None
            review.open(path, source, then)

    def open_named(self, spec: str) -> None:
        """Open the recording or signal file that the command line names."""
        target, options = parse(spec)
        if target.lower().endswith(SUFFIX):
            self.review.open(Path(target), options.get("source"))
        else:
            self.review.analyse(spec, self._controller.memory.config.settings)

    def ask_for_report(self) -> None:
        report = partial(self.review.report, pdf=report_pdf)
        self._ask(self.review.path, "Save a report", report, _REPORTS, replaces=True)

    def ask_for_export(self) -> None:
        path = self.review.path if self.review.recording else None
        self._ask(path, "Export", self.review.export, _EXPORTS, replaces=False)

    def _recording_for(self, bed: Bed | None) -> Path | None:
        controller = self._controller
        made = controller.recorder.path if controller.recorder else controller.last_recording
        is_new = made != self._made
        self._made = made
        if bed and bed.spec and bed.track.controls:
            return Path(parse(bed.spec)[0])
        if made and (is_new or self.review.path is None):
            return made
        if self.review.path:
            return self.review.path if self.review.recording else None
        # Beside somebody's signal, a recording that nobody chose would be taken for theirs.
        only_demo = all(one.snapshot.origin == "simulated" for one in controller.beds)
        return self._newest() if only_demo else None

    def _replay(self, opened: Callable[[list[Bed]], None]) -> None:
        """It takes the place of an earlier replay of this recording."""
        controller = self._controller
        spec = self.review.replay_spec()
        for bed in [bed for bed in controller.beds if bed.spec and parse(bed.spec)[0] == parse(spec)[0]]:
            if not controller.at_stake([bed]):
                controller.close(bed)
        controller.open(spec, opened, controller.say)

    def _ask(
        self,
        path: Path | None,
        title: str,
        chosen: Callable[[Path], None],
        formats: dict[str, str],
        *,
        replaces: bool,
    ) -> None:
        if path is None:
            self._controller.tell("Open a recording first")
        else:
            ask_for_file(self._window, title, chosen, path.with_suffix(""), formats, replaces=replaces)

    def _newest(self) -> Path | None:
        try:
            return max(
                self._controller.recordings_folder().glob(f"*{SUFFIX}"),
                key=lambda path: path.stat().st_mtime,
                default=None,
            )
        except OSError:
            return None
