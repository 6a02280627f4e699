"""Analyse one file, and say what comes of it in messages that can cross between processes."""

import logging
import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from drivers.errors import InputError
from monitor.engine.precompile import compiling_aside
from monitor.engine.row import Row, to_row
from monitor.engine.session import Listener, Session
from monitor.engine.sources import open_sources
from monitor.engine.track import Track
from monitor.outputs.batch.jobs import Job
from monitor.outputs.notices import SignalNotices

if TYPE_CHECKING:
    from monitor.engine.pipeline import Result

log = logging.getLogger("pulsesift")


@dataclass(frozen=True)
class Advance:
    """New rows, and the share of the file that has been read."""

    rows: list[Row]
    share: float


@dataclass(frozen=True)
class Done:
    """A job's last message."""

    error: str | None = None


Send = Callable[[Advance | Done], None]


def work(job: Job, send: Send) -> None:
    """Whatever is wrong with the file ends in `Done`. Only what `send` raises gets out."""
    if not os.path.isfile(job.path):
        cause = "no such file; analyze reads files, and monitor reads devices and sim"
        if os.path.isdir(job.path):
            cause = "this is a folder; name the files in it, as with *.csv"
        send(Done(f"{job.path}: {cause}"))
        return
    session, collector, notices = Session(), _JobCollector(), SignalNotices()
    session.listeners += (collector, notices)
    errors: list[str] = []

    def attempt(action: Callable[[], object]) -> bool:
        try:
            return bool(action())
        except InputError as error:
            errors.append(str(error))
        except Exception as error:
            log.exception("%s: the analysis failed", job.path)
            errors.append(f"the analysis failed ({error!r})")
        return False

    def start() -> bool:
        for opened in open_sources(job.spec, job.base, job.flags, speed=math.inf, progress=collector.reached):
            several = opened.source.origin == "replay"
            label = f"{job.label} {opened.label}" if job.label and several else job.label or opened.label
            session.add(replace(opened, label=label))
        return True

    with compiling_aside(log.info):
        try:
            more = attempt(start)
            while more:
                more = attempt(session.step)
                send(collector.take())
        finally:
            attempt(session.close)
    send(collector.take())
    errors += (track.error for track in session.tracks if track.error)
    if errors:
        named = os.path.normpath(job.path) in errors[0]
        send(Done(errors[0] if named else f"{job.path}: {errors[0]}"))
        return
    for track in session.tracks:
        for notice in notices.about(track):
            log.info("%s: %s", track.label, notice)
    send(Done())


class _JobCollector(Listener):
    def __init__(self) -> None:
        self._rows: list[Row] = []
        self._share = 0.0

    def reached(self, share: float) -> None:
        self._share = share

    def on_results(self, track: Track, results: list["Result"]) -> None:
        self._rows += map(to_row, results)

    def take(self) -> Advance:
        rows, self._rows = self._rows, []
        return Advance(rows, self._share)
