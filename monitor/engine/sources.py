"""Turn a source string such as `serial:COM3,baud=9600,kind=pressure` into a source and its settings."""

import os
from collections.abc import Callable
from pathlib import Path

from drivers.errors import InputError
from drivers.options import Options
from drivers.recording.format import SUFFIX as RECORDING_SUFFIX
from drivers.source import Source
from monitor.engine.opened import Opened
from monitor.settings import SETTING_KEYS, Settings
from monitor.settings.source_strings import parse


def open_sources(
    spec: str,
    base: Settings | None = None,
    flags: dict[str, object] | None = None,
    *,
    speed: float = 1.0,
    progress: Callable[[float], None] | None = None,
) -> list[Opened]:
    """The sources that `spec` names: one, unless it is a recording of several.

    Options in `spec` win over `flags`, and those over `base` or a recording's own settings. `speed`
    applies to what is not a device. Each back end is imported only when it is chosen.
    """
    target, given = parse(spec)
    changes = (flags or {}) | {key: given.pop(key) for key in SETTING_KEYS if key in given}
    label = given.pop("label", None)
    settings = (base or Settings()).updated(changes)
    options = Options(target, given)
    scheme, _, address = target.partition(":")
    source: Source
    if target == "sim":
        from drivers.playback import Playback
        from drivers.simulator import simulated_items

        source = Playback(
            simulated_items(options, settings.kind, settings.rate, settings.seed), "simulated", speed
        )
    elif scheme == "serial":
        from drivers.transports.serial import open_serial

        source = open_serial(address, options, settings.rate)
    elif scheme == "ble":
        from drivers.transports.ble import open_ble

        source = open_ble(address, options, settings.rate)
    elif scheme == "lsl":
        from drivers.transports.lsl import open_lsl

        source = open_lsl(address, options, settings.rate)
    elif target.lower().endswith(RECORDING_SUFFIX):
        from monitor.engine.replay.source import open_replay

        return open_replay(Path(target), options, changes, label=label, speed=speed, progress=progress)
    elif os.path.isfile(target):
        from drivers.files import read_file
        from drivers.playback import Playback

        options.finish()
        wanted = settings.channel + settings.accel
        items = read_file(Path(target), rate_hz=settings.rate, wanted=wanted, progress=progress)
        source = Playback(items, "file", speed)
        label = label or Path(target).name
    else:
        cause = "this is a folder" if os.path.isdir(target) else "no such file"
        raise InputError(f"{target}: {cause}; a source is a file, sim, serial:PORT, ble:NAME or lsl:NAME")
    return [Opened(label or target, source, settings)]
