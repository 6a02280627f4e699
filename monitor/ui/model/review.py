"""The recording that is under review, and where in it the user is looking."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from drivers.errors import InputError
from drivers.stream import Event
from monitor.recordings.report import Render, write_report
from monitor.recordings.review.drawing import Chart
from monitor.recordings.review.study import LEAD_S, TRAIL_S, Episode, Study
from monitor.recordings.review.waves import Span, Wave
from monitor.settings import Settings
from monitor.settings.source_strings import parse
from monitor.ui.model.controller import Controller

if TYPE_CHECKING:
    from drivers.recording.reader import Recording

# Zoomed in this far, the wave and the trends show the same span.
WAVE_FOLLOWS_S = 90.0

# The least span is about one beat.
NARROWEST_S = 1.0

# The trends show at least this much on either side of an event.
CONTEXT_S = 150.0

SNAP_PX = 4

UNDER_WAY = "the recording was still going on when this was read"


class _Loaded(NamedTuple):
    recording: "Recording | None"
    studies: list[Study]
    first: int


class Review:
    """Files are read and written in the background, so that a live patient's alarms never wait."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self.path: Path | None = None
        self.recording: Recording | None = None
        """None for a signal file, which can be reported on, but takes no notes and is not exported."""
        self.studies: list[Study] = []
        self.study: Study | None = None
        self.events: list[Episode | Event] = []
        """The alarms, markers and notes, in order."""
        self.selected: Episode | Event | None = None
        self.span: Span = (0.0, 1.0)
        self.cursor_s = 0.0
        self.opening: Path | None = None
        self.writing = 0
        """How many exports and reports are under way."""
        self._wave: tuple[Study, Span, Wave] | None = None
        self._reading = False

    def open(self, path: Path, source: str | None = None, then: Callable[[], object] = lambda: None) -> None:
        """A recording. One that cannot be opened leaves the last one in place."""

        def load() -> _Loaded:
            from drivers.recording.reader import Recording
            from monitor.recordings.review.loading import stored_study

            recording = Recording(path)
            longest = max(recording.choose(source), key=lambda one: one.end_s - one.start_s)
            studies = [stored_study(recording, one) for one in recording.sources]
            return _Loaded(recording, studies, recording.sources.index(longest))

        self._load(path, load, then)

    def analyse(self, spec: str, settings: Settings, then: Callable[[], object] = lambda: None) -> None:
        """A signal file, which holds no rows, and so has them worked out."""

        def load() -> _Loaded:
            from monitor.recordings.review.loading import load_studies

            return _Loaded(None, load_studies(spec, settings, {}), 0)

        # If this fails, nobody else's night may stand in for it.
        self.close()
        self._load(Path(parse(spec)[0]), load, then)

    def _load(self, path: Path, load: Callable[[], _Loaded], then: Callable[[], object]) -> None:
        def show(loaded: _Loaded) -> None:
            if self.opening != path:
                return
            self.opening = None
            self.path = path
            self.recording = loaded.recording
            self.studies = loaded.studies
            if (recorder := self._controller.recorder) and recorder.path == path:
                for study in self.studies:
                    study.notices = [UNDER_WAY if "not closed" in one else one for one in study.notices]
            self.choose(loaded.first)
            then()

        def refuse(error: str) -> None:
            self.opening = None if self.opening == path else self.opening
            self._controller.say(error)

        self.opening = path
        self._controller.jobs.start(load, show, refuse)

    def close(self) -> None:
        self.path = None
        self.recording = None
        self.study = None
        self.opening = None
        self.selected = None
        self._wave = None
        self.studies = []
        self.events = []

    def choose(self, index: int) -> None:
        """Show the whole of one source, with the wave at its gravest alarm."""
        study = self.studies[index]
        self.study = study
        self._list_events()
        self.selected = max(study.episodes, key=lambda episode: episode.gravity, default=None)
        self.cursor_s = self.selected.start_s if self.selected else (study.start_s + study.end_s) / 2
        self.show_all()

    @property
    def whole(self) -> Span:
        start_s, end_s = (self.study.start_s, self.study.end_s) if self.study else (0.0, 0.0)
        return start_s, max(end_s, start_s + NARROWEST_S)

    @property
    def wave_span(self) -> Span:
        if self.span[1] - self.span[0] <= WAVE_FOLLOWS_S:
            return self.span
        return self._within(self.cursor_s - LEAD_S, LEAD_S + TRAIL_S)

    def wave(self) -> Wave | None:
        """The wave over `wave_span`, or None while it is being read."""
        study = self.study
        (start_s, end_s) = self.wave_span
        if (
            self._wave
            and self._wave[0] is study
            and self._wave[1][0] <= start_s
            and end_s <= self._wave[1][1]
        ):
            return self._wave[2]
        if study and not self._reading:
            # With some to spare, so that a drag does not wait at every step.
            self._reading = True
            span = (start_s - WAVE_FOLLOWS_S / 2, end_s + WAVE_FOLLOWS_S / 2)

            def keep(wave: Wave) -> None:
                self._reading = False
                self._wave = (study, span, wave)

            def refuse(error: str) -> None:
                keep(Wave(np.empty(0), np.empty(0)))
                self._controller.say(error)

            self._controller.jobs.start(lambda: study.waves([span])[0], keep, refuse)
        return None

    def show_all(self) -> None:
        self.span = self.whole

    def show(self, start_s: float, length_s: float) -> None:
        """Look at this span, as far as it lies in the recording. The cursor stays in sight."""
        self.span = self._within(start_s, length_s)
        if not self.span[0] <= self.cursor_s <= self.span[1]:
            self.point(sum(self.span) / 2)

    def zoom(self, factor: float, about_s: float | None = None, span: Span | None = None) -> None:
        """Make `span`, by default the trends', this many times as long, holding one time in its place."""
        start_s, end_s = span or self.span
        about_s = self.cursor_s if about_s is None else about_s
        factor = max(factor, NARROWEST_S / (end_s - start_s))
        self.show(about_s - factor * (about_s - start_s), factor * (end_s - start_s))

    def pan(self, share: float) -> None:
        start_s, end_s = self.span
        self.show(start_s + share * (end_s - start_s), end_s - start_s)

    def point(self, time_s: float) -> None:
        self.cursor_s = time_s
        self.selected = None

    def click(self, chart: Chart, x: float) -> None:
        """Point there. A night's pixel is half a minute, so a click beside an event means that event."""
        self.point(chart.time_s(x))
        near = [one for one in self.events if abs(chart.x(start_of(one)) - x) <= SNAP_PX]
        if near := [one for one in near if chart.span[0] <= start_of(one) <= chart.span[1]]:
            self.selected = min(near, key=lambda one: abs(start_of(one) - self.cursor_s))
            self.cursor_s = start_of(self.selected)

    def select(self, event: Episode | Event) -> None:
        """Go to an event."""
        self.selected = event
        self.cursor_s = start_of(event)
        length_s = event.end_s - event.start_s if isinstance(event, Episode) else 0.0
        margin_s = max(CONTEXT_S, length_s / 2)
        self.span = self._within(self.cursor_s - margin_s, length_s + 2 * margin_s)

    def step(self, direction: int, events: list[Episode | Event]) -> None:
        """Go to the next or the previous of these. From the whole night, the next is the first."""
        if self.span == self.whole and self.whole[1] - self.whole[0] > 4 * CONTEXT_S:
            ahead = events[::direction]
        elif self.selected in events:
            ahead = events[events.index(self.selected) :: direction][1:]
        else:
            ahead = [one for one in events[::direction] if direction * (start_of(one) - self.cursor_s) > 0]
        if ahead:
            self.select(ahead[0])

    def note_adder(self) -> Callable[[str], None]:
        """Adds a note where the cursor is now, wherever the user has gone by the time that it is written."""
        recording = self.recording
        studies = self.studies
        study = self.study
        time_s = round(self.cursor_s, 2)

        def add(text: str) -> None:
            if recording and study:
                note = Event(time_s, "marker", text.strip() or f"Marker {len(study.marks) + 1}")
                self._change_note(recording, studies.index(study), study, note, keep=True)

        return add

    def remove_note(self) -> None:
        if (
            self.recording
            and self.study
            and isinstance(note := self.selected, Event)
            and note in self.study.notes
        ):
            self._change_note(self.recording, self.studies.index(self.study), self.study, note, keep=False)

    def replay_spec(self) -> str:
        """The source string that plays the recording from shortly before the cursor."""
        assert self.recording
        assert self.study
        start_s = max(0, math.floor(self.cursor_s - LEAD_S))
        return f"{self.recording.path},source={self.studies.index(self.study) + 1},start={start_s}"

    def export(self, out: Path) -> None:
        """The source on screen."""
        from monitor.recordings.export import export

        if self.recording and self.study:
            number = str(self.studies.index(self.study) + 1) if len(self.studies) > 1 else None
            self._write(partial(export, self.recording, out, number, time_of_day=True), out)

    def report(self, out: Path, pdf: Render) -> None:
        """The source on screen, since the others may be other people."""
        if self.path and (study := self.study):
            name = self.path.name
            self._write(partial(write_report, name, lambda: [study], out, pdf, replace=True), out)

    def _write(self, work: Callable[[], object], out: Path) -> None:
        def end(tell: Callable[[str], None], words: str) -> None:
            self.writing -= 1
            tell(words)

        controller = self._controller
        self.writing += 1
        controller.tell(f"Writing {out.name}…")
        controller.jobs.start(
            work, lambda _: end(controller.tell, f"Saved {out}"), partial(end, controller.say)
        )

    def _change_note(
        self, recording: "Recording", index: int, study: Study, note: Event, *, keep: bool
    ) -> None:
        from monitor.recordings.notes import change_note, read_notes

        try:
            change_note(recording, recording.sources[index], note, keep=keep)
            study.notes = read_notes(recording, recording.sources[index])
        except InputError as error:
            self._controller.say(f'The note "{note.text}" was not {"saved" if keep else "removed"}: {error}')
            return
        if study is self.study:
            self.selected = note if keep else None
            self._list_events()

    def _list_events(self) -> None:
        assert self.study
        events: list[Episode | Event] = [*self.study.episodes, *self.study.marks]
        self.events = sorted(events, key=start_of)

    def _within(self, start_s: float, length_s: float) -> Span:
        first_s, last_s = self.whole
        if length_s >= last_s - first_s:
            return self.whole
        start_s = min(max(start_s, first_s), last_s - length_s)
        return start_s, start_s + length_s


def start_of(event: Episode | Event) -> float:
    return event.start_s if isinstance(event, Episode) else event.time_s
