"""Rebuild one network's weights, in dsp/vitals/models, from the recordings in PULSESIFT_DATA.

All read `beats`, and `resp_rate` reads `breaths` too, so train them in the order given.
"""

import argparse
import ctypes
import sys
import time

import numpy as np
import torch

from tools.training import weights
from tools.training.breathing import networks as breathing
from tools.training.heart import networks as heart
from tools.training.records import records

NETWORKS = {
    "beats": heart.beats,
    "heart_rate": heart.heart_rate,
    "breaths": breathing.breaths,
    "resp_rate": breathing.resp_rate,
}

# The numbers of two of glibc's options.
M_TRIM_THRESHOLD = -1
M_MMAP_MAX = -4


def keep_freed_memory() -> None:
    """Otherwise a third of each step goes to asking the system for the same pages again."""
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None) if sys.platform == "linux" else None
    if mallopt:
        mallopt(M_MMAP_MAX, 0)
        mallopt(M_TRIM_THRESHOLD, 2**30)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.training", description=__doc__)
    parser.add_argument("network", choices=NETWORKS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--effort",
        type=float,
        default=1.0,
        help=f"scales the scenes and steps. Any but 1 is a trial, which writes to {weights.TRIALS}",
    )
    options = parser.parse_args()
    started_s = time.monotonic()
    keep_freed_memory()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(options.seed)
    # Read once, before the workers inherit them.
    for folder in weights.DATA[options.network]:
        records(folder, held_out=False)
    random = np.random.default_rng([options.seed, *options.network.encode()])
    stack = NETWORKS[options.network](random, options.effort)
    path = weights.save(options.network, stack.arrays(), options.seed, options.effort)
    print(f"{path}: {(time.monotonic() - started_s) / 60:.1f} minutes")


if __name__ == "__main__":
    main()
