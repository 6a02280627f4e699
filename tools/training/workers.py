"""Make examples in several processes. The result depends on the seed alone, not on their number."""

import multiprocessing
from collections.abc import Callable, Iterable
from typing import TypeVar, cast

import numpy as np
from numpy.random import Generator
from rich.console import Console
from rich.progress import track

from dsp.cores import usable_cores

Arrays = tuple[np.ndarray, ...]
Made = TypeVar("Made")

# A process takes so many scenes at a time.
CHUNK = 20

# What the processes do. They inherit it, with all that it holds, so nothing large has to be pickled.
_work: list[Callable[[int], object]] = []


def progress(count: int, label: str) -> Iterable[int]:
    """`range(count)`, with a bar."""
    return track(range(count), label, console=Console(stderr=True))


def _do(index: int) -> object:
    return _work[-1](index)


def each(random: Generator, make: Callable[[Generator, int], Made], count: int) -> list[Made]:
    """`make` for every index below `count`, each time with random numbers of its own."""
    seed = int(random.integers(2**63))
    _work.append(lambda index: make(np.random.default_rng([seed, index]), index))
    with multiprocessing.get_context("fork").Pool(usable_cores()) as pool:
        made = pool.imap(_do, range(count), CHUNK)
        return [cast(Made, next(made)) for _ in progress(count, "Playing scenes")]


def gather(random: Generator, make: Callable[[Generator], Arrays], scenes: int) -> Arrays:
    """The arrays of so many scenes, joined along their first axis."""
    made = each(random, lambda own, _: make(own), scenes)
    return tuple(np.concatenate(parts) for parts in zip(*made, strict=True))
