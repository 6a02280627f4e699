"""The Bedside view: two waves, the large numbers, and their trends."""

from PyQt6.QtWidgets import QGridLayout

from monitor.settings.config import SWEEPS_MM_PER_S, TRENDS_MIN
from monitor.ui import theme
from monitor.ui.model.bed import Bed
from monitor.ui.model.controller import Controller
from monitor.ui.views.view import View
from monitor.ui.widgets.basics import STRETCH, choices, choose, column, label, row
from monitor.ui.widgets.sweep import Sweep
from monitor.ui.widgets.traces import BREATH_SLOWER, BreathSweep, draw_pulse
from monitor.ui.widgets.trends import Trends


class BedsideView(View):
    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.pulse = Sweep(theme.HEART, fit_s=5)
        self.breath = BreathSweep()
        self.trends = Trends()
        self.sweep_speed = choices((f"{speed:g} mm/s", speed) for speed in SWEEPS_MM_PER_S)
        self.sweep_speed.activated.connect(
            lambda: controller.memory.prefer(sweep_mm_per_s=self.sweep_speed.currentData())
        )
        self.trend_span = choices((f"{m} min" if m < 60 else f"{m // 60} h", m) for m in TRENDS_MIN)
        self.trend_span.activated.connect(
            lambda: controller.memory.prefer(trend_min=self.trend_span.currentData())
        )
        self.pulse_title = label("Pulse", theme.HEART)
        self._breath_speed = label("", theme.MUTED)
        self._result: object = None
        self._put_off = False
        self.numbers.quality.setFixedHeight(62)

        pulse_head = row(self.pulse_title, STRETCH, label("Sweep", theme.MUTED), self.sweep_speed)
        breath_head = row(
            label("Breathing, derived from the pulse", theme.BREATH), STRETCH, self._breath_speed
        )
        trend_head = row(label("Trends"), self.trend_span, (self.trends.legend, 1), gap=12)
        grid = QGridLayout(self)
        grid.setContentsMargins(12, 6, 12, 2)
        grid.setHorizontalSpacing(16)
        grid.addLayout(column(pulse_head, (self.pulse, 1), gap=2), 0, 0)
        grid.addLayout(column((self.numbers.heart, 1), self.numbers.quality, gap=0), 0, 1)
        grid.addLayout(column(breath_head, (self.breath, 1), gap=2), 1, 0)
        grid.addWidget(self.numbers.resp, 1, 1)
        trends = column(trend_head, (self.trends, 1), gap=2)
        grid.addLayout(
            row((trends, 70), *((display, 30) for display in self.numbers.others), gap=16), 2, 0, 1, 2
        )
        for index, share in enumerate((42, 28, 30)):
            grid.setRowStretch(index, share)
        grid.setColumnStretch(0, 70)
        grid.setColumnStretch(1, 30)

    def draw(self, bed: Bed, changed: bool) -> None:
        preferences = self.controller.memory.config.window
        choose(self.sweep_speed, preferences.sweep_mm_per_s)
        choose(self.trend_span, preferences.trend_min)
        self._breath_speed.setText(f"{preferences.sweep_mm_per_s / BREATH_SLOWER:.3g} mm/s")
        self.pulse_title.setText(f"Pulse, from {bed.pulse.channel}" if bed.pulse.channel else "Pulse")
        history = self.controller.history
        fresh = bed.track.latest is not self._result
        self._result = bed.track.latest
        draw_pulse(self.pulse, bed, history.heights(bed.track), preferences.sweep_mm_per_s)
        # New numbers go out alone, and the dearer parts follow in the next frame.
        self._put_off = fresh and not changed and not self._put_off
        if not self._put_off:
            self.breath.follow(bed, history.heights(bed.track), preferences.sweep_mm_per_s)
            self.trends.follow(bed, history.trend(bed.track), 60 * preferences.trend_min)
