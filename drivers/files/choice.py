"""Say which of a file's channels is the pulse, where that is not in doubt."""

from collections.abc import Callable, Sequence

from drivers.naming import find_channel, is_accelerometer, kind_of, listing


def named_by_user(wanted: Sequence[str], channels: Sequence[str]) -> list[int]:
    """The wanted channels that exist. Whoever selects them reports the others, with the right flag."""
    return [index for name in wanted if (index := find_channel(name, channels)) is not None]


def obvious_pulse(meanings: Sequence[str], candidates: Sequence[int]) -> list[int]:
    """The only candidate, or the only one whose name or sensor is that of a pulse wave; else none."""
    waves = [index for index in candidates if not is_accelerometer(meanings[index])] or list(candidates)
    named = [index for index in waves if kind_of(meanings[index])]
    return waves if len(waves) == 1 else named if len(named) == 1 else []


def tell_choice(
    channels: Sequence[str], pulse: Sequence[int], wanted: Sequence[str], notify: Callable[[str], None]
) -> None:
    """Tell the user of a pulse that was chosen for them, and of an accelerometer that lies unused."""
    chosen = named_by_user(wanted, channels)
    only_accel = len(chosen) == len(wanted) and all(is_accelerometer(channels[index]) for index in chosen)
    if pulse and only_accel and len(channels) > 1:
        notify(f"the pulse is read from {listing(channels, pulse)}; --channel chooses another")
    axes = [name for name in channels if is_accelerometer(name)]
    if pulse and not wanted and len(axes) == 3:
        notify(f"to allow for movement, add --accel {','.join(axes)}")
