"""The one way in which functions are handed to numba."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: object) -> Function:
    return cast(Function, numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function))


def kernel(function: Function) -> Function:
    """Compile on first call, cache on disk, and release the GIL while running."""
    return _compile(function, cache=True, nogil=True)


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no arrays. Without reference counts it is quicker to compile, call and run."""
    return _compile(function, cache=True, nogil=True, _nrt=False)


def helper(function: Function) -> Function:
    """Compile for use inside kernels only, and let LLVM inline it there. It makes no arrays."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True, _nrt=False)


def summing_helper(function: Function) -> Function:
    """A helper whose sums may be regrouped, so that they run in vector registers."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False, fastmath={"reassoc", "contract"})


@contextmanager
def compiling(report: Callable[[str], object]) -> Iterator[None]:
    """Within the block, call `report` with the name of each kernel that has to be compiled."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            dispatcher = started.data["dispatcher"]
            if dispatcher.targetoptions.get("nogil") and dispatcher.py_func.__module__.startswith("dsp."):
                report(f"{dispatcher.py_func.__module__}.{dispatcher.py_func.__name__}")

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
