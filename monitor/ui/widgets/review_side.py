"""What stands beside Review's charts: the summary, and the list of events."""

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QIcon, QPainter, QPixmap
from PyQt6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from drivers.stream import Event
from monitor.recordings.review.study import Episode, Study
from monitor.recordings.review.summary import (
    alarm_counts,
    duration_text,
    episode_text,
    overall_lines,
    summarise,
    unmeasured_lines,
    vitals_table,
)
from monitor.ui import theme
from monitor.ui.model.review import Review, start_of
from monitor.ui.widgets.basics import RIGHT, Painted, choices, choose, column, present, tooltip, write
from monitor.ui.widgets.chart import SCREEN

LINE_PX = 17
NAMES_PX = 78

MARKS = "marker"


class SummaryTable(Painted[list[list[tuple[str, str]]]]):
    """Lines of (words, colour): a name, and then figures. An empty line is half as high."""

    def __init__(self) -> None:
        super().__init__([])

    def fill(self, study: Study) -> None:
        summary = summarise(study)
        colours = [SCREEN.vitals[vital] for vital in study.vitals]
        titles = [vital.title for vital in study.vitals]
        lines = [[(what, theme.MUTED), (value, theme.TEXT)] for what, value in overall_lines(study, summary)]
        lines += [[], [("", theme.MUTED), *zip(titles, colours, strict=True)]]
        for name, *cells in vitals_table(study, summary):
            lines.append([(name, theme.MUTED), *((cell, theme.TEXT) for cell in cells)])
        self.setFixedHeight(sum(LINE_PX if line else LINE_PX // 2 for line in lines))
        self.setToolTip(tooltip("\n".join(unmeasured_lines(summary))))
        self.display(lines)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        top = 0
        font = theme.font(12)
        for line in self.state:
            for index, (words, colour) in enumerate(line):
                width = (box.width() - NAMES_PX) / (len(line) - 1)
                if index:
                    cell = QRectF(NAMES_PX + (index - 1) * width, top, width, LINE_PX)
                    write(painter, cell, words, colour, font, RIGHT)
                else:
                    write(painter, QRectF(0, top, box.width(), LINE_PX), words, colour, font)
            top += LINE_PX if line else LINE_PX // 2


class EventList(QWidget):
    """The counts of events, each of which narrows the list below to its kind."""

    def __init__(self, review: Review) -> None:
        super().__init__()
        self._review = review
        self.listed: list[Episode | Event] = []
        self._events: object = None
        self.kinds = choices([], "The kind of event to list")
        self.table = QTreeWidget()
        self.kinds.setSizeAdjustPolicy(self.kinds.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.kinds.setMaxVisibleItems(20)
        self.table.setHeaderLabels(["Time", "Event", "Lasted"])
        self.table.setRootIsDecorated(False)
        self.table.setUniformRowHeights(True)
        self.table.setFont(theme.font(12))
        self.table.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.table.setMinimumHeight(60)
        header = present(self.table.header())
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        self.kinds.activated.connect(self._list)
        self.table.itemClicked.connect(
            lambda item: review.select(self.listed[self.table.indexOfTopLevelItem(item)])
        )
        self.setLayout(column(self.kinds, self.table, gap=4))

    def refresh(self, study: Study) -> None:
        review = self._review
        if review.events is not self._events:
            self._events = review.events
            kind = self.kinds.currentData()
            self.kinds.clear()
            self.kinds.addItem(f"All events: {len(review.events)}", None)
            for longest, count, total_s in alarm_counts(study):
                self.kinds.addItem(f"{longest.text}: {count}, {duration_text(total_s)} in all", longest.name)
            if study.marks:
                self.kinds.addItem(f"Markers and notes: {len(study.marks)}", MARKS)
            choose(self.kinds, kind if self.kinds.findData(kind) > 0 else None)
            self._list()
        selected = review.selected
        item = self.table.topLevelItem(self.listed.index(selected)) if selected in self.listed else None
        if item is not self.table.currentItem():
            self.table.setCurrentItem(item)

    def _list(self) -> None:
        study = present(self._review.study)
        kind = self.kinds.currentData()
        self.listed = [one for one in self._review.events if kind in (None, getattr(one, "name", MARKS))]
        self.table.clear()
        icons = {colour: _swatch(colour) for colour in (*SCREEN.alarms.values(), theme.MARKER)}
        items = []
        for event in self.listed:
            if isinstance(event, Episode):
                words = episode_text(event)
                lasted = duration_text(event.end_s - event.start_s)
            else:
                words = event.text
                lasted = ""
            item = QTreeWidgetItem([study.time_of_day.text(start_of(event)), " ".join(words.split()), lasted])
            item.setIcon(
                0, icons[SCREEN.alarms[event.priority] if isinstance(event, Episode) else theme.MARKER]
            )
            item.setToolTip(1, tooltip(words))
            items.append(item)
        self.table.addTopLevelItems(items)


def _swatch(colour: str) -> QIcon:
    picture = QPixmap(5, 12)
    picture.fill(QColor(colour))
    return QIcon(picture)
