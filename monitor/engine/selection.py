"""Decide which of a stream's channels carry the pulse and the acceleration."""

from dataclasses import dataclass

from drivers.errors import InputError
from drivers.naming import find_channels, is_bookkeeping, kind_of, listing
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
    if not settings.channel:
        others = [index for index in range(len(info.channels)) if index not in accel]
        named = [i for i in others if settings.kind and kind_of(info.channels[i]) == settings.kind]
        pulse = [index for index in pulse if index in others]
        if not pulse or (len(named) == 1 and kind_of(info.channels[pulse[0]]) not in (None, settings.kind)):
            pulse = named or others
            if len(pulse) != 1:
                choices = [index for index in others if not is_bookkeeping(info.channels[index])] or None
                raise InputError(f"choose the pulse with --channel from {listing(info.channels, choices)}")
    if settings.accel and (both := set(pulse) & set(accel)):
        raise InputError(
            f"{info.channels[min(both)]} cannot be both the pulse and --accel; leave it out of one"
        )
    kinds = {kind_of(info.channels[index]) for index in pulse} - {None}
    if len(kinds) > 1 and not (settings.kind or info.kind):
        raise InputError(
            f"{listing(info.channels, pulse)} are different kinds of signal; choose one with --channel, "
            "or give --kind"
        )
    kind = settings.kind or info.kind or next(iter(kinds), None) or "ppg"
    invert = info.inverted if settings.invert is None else settings.invert
    return Selection(pulse, accel, kind, invert)
