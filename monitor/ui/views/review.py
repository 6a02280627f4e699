"""The Review view: a whole recording, from the night to a beat."""

import math
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QWidget

from monitor.outputs.words import without_flags
from monitor.recordings.review.charts import overview_chart, trend_chart, wave_chart
from monitor.recordings.review.study import QUALITY, Study
from monitor.recordings.review.summary import DASHES, duration_text, period_text
from monitor.ui import theme
from monitor.ui.model.review import Review
from monitor.ui.widgets.basics import (
    STRETCH,
    ElidedLabel,
    action_button,
    choices,
    choose,
    column,
    fill,
    label,
    row,
)
from monitor.ui.widgets.chart import SCREEN
from monitor.ui.widgets.review_charts import ChartView, Overview
from monitor.ui.widgets.review_side import EventList, SummaryTable

SIDE_PX = 372

HINT = "Wheel zooms, drag pans, a click shows the wave there.  Dashed: limits.  Grey: no number."

_LEFT = ("previous_event", "next_event", "zoom_in", "zoom_out", "whole")
_RIGHT = ("note", "remove_note", "replay_here", "report")


class ReviewView(QWidget):
    def __init__(self, review: Review, commands: dict[str, QAction]) -> None:
        super().__init__()
        self.review = review
        self.buttons = {name: action_button(commands[name]) for name in _LEFT + _RIGHT}
        for button in self.buttons.values():
            # They may shrink, or they would set the least width of the whole window.
            button.setMinimumWidth(40)
        self.title = ElidedLabel(pixels=15)
        self.period = ElidedLabel()
        self.source = choices([], "The recording's sources")
        self.notices = label("", theme.DOUBT, wrap=True)
        self.source.setSizeAdjustPolicy(self.source.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.source.activated.connect(review.choose)
        self.summary = SummaryTable()
        self.events = EventList(review)
        self.readout = ElidedLabel(HINT)
        self.overview = Overview(review, self._read_out)
        self.trends = ChartView(review, self._read_out)
        self.wave = ChartView(review, self._read_out)
        self.overview.setFixedHeight(30)
        self._shown: Study | None = None

        side = QWidget()
        self.body = QWidget()
        self.empty = QWidget()
        side.setFixedWidth(SIDE_PX)
        head = column(self.title, self.source, self.period, self.notices, gap=2)
        side.setLayout(column(head, self.summary, (self.events, 1), gap=8))
        left, right = ([self.buttons[name] for name in names] for names in (_LEFT, _RIGHT))
        tools = row(*left, STRETCH, *right, gap=4)
        charts = column(tools, self.overview, (self.trends, 72), (self.wave, 28), self.readout, gap=4)
        self.body.setLayout(row(side, (charts, 1), gap=16, margins=(12, 6)))
        self.absent = label()
        self.absent.setFont(theme.font(22))
        self.absent.setAlignment(Qt.AlignmentFlag.AlignCenter)
        opener = row(STRETCH, action_button(commands["open"]), STRETCH)
        self.empty.setLayout(column(STRETCH, self.absent, opener, STRETCH, gap=14))
        self.setLayout(column(self.body, self.empty))
        fill(self, theme.BACKGROUND)

    def refresh(self) -> None:
        review = self.review
        study = None if review.opening else review.study
        # Hide before showing, or the two together would make the window taller.
        (self.empty if study else self.body).hide()
        (self.body if study else self.empty).show()
        if study is None:
            self.absent.setText("Opening…" if review.opening else "No recording is open")
            return
        if study is not self._shown:
            self._shown = study
            self._describe(study)
        self.events.refresh(study)
        span = review.span
        wave_span = review.wave_span
        cursor = (review.cursor_s, review.cursor_s)
        self.overview.refresh(study, partial(overview_chart, study, review.whole, palette=SCREEN), span)
        self.trends.refresh(
            (study, span, tuple(study.notes)),
            partial(trend_chart, study, span, palette=SCREEN),
            cursor if wave_span == span else wave_span,
        )
        wave = review.wave()
        self.wave.refresh(
            (study, wave, wave_span), partial(wave_chart, study, wave, wave_span, palette=SCREEN), cursor
        )

    def _describe(self, study: Study) -> None:
        review = self.review
        several = len(self.review.studies) > 1
        name = review.path.name if review.path else ""
        self.title.say(name if several or name == study.label else f"{study.label}, in {name}", theme.TEXT)
        self.period.say(period_text(study), theme.TEXT)
        self.source.clear()
        for index, one in enumerate(review.studies):
            self.source.addItem(f"{one.label}, {duration_text(len(one.times_s))}", index)
        choose(self.source, review.studies.index(study))
        self.source.setVisible(several)
        notices = list(study.notices)
        if not study.rows:
            notices.append("it holds no vitals; replay it to work them out")
        self.notices.setText("\n".join(f"Note: {without_flags(notice)}." for notice in notices))
        self.notices.setVisible(bool(notices))
        self.summary.fill(study)

    def _read_out(self, time_s: float | None) -> None:
        study = self.review.study
        if time_s is None or study is None or not len(study.times_s):
            self.readout.say(HINT)
            return
        index = min(len(study.times_s) - 1, max(0, round(time_s - study.times_s[0])))
        words = [study.time_of_day.text(time_s, "%a %H:%M:%S")]
        for vital in (*study.vitals, QUALITY):
            value = study.values[vital][index]
            words.append(
                f"{vital.title} {DASHES if math.isnan(value) else f'{vital.digits(value)} {vital.unit}'}"
            )
        words += [one.text for one in study.episodes if one.start_s <= study.times_s[index] < one.end_s]
        self.readout.say("    ".join(words), theme.TEXT)
