"""Set one source's alarm limits."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QDialog, QFormLayout, QWidget

from drivers.errors import InputError
from monitor.settings import Settings
from monitor.settings.limits import LIMIT_KEYS, PRESETS
from monitor.settings.source_strings import is_device
from monitor.ui import theme
from monitor.ui.model.bed import Bed
from monitor.ui.model.controller import Controller
from monitor.ui.widgets.basics import STRETCH, ElidedLabel, button, choices, choose, column, label, row
from monitor.ui.widgets.tuning import number

_UNITS = {
    "heart_rate_low": " bpm",
    "heart_rate_high": " bpm",
    "resp_rate_low": " /min",
    "resp_rate_high": " /min",
    "spo2_low": " %",
    "spo2_very_low": " %",
}

BENCH_REMARK = "No patient alarm will be raised. Use this only while nobody depends on the sensor."


class LimitsDialog(QDialog):
    def __init__(self, controller: Controller, bed: Bed, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Alarm limits")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._controller = controller
        self._bed = bed
        self.preset = choices((name.capitalize(), name) for name in PRESETS)
        self.boxes = {key: number(key, 1, _UNITS.get(key, " s")) for key in LIMIT_KEYS}
        for key in ("spo2_low", "spo2_very_low"):
            self.boxes[key].setSpecialValueText("No limit")
        self.remember = QCheckBox("Start new sources with these limits")
        self.remark = label("", theme.DOUBT, wrap=True)
        self.apply = button("Apply", self._apply)
        self.apply.setDefault(True)
        choose(self.preset, bed.track.settings.preset)
        self._show(bed.track.settings)
        self.remember.setChecked(
            self.remember.isEnabled() and len(controller.beds) == 1 and not is_device(bed.spec)
        )
        self.preset.activated.connect(lambda: self._show(Settings(preset=self.preset.currentData())))
        buttons = row(STRETCH, button("Cancel", self.reject), self.apply)
        self.setLayout(column(self._form(), self.remember, self.remark, buttons, gap=10, margins=(16, 14)))
        self.setMinimumWidth(460)

    def _form(self) -> QFormLayout:
        boxes = self.boxes
        form = QFormLayout()
        form.addRow("Source", ElidedLabel(self._bed.track.label, theme.TEXT, theme.PANEL))
        form.addRow("Preset", self.preset)
        for words, rate in (("Heart rate", "heart_rate"), ("Breathing", "resp_rate")):
            between = ((boxes[f"{rate}_low"], 1), label("to"), (boxes[f"{rate}_high"], 1))
            form.addRow(words, row(*between, label("after"), boxes[f"{rate}_delay_s"]))
        form.addRow("Apnoea after", boxes["apnoea_s"])
        form.addRow("SpO₂ low under", row((boxes["spo2_low"], 1), label("after"), boxes["spo2_delay_s"]))
        form.addRow("SpO₂ very low under", boxes["spo2_very_low"])
        form.addRow("High if unanswered for", boxes["escalation_s"])
        return form

    def _show(self, settings: Settings) -> None:
        bench = settings.limits.bench
        for key, box in self.boxes.items():
            own = getattr(settings, key)
            value = getattr(PRESETS[settings.preset], key) if own is None else own
            box.setDecimals(1 if value % 1 else 0)
            box.setValue(value)
            box.setEnabled(not bench)
        self.remark.setText(BENCH_REMARK if bench else "")
        self.remember.setEnabled(not bench and self._bed.track.source.origin != "replay")

    def _apply(self) -> None:
        preset = self.preset.currentData()
        changes: dict[str, object] = {"preset": preset}
        for key, box in self.boxes.items():
            box.interpretText()
            changes[key] = None if box.value() == getattr(PRESETS[preset], key) else box.value()
        try:
            self._controller.change(self._bed, changes, remember=self.remember.isChecked())
        except InputError as error:
            self.remark.setText(str(error))
        else:
            self.accept()
