"""Fill numba's cache from two other processes, which halves the wait and leaves the window its GIL."""

import gc
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

# Enough signal to reach every kernel of the estimator.
WARM_UP_S = 24


def decomposition() -> None:
    import numpy as np

    from dsp import SlidingEnsemble
    from dsp.emd.members import MemberSifter
    from dsp.emd.options import stop_rule
    from dsp.emd.sift import aligned
    from dsp.vitals.respiration.breaths import ModulationMixer
    from dsp.vitals.respiration.modulations import POSITIONS, ModulationHistory
    from dsp.vitals.shapes import summits

    # The order keeps the halves from compiling one kernel at once: each finds the other's in the cache.
    members = aligned((1, 8, 16))
    MemberSifter(members, stop_rule("fixed", None, None), 1)(members)
    SlidingEnsemble(50).push(range(50))
    rows = np.arange(1.0, 21)[:, None] + np.zeros(ModulationHistory("ppg").rows.shape[1])
    ModulationMixer("ppg").read(21.0, rows, np.zeros(POSITIONS), (50.0,))
    # Only an ECG reaches this one.
    summits(np.zeros(3), np.zeros(1), 1, 1)


def vitals() -> None:
    from drivers.simulator import Simulator
    from dsp.vitals.undecomposed import UndecomposedEstimator

    simulator = Simulator()
    estimator = UndecomposedEstimator(simulator.info.rate_hz)
    for _ in range(WARM_UP_S):
        estimator.push(simulator.second().values[:, 0])


# The two take about equally long.
HALVES = {half.__name__: half for half in (decomposition, vitals)}


@contextmanager
def compiling_aside(progress: Callable[[str], None]) -> Iterator[None]:
    """Within the block, one uncached kernel has them all compiled. `progress` is told once."""
    from dsp.jit import compiling, without_cache

    why = (
        "at every start, until NUMBA_CACHE_DIR names a folder to write in"
        if without_cache
        else "first start only"
    )
    first = True

    def on_compile(kernel: str) -> None:
        nonlocal first
        if first:
            first = False
            progress(f"Compiling for this processor, which takes about half a minute ({why})")
            if not without_cache:
                precompile(lambda kernel: None)

    with compiling(on_compile):
        yield


def precompile(report: Callable[[str], None]) -> None:
    """Wait for both halves, and `report` each kernel. What they fail at is left to its first caller."""
    from dsp.cores import usable_cores

    if usable_cores() < 2 or getattr(sys, "frozen", False):
        return
    reading, writing = os.pipe()
    with ExitStack() as stack, os.fdopen(reading, encoding="ascii", errors="replace") as names:
        with suppress(OSError):
            for half in HALVES:
                # -P keeps the working folder's own modules from being taken for ours.
                command = [sys.executable, "-P", "-m", __name__, half]
                quiet = subprocess.DEVNULL
                stack.enter_context(subprocess.Popen(command, stdin=quiet, stdout=writing, stderr=quiet))
        os.close(writing)
        for name in names:
            report(name.strip())


if __name__ == "__main__":
    # This process is short-lived, and collecting numba's garbage would take a twentieth of its time.
    gc.disable()
    from dsp.jit import compiling

    # Once the application has gone, the next name breaks the pipe and so ends this process.
    with compiling(lambda name: os.write(1, f"{name}\n".encode())):
        HALVES[sys.argv[1]]()
    # Taking numba apart would only lengthen the wait.
    os._exit(0)
