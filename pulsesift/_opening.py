"""From a path or source string, and settings as keywords, to sources."""

import math
import os
from collections.abc import Mapping

from drivers.errors import ArgumentError, InputError
from monitor.engine.opened import Opened
from monitor.engine.run import naming_file
from monitor.engine.sources import open_sources
from monitor.settings import Settings
from monitor.settings.source_strings import parse

SourceName = str | os.PathLike[str]


def flags_of(rate_hz: float | None, settings: Mapping[str, object]) -> dict[str, object]:
    """The keywords that were given, checked, as the command line's flags would be."""
    given = [*settings.items(), ("rate", rate_hz)]
    flags = {key: value for key, value in given if value is not None}
    try:
        Settings().updated(flags)
    except InputError as error:
        raise ArgumentError(str(error)) from None
    return flags


def spec_of(source: object) -> str:
    """A source string, from that or a path."""
    if not isinstance(source, str | os.PathLike):
        raise ArgumentError(f"a source is a path or a source string, not {type(source).__name__}")
    return os.fsdecode(source)


def open_file(source: SourceName, flags: dict[str, object]) -> list[Opened]:
    """The sources in a file or recording, to be read to their end."""
    spec = spec_of(source)
    path, options = parse(spec)
    if not os.path.isfile(path):
        cause = "this is a folder" if os.path.isdir(path) else "no such file"
        raise InputError(f"{path}: {cause}; vitals and read take a file, and stream takes devices and sim")
    if options.get("loop") == "true":
        raise InputError(f"{spec} never ends; leave out loop")
    return open_sources(spec, flags=flags, speed=math.inf)


def named(source: SourceName, message: str) -> InputError:
    """The error with the file's name in it, once."""
    return InputError(naming_file(parse(spec_of(source))[0], message))
