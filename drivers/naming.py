"""Find the channels that the user named, and tell from a name what a channel holds."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from drivers.errors import InputError

MAX_CHANNELS = 512

# A message lists no more channels than this.
MAX_LISTED = 40

_KIND_WORDS = {
    "ecg": "ecg ekg ii iii avr avl avf mlii mcl",
    "scg": "scg",
    "doppler": "doppler cbfv mcav",
    "pressure": "abp art arterial pressure",
    "ppg": "ppg pleth plethysmogram photoplethysmogram bvp pulse puls",
}
# With one of these in its name a channel is about the wave, or beside it, but is not the wave.
_DERIVED = re.compile(
    "rate|bpm|hr|quality|sqi|peaks?|onsets|ambient|status|flag|time(stamp)?|mean|sys|dias?|air(way)?|barometric"
)
_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")


def find_channels(wanted: Sequence[str], channels: Sequence[str], flag: str = "--channel") -> list[int]:
    """Each wanted channel's index: by its name, by its number from 1, or by a unique near spelling."""
    indices = [find_channel(name, channels) for name in wanted]
    if None in indices:
        name = wanted[indices.index(None)]
        raise InputError(f"there is no channel {name!r}; give {flag} one of {listing(channels)}")
    return [index for index in indices if index is not None]


def find_channel(name: str, channels: Sequence[str]) -> int | None:
    """As `find_channels`, for one name that may be absent."""
    if name in channels:
        return channels.index(name)
    if name.isdecimal() and len(name) < 9:
        return int(name) - 1 if 1 <= int(name) <= len(channels) else None
    for spell in (str.casefold, simplified, lambda text: simplified(split_unit(text)[0])):
        alike = [index for index, channel in enumerate(channels) if spell(channel) == spell(name) != ""]
        if alike:
            return alike[0] if len(alike) == 1 else None
    return None


def listing(channels: Sequence[str], among: Iterable[int] | None = None) -> str:
    """The channels with their numbers, for a message."""
    indices = list(range(len(channels)) if among is None else among)
    more = f" and {len(indices) - MAX_LISTED} more" if len(indices) > MAX_LISTED else ""
    return ", ".join(f"{channels[index]} ({index + 1})" for index in indices[:MAX_LISTED]) + more


def distinct(names: Iterable[str]) -> tuple[str, ...]:
    """Names that are printable, short, not empty and all different."""
    taken: dict[str, None] = {}
    for number, given in enumerate(names, 1):
        printable = "".join(c if c.isprintable() else " " for c in unicodedata.normalize("NFC", given[:80]))
        name = printable.strip() or f"column {number}"
        while name in taken:
            name += f" #{number}"
        taken[name] = None
    return tuple(taken)


def simplified(name: str) -> str:
    """A name's letters and digits in one case, so that `Time (s)` equals `time_s`."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def words(name: str) -> list[str]:
    """The words of a name, however they are joined: `ppgRed_2` gives ppg and red."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def split_unit(name: str) -> tuple[str, str]:
    """`ABP [mmHg]` as its name and its unit, which may be empty."""
    match = _BRACKETED.search(name)
    return (name[: match.start()], match[1]) if match else (name, "")


def kind_of(name: str) -> str | None:
    """The kind of pulse wave that a channel's name stands for, if any."""
    own = set(words(name))
    if any(map(_DERIVED.fullmatch, own)):
        return None
    return next((kind for kind, known in _KIND_WORDS.items() if own.intersection(known.split())), None)


def is_accelerometer(name: str) -> bool:
    """Whether a channel's name stands for an axis of acceleration."""
    return any(re.fullmatch("acc(el(eration|erometer)?)?[xyz]?|a[xyz]", word) for word in words(name))
