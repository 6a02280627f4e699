"""How much can run at once."""

import os


def usable_cores() -> int:
    """The logical cores that this process may run on, which under `taskset` or in a container are not all."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
