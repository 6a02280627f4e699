"""pylsl, which is optional, and what both directions agree on."""

import contextlib
import os
from pathlib import Path
from typing import Any

from drivers.errors import InputError, missing_extra

# Our streams describe themselves under this element, and their stamps are exact.
OWN_ELEMENT = "pulsesift"

_CONFIG_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")


def load_pylsl() -> Any:
    """The module. Importing it sends nothing; only outlets and resolvers use the network."""
    try:
        import pylsl
    except ImportError:
        raise missing_extra("Lab Streaming Layer", "lsl") from None
    except RuntimeError:
        raise InputError("pylsl cannot load liblsl; install liblsl, or set PYLSL_LIB to its file") from None
    configured = "LSLAPICFG" in os.environ or any(Path(name).expanduser().is_file() for name in _CONFIG_FILES)
    if not configured:
        # liblsl's log would fill standard error. This replaces any file, so a user's own is left to rule.
        with contextlib.suppress(NotImplementedError):  # A liblsl before 1.17.7 keeps its log.
            pylsl.set_config_content("[log]\nlevel = -3\n")
    return pylsl
