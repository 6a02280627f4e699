"""Analyse one file, and say what comes of it in messages that can cross between processes."""

import logging
import math
import os
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace

from drivers.errors import InputError
from monitor.engine.opened import Opened
from monitor.engine.row import Row
from monitor.engine.run import OfflineRun, naming_file
from monitor.engine.sources import open_sources
from monitor.outputs.batch.jobs import Job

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
    with closing(_messages(job)) as messages:
        for message in messages:
            send(message)


def _messages(job: Job) -> Generator[Advance | Done, None, None]:
    try:
        yield from _advances(job)
    except InputError as error:
        yield Done(naming_file(job.path, str(error)))
    except Exception as error:
        log.exception("%s: the analysis failed", job.path)
        yield Done(f"{job.path}: the analysis failed ({error!r})")
    else:
        yield Done()


def _advances(job: Job) -> Iterator[Advance]:
    if os.path.isdir(job.path):
        raise InputError(f"{job.path}: this is a folder; name the files in it, as with *.csv")
    if not os.path.isfile(job.path):
        raise InputError(f"{job.path}: no such file; analyze reads files, and monitor reads devices and sim")
    share = 0.0

    def reached(new_share: float) -> None:
        nonlocal share
        share = new_share

    sources = open_sources(job.spec, job.base, job.flags, speed=math.inf, progress=reached)
    run = OfflineRun(_labelled(opened, job.label) for opened in sources)
    for _ in run.steps():
        rows: list[Row] = []
        for analysis in run.analyses:
            rows += analysis.rows
            analysis.rows.clear()
        yield Advance(rows, share)
    for analysis in run.analyses:
        for finding in analysis.findings:
            log.info("%s: %s", analysis.track.label, finding)


def _labelled(opened: Opened, label: str | None) -> Opened:
    if not label:
        return opened
    # A recording may hold several sources, which keep their own labels after the job's.
    return replace(opened, label=f"{label} {opened.label}" if opened.source.origin == "replay" else label)
