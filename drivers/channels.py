"""Find the channels that the user named."""

import unicodedata
from collections.abc import Sequence

from drivers.errors import InputError


def find_channels(wanted: Sequence[str], channels: Sequence[str], flag: str = "--channel") -> list[int]:
    """Each wanted channel's index: by name, in any case if that is unique, or by its number from 1."""
    indices = []
    for name in wanted:
        alike = [i for i, channel in enumerate(channels) if channel.casefold() == name.casefold()]
        if name in channels:
            indices.append(channels.index(name))
        elif len(alike) == 1:
            indices += alike
        elif name.isdecimal() and 1 <= int(name) <= len(channels):
            indices.append(int(name) - 1)
        else:
            raise InputError(f"there is no channel {name!r}; give {flag} one of {listing(channels)}")
    return indices


def listing(channels: Sequence[str]) -> str:
    """The channels with their numbers, for a message."""
    return ", ".join(f"{name} ({number})" for number, name in enumerate(channels, 1))


def simplified(name: str) -> str:
    """A name's letters and digits in one case, so that `Time (s)` equals `time_s`."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))
