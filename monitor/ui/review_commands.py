"""What the menus do to the recording under review."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QWidget

from drivers.recording.format import SUFFIX
from monitor.settings.source_strings import parse
from monitor.ui.dialogs.files import ask_for_file
from monitor.ui.model.controller import Bed, Controller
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
        self._window, self._controller, self._commands = window, controller, commands
        self.review = review = Review(controller)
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
        for name in self.handlers:
            possible = study is not None and (name != "remove_note" or self.review.selected in study.notes)
            self._commands[name].setEnabled(possible)

    def begin(self, bed: Bed | None, then: Callable[[], object] = lambda: None) -> None:
        """Open the replay on screen; failing that keep what is open; failing that, open the newest."""
        review, recording = self.review, self.review.recording
        replayed = Path(parse(bed.spec)[0]) if bed and bed.spec and bed.track.controls else None
        # A recording that was not finished has grown since, or may have.
        stale = recording.path if recording and not recording.finished else None
        if replayed and not (recording and recording.path == replayed):
            review.open(replayed, then=then)
        elif path := (stale if recording else self._newest()):
            review.open(path, str(review.studies.index(review.study) + 1) if review.study else None, then)
        else:
            then()

    def ask_for_report(self) -> None:
        self._ask("Save a report", partial(self.review.report, pdf=report_pdf), _REPORTS, replaces=True)

    def ask_for_export(self) -> None:
        self._ask("Export", self.review.export, _EXPORTS, replaces=False)

    def _replay(self, opened: Callable[[list[Bed]], None]) -> None:
        """It takes the place of an earlier replay of this recording."""
        controller, spec = self._controller, self.review.replay_spec()
        for bed in [bed for bed in controller.beds if bed.spec and parse(bed.spec)[0] == parse(spec)[0]]:
            if not controller.at_stake([bed]):
                controller.close(bed)
        controller.open(spec, opened, controller.say)

    def _ask(
        self, title: str, chosen: Callable[[Path], None], formats: dict[str, str], *, replaces: bool
    ) -> None:
        if (recording := self.review.recording) is None:
            self._controller.tell("Open a recording first")
        else:
            ask_for_file(
                self._window, title, chosen, recording.path.with_suffix(""), formats, replaces=replaces
            )

    def _newest(self) -> Path | None:
        if self._controller.last_recording:
            return self._controller.last_recording
        try:
            return max(
                self._controller.recordings_folder().glob(f"*{SUFFIX}"),
                key=lambda path: path.stat().st_mtime,
                default=None,
            )
        except OSError:
            return None
