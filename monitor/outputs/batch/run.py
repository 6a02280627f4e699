"""Run all the jobs, whatever becomes of each."""

import logging
import sys
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from drivers.errors import InputError
from monitor.outputs.batch.jobs import plan
from monitor.outputs.batch.outputs import OneTable, OwnFiles
from monitor.outputs.batch.progress import progress_bar
from monitor.outputs.batch.work import Advance, Done, work
from monitor.outputs.batch.workers import default_count, run_in_workers
from monitor.settings import Settings

log = logging.getLogger("pulsesift")


def run_batch(
    specs: Sequence[str], base: Settings, flags: dict[str, object], out: Path | None, processes: int | None
) -> None:
    """Raises `InputError` at the end if any file failed."""
    settings = base.updated(flags)
    jobs = plan(specs, base, flags, out)
    count = min(processes or default_count(), sum(job.size > 0 for job in jobs))
    errors: list[str] = []
    # The bar comes first, as it stands in for standard output where both are the terminal.
    with (
        progress_bar(jobs) as show,
        closing(OwnFiles(out, jobs) if out else OneTable(sys.stdout)) as output,
    ):

        def receive(index: int, message: Advance | Done) -> None:
            if isinstance(message, Advance):
                output.write(index, message.rows)
                # The reader runs ahead of the estimates.
                show(index, min(message.share, 0.99))
                return
            failure = output.end(index, message.error is None)
            show(index, 1.0)
            if error := message.error or failure:
                errors.append(error)
                if len(jobs) > 1:
                    log.error("pulsesift: %s", error)

        try:
            if count > 1:
                run_in_workers(jobs, count, settings, receive)
            else:
                for index, job in enumerate(jobs):
                    work(job, partial(receive, index))
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InputError(
                f"cannot go on: {error.strerror or error}; check the disk's free space"
            ) from error
    if errors:
        raise InputError(
            errors[0] if len(jobs) == 1 else f"{len(errors)} of {len(jobs)} files failed; see above"
        )
