"""Rebuild one network's weights, in dsp/vitals/models, from the recordings in PULSESIFT_DATA.

All read `beats`, and `breath_lines` reads `breaths` too, so train them in the order given.
"""

import argparse
import time

import numpy as np
import torch

from tools.training import breathing, heart

NETWORKS = {
    "beats": heart.beats,
    "lines": heart.lines,
    "breaths": breathing.breaths,
    "breath_lines": breathing.breath_lines,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.training", description=__doc__)
    parser.add_argument("network", choices=NETWORKS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--effort", type=float, default=1.0, help="scales the scenes and steps, for a trial")
    options = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(options.seed)
    random = np.random.default_rng([options.seed, *options.network.encode()])
    NETWORKS[options.network](random, options.effort)
    print(f"{options.network}: {time.process_time() / 60:.1f} minutes of processor time")


main()
