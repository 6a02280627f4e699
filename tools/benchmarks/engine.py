"""Cold decompositions against other packages, one thread each: python -m tools.benchmarks.engine [--pyemd]

The workload is 1,000 PPG samples, 100 members (or 64 directions), 6 IMFs and 10 siftings.
"""

import os

os.environ["RAYON_NUM_THREADS"] = "1"
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import modewise
import numpy as np

from dsp.emd.methods import ceemdan, eemd
from dsp.emd.multivariate import na_memd
from dsp.emd.noise import noise_streams
from tools.reference import BIDMC_RATE_HZ, bidmc_ppg

# Each race is run so often, turn about.
ROUNDS = 5

# Ours is too quick to time in one call.
OUR_CALLS = 15


def cpu_s(call: Callable[[], Any], repeats: int = 1) -> float:
    started = time.process_time()
    for _ in range(repeats):
        call()
    return (time.process_time() - started) / repeats


def race(name: str, ours: Callable[[], Any], theirs: Callable[[], Any], rounds: int = ROUNDS) -> None:
    """Alternate the two, so that a change in the machine's load reaches both."""
    ours()
    times = [(cpu_s(ours, OUR_CALLS), cpu_s(theirs)) for _ in range(rounds)]
    mine, peer = (median(column) for column in zip(*times, strict=True))
    print(
        f"{name:24} ours {mine * 1e3:6.1f} ms   peer {peer * 1e3:7.0f} ms   {peer / mine:5.0f} times",
        flush=True,
    )


def agreement(name: str, ours: Any, theirs: Any) -> None:
    """Correlate the modes that hold over a tenth of the IMFs' energy, away from the ends."""
    a = ours.imfs[:, 100:-100]
    b = theirs.modes[:0:-1, 0, 100:-100]
    carrying = np.flatnonzero(a.var(axis=1) > 0.1 * a.var(axis=1).sum())
    print(f"{name:24} correlation", *(f"IMF {k + 1}: {np.corrcoef(a[k], b[k])[0, 1]:.3f}" for k in carrying))


def main() -> None:
    (x,) = bidmc_ppg(1000, 1)
    fixed: dict[str, Any] = {"sampling_rate": BIDMC_RATE_HZ, "stop": "fixed", "siftings": 10, "max_imfs": 6}
    channels = np.vstack([x, 0.2 * x.std() * noise_streams(0, 6, len(x))[0].T[:3]])
    pairs: dict[str, tuple[Callable[[], Any], Callable[[], Any]]] = {
        "eemd / modewise": (partial(eemd, x, 6, workers=1), partial(modewise.eemd, x[None], **fixed)),
        "ceemdan / modewise": (
            partial(ceemdan, x, 6, workers=1),
            partial(modewise.ceemdan, x[None], **fixed),
        ),
        "na_memd / modewise": (partial(na_memd, x, 6), partial(modewise.memd, channels, **fixed)),
    }
    for name, (ours, theirs) in pairs.items():
        race(name, ours, theirs)
        agreement(name, ours(), theirs())
    if "--pyemd" in sys.argv:
        import PyEMD

        peer = PyEMD.EEMD(trials=100, noise_width=0.2 * x.std() / np.ptp(x), parallel=False, FIXE=10)
        race("eemd / PyEMD", pairs["eemd / modewise"][0], partial(peer.eemd, x, max_imf=6), rounds=1)
    long = np.resize(x, 100_000)
    for workers in (1, 2):
        started = time.perf_counter()
        eemd(long, 6, workers=workers)
        print(f"eemd of 100,000 samples on {workers} thread(s): {time.perf_counter() - started:.2f} s")


if __name__ == "__main__":
    main()
