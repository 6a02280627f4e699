"""Choose a source: a port, a strap, a recent one or the simulator."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtWidgets import QDialog, QFormLayout, QLineEdit, QTreeWidget, QTreeWidgetItem, QWidget

from monitor.settings.source_strings import parse, with_options
from monitor.ui import theme
from monitor.ui.model.bed import Bed
from monitor.ui.model.controller import Controller
from monitor.ui.widgets.basics import STRETCH, button, column, label, row, tint, tooltip

if TYPE_CHECKING:
    from drivers.discovery import Found

# Long enough to hear a strap that advertises only every few seconds.
SCAN_S = 5.0

# The height of a line in the lists.
ROW_PX = 23

# option: (its label, what leaving it empty means)
_FIELDS = {
    "label": ("Name", "shown on the tile and in recordings"),
    "baud": ("Baud rate", "the driver's default"),
    "rate": ("Sampling rate, Hz", "as the source tells or shows it"),
    "channel": ("Pulse channel", "a name or number, if there are several"),
}

_SIMULATED = (
    ("sim", "A healthy adult"),
    ("sim,heart_rate=135,pulse_stops=45", "A fast pulse that stops, to try the alarms"),
)


class ConnectDialog(QDialog):
    """The scans run in the background. The fields and the source line edit each other."""

    def __init__(
        self,
        controller: Controller,
        parent: QWidget,
        browse: Callable[[], None],
        opened: Callable[[list[Bed]], None],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Connect")
        self.resize(720, 580)
        self._controller = controller
        self._opened = opened
        self._scans = 0
        self._opening = False
        self.tree = QTreeWidget()
        self.source = QLineEdit()
        self.remark = label(wrap=True)
        self.tree.setColumnCount(2)
        self.tree.setHeaderHidden(True)
        self.tree.setRootIsDecorated(False)
        self.tree.setItemsExpandable(False)
        self.tree.setColumnWidth(0, 320)
        self.groups = {
            name: self._group(name) for name in ("Recent", "Serial ports", "Bluetooth", "Simulator")
        }
        self.fields = {key: QLineEdit() for key in _FIELDS}
        self.scan_button = button("Scan again", self.scan)
        self.connect_button = button("Connect", self._open)
        self.connect_button.setDefault(True)
        self.source.setPlaceholderText("serial:COM3,baud=9600    ble:Polar    lsl:NAME    a file")
        form = QFormLayout()
        form.addRow("Source", self.source)
        for key, field in self.fields.items():
            form.addRow(_FIELDS[key][0], field)
            field.setPlaceholderText(_FIELDS[key][1])
            field.textEdited.connect(partial(self._set_option, key))
        self.source.textChanged.connect(self._show_options)
        self.tree.currentItemChanged.connect(self._pick)
        self.tree.itemDoubleClicked.connect(lambda item: self._open() if item.parent() else None)
        open_file = button("Open a file…", browse)
        cancel = button("Cancel", self.reject)
        open_file.clicked.connect(self.reject)
        buttons = row(self.scan_button, open_file, STRETCH, cancel, self.connect_button)
        self.setLayout(column((self.tree, 1), form, self.remark, buttons, gap=10, margins=(14, 14)))
        self._list("Simulator", list(_SIMULATED))

    def begin(self, spec: str = "", error: str = "") -> None:
        """Show the dialog and scan. With a source that was refused, the user can mend its options."""
        self.tree.setCurrentItem(None)
        self.source.setText(spec)
        self._report(error, opening=self._opening)
        self._list(
            "Recent", [(spec, "") for spec in self._controller.memory.config.window.recent], "None yet"
        )
        self.show()
        self.raise_()
        self.scan()

    def scan(self) -> None:
        if self._scans:
            return
        self.scan_button.setEnabled(False)
        for name, look in (("Serial ports", _ports), ("Bluetooth", _straps)):
            self._scans += 1
            self._list(name, [], "Looking…")
            self._controller.jobs.start(look, partial(self._found, name), partial(self._found, name, []))

    def _found(self, name: str, found: "list[Found]", otherwise: str = "None found") -> None:
        self._scans -= 1
        self.scan_button.setEnabled(not self._scans)
        self._list(name, [(one.source, one.description) for one in found], otherwise)

    def _group(self, name: str) -> QTreeWidgetItem:
        group = QTreeWidgetItem(self.tree, [name])
        group.setFont(0, theme.font(13, bold=True))
        group.setSizeHint(0, QSize(0, ROW_PX))
        group.setFlags(Qt.ItemFlag.ItemIsEnabled)
        group.setExpanded(True)
        return group

    def _list(self, name: str, sources: list[tuple[str, str]], otherwise: str = "") -> None:
        group = self.groups[name]
        # Removing the chosen row moves the choice, which must not change what the user has typed.
        self.tree.blockSignals(True)
        group.takeChildren()
        self.tree.blockSignals(False)
        for spec, description in sources or [(otherwise, "")]:
            item = QTreeWidgetItem(group, [spec, description])
            item.setSizeHint(0, QSize(0, ROW_PX))
            item.setToolTip(0, tooltip(spec))
            item.setToolTip(1, tooltip(description))
            item.setFirstColumnSpanned(not description)
            if sources:
                item.setData(0, Qt.ItemDataRole.UserRole, spec)
            else:
                item.setFlags(Qt.ItemFlag.NoItemFlags)

    def _pick(self, item: QTreeWidgetItem | None) -> None:
        if item and (spec := item.data(0, Qt.ItemDataRole.UserRole)):
            self.source.setText(spec)

    def _set_option(self, key: str, value: str) -> None:
        self.source.setText(with_options(self.source.text(), {key: value.strip()}))

    def _show_options(self) -> None:
        target, options = parse(self.source.text())
        for key, field in self.fields.items():
            field.setEnabled(target.startswith("serial:") if key == "baud" else bool(target))
            if field.text().strip() != options.get(key, ""):
                field.setText(options.get(key, ""))
        self.connect_button.setEnabled(bool(target.strip()) and not self._opening)

    def _open(self) -> None:
        if not self._opening:
            self._report("Opening…", opening=True)
            self._controller.open(self.source.text().strip(), self._done, self._failed)

    def _done(self, beds: list[Bed]) -> None:
        self._report("")
        self.accept()
        self._opened(beds)

    def _failed(self, error: str) -> None:
        self._report(error)
        if not self.isVisible():
            self._controller.say(error)

    def _report(self, words: str, *, opening: bool = False) -> None:
        self._opening = opening
        tint(self.remark, theme.MUTED if opening else theme.DOUBT)
        self.remark.setText(words)
        self._show_options()


def _ports() -> "list[Found]":
    from drivers.discovery import list_ports

    return list_ports()


def _straps() -> "list[Found]":
    from drivers.discovery import scan_straps

    return scan_straps(SCAN_S)
