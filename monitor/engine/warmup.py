"""Load or compile the kernels on a thread of their own, so that acquisition need not wait."""

import threading
from collections.abc import Callable

from monitor.engine.precompile import WARM_UP_S, compiling_aside
from monitor.settings import Settings

LOADING = "Loading"


class WarmUp:
    """`progress` is told, in words, if the kernels are not yet in the cache on disk."""

    def __init__(self, settings: Settings, progress: Callable[[str], None]) -> None:
        self.ready = threading.Event()
        self.message = LOADING
        self._settings = settings
        self._progress = progress
        self._thread = threading.Thread(target=self._run, name="warm-up", daemon=True)

    @property
    def compiling(self) -> bool:
        return self.message != LOADING and not self.ready.is_set()

    def start(self) -> None:
        self._thread.start()

    def _run(self) -> None:
        try:
            warm_up(self._settings, self._report)
        finally:
            # If it failed, the pipeline meets the same fault and raises its alarm.
            self.ready.set()

    def _report(self, message: str) -> None:
        self.message = message
        self._progress(message)


def warm_up(settings: Settings, progress: Callable[[str], None]) -> None:
    """Run a short simulated signal through the pipeline that `settings` describe."""
    from drivers.simulator import Simulator
    from monitor.engine.pipeline import Pipeline

    simulator = Simulator(kind=settings.kind or "ppg")
    with compiling_aside(progress):
        pipeline = Pipeline("", settings.updated({"channel": None, "accel": None}))
        pipeline.step(simulator.info)
        for _ in range(WARM_UP_S):
            pipeline.step(simulator.second())
