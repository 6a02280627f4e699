"""What `pulsesift doctor` finds out. It must work where parts of the installation are broken."""

import os
import platform
import re
from collections.abc import Callable, Iterator
from importlib import metadata

from drivers.errors import InputError, install_command
from drivers.release import VERSION
from monitor.ui.display import why_no_window

# The widest vector registers, by LLVM's name for them. name: (the usual name, bits)
_VECTORS = {"avx512f": ("AVX-512", 512), "avx2": ("AVX2", 256), "avx": ("AVX", 256), "sse2": ("SSE2", 128)}

_DEVELOPERS_EXTRAS = ("test", "lint")


def examine() -> Iterator[tuple[str, str]]:
    """Subjects and findings."""
    yield "pulsesift", VERSION + ("" if _version("pulsesift") else ", not installed; running from a folder")
    yield "Python", f"{platform.python_version()} on {platform.platform()}"
    yield from _packages()
    checks: dict[str, Callable[[], str]] = {
        "Vector width": _vector_width,
        "Window": lambda: why_no_window() or "can be opened",
        "Serial ports": _ports,
        "Bluetooth": _bluetooth,
        "Protocols": _protocols,
    }
    for subject, check in checks.items():
        try:
            yield subject, check()
        except InputError as error:
            yield subject, f"unusable: {error}"
        except (ImportError, OSError) as error:
            yield subject, f"broken ({error}); install Pulsesift again"


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _packages() -> Iterator[tuple[str, str]]:
    for requirement in (metadata.requires("pulsesift") or []) if _version("pulsesift") else []:
        name = re.split(r"[^\w.-]", requirement)[0]
        extra = re.search(r"""extra == ["'](\w+)""", requirement)
        if extra is None or extra[1] not in _DEVELOPERS_EXTRAS:
            what = f"the extra [{extra[1]}] is missing" if extra else "missing"
            yield name, _version(name) or f"{what}; run {install_command(name)}"


def _vector_width() -> str:
    from numba.core.registry import cpu_target

    from dsp.cores import usable_cores
    from dsp.emd.vector import LANES

    # These are what numba compiles for, which NUMBA_CPU_NAME and NUMBA_CPU_FEATURES can narrow.
    _, cpu, features = cpu_target.target_context.codegen().magic_tuple()
    usual = ("NEON" if platform.machine().lower() in ("arm64", "aarch64") else "baseline", 128)
    name, bits = next((_VECTORS[key] for key in _VECTORS if f"+{key}" in features.split(",")), usual)
    return (
        f"{bits} bits ({name}): {bits // 32} of the kernel's {LANES} float32 lanes at a time; "
        f"{cpu}, {usable_cores()} usable cores"
    )


def _ports() -> str:
    from drivers.discovery import list_ports

    paths = [found.source.removeprefix("serial:") for found in list_ports()]
    locked = [path for path in paths if os.name == "posix" and not os.access(path, os.R_OK | os.W_OK)]
    remedy = (
        f"; no permission for {', '.join(locked)}: join the group dialout (uucp on Arch)" if locked else ""
    )
    return f"{len(paths)} found{remedy}"


def _bluetooth() -> str:
    from drivers.discovery import scan_straps

    scan_straps(0.0)
    return "ready"


def _protocols() -> str:
    from drivers.protocols.registry import protocol_names

    return ", ".join(protocol_names())
