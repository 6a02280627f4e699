"""The foot of the window: link, battery, recording, sound, sleep, and what this program is not."""

from PyQt6.QtWidgets import QWidget

from monitor.engine.awake import FAILED as MAY_SLEEP
from monitor.engine.measures import HEART_RATE
from monitor.engine.time_of_day import elapsed_text
from monitor.outputs.remote import TITLES
from monitor.outputs.words import battery_text, without_flags
from monitor.ui import theme
from monitor.ui.model.bed import Bed
from monitor.ui.model.controller import Controller
from monitor.ui.widgets.basics import ElidedLabel, label, row, tint, tooltip

DISCLAIMER = "Not a medical device"

# How long a message stays.
NEWS_S = 12.0

_LINK_COLOURS = {
    "Connected": theme.HEART,
    **dict.fromkeys(("Failed", "Silent", "No samples", "Disconnected", "Connecting"), theme.DOUBT),
}


class StatusBar(QWidget):
    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self._controller = controller
        self.link = label()
        self.battery = label()
        self.news = ElidedLabel(background=theme.PANEL)
        self.recording = label("", "#ff7b84")
        self.other_rooms = label("", theme.MUTED)
        self.no_sound = label("", theme.DOUBT)
        self.may_sleep = label("COMPUTER MAY SLEEP", theme.DOUBT)
        self.may_sleep.setToolTip(tooltip(MAY_SLEEP))
        for warning in (self.no_sound, self.may_sleep):
            warning.setFont(theme.font(13, bold=True))
        parts = (self.link, self.battery, (self.news, 1), self.other_rooms, self.recording)
        self.setLayout(row(*parts, self.may_sleep, self.no_sound, label(DISCLAIMER), gap=18, margins=(12, 3)))

    def refresh(self, bed: Bed | None, sound_problem: str, *, reviewing: bool) -> None:
        controller = self._controller
        state = bed.snapshot.link if bed else self._sources_text(reviewing)
        self.link.setText(f"● {state}" if bed else state)
        tint(self.link, _LINK_COLOURS.get(state, theme.MUTED))
        self.battery.setText(battery_text(bed.snapshot) if bed else "")
        self.battery.setVisible(bool(self.battery.text()))
        self.news.say(self._news(bed, reviewing))
        ways = [title for way, title in TITLES.items() if controller.remote.is_on(way)]
        self.other_rooms.setText(f"Other rooms: {', '.join(ways)}")
        self.other_rooms.setVisible(bool(ways))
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

    def _sources_text(self, reviewing: bool) -> str:
        live = self._controller.live_beds
        if reviewing and len(live) == 1:
            rate = live[0].snapshot.value(HEART_RATE)
            return f"Live: {'---' if rate is None else HEART_RATE.digits(rate)} bpm"
        if reviewing and live:
            return f"{len(live)} live"
        count = len(self._controller.beds)
        return "1 source" if count == 1 else f"{count or 'No'} sources"

    def _news(self, bed: Bed | None, reviewing: bool) -> str:
        controller = self._controller
        warm_up = self._controller.session.warm_up
        if controller.news and controller.clock() - controller.news_at < NEWS_S:
            return controller.news
        if warm_up is not None and not warm_up.ready.is_set():
            return warm_up.message
        if bed is None:
            return "Click a source to open it" if controller.beds and not reviewing else ""
        if (link := bed.track.source.link()).state != "connected":
            return link.detail
        events = bed.track.events.copy()
        if events and events[-1].kind == "notice" and bed.track.time_s - events[-1].time_s < NEWS_S:
            return without_flags(events[-1].text)
        return ""
