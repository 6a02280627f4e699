"""Decide which of a stream's channels carry the pulse and the acceleration."""

from dataclasses import dataclass

from drivers.errors import InputError
from drivers.naming import find_channels, is_bookkeeping, kind_of, listing, without_no_accel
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
    accel = _accel(info, settings)
    pulse = _pulse(info, settings, accel)
    both = set(pulse) & set(accel)
    if settings.accel and both:
        raise InputError(
            f"{info.channels[min(both)]} cannot be both the pulse and --accel; leave it out of one"
        )
    invert = info.inverted if settings.invert is None else settings.invert
    return Selection(pulse, accel, _kind(info, settings, pulse), invert)


def _accel(info: StreamInfo, settings: Settings) -> list[int]:
    if settings.accel:
        return find_channels(without_no_accel(settings.accel), info.channels, "--accel")
    if settings.channel and info.accel_by_name:
        return []
    return find_channels(info.accel, info.channels, "--accel")


def _pulse(info: StreamInfo, settings: Settings, accel: list[int]) -> list[int]:
    if settings.channel:
        return find_channels(settings.channel, info.channels)
    names = info.channels
    others = [index for index in range(len(names)) if index not in accel]
    of_given_kind = [index for index in others if settings.kind and kind_of(names[index]) == settings.kind]
    pulse = [index for index in find_channels(info.pulse, names) if index in others]
    if pulse:
        is_other_kind = kind_of(names[pulse[0]]) not in (None, settings.kind)
        return of_given_kind if is_other_kind and len(of_given_kind) == 1 else pulse
    pulse = of_given_kind or others
    if len(pulse) != 1:
        choices = [index for index in others if not is_bookkeeping(names[index])] or None
        raise InputError(f"choose the pulse with --channel from {listing(names, choices)}")
    return pulse


def _kind(info: StreamInfo, settings: Settings, pulse: list[int]) -> str:
    if stated := settings.kind or info.kind:
        return stated
    kinds = {kind_of(info.channels[index]) for index in pulse} - {None}
    if len(kinds) > 1:
        raise InputError(
            f"{listing(info.channels, pulse)} are different kinds of signal; choose one with --channel, "
            "or give --kind"
        )
    return next(iter(kinds), None) or "ppg"
