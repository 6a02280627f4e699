"""Let one thread import at a time.

Python locks each module by itself. Two threads that enter one package by different modules can each wait
for the other, and Python then lets one go on with a module that is half loaded. Heavy libraries load on
first use here, from the window, its jobs, the warm-up and the devices, so any two of those could meet.
"""

import importlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def one_import_at_a_time() -> Iterator[None]:
    """Enter it before any thread starts. What is loaded already waits for nothing."""
    # Python has no public hook around the whole loading of a module; every import calls this function.
    machinery: Any = importlib.import_module("importlib._bootstrap")
    load = machinery._find_and_load
    lock = threading.RLock()

    def load_alone(*arguments: object) -> object:
        with lock:
            return load(*arguments)

    machinery._find_and_load = load_alone
    try:
        yield
    finally:
        machinery._find_and_load = load
