"""A frame's description as controls, and its bytes as a table."""

from collections.abc import Callable, Mapping

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QColor, QPainter
from PyQt6.QtWidgets import QComboBox, QFormLayout, QHeaderView, QLineEdit, QSpinBox, QTableWidget, QWidget

from drivers.protocols.binary import MAX_FRAME_BYTES, PADDING, TICKS, TYPES
from drivers.protocols.checksums import CHECKSUMS
from monitor.ui import theme
from monitor.ui.widgets.basics import (
    CENTRE,
    Painted,
    button,
    choices,
    choose,
    column,
    label,
    present,
    row,
    tooltip,
    write,
)

_NAMES = ("ppg", "pressure", "ecg", "red", "ir", "acc_x", "acc_y", "acc_z", *TICKS, PADDING)
_ORDERS = (("low byte first", "little"), ("high byte first", "big"))

BYTE_PX = 30
ROW_PX = 18


class FrameForm(QWidget):
    """`edited` is called after each change by the user."""

    def __init__(self, edited: Callable[[], None]) -> None:
        super().__init__()
        self._edited = edited
        self._filling = False
        self.sync = QLineEdit()
        self.fields = QTableWidget(0, 2)
        self.sync.setPlaceholderText("AA55")
        self.sync.textEdited.connect(self._changed)
        self.fields.setHorizontalHeaderLabels(("Field", "Type"))
        present(self.fields.horizontalHeader()).setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.fields.setColumnWidth(1, 80)
        present(self.fields.verticalHeader()).setDefaultSectionSize(26)
        self.lists = {
            "order": choices(_ORDERS),
            "checksum": choices((name, name) for name in CHECKSUMS),
            "checksum_order": choices((("the usual", ""), *_ORDERS)),
        }
        # option: (its box, the value that is left unsaid)
        self.counts = {
            "samples": (QSpinBox(), 1),
            "length": (QSpinBox(), 0),
            "checksum_from": (QSpinBox(), 0),
        }
        for box in self.lists.values():
            box.activated.connect(self._changed)
        for count, least in self.counts.values():
            count.setRange(least, MAX_FRAME_BYTES)
            count.valueChanged.connect(self._changed)
        self.counts["length"][0].setSpecialValueText("no padding")
        above = QFormLayout()
        below = QFormLayout()
        for form, words, control in (
            (above, "Sync bytes", self.sync),
            (above, "Byte order", self.lists["order"]),
            (below, "Samples a frame", self.counts["samples"][0]),
            (below, "Frame length", self.counts["length"][0]),
            (below, "Checksum", self.lists["checksum"]),
            (below, "from byte", self.counts["checksum_from"][0]),
            (below, "in the order", self.lists["checksum_order"]),
        ):
            form.addRow(label(words, theme.MUTED), control)
        self.add = button("Add", self._add)
        self.remove = button("Remove", self._remove)
        moves = button("Up", lambda: self._move(-1)), button("Down", lambda: self._move(1))
        self.setLayout(column(above, (self.fields, 1), row(self.add, self.remove, *moves), below))

    @property
    def options(self) -> dict[str, str]:
        """With none of those that are at their default."""
        options = {"protocol": "binary", "sync": "".join(self.sync.text().replace(",", " ").split())}
        options["fields"] = ",".join(f"{name}:{code}" for name, code in self._fields())
        options |= {
            key: str(box.value()) for key, (box, least) in self.counts.items() if box.value() != least
        }
        options |= {key: box.currentData() for key, box in self.lists.items() if box.currentIndex() > 0}
        return options

    def fill(self, options: Mapping[str, str]) -> None:
        self._filling = True
        self.sync.setText(options.get("sync", ""))
        for key, box in self.lists.items():
            choose(box, options.get(key) or box.itemData(0))
        for key, (count, least) in self.counts.items():
            count.setValue(int(float(options.get(key) or least)))
        parts = options.get("fields", "").replace(";", ",").replace(",", " ").split()
        self._list([(name, code) for name, _, code in (part.partition(":") for part in parts)])
        self._filling = False

    def cell(self, index: int, side: int) -> QComboBox:
        """A field's name at side 0, and its type at side 1."""
        box = self.fields.cellWidget(index, side)
        assert isinstance(box, QComboBox)
        return box

    def _fields(self) -> list[tuple[str, str]]:
        rows = range(self.fields.rowCount())
        return [(self.cell(i, 0).currentText().strip(), self.cell(i, 1).currentText()) for i in rows]

    def _list(self, fields: list[tuple[str, str]], current: int = -1) -> None:
        self.fields.setRowCount(0)
        self.fields.setRowCount(len(fields))
        for index, (name, code) in enumerate(fields):
            names, types = (choices((one, one) for one in items) for items in (_NAMES, TYPES))
            names.setEditable(True)
            names.setCompleter(None)
            names.setCurrentText(name)
            names.setToolTip(tooltip(f"A channel's name, or one of {', '.join((*TICKS, PADDING))}"))
            choose(types, code.replace("s", "i"))
            for side, box in enumerate((names, types)):
                box.currentTextChanged.connect(self._changed)
                self.fields.setCellWidget(index, side, box)
        self.fields.setCurrentCell(current, 0)
        self._changed()

    def _current(self) -> int:
        return self.fields.currentRow() if self.fields.currentRow() >= 0 else self.fields.rowCount() - 1

    def _add(self) -> None:
        fields = self._fields()
        at = self._current() + 1
        self._list([*fields[:at], (PADDING, "u8"), *fields[at:]], at)

    def _remove(self) -> None:
        fields = self._fields()
        at = self._current()
        self._list(fields[:at] + fields[at + 1 :], min(at, len(fields) - 2))

    def _move(self, step: int) -> None:
        fields = self._fields()
        at = self._current()
        if at >= 0 and 0 <= at + step < len(fields):
            fields.insert(at + step, fields.pop(at))
            self._list(fields, at + step)

    def _changed(self) -> None:
        if not self._filling:
            self._edited()


class FrameTable(Painted[tuple[list[tuple[str, int]], list[bytes]]]):
    """Some frames, byte under byte, below the names of their parts."""

    def show_frames(self, spans: list[tuple[str, int]], frames: list[bytes]) -> None:
        self.setMinimumWidth(BYTE_PX * sum(size for _, size in spans))
        self.display((spans, frames))

    def draw(self, painter: QPainter, box: QRectF) -> None:
        (spans, frames) = self.state
        at = 0
        # A short frame's bytes spread out, to leave room for the names.
        byte_px = min(2.0 * BYTE_PX, box.width() / max(1, sum(size for _, size in spans)))
        for index, (name, size) in enumerate(spans):
            colours = {"sync": theme.MARKER, "checksum": theme.MARKER, PADDING: theme.FAINT}
            colour = colours.get(name, theme.BREATH if name in TICKS else theme.HEART)
            part = QRectF(at * byte_px, 0, size * byte_px, box.height())
            painter.fillRect(part, QColor(theme.PANEL if index % 2 else theme.CONTROL))
            write(painter, QRectF(part.x(), 0, part.width(), ROW_PX), name, colour, theme.font(11), CENTRE)
            for line, frame in enumerate(frames, 1):
                for place in range(at, min(at + size, len(frame))):
                    cell = QRectF(place * byte_px, line * ROW_PX, byte_px, ROW_PX)
                    write(painter, cell, f"{frame[place]:02x}", colour, theme.font(12), CENTRE)
            at += size
