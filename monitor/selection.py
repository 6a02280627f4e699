"""Decide which of a stream's channels carry the pulse and the acceleration."""

from dataclasses import dataclass

from drivers.channels import find_channels, listing
from drivers.errors import InputError
from drivers.stream import StreamInfo
from monitor.settings import Settings


@dataclass(frozen=True)
class Selection:
    """Column indices, and how to read them."""

    pulse: list[int]
    accel: list[int]
    kind: str
    invert: bool | None


def select(info: StreamInfo, settings: Settings) -> Selection:
    """The user's settings win over what the source knows. An ambiguous choice is refused, not guessed."""
    accel = find_channels(settings.accel or info.accel, info.channels, "--accel")
    pulse = find_channels(settings.channel or info.pulse, info.channels)
    if not pulse:
        pulse = [index for index in range(len(info.channels)) if index not in accel]
        if len(pulse) != 1:
            raise InputError(f"choose the pulse with --channel from {listing(info.channels)}")
    invert = info.inverted if settings.invert is None else settings.invert
    return Selection(pulse, accel, settings.kind or info.kind or "ppg", invert)
