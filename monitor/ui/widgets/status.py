"""The foot of the window: link, battery, recording, sound, sleep, and what this program is not."""

from PyQt6.QtWidgets import QWidget

from monitor.engine.awake import FAILED as MAY_SLEEP
from monitor.engine.time_of_day import elapsed_text
from monitor.ui import theme
from monitor.ui.model.controller import Bed, Controller
from monitor.ui.model.reading import battery_text, link_text
from monitor.ui.widgets.basics import ElidedLabel, label, row, tint, tooltip

DISCLAIMER = "Not a medical device"

# How long a message stays.
NEWS_S = 12.0


class StatusBar(QWidget):
    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self._controller = controller
        self.link, self.battery, self.news = label(), label(), ElidedLabel(background=theme.PANEL)
        self.recording, self.no_sound = label("", "#ff7b84"), label("", theme.DOUBT)
        self.may_sleep = label("MAY SLEEP", theme.DOUBT)
        self.may_sleep.setToolTip(tooltip(MAY_SLEEP))
        for warning in (self.no_sound, self.may_sleep):
            warning.setFont(theme.font(13, bold=True))
        parts = (self.link, self.battery, (self.news, 1), self.recording, self.may_sleep, self.no_sound)
        self.setLayout(row(*parts, label(DISCLAIMER), gap=18, margins=(12, 3)))

    def refresh(self, bed: Bed | None, sound_problem: str, *, reviewing: bool) -> None:
        controller = self._controller
        state = link_text(bed.track) if bed else f"{len(controller.beds) or 'No'} sources"
        if reviewing and (live := controller.live_beds):
            rate = live[0].reading.heart_bpm
            state = (
                f"Live: {'---' if rate is None else f'{rate:.0f}'} bpm"
                if len(live) == 1
                else f"{len(live)} live"
            )
        self.link.setText(f"● {state}" if bed else state)
        troubled = state in ("Failed", "Silent", "No samples", "Disconnected", "Connecting")
        tint(self.link, theme.DOUBT if troubled else theme.HEART if state == "Connected" else theme.MUTED)
        self.battery.setText(battery_text(bed.track) if bed else "")
        self.battery.setVisible(bool(self.battery.text()))
        self.news.say(self._news(bed, reviewing))
        self.may_sleep.setVisible(controller.session.awake.failed)
        self.recording.setVisible(controller.recorder is not None)
        if controller.recorder is not None:
            since = elapsed_text(controller.clock() - controller.recording_since)
            failed = controller.recorder.error or controller.session.failure
            self.recording.setText("RECORDING FAILED" if failed else f"● Recording {since}")
        if (tip := tooltip(sound_problem)) != self.no_sound.toolTip():
            cause = sound_problem.partition(" (")[0]
            self.no_sound.setText(f"NO ALARM SOUND: {cause}" if cause else "")
            self.no_sound.setToolTip(tip)
        self.no_sound.setVisible(bool(sound_problem))

    def _news(self, bed: Bed | None, reviewing: bool) -> str:
        controller, warm_up = self._controller, self._controller.session.warm_up
        if controller.news and controller.clock() - controller.news_at < NEWS_S:
            return controller.news
        if warm_up is not None and not warm_up.ready.is_set():
            return warm_up.message
        if bed is None:
            return "Click a source to open it" if controller.beds and not reviewing else ""
        if (link := bed.track.source.link()).state != "connected":
            return link.detail
        event = next(reversed(bed.track.events.copy()), None) if bed.track.events else None
        return (
            event.text
            if event and event.kind == "notice" and bed.track.time_s - event.time_s < NEWS_S
            else ""
        )
