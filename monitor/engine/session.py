"""The running monitor: sources, the DSP thread that steps their pipelines, and who listens to it."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime

from drivers.live.source import LiveSource
from drivers.playback import Playback
from drivers.stream import Event, Item
from monitor.engine.alarm_logger import AlarmLogger
from monitor.engine.alarms.log import AlarmLog
from monitor.engine.annunciator import Annunciator
from monitor.engine.awake import KeepAwake
from monitor.engine.listener import Listener
from monitor.engine.opened import Opened
from monitor.engine.sleep import SleepWatch
from monitor.engine.snapshot import Snapshot, snapshot_now
from monitor.engine.time_of_day import local_now
from monitor.engine.track import STALE_S, Track
from monitor.engine.warmup import WarmUp
from monitor.settings import Settings
from monitor.settings.source_strings import free_label

log = logging.getLogger("pulsesift")

# How often the sources are read; it adds to the delay from a sample to the screen.
POLL_S = 0.02

# Closing waits this long for the DSP thread, which may be compiling, and then goes on without it.
HUNG_S = 60.0


class Session:
    """Call `start` to run on a thread, or `step` by hand. Other methods are for any thread."""

    def __init__(
        self,
        duration_s: float = math.inf,
        clock: Callable[[], float] = time.monotonic,
        now: Callable[[], datetime] = local_now,
    ) -> None:
        self.now = now
        """The date and the time of day."""
        self.tracks: tuple[Track, ...] = ()
        self.alarm_log = AlarmLog()
        logger = AlarmLogger(self.alarm_log, now)
        self.annunciator = Annunciator(lambda: self.tracks, self._stalled, logger, clock)
        """Takes the commands that acknowledge alarms and pause their sound."""
        self.listeners: tuple[Listener, ...] = (logger,)
        self.awake = KeepAwake()
        self.warm_up: WarmUp | None = None
        self.failure: BaseException | None = None
        """What killed the DSP thread."""
        self._duration_s = duration_s
        self._clock = clock
        self._warm_ups: dict[tuple[object, ...], WarmUp] = {}
        self._calls: deque[Callable[[], None]] = deque()
        self._stepped_at = math.inf
        self._serving = False
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="dsp", daemon=True)

    @property
    def done(self) -> bool:
        """Whether there are sources, and all of them have ended and been processed."""
        tracks = self.tracks
        return bool(tracks) and all(track.done for track in tracks) and not self._serving

    def add(self, opened: Opened) -> Track:
        """Start a source. A label that is taken gets a number."""
        opened = replace(opened, label=free_label(opened.label, [track.label for track in self.tracks]))
        track = Track(opened, self._duration_s, self._clock)
        opened.source.start()
        self.tracks += (track,)
        return track

    def remove(self, track: Track) -> None:
        """Stop a source and forget it."""
        self.tracks = tuple(other for other in self.tracks if other is not track)

        def let_go() -> None:
            # Stopping may wait for a device, which neither the window nor the other sources should.
            threading.Thread(target=self._stop, args=(track,), name="stopping").start()
            for listener in self.listeners:
                listener.on_remove(track)

        self.call(let_go)

    def call(self, action: Callable[[], None]) -> None:
        """Run `action` on the DSP thread, between two steps."""
        self._calls.append(action)

    def snapshots(self) -> dict[Track, Snapshot]:
        """Every source as it is now, even if the DSP thread is dead."""
        self.annunciator.update()
        stalled = self._stalled()
        loading = self.warm_up is not None and not self.warm_up.ready.is_set()
        return {
            track: snapshot_now(track, self.annunciator.of(track), stalled=stalled, loading=loading)
            for track in self.tracks
        }

    def step(self) -> bool:
        """Read every source once and process what came. Returns whether more is waiting right now."""
        self._feed_watchdog()
        while self._calls:
            self._calls.popleft()()
        # Sources that wait for their kernels start together, so that they stay in step.
        tracks = self.tracks
        ready = all(self._compiled(track.first_settings) for track in tracks if track.pipeline is None)
        waiting = False
        for track in tracks:
            waiting |= self._serve(track, ready or track.pipeline is not None)
            self._feed_watchdog()
        self.annunciator.update()
        return waiting

    def start(self) -> None:
        """Start the DSP thread."""
        self.warm_up = self._warm(self.tracks[0].settings if self.tracks else Settings())
        self._stepped_at = self._clock()
        self._thread.start()

    def close(self) -> None:
        """Stop the thread and the devices, deliver what they had sent, and tell the listeners."""
        self._stopping.set()
        try:
            if self._thread.is_alive():
                self._thread.join(HUNG_S)
            if self._thread.is_alive():
                self.failure = TimeoutError(f"the DSP thread did not stop within {HUNG_S:g} s")
            for track in self.tracks:
                self._stop(track)
            if self.failure is None:
                self.step()
        finally:
            listeners = self.listeners
            self.listeners = ()
            for listener in listeners:
                listener.on_close()

    def _run(self) -> None:
        try:
            sleep = SleepWatch()
            while not self._stopping.wait(0 if self.step() else POLL_S):
                sleep.check(self.tracks)
                self.awake.want(any(track.source.origin == "device" for track in self.tracks))
        except BaseException as error:
            self.failure = error
        finally:
            self.awake.want(False)

    def _stalled(self) -> bool:
        if self.failure is not None:
            return True
        return not self._stopping.is_set() and self._clock() - self._stepped_at > STALE_S

    def _feed_watchdog(self) -> None:
        if self._stalled():
            # The stall is over, but its alarm must latch even if no output looked meanwhile.
            self.annunciator.update()
        self._stepped_at = self._clock()

    def _stop(self, track: Track) -> None:
        try:
            track.source.stop()
        except Exception:
            log.exception("%s: could not be stopped cleanly", track.label)
        if track.source.origin != "device":
            track.end()

    def _warm(self, settings: Settings) -> WarmUp:
        kernels = (settings.method, settings.kind, settings.wavelet)
        if kernels not in self._warm_ups:
            self._warm_ups[kernels] = WarmUp(settings, log.info)
            self._warm_ups[kernels].start()
        return self._warm_ups[kernels]

    def _compiled(self, settings: Settings) -> bool:
        """Compiling on the DSP thread would hold up every source and the recording."""
        if self.warm_up is None:
            return True
        return self.warm_up.ready.is_set() and self._warm(settings).ready.is_set()

    def _serve(self, track: Track, ready: bool) -> bool:
        if not ready and track.source.origin == "device":
            # A device cannot wait, so a full backlog is processed even if that means compiling here.
            ready = track.full
        elif not ready and (track.full or not track.source.paced):
            return False
        self._serving = not track.done
        try:
            if items := self._take_in(track):
                self._read_clock(track)
                for listener in self.listeners:
                    listener.on_items(track, items)
            if track.backlog and ready and (results := track.process()):
                for listener in self.listeners:
                    listener.on_results(track, results)
        finally:
            self._serving = False
        return ready and not track.source.paced and not track.ended

    def _read_clock(self, track: Track) -> None:
        """Only what runs in real time has a time of day of its own."""
        source = track.source
        if isinstance(source, LiveSource) and track.time_s > 0:
            track.time_of_day.observe(source.now_s(), self.now())
        elif isinstance(source, Playback) and source.origin == "simulated" and source.speed == 1:
            track.time_of_day.observe(track.time_s, self.now())

    def _take_in(self, track: Track) -> list[Item]:
        try:
            items = track.take_in(self._compiled)
        except Exception as error:
            # A fault in one driver must not end the other sources or the recording.
            log.exception("%s: reading failed", track.label)
            track.end(f"{track.label}: reading failed ({error!r})")
            return []
        for item in items:
            if (
                isinstance(item, Event)
                and item.kind in ("notice", "disconnected")
                and item.text != track.error
            ):
                log.info("%s: %s", track.label, item.text or item.kind)
        return items
