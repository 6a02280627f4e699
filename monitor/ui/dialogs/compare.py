"""Testing by replay: two recordings, or one against its replay, on one timeline."""

from pathlib import Path

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QDragEnterEvent, QDropEvent, QKeySequence, QShortcut
from PyQt6.QtWidgets import QCheckBox, QDialog, QDoubleSpinBox, QGridLayout, QLineEdit, QListWidget, QWidget

from monitor.engine.time_of_day import elapsed_text
from monitor.recordings.compare.judge import Outcome, Tolerances
from monitor.recordings.compare.report import described, figures
from monitor.ui import theme
from monitor.ui.dialogs.files import ask_for_file
from monitor.ui.model.comparison import Comparison, DifferenceSpan, stretches
from monitor.ui.model.controller import Controller
from monitor.ui.widgets.basics import (
    STRETCH,
    ElidedLabel,
    button,
    choices,
    column,
    label,
    present,
    row,
    tint,
    tooltip,
)
from monitor.ui.widgets.overlay import COLOURS, Overlay

TIMER_MS = 100


class CompareDialog(QDialog):
    """A window of its own, so that the monitor and its alarms stay in view."""

    def __init__(self, controller: Controller, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Compare")
        self.resize(1240, 680)
        self.setAcceptDrops(True)
        self._controller = controller
        self.comparison = Comparison(controller.jobs)
        self._outcomes: list[Outcome] | None = None
        self._stretches: list[DifferenceSpan] = []
        self.first = QLineEdit()
        self.second = QLineEdit()
        self.settings = QLineEdit()
        self.first.setPlaceholderText("A recording, or a table of vitals")
        self.second.setPlaceholderText("A recording, vitals or reference rates; if empty, what A has stored")
        self.settings.setPlaceholderText("such as method=eemd,window_s=20 or redecode=true")
        self.replay = QCheckBox("Replay A with")
        self.run = button("Compare", self._run)
        self.replay.setToolTip(tooltip("Work out A's vitals afresh. Settings, or an empty B, imply it."))
        for line in (self.first, self.second, self.settings):
            line.returnPressed.connect(self._start)
        self.heart = self._tolerance(" bpm", 50)
        self.resp = self._tolerance(" /min", 50)
        self.alarms = self._tolerance(" s", 600)
        self.coverage = self._tolerance(" %", 100)
        self.source = choices([], "The source that is shown")
        self.overlay = Overlay()
        self.list = QListWidget()
        self.verdict = label(wrap=True)
        self.figures = label("", theme.MUTED, wrap=True)
        self.figures.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.names = [ElidedLabel(background=theme.PANEL) for _ in COLOURS]
        self.source.activated.connect(self._show_source)
        self.list.currentRowChanged.connect(self._go_to)
        self.list.setWordWrap(True)
        self.list.setAlternatingRowColors(True)
        self.list.setFixedWidth(340)
        self._lay_out()
        for key, action in (("Down", lambda: self.step(1)), ("Up", lambda: self.step(-1))):
            QShortcut(QKeySequence(key), self).activated.connect(action)
        QShortcut(QKeySequence("Home"), self).activated.connect(self.overlay.show_all)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self.finished.connect(self._timer.stop)
        self.finished.connect(self.comparison.stop)

    def begin(self, path: Path | None = None) -> None:
        if path and not self.first.text():
            self.first.setText(str(path))
        self.refresh()
        self.show()
        self.raise_()
        self._timer.start(TIMER_MS)

    def refresh(self) -> None:
        comparison = self.comparison
        if comparison.outcomes is not self._outcomes:
            self._outcomes = comparison.outcomes
            chosen = self.source.currentText()
            self.source.clear()
            self.source.addItems(outcome.label for outcome in self._outcomes)
            self.source.setCurrentText(chosen)
            self.source.setVisible(len(self._outcomes) > 1)
            self._show_source()
            if self._outcomes and isinstance(self.focusWidget(), QLineEdit):
                # Hand the keyboard to the keys that step.
                self.list.setFocus()
        differing = [outcome.label for outcome in comparison.outcomes if outcome.failures]
        if comparison.share is not None:
            words = f"Working: {comparison.share:.0%}"
        elif differing:
            words = f"Different in {', '.join(differing)}" if len(comparison.outcomes) > 1 else "Different"
        elif comparison.problem:
            words = comparison.problem
        else:
            words = "Within the tolerances" if comparison.outcomes else ""
        self.verdict.setText(words)
        tint(self.verdict, theme.DOUBT if differing or comparison.problem else theme.TEXT)
        self.run.setText("Compare" if comparison.share is None else "Stop")

    def step(self, direction: int) -> None:
        """To the next or the previous stretch that differs, and round from the last to the first."""
        if count := self.list.count():
            at = self.list.currentRow()
            self.list.setCurrentRow((max(at, 0) + direction) % count if at >= 0 or direction < 0 else 0)
            self._go_to(self.list.currentRow())

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and present(event.mimeData()).hasUrls():
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        for url in present(event.mimeData()).urls() if event else ():
            (self.second if self.first.text() else self.first).setText(url.toLocalFile())

    def _lay_out(self) -> None:
        inputs = QGridLayout()
        folder = self._controller.recordings_folder()
        for index, (name, line) in enumerate(zip("AB", (self.first, self.second), strict=True)):

            def browse(line: QLineEdit = line) -> None:
                ask_for_file(self, "Compare", lambda path: line.setText(str(path)), folder)

            inputs.addWidget(label(name, COLOURS[index]), index, 0)
            inputs.addWidget(line, index, 1)
            inputs.addWidget(button("Browse…", browse), index, 2)
        inputs.addLayout(row(self.replay, (self.settings, 1), self.run), 0, 3)
        allowed = {"Allow: heart": self.heart, "breathing": self.resp, "alarms": self.alarms}
        parts = (allowed | {"coverage": self.coverage}).items()
        inputs.addLayout(
            row(*(one for words, box in parts for one in (label(words, theme.MUTED), box))), 1, 3
        )
        inputs.setColumnStretch(1, 1)
        steps = row(
            button("Previous (Up)", lambda: self.step(-1)),
            button("Next (Down)", lambda: self.step(1)),
            button("Whole (Home)", self.overlay.show_all),
        )
        charts = column(row(self.source, *self.names), (self.overlay, 1))
        self.setLayout(
            column(
                inputs,
                (row((charts, 1), column((self.list, 1), steps), gap=12), 1),
                self.verdict,
                row((self.figures, 100), column(STRETCH, button("Close", self.accept))),
                margins=(12, 12),
            )
        )

    def _tolerance(self, unit: str, most: float) -> QDoubleSpinBox:
        """At its lowest it is not given, as when its flag is left out."""
        box = QDoubleSpinBox()
        box.setDecimals(1)
        box.setRange(-0.5, most)
        box.setSingleStep(0.5)
        box.setValue(box.minimum())
        box.setSuffix(unit)
        box.setSpecialValueText("not set")
        box.setKeyboardTracking(False)
        box.setToolTip(tooltip("With none set, every column must be equal"))
        box.valueChanged.connect(self._tolerate)
        return box

    def _tolerate(self) -> None:
        boxes = (self.heart, self.resp, self.coverage, self.alarms)
        heart, resp, percent, alarm_s = (box.value() if box.value() >= 0 else None for box in boxes)
        self.comparison.tolerate(Tolerances(heart, resp, percent and percent / 100, alarm_s))

    def _run(self) -> None:
        self._start() if self.comparison.share is None else self.comparison.stop()

    def _start(self) -> None:
        first = self.first.text().strip()
        settings = self.settings.text().strip(" ,")
        if not first:
            self.comparison.problem = "Name a recording as A."
        elif settings and "=" not in settings.partition(",")[0]:
            self.comparison.problem = f"{settings!r} is no setting; write KEY=VALUE, such as method=eemd."
        else:
            spec = f"{first},{settings}" if settings else first
            self.comparison.start(spec, self.second.text().strip() or None, replay=self.replay.isChecked())

    def _show_source(self) -> None:
        outcomes = self.comparison.outcomes
        sides = self.comparison.sides or ()
        outcome = outcomes[self.source.currentIndex()] if outcomes else None
        self._stretches = stretches(outcome) if outcome else []
        self.overlay.show_outcome(outcome, self._stretches)
        for index, name in enumerate(self.names):
            name.say(f"━ {sides[index].name}" if sides else "", COLOURS[index])
        damage = dict.fromkeys(side.damage for side in sides if side.damage)
        lines = [*damage, *figures(outcome)] if outcome else []
        if outcome and outcome.failures:
            lines.append(f"past tolerance: {'; '.join(outcome.failures)}")
        self.figures.setText("\n".join(lines))
        self.list.clear()
        self.list.addItems(
            "\n".join([_span(one), *(f"  {described(first)}" for first in one.firsts.values())])
            for one in self._stretches
        )

    def _go_to(self, index: int) -> None:
        if 0 <= index < len(self._stretches):
            self.overlay.go_to(self._stretches[index])


def _span(stretch: DifferenceSpan) -> str:
    return f"{elapsed_text(stretch.start_s)} for {stretch.end_s - stretch.start_s + 1} s"
