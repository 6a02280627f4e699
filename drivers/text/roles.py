"""What a channel's name says about it."""

import re
from collections.abc import Collection

from drivers.protocols.base import Layout
from drivers.stream import EventKind

MAX_CHANNELS = 64

_ACCEL = re.compile(r"(a|acc|accel)[_ .]?[xyz]", re.IGNORECASE)

# pattern: kind of signal, where the name tells it
_PULSES = {
    r"ppg|pleth|bvp|ir|red|green": "ppg",
    r"pressure|press|abp|force": "pressure",
    r"ecg|ekg": "ecg",
    r"pulse|signal|wave": None,
}

_READINGS: dict[str, EventKind] = {
    "bpm": "device_heart_rate",
    "ibi": "device_interval",
    "spo2": "device_spo2",
    "battery": "battery",
}


def reading_kind(name: str) -> EventKind | None:
    """The kind of the device's own number that goes by this name, if any."""
    return _READINGS.get(name.lower())


def is_pulse(name: str) -> bool:
    """Whether the name is one that people give a pulse wave."""
    return any(_matches(pattern, name) for pattern in _PULSES)


def named_layout(
    channels: tuple[str, ...],
    *,
    units: tuple[str, ...] = (),
    no_waves: Collection[str] = (),
    tick_s: float | None = None,
    wrap: int | None = None,
) -> Layout:
    """A layout with the roles that the names make plain. Among several waves it chooses none."""
    accel = tuple(name for name in channels if _ACCEL.fullmatch(name))
    waves = [name for name in channels if name not in (*no_waves, *accel) and not reading_kind(name)]
    if len(waves) > 1:
        waves = [name for name in waves if is_pulse(name)]
    pulse = tuple(waves) if len(waves) == 1 else ()
    kind = next((kind for pattern, kind in _PULSES.items() if pulse and _matches(pattern, pulse[0])), None)
    return Layout(
        channels,
        units=units if any(units) else (),
        kind=kind,
        pulse=pulse,
        accel=accel if len(accel) == 3 else (),
        tick_s=tick_s,
        wrap=wrap,
    )


def _matches(pattern: str, name: str) -> bool:
    return bool(re.fullmatch(rf"({pattern})([\W_\d].*)?", name, re.IGNORECASE))
