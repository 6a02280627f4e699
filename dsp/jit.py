"""The one way in which functions are handed to numba.

The hardier cache and some options rest on numba's private parts. Where those have changed, its own
cache and its defaults serve.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
from llvmlite.binding import get_host_cpu_features
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

without_cache: set[str] = set()
"""The kernels for which numba found no folder to write in. They are compiled at every start."""


def _digest(folder: Traversable) -> bytes:
    """Of all the source in a folder."""
    entries = sorted(folder.iterdir(), key=lambda entry: entry.name)
    sources = [entry.read_bytes() for entry in entries if entry.name.endswith(".py")]
    folders = [_digest(entry) for entry in entries if entry.is_dir() and entry.name != "__pycache__"]
    return hashlib.sha256(b"".join(sources + folders)).digest()


@cache
def _package_digest() -> bytes:
    return _digest(files("dsp"))


@cache
def _hardy_cache() -> Any:
    from numba.core.caching import FunctionCache

    class HardyCache(FunctionCache):  # type: ignore[misc]
        """A file that a power cut tore, or a full disk, costs a compilation and not the kernel."""

        def __init__(self, function: Callable[..., Any]) -> None:
            super().__init__(function)
            # numba watches only the kernel's own file, but helpers and constants from others are compiled in.
            self._cache_file._source_stamp = self._cache_file._source_stamp, _package_digest()

        def load_overload(self, *arguments: Any, **options: Any) -> Any:
            try:
                return super().load_overload(*arguments, **options)
            except Exception:
                with suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, *arguments: Any, **options: Any) -> None:
            with suppress(OSError, EOFError, UnpicklingError):
                super().save_overload(*arguments, **options)

    return HardyCache


def target_features() -> str:
    """The processor's features that kernels are compiled for, such as `+avx2,-avx512f`."""
    chosen = numba.config.CPU_FEATURES
    with suppress(RuntimeError):
        return str(get_host_cpu_features().flatten() if chosen is None else chosen)
    return ""


def _is_known(option: str) -> bool:
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, option)


def _compile(function: Function, *private: str, **options: object) -> Function:
    # No function makes an array. Without reference counts they are quicker to compile, call and run.
    wanted = {"_nrt": False} | dict.fromkeys(("no_cfunc_wrapper", *private), True)
    options |= {option: value for option, value in wanted.items() if _is_known(option)}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def kernel(function: Function) -> Function:
    """Compile on first call, cache on disk, and release the GIL while running."""
    try:
        compiled: Any = _compile(function, nogil=True, cache=True)
    except RuntimeError:
        without_cache.add(function.__name__)
        return _compile(function, nogil=True)
    with suppress(ImportError, AttributeError, TypeError):
        if issubclass(_hardy_cache(), type(compiled._cache)):
            compiled._cache = _hardy_cache()(function)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile for use inside kernels only, and let LLVM inline it there."""
    return _compile(function, "no_cpython_wrapper", "forceinline")


def summing_helper(function: Function) -> Function:
    """A helper whose sums may be regrouped, so that they run in vector registers."""
    return _compile(function, "no_cpython_wrapper", fastmath={"reassoc", "contract"})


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
