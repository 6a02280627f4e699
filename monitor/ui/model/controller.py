"""Everything that the user can do to a session, and the state that the views share."""

import time
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from drivers.errors import InputError
from drivers.live.device import DeviceSource
from drivers.live.source import LiveSource
from drivers.recording.format import SUFFIX as RECORDING_SUFFIX
from monitor.engine.opened import Opened
from monitor.engine.session import Session
from monitor.engine.sources import open_sources
from monitor.outputs.remote import TITLES, RemoteOutputs, WaySettings
from monitor.settings.config import DEVICE_KEYS, ConfigStore, recalled
from monitor.settings.limits import ALARM_KEYS, LIMIT_KEYS
from monitor.settings.remote import REMOTE_FILE, load_remote, save_remote
from monitor.settings.source_strings import is_device, parse, with_options
from monitor.ui.model.bed import Bed
from monitor.ui.model.history import History
from monitor.ui.model.jobs import Jobs
from monitor.ui.model.trend import SPAN_S

if TYPE_CHECKING:
    from monitor.recordings.recorder import Recorder


class Controller:
    """Call `update` once a frame. Methods that the user's input reaches raise `InputError` or `say` it."""

    def __init__(
        self,
        session: Session,
        memory: ConfigStore,
        clock: Callable[[], float] = time.monotonic,
        speed: float = 1,
    ) -> None:
        self.session = session
        self.memory = memory
        self.clock = clock
        self.history = History()
        self.jobs = Jobs()
        self.annunciator = session.annunciator
        self.remote = RemoteOutputs(session, clock)
        self.beds: list[Bed] = []
        self.recorder: Recorder | None = None
        self.recording_since = clock()
        self.flags: dict[str, object] = {}
        """Settings from the command line. Those that describe a device go to the first one only."""
        self.interactive = True
        """Whether a person is at the window. A scripted run offers nothing, and leaves no recent sources."""
        self.last_recording: Path | None = None
        self.problem = ""
        """The last thing that went wrong, until it is dismissed."""
        self.news = ""
        """The last thing that went well."""
        self.news_at = clock()
        self._speed = speed
        self._marks = count(1)
        session.listeners += (self.history,)

    @property
    def live_beds(self) -> list[Bed]:
        return [bed for bed in self.beds if bed.live]

    @property
    def last_sensors(self) -> list[str]:
        """The devices that were last open together, each with all its options."""
        window = self.memory.config.window
        known = {parse(spec)[0]: spec for spec in window.recent}
        return [known.get(target, target) for target in window.last_sensors]

    def update(self) -> None:
        """Bring the beds up to now."""
        known = {bed.track: bed for bed in self.beds}
        now = self.clock()
        snapshots = self.session.snapshots()
        self.beds = [known.get(track) or Bed(track, snapshot) for track, snapshot in snapshots.items()]
        self.beds.sort(key=lambda bed: not bed.live)
        for bed in self.beds:
            track = bed.track
            bed.show(snapshots[track])
            bed.timings.update(track, now)
            before = bed.epoch
            bed.epoch = track.epoch
            if bed.epoch != before:
                self._recall(bed, first=before < 0)
            if bed.epoch != before or track.ended or not track.source.paced:
                bed.playhead.jump(track.time_s, now)
            else:
                bed.playhead.follow(track.time_s, now)
            if not bed.remembered and track.info is not None and not track.error:
                self._remember(bed)
        self.jobs.poll()

    def say(self, problem: str) -> None:
        self.problem = problem

    def tell(self, news: str) -> None:
        self.news = news
        self.news_at = self.clock()

    def add(self, spec: str, opened: list[Opened]) -> list[Bed]:
        """Start the sources that `spec` gave."""
        for device in (one.source for one in opened if isinstance(one.source, DeviceSource)):
            device.stays_open = self.interactive
        tracks = [self.session.add(one) for one in opened]
        snapshots = self.session.snapshots()
        beds = [Bed(track, snapshots[track], spec) for track in tracks]
        self.beds += beds
        return beds

    def open(self, spec: str, done: Callable[[list[Bed]], None], failed: Callable[[str], None]) -> None:
        """Open a source without holding up the window."""
        general = {key: value for key, value in self.flags.items() if key not in DEVICE_KEYS}
        spec = with_options(spec, {key: self.flags.get(key) for key in DEVICE_KEYS}, overwrite=False)
        spec = recalled(spec, self.memory.config.window.recent, general)
        target = parse(spec)[0]
        same = [bed for bed in self.beds if bed.spec and parse(bed.spec)[0] == target]
        if any(isinstance(bed.track.source, LiveSource) and not bed.track.error for bed in same):
            failed(f"{target} is open already; close it first")
            return
        replaced = [bed for bed in same if bed.track.error]
        # A source that is tried again is the same patient, whose limits must not fall back to the usual ones.
        base = replaced[0].track.settings if replaced else self.memory.config.settings
        base = base.updated(dict.fromkeys(DEVICE_KEYS))

        def find() -> list[Opened]:
            # A source that has failed may still hold its port.
            for bed in replaced:
                bed.track.source.stop()
            return open_sources(spec, base, general, speed=self._speed)

        def start(opened: list[Opened]) -> None:
            # The demo has no place beside a real patient.
            demos = [bed for bed in self.beds if bed.spec == "sim" and is_device(spec)]
            for bed in replaced + demos:
                self.close(bed)
            try:
                beds = self.add(spec, opened)
            except InputError as error:
                failed(str(error))
            else:
                self.flags = general
                done(beds)

        self.jobs.start(find, start, failed)

    def resume(self, done: Callable[[list[Bed]], None], *, record: bool) -> None:
        """Open last time's sensors. Each joins the recording as it comes; one that fails stops no other."""

        def started(beds: list[Bed]) -> None:
            done(beds)
            try:
                if record and self.recorder is None:
                    self.record()
            except InputError as error:
                failed(str(error))

        def failed(error: str) -> None:
            self.say(f"{self.problem}\n{error}".strip())

        self.say("")
        for spec in self.last_sensors:
            self.open(spec, started, failed)

    def at_stake(self, beds: list[Bed]) -> str:
        """What closing these sources would stop, in words; empty if nothing that matters."""
        live = [bed.track.label for bed in beds if bed.live]
        recorded = self.recorder and any(
            self.recorder.records(bed.track) and not bed.track.done for bed in beds
        )
        stakes = [f"monitoring {', '.join(live)}"] if live else []
        if recorded:
            stakes.append("recording")
        return " and ".join(stakes)

    def close(self, bed: Bed) -> None:
        """Stop a source, unless it has gone already."""
        if bed not in self.beds:
            return
        self.session.remove(bed.track)
        self.beds.remove(bed)

    def change(self, bed: Bed, changes: Mapping[str, object], *, remember: bool | None = None) -> None:
        """Change settings. What the source cannot take raises `InputError`, and it runs on as before.

        A device keeps them for itself. New sources start with them if `remember`, which is the default for
        what is no device.
        """
        track = bed.track
        track.change(**changes)
        if track.error:
            # The setting may be what it lacked, such as a choice of channel.
            self.open(with_options(bed.spec, changes), lambda _: None, self.say)
            return
        if track.source.origin == "replay":
            return
        # What the source's string states would win over these changes if it were opened again.
        options = parse(bed.spec)[1]
        stated = (*DEVICE_KEYS, *options, *(LIMIT_KEYS if "preset" in options else ()))
        device = is_device(bed.spec)
        if own := {key: value for key, value in changes.items() if device or key in stated}:
            bed.spec = bed.spec and with_options(bed.spec, own)
            bed.remembered = False
        if remember is None:
            remember = not device
        if remember:
            self.memory.keep(changes)
            self.flags = {key: value for key, value in self.flags.items() if key not in changes}

    def mark(self, beds: list[Bed], text: str = "") -> None:
        """Put a marker in these sources' trends and in the recording."""
        text = text.strip() or f"Marker {next(self._marks)}"
        for bed in beds:
            bed.track.post("marker", text)
        self.tell(f"Marked: {text}")

    def recordings_folder(self) -> Path:
        from platformdirs import user_documents_path

        chosen = self.memory.config.window.recordings
        return Path(chosen).expanduser() if chosen else user_documents_path() / "Pulsesift"

    def record(self, path: Path | None = None) -> None:
        """Start recording the most live sources, by default to a new file named after the time."""
        from monitor.recordings.recorder import Recorder

        if path is None:
            folder = self.recordings_folder()
            stem = f"{datetime.now():%Y-%m-%d_%H-%M-%S}"
            try:
                folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(f"cannot record in {folder}: {error.strerror}; use Record as") from None
            paths = (folder / f"{stem}{f'_{n}' if n > 1 else ''}{RECORDING_SUFFIX}" for n in count(1))
            path = next(path for path in paths if not path.exists())
        recorder = Recorder(self.session, path, everything=False)
        recorder.start()
        self.recorder = recorder
        self.recording_since = self.clock()
        self.last_recording = path
        self.tell(f"Recording to {path}")

    def stop_recording(self) -> None:
        if recorder := self.recorder:
            self.recorder = None
            self.last_recording = recorder.path

            def stopped(_: object) -> None:
                if recorder.error:
                    self.say(recorder.error)
                else:
                    self.tell(f"Saved {recorder.path}")

            self.jobs.start(recorder.stop, stopped, self.say)

    def resume_remote(self) -> None:
        """Turn on the ways to other rooms that were set up in the window, unless a flag has done so."""
        if self._remote_path is None:
            return
        try:
            saved = load_remote(self._remote_path)
        except InputError as error:
            self.remote.fail(str(error))
            return
        for way in TITLES:
            settings = getattr(saved, way)
            if settings.on and not self.remote.is_on(way):
                self.jobs.start(partial(self.remote.resume, way, settings), lambda _: None, self.say)

    def change_remote(self, way: str, settings: WaySettings) -> None:
        """Change a way to other rooms, and remember it. It may take seconds, so run it as a job."""
        self.remote.change(way, settings)
        if self._remote_path is not None:
            save_remote(self._remote_path, **{way: settings})

    @property
    def _remote_path(self) -> Path | None:
        return self.memory.path.with_name(REMOTE_FILE) if self.memory.path else None

    def _remember(self, bed: Bed) -> None:
        bed.remembered = True
        target = parse(bed.spec)[0]
        settings = bed.track.settings
        if not self.interactive or not bed.spec or bed.track.source.origin == "simulated":
            return
        if is_device(bed.spec):
            # With its preset stated, a device's limits no longer follow those that new sources start with.
            bed.spec = with_options(bed.spec, {key: getattr(settings, key) for key in ALARM_KEYS})
            self.memory.remember(bed.spec)
            self.memory.prefer(last_sensors=[parse(one.spec)[0] for one in self.beds if is_device(one.spec)])
        else:
            spec = with_options(bed.spec, {"start": None}).removeprefix(target)
            self.memory.remember(f"{Path(target).absolute()}{spec}")

    def _recall(self, bed: Bed, *, first: bool) -> None:
        """Fill a replay's trend from the recording, so that it is whole after a jump."""
        controls = bed.track.controls
        trend = self.history.trend(bed.track)
        if controls and first and controls.damage:
            self.say(f"{bed.track.label}: {controls.damage}")
        if controls is None or (not first and controls.duration_s - controls.start_s <= SPAN_S):
            return
        end_s = max(controls.position_s, controls.start_s + SPAN_S)
        escalated = controls.escalated()
        for row in controls.rows():
            if end_s - SPAN_S < row.time_s <= end_s:
                trend.add(row, escalated.get(row.time_s, ()), overwrite=False)
        for marker in controls.markers():
            trend.mark(marker.time_s, marker.text)
