"""The ways out of the room that are on, and the alarm for one that fails."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from drivers.errors import InputError
from monitor.engine.listener import Listener
from monitor.engine.session import Session, log
from monitor.engine.track import Track
from monitor.outputs.session_beds import SessionBeds
from monitor.outputs.worker import RemoteWorker
from monitor.settings.remote import BrokerSettings, PageSettings, PushSettings, RemoteSettings

if TYPE_CHECKING:
    from monitor.engine.pipeline import Result
    from monitor.outputs.web.server import PageServer

WaySettings = PageSettings | PushSettings | BrokerSettings

# The ways, by their names in `RemoteSettings`.
TITLES = {"web": "Page", "notify": "Push", "mqtt": "MQTT"}

# A problem is an alarm once it has lasted this long, so a second try that succeeds wakes nobody.
GRACE_S = 4.0


class RemoteOutputs(Listener):
    """Starting and stopping may take seconds, so the window does them as jobs."""

    def __init__(self, session: Session, clock: Callable[[], float] = time.monotonic) -> None:
        self.settings = RemoteSettings()
        """What has been asked for."""
        self._session = session
        self._clock = clock
        self._workers: dict[str, tuple[RemoteWorker, ...]] = dict.fromkeys(TITLES, ())
        self._unstarted = dict.fromkeys(TITLES, "")
        self._changing = threading.Lock()
        self._well_at = clock()
        self._logged: list[str] = []
        self._raised: WeakKeyDictionary[Track, tuple[int, bool]] = WeakKeyDictionary()
        session.listeners += (self,)

    @property
    def page(self) -> "PageServer | None":
        servers: tuple[Any, ...] = self._workers["web"]
        return servers[0] if servers else None

    def is_on(self, way: str) -> bool:
        """Whether it has been asked for, even if it is failing."""
        settings: WaySettings = getattr(self.settings, way)
        return settings.on

    def problems_of(self, way: str) -> list[str]:
        found = [f"{worker.title}: {problem}" for worker in self._workers[way] if (problem := worker.problem)]
        if unstarted := self._unstarted[way]:
            found.append(f"{TITLES[way]}: {unstarted}")
        return found

    @property
    def problems(self) -> list[str]:
        return [problem for way in TITLES for problem in self.problems_of(way)]

    def change(self, way: str, settings: WaySettings) -> None:
        """Turn one way on, off or to other settings. After an `InputError` it is as it was before."""
        with self._changing:
            before = getattr(self.settings, way)
            if settings == before and not self._unstarted[way]:
                return
            if way == "web":
                # The old server may hold the port.
                self._replace(way, ())
            try:
                self._replace(way, self._build(settings))
            except InputError:
                if way == "web":
                    self._try(way, before)
                raise
            self._note(way, settings, "")

    def resume(self, way: str, settings: WaySettings) -> None:
        """Turn on what was set up on another day. If it cannot start, that is an alarm."""
        with self._changing:
            self._try(way, settings)

    def fail(self, problem: str) -> None:
        """What was set up is not known, so somebody may be counting on a push that will not come."""
        self._unstarted["notify"] = problem

    def test(self, way: str) -> str:
        """Send a test, and say what became of it. Raises `InputError`."""
        if not self._workers[way]:
            raise InputError("Turn it on first.")
        return " ".join(worker.test() for worker in self._workers[way])

    def close(self, *, clean: bool) -> None:
        """After a stop that is not `clean`, ntfy still tells the phone that the computer is silent."""
        with self._changing:
            workers = [worker for workers in self._workers.values() for worker in workers]
            self._workers = dict.fromkeys(TITLES, ())
            # A run that could not begin leaves nobody unwatched.
            _close(workers, clean=clean or self._session.warm_up is None)

    def on_results(self, track: Track, results: list["Result"]) -> None:
        failing = self._lasting_problems()
        if failing != self._logged:
            self._logged = failing
            log.warning("%s", "\n".join(failing) or "Alarms reach the other rooms again")
        # A replay that jumps forgets its faults.
        raised = (track.epoch, bool(failing))
        before = self._raised.get(track, (track.epoch, False))
        if raised != before and (failing or before[1]):
            track.post("fault", "output_failed", float(bool(failing)))
        self._raised[track] = raised

    def _lasting_problems(self) -> list[str]:
        problems = self.problems
        if not problems:
            self._well_at = self._clock()
        return problems if self._clock() - self._well_at >= GRACE_S else []

    def _try(self, way: str, settings: WaySettings) -> None:
        try:
            self._replace(way, self._build(settings))
        except InputError as error:
            self._note(way, settings, str(error))
        else:
            self._note(way, settings, "")

    def _note(self, way: str, settings: Any, unstarted: str) -> None:
        self.settings = replace(self.settings, **{way: settings})
        self._unstarted[way] = unstarted

    def _replace(self, way: str, workers: tuple[RemoteWorker, ...]) -> None:
        old = self._workers[way]
        self._workers[way] = workers
        _close(list(old), clean=True)
        for worker in workers:
            worker.start()

    def _build(self, settings: WaySettings) -> tuple[RemoteWorker, ...]:
        """Each way's libraries load only when it is asked for."""
        if not settings.on:
            return ()
        beds = SessionBeds(self._session)
        if isinstance(settings, PageSettings):
            from monitor.outputs.web.server import PageServer

            return (PageServer(beds, settings),)
        if isinstance(settings, PushSettings):
            from monitor.outputs.notify.pusher import pushers

            return pushers(beds, settings)
        from monitor.outputs.mqtt.publisher import BrokerPublisher

        return (BrokerPublisher(beds, settings.url),)


def _close(workers: list[RemoteWorker], *, clean: bool) -> None:
    for worker in workers:
        worker.stop(clean=clean)
    for worker in workers:
        worker.join()
