"""Run jobs in other processes. They only compute: every file and message is written by the parent.

A pool from the standard library is not used because it cannot stream results, and loses every job when one
process dies.
"""

import contextlib
import logging
import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import wait
from typing import Any

from monitor.engine.warmup import warm_up
from monitor.outputs.batch.jobs import Job
from monitor.outputs.batch.work import Advance, Done, work
from monitor.settings import Settings

log = logging.getLogger("pulsesift")

# Each process takes a few hundred megabytes.
MOST_BY_DEFAULT = 8

# A process per core leaves no core for a library's own threads.
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def default_count() -> int:
    """The cores that this process may use, within a limit."""
    from dsp.cores import usable_cores

    return min(MOST_BY_DEFAULT, usable_cores())


def run_in_workers(
    jobs: Sequence[Job], count: int, settings: Settings, receive: Callable[[int, Advance | Done], None]
) -> None:
    """Call `receive` with each job's index and messages. A process that dies fails only its own job."""
    waiting = deque(range(len(jobs)))
    workers: list[_Worker] = []
    try:
        workers += (_Worker() for _ in range(count))
        # One compiles the kernels while the others wait to find them in the cache.
        workers[0].give(settings)
        while not isinstance(workers[0].answer(), Done):
            pass
        busy: dict[Any, int] = {}
        while waiting or busy:
            for place, worker in enumerate(workers):
                if waiting and worker.pipe not in busy:
                    if not worker.process.is_alive():
                        worker.stop()
                        worker = _Worker()
                        workers[place] = worker
                    busy[worker.pipe] = waiting.popleft()
                    worker.give(jobs[busy[worker.pipe]])
            # The timeout lets Ctrl-C through on Windows.
            ready = wait(list(busy), timeout=0.5)
            for worker in workers:
                if worker.pipe in ready and (message := worker.answer()):
                    receive(
                        busy.pop(worker.pipe) if isinstance(message, Done) else busy[worker.pipe], message
                    )
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    def __init__(self) -> None:
        # Forking is unsafe once numba or a thread has started, and Windows cannot do it.
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._path = ""
        with _single_threaded():
            self.process.start()
        theirs.close()

    def give(self, task: Job | Settings) -> None:
        self._path = task.path if isinstance(task, Job) else ""
        # If it has died, `answer` says so.
        with contextlib.suppress(OSError):
            self.pipe.send(task)

    def answer(self) -> Advance | Done | None:
        """The next message, or None if that was one for the log."""
        try:
            message = self.pipe.recv()
        except (EOFError, OSError):
            self.process.join()
            return Done(
                f"{self._path}: its process ended with status {self.process.exitcode}; "
                "if memory ran out, try --jobs 1"
            )
        if isinstance(message, Advance | Done):
            return message
        level, text = message
        log.log(level, "%s", text)
        return None

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


@contextlib.contextmanager
def _single_threaded() -> Iterator[None]:
    unset = [name for name in _THREAD_LIMITS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    try:
        yield
    finally:
        for name in unset:
            del os.environ[name]


class _PipeHandler(logging.Handler):
    def __init__(self, pipe: Any) -> None:
        super().__init__()
        self._pipe = pipe

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(OSError):
            self._pipe.send((record.levelno, self.format(record)))


def _serve(pipe: Any) -> None:
    # Ctrl-C reaches the whole group; the parent ends its workers itself. If it dies, the pipe breaks.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    log.addHandler(_PipeHandler(pipe))
    log.setLevel(logging.INFO)
    import monitor.engine.pipeline  # noqa: F401  Loads while the first worker warms up.

    with contextlib.suppress(EOFError, OSError):
        while True:
            task = pipe.recv()
            if isinstance(task, Job):
                work(task, pipe.send)
            else:
                warm_up(task, log.info)
                pipe.send(Done())
