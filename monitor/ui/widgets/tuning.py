"""Controls that change a running source's settings."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QWidget

from drivers.errors import InputError
from monitor.settings import RANGES
from monitor.ui import theme
from monitor.ui.model.bed import Bed
from monitor.ui.model.controller import Controller
from monitor.ui.widgets.basics import choose, label, row, tooltip

Control = QComboBox | QDoubleSpinBox | QCheckBox


def number(key: str, step: float, suffix: str = "", tip: str = "") -> QDoubleSpinBox:
    """A box for this setting that reports a value when it is complete, not at each digit."""
    box = QDoubleSpinBox()
    box.setDecimals(0 if step >= 1 else 2)
    box.setRange(*RANGES[key])
    box.setSingleStep(step)
    box.setSuffix(suffix)
    box.setKeyboardTracking(False)
    box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    box.setToolTip(tooltip(tip))
    return box


class Tuning(QWidget):
    """A row of controls, each named after its key in the settings. They show what is in force."""

    def __init__(self, controller: Controller, controls: dict[str, tuple[str, Control]]) -> None:
        super().__init__()
        self.controls = {key: control for key, (_, control) in controls.items()}
        self._controller = controller
        self._bed: Bed | None = None
        self._shown: object = None
        layout = row()
        for key, (words, control) in controls.items():
            if isinstance(control, QCheckBox):
                control.setText(words)
                control.clicked.connect(lambda checked, key=key: self._change(key, checked))
            else:
                layout.addWidget(label(words, theme.MUTED))
                control.setAccessibleName(words)
            if isinstance(control, QComboBox):
                control.activated.connect(lambda _, k=key, box=control: self._change(k, box.currentData()))
            elif isinstance(control, QDoubleSpinBox):
                control.valueChanged.connect(lambda value, key=key: self._change(key, value))
                # Hand the keyboard back, or the box would swallow the alarm keys.
                control.editingFinished.connect(control.clearFocus)
            layout.addWidget(control)
            layout.addSpacing(8)
        self.setLayout(layout)

    def refresh(self, bed: Bed, *, force: bool = False) -> None:
        self._bed = bed
        if not force and self._shown == (bed, bed.track.settings):
            return
        self._shown = (bed, bed.track.settings)
        settings = bed.track.settings
        for key, control in self.controls.items():
            value = getattr(settings, key)
            control.blockSignals(True)
            if isinstance(control, QComboBox):
                value = ",".join(value) or None if isinstance(value, tuple) else value
                if all(control.itemData(index) != value for index in range(control.count())):
                    control.addItem(str(value), value)
                choose(control, value)
            elif isinstance(control, QCheckBox):
                control.setChecked(value)
            else:
                control.setValue(value)
            control.blockSignals(False)

    def _change(self, key: str, value: object) -> None:
        if self._bed is not None:
            try:
                self._controller.change(self._bed, {key: value})
            except InputError as error:
                self._controller.say(str(error))
            self._shown = None
