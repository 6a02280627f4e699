"""The alarm log, newest first."""

import csv
from datetime import timedelta
from pathlib import Path

from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QDialog, QTreeWidget, QTreeWidgetItem, QWidget

from drivers.errors import InputError
from drivers.private import private_output, text_into
from drivers.safe_text import as_text
from monitor.engine.alarms.log import ENTRIES_KEPT, LogEntry
from monitor.engine.time_of_day import elapsed_text
from monitor.outputs.words import ORIGIN_TEXT
from monitor.ui import theme
from monitor.ui.dialogs.files import ask_for_file
from monitor.ui.model.controller import Controller
from monitor.ui.widgets.basics import STRETCH, button, column, row

# heading: (width in pixels, the column's name in CSV)
_COLUMNS = {
    "Time": (160, "clock_time"),
    "Source": (150, "source"),
    "Signal time": (90, "time_s"),
    "Priority": (80, "priority"),
    "Kind": (80, "kind"),
    "Event": (330, "event"),
    "Not live": (110, "origin"),
    "Zone": (80, "zone"),
}


class LogDialog(QDialog):
    def __init__(self, controller: Controller, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Alarm log")
        self.resize(1140, 440)
        self._controller = controller
        self._listed = 0
        self.table = QTreeWidget()
        self.table.setHeaderLabels(_COLUMNS)
        self.table.setRootIsDecorated(False)
        self.table.setUniformRowHeights(True)
        self.table.setAlternatingRowColors(True)
        for index, (width, _) in enumerate(_COLUMNS.values()):
            self.table.setColumnWidth(index, width)
        save = button(
            "Save as CSV…", lambda: ask_for_file(self, "Save the log", self.save, formats={".csv": "CSV"})
        )
        self.setLayout(column(self.table, row(save, STRETCH, button("Close", self.accept)), margins=(12, 12)))

    def begin(self) -> None:
        self.show()
        self.raise_()

    def refresh(self) -> None:
        for entry in self._controller.session.alarm_log.entries(after=self._listed):
            self._listed = entry.number
            item = QTreeWidgetItem(_cells(entry, "" if entry.time_s is None else elapsed_text(entry.time_s)))
            if entry.alarm:
                ground, ink, _ = theme.ALARMS[entry.alarm.priority]
                item.setBackground(3, QColor(ground))
                item.setForeground(3, QColor(ink))
            if entry.origin != "device":
                item.setBackground(6, QColor(theme.NOT_LIVE))
            self.table.insertTopLevelItem(0, item)
        while self.table.topLevelItemCount() > ENTRIES_KEPT:
            self.table.takeTopLevelItem(ENTRIES_KEPT)

    def save(self, path: Path) -> None:
        try:
            with private_output(path, replace=True) as file:
                writer = csv.writer(text_into(file))
                writer.writerow(name for _, name in _COLUMNS.values())
                for entry in self._controller.session.alarm_log.entries():
                    cells = _cells(entry, "" if entry.time_s is None else f"{entry.time_s:.0f}")
                    writer.writerow(map(as_text, cells))
        except InputError as error:
            self._controller.say(str(error))
        else:
            self._controller.tell(f"Saved {path}")


def _cells(entry: LogEntry, signal_time: str) -> list[str]:
    alarm = entry.alarm
    moment = entry.clock_time and entry.clock_time + timedelta(seconds=0.5)
    when, offset = f"{moment:%Y-%m-%d %H:%M:%S|%z}".split("|") if moment else ("", "")
    about = ("", "")
    if alarm:
        about = (alarm.priority.name, "technical" if alarm.technical else "patient")
    return [
        when,
        entry.source,
        signal_time,
        *about,
        entry.text,
        ORIGIN_TEXT[entry.origin],
        offset and f"UTC{offset}",
    ]
