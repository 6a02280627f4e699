"""The frame builder: propose a frame from a source's bytes, correct it against a preview, and keep it."""

import math
from pathlib import Path

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QDialog, QLineEdit, QScrollArea, QWidget

from drivers.errors import InputError
from drivers.protocols.binary import changed
from drivers.protocols.builder.proposal import Proposal, propose
from monitor.settings.config import ConfigStore
from monitor.ui import theme
from monitor.ui.dialogs.files import ask_for_file
from monitor.ui.model.bed import Bed
from monitor.ui.model.controller import Controller
from monitor.ui.model.frame_preview import FRAMES_SHOWN, PREVIEW_S, Preview, preview
from monitor.ui.model.link import captured, device_spec, options_of, reconfigure
from monitor.ui.widgets.basics import STRETCH, button, column, label, row, tint
from monitor.ui.widgets.frame_form import ROW_PX, FrameForm, FrameTable
from monitor.ui.widgets.lanes import Lanes, WaveLane

# How often the preview is made again.
PREVIEW_EVERY_S = 0.5

# How often a proposal is tried again while there is none.
PROPOSE_EVERY_S = 2.0

# How often the dialog looks whether either is due.
TIMER_MS = 100

MOST_LANES = 8

NO_FRAMES = (
    "No frames of one length are in these bytes yet. If that stays so, the baud rate is wrong, or the frames "
    "vary in length."
)


class BuilderDialog(QDialog):
    """All the work on bytes is done in jobs, one at a time."""

    def __init__(self, controller: Controller, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Frame builder")
        self.resize(1180, 640)
        self._controller = controller
        self._bed: Bed | None = None
        self._busy = False
        self._proposing = False
        self._due_at = -math.inf
        self._remedy: dict[str, str] = {}
        self.form = FrameForm(self._edited)
        self.table = FrameTable(([], []))
        self.form.setFixedWidth(330)
        self.lanes = Lanes(cached=False, axes=True)
        self.lanes.set_span(PREVIEW_S)
        self.found = label("", theme.MUTED, wrap=True)
        self.verdict = label(wrap=True)
        self.spec = QLineEdit()
        self.spec.setReadOnly(True)
        self.propose = button("Propose", self._propose)
        self.mend = button("Use that", self._mend)
        self.apply = button("Apply", self._apply)
        self.save = button("Save as settings…", self._ask_where)
        scroller = QScrollArea()
        scroller.setWidget(self.table)
        scroller.setWidgetResizable(True)
        scroller.setFixedHeight((FRAMES_SHOWN + 2) * ROW_PX + 4)
        shown = column(scroller, row((self.verdict, 1), self.mend), (self.lanes, 1))
        self.setLayout(
            column(
                row(self.propose, (self.found, 1), gap=12),
                (row(self.form, (shown, 1), gap=14), 1),
                self.spec,
                row(self.save, STRETCH, self.apply, button("Close", self.accept)),
                margins=(12, 12),
            )
        )
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self.finished.connect(self._timer.stop)

    def begin(self, bed: Bed) -> None:
        """Start from the frame that the source has, or else from a proposal."""
        if bed is not self._bed or not self.isVisible():
            self._bed = bed
            options = options_of(bed)
            self.form.fill(options)
            self.found.setText("The frame that the source has now.")
            self._edited()
            self._show(None)
            if "fields" not in options:
                self._propose()
        self.show()
        self.raise_()
        self._timer.start(TIMER_MS)

    def refresh(self) -> None:
        bed = self._bed
        now = self._controller.clock()
        jobs = self._controller.jobs
        if bed is not None and bed not in self._controller.beds:
            # A replay, or a device that had failed, goes on as another source of the same name.
            others = (one for one in self._controller.beds if one.track.label.startswith(bed.track.label))
            bed = next(others, bed)
            self._bed = bed
        if bed is None or self._busy or now < self._due_at:
            return
        self._busy = True
        self._due_at = now + (PROPOSE_EVERY_S if self._proposing else PREVIEW_EVERY_S)
        track = bed.track
        options = self.form.options
        if self._proposing:

            def work() -> Proposal | None:
                capture = captured(track)
                return propose(capture.data, capture.bytes_per_s)

            jobs.start(work, self._proposed, self._failed)
        else:
            jobs.start(lambda: preview(captured(track), options), self._previewed, self._failed)

    def write_settings(self, path: Path) -> None:
        assert self._bed is not None
        (store := ConfigStore(path)).name_source(device_spec(self._bed, self.form.options))
        self.found.setText(store.problem or f"Saved. `pulsesift monitor --config {path}` opens it.")

    def _edited(self) -> None:
        self._proposing = False
        self._due_at = -math.inf
        self.spec.setText(device_spec(self._bed, self.form.options) if self._bed else "")
        self.spec.setCursorPosition(0)

    def _propose(self) -> None:
        self._proposing = True
        self._due_at = -math.inf
        self.found.setText("Looking for frames…")

    def _proposed(self, proposal: Proposal | None) -> None:
        self._busy = False
        if self._proposing and proposal:
            self.form.fill(proposal.options)
            self.found.setText(f"These look like {proposal.summary}. Name the fields, and check each wave.")
            self._edited()
        elif self._proposing:
            self.found.setText(NO_FRAMES)

    def _previewed(self, found: Preview) -> None:
        self._busy = False
        self._show(found, found.verdict.words)

    def _failed(self, error: str) -> None:
        self._busy = False
        self._show(None, error)

    def _show(self, found: Preview | None, words: str = "") -> None:
        self._remedy = found.verdict.remedy if found else {}
        self.verdict.setText(words)
        tint(self.verdict, theme.HEART if found and found.verdict.fits else theme.DOUBT)
        self.mend.setVisible(bool(self._remedy))
        for action in (self.apply, self.save):
            action.setEnabled(found is not None)
        if found is not None:
            self.table.show_frames(found.spans, found.frames)
        if found is None or not found.channels:
            self.lanes.show_nothing("No frame passes" if found else "")
            return
        times_s = found.samples.times_s
        values = found.samples.values
        names = found.channels[:MOST_LANES]
        self.lanes.reset_scales()
        self.lanes.show_waves(
            times_s, [WaveLane(name, "", theme.HEART, values[:, i]) for i, name in enumerate(names)]
        )
        self.lanes.scroll_to(float(times_s[-1]))

    def _mend(self) -> None:
        self.form.fill(changed(self.form.options, self._remedy))
        self._edited()

    def _apply(self) -> None:
        try:
            if self._bed is not None:
                reconfigure(self._controller, self._bed, self.form.options)
        except InputError as error:
            self.found.setText(str(error))
        else:
            self.found.setText("Applied.")

    def _ask_where(self) -> None:
        ask_for_file(
            self, "Save as settings", self.write_settings, formats={".toml": "Settings"}, replaces=False
        )
