"""The parts of a source string such as `serial:COM3,baud=9600,kind=pressure`."""

import os
import re
from collections.abc import Collection, Mapping


def parse(spec: str) -> tuple[str, dict[str, str]]:
    """The target and its options. A value may hold commas (`channel=a,b`), and so may a file's name."""
    parts = re.split(r",(?=\s*[A-Za-z_]\w*=)", spec)
    named = next((count for count in range(len(parts), 1, -1) if os.path.isfile(",".join(parts[:count]))), 1)
    target = ",".join(parts[:named])
    options = parts[named:]
    pairs = (option.partition("=") for option in options)
    return target, {key.strip(): value.strip() for key, _, value in pairs}


def with_options(spec: str, changes: Mapping[str, object], *, overwrite: bool = True) -> str:
    """`spec` with these options. An empty value takes its option out."""
    target, options = parse(spec)
    for key, value in changes.items():
        if overwrite or key not in options:
            options[key] = _text(value)
    return ",".join([target, *(f"{key}={value}" for key, value in options.items() if value)])


def is_device(spec: str) -> bool:
    return spec.startswith(("serial:", "ble:", "lsl:"))


def free_label(label: str, taken: Collection[str]) -> str:
    """The label, with a number after it if it is taken."""
    labels = (label, *(f"{label} {number}" for number in range(2, len(taken) + 2)))
    return next(one for one in labels if one not in taken)


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, list | tuple):
        return ",".join(value)
    return str(value).lower() if isinstance(value, bool) else str(value)
