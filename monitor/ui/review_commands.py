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
        for name in self.handlers:
            possible = study is not None and (name != "remove_note" or self.review.selected in study.notes)
            self._commands[name].setEnabled(possible)

    def begin(self, bed: Bed | None, then: Callable[[], object] = lambda: None) -> None:
        """Open the replay on screen, or a new recording; else what was open, or the newest on disk."""
        controller, review, shown = self._controller, self.review, self.review.recording
        made = controller.recorder.path if controller.recorder else controller.last_recording
        fresh, self._made = made if made != self._made else None, made
        replayed = Path(parse(bed.spec)[0]) if bed and bed.spec and bed.track.controls else None
        path = replayed or fresh or (shown.path if shown else made or self._newest())
        again = shown is not None and shown.path == path
        # A recording that was not finished may have grown since.
        if path is None or (shown and again and shown.finished):
            then()
        else:
            review.open(
                path, str(review.studies.index(review.study) + 1) if again and review.study else None, then
            )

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
        try:
            return max(
                self._controller.recordings_folder().glob(f"*{SUFFIX}"),
                key=lambda path: path.stat().st_mtime,
                default=None,
            )
        except OSError:
            return None
