"""Set one source's alarm limits."""

from dataclasses import asdict

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QDialog, QFormLayout, QWidget

from drivers.errors import InputError
from monitor.settings import PRESETS, Limits, Settings
from monitor.settings.source_strings import is_device
from monitor.ui import theme
from monitor.ui.model.controller import Bed, Controller
from monitor.ui.widgets.basics import STRETCH, ElidedLabel, button, choices, choose, column, label, row
from monitor.ui.widgets.tuning import number

_UNITS = {
    "heart_rate_low": " bpm",
    "heart_rate_high": " bpm",
    "resp_rate_low": " /min",
    "resp_rate_high": " /min",
    "apnoea_s": " s",
    "spo2_low": " %",
}


class LimitsDialog(QDialog):
    def __init__(self, controller: Controller, bed: Bed, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Alarm limits")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._controller, self._bed = controller, bed
        self.preset = choices((name.capitalize(), name) for name in PRESETS)
        self.boxes = boxes = {key: number(key, 1, unit) for key, unit in _UNITS.items()}
        self.remember, self.remark = (
            QCheckBox("Start new sources with these limits"),
            label("", theme.DOUBT, wrap=True),
        )
        self.remember.setEnabled(bed.track.source.origin != "replay")
        self.remember.setChecked(
            self.remember.isEnabled() and len(controller.beds) == 1 and not is_device(bed.spec)
        )
        self.apply = button("Apply", self._apply)
        self.apply.setDefault(True)
        choose(self.preset, bed.track.settings.preset)
        self._show(bed.track.settings.limits)
        self.preset.activated.connect(lambda: self._show(self._usual()))
        form = QFormLayout()
        form.addRow("Source", ElidedLabel(bed.track.label, theme.TEXT, theme.PANEL))
        form.addRow("Preset", self.preset)
        for words, rate in (("Heart rate", "heart_rate"), ("Respiration", "resp_rate")):
            form.addRow(words, row((boxes[f"{rate}_low"], 1), label("to"), (boxes[f"{rate}_high"], 1)))
        form.addRow("Apnoea after", boxes["apnoea_s"])
        form.addRow("Device's SpO₂ under", boxes["spo2_low"])
        boxes["spo2_low"].setSpecialValueText("No limit")
        buttons = row(STRETCH, button("Cancel", self.reject), self.apply)
        self.setLayout(column(form, self.remember, self.remark, buttons, gap=10, margins=(16, 14)))
        self.setMinimumWidth(400)

    def _usual(self) -> Limits:
        return Settings(preset=self.preset.currentData()).limits

    def _show(self, limits: Limits) -> None:
        for key, value in asdict(limits).items():
            self.boxes[key].setDecimals(1 if value % 1 else 0)
            self.boxes[key].setValue(value)

    def _apply(self) -> None:
        changes: dict[str, object] = {"preset": self.preset.currentData()}
        for key, usual in asdict(self._usual()).items():
            self.boxes[key].interpretText()
            changes[key] = None if self.boxes[key].value() == usual else self.boxes[key].value()
        try:
            self._controller.change(self._bed, changes, remember=self.remember.isChecked())
        except InputError as error:
            self.remark.setText(str(error))
        else:
            self.accept()
