"""A progress bar on standard error, where that is a terminal."""

import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from monitor.outputs.batch.jobs import Job


@contextmanager
def progress_bar(jobs: Sequence[Job]) -> Iterator[Callable[[int, float], None]]:
    """Gives a function to call with a job's index and its share done. Messages appear above the bar."""
    if not sys.stderr.isatty():
        yield lambda index, share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    )
    task = bar.add_task("Analysing", total=sum(job.size for job in jobs) or 1)
    shares = [0.0] * len(jobs)

    def update(index: int, share: float) -> None:
        if share != shares[index]:
            gained = share - shares[index]
            shares[index] = share
            counted = f"Analysed {shares.count(1.0)} of {len(jobs)}" if len(jobs) > 1 else None
            bar.update(task, advance=gained * jobs[index].size, description=counted)

    terminal = sys.stderr
    handlers = [
        handler
        for handler in logging.getLogger("pulsesift").handlers
        if isinstance(handler, logging.StreamHandler) and handler.stream is terminal
    ]
    with bar:
        try:
            for handler in handlers:
                handler.setStream(sys.stderr)
            yield update
        finally:
            for handler in handlers:
                handler.setStream(terminal)
