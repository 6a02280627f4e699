"""The one vocabulary: what a channel's name says that it holds, and which channel the user means."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

from drivers.errors import InputError
from drivers.stream import EventKind

MAX_CHANNELS = 512

# A message lists no more channels than this.
MAX_LISTED = 40

# As the value of `--accel`: use no accelerometer, whatever the source has.
NO_ACCEL = "none"

_KIND_WORDS = {
    "ecg": "ecg ekg ii iii avr avl avf mlii mcl",
    "scg": "scg",
    "doppler": "doppler cbfv mcav",
    "pressure": "abp art arterial pressure press force",
    "ppg": "ppg pleth plethysmogram photoplethysmogram bvp pulse puls ir infrared red green",
}
_LIGHTS = {"ir": "ir", "infrared": "ir", "red": "red", "green": "green"}
_VAGUE = {"signal", "wave", "press", "force"}
# A barometer and an oximeter's pulse rate go by these names too, so the signal has the last word.
_DOUBTFUL = {"pressure", "pulse", "puls"}

# With one of these in its name a channel is about the wave, or beside it, but is not the wave.
_NO_WAVE = re.compile(
    r"rate|bpm|hr|ibi|spo|sao|osat|oxygen|quality|sqi|\w*valid|peaks?|onsets|mean|sys|dias?|time(stamp)?|status|flag|event"
    r"|markers?|trigger|battery|ambient|air(way)?|baro\w*|bm[pe]|altitude|humidity|temp(erature)?|eda|gsr"
    r"|resp(iration)?|rsp|eeg|emg|eog|gyro\w*|g[xyz]|magnetometer"
)
_AXIS = re.compile("acc(el(eration|erometer)?)?[xyz]?|a[xyz]")

_UNIT_WORDS = {
    "ms": "ms msec msecs millis millisec millisecond milliseconds",
    "µs": "us \u03bcs usec \u03bcsec micros microsecond microseconds",
    "ns": "ns nsec nanos nanosecond nanoseconds",
    "s": "s sec secs second seconds sek sekunden",
    "minutes": "min mins minute minutes",
    "hours": "hour hours",
}
_UNIT_OF_WORD = {word: unit for unit, known in _UNIT_WORDS.items() for word in known.split()}
_TIME_WORD = re.compile(
    r"t|ts|times?|timer|\w*timestamps?|stamp|date(time)?|elapsed|epoch|unix|utc|clock|ticks?"
    r"|zeit(stempel)?|temps|tiempo|tempo|tijd|tid|czas|время|时间戳?|時間|시간"
)
_ROW_NUMBER_WORD = re.compile("n|no|nr|num(ber)?|idx|index|n?seq(uence)?|counter|row|frame|unnamed")
# These may name the wave as well, so they are taken for a counter only if they count.
_COUNTER_WORD = re.compile(f"{_ROW_NUMBER_WORD.pattern}|i|samples?|count|id|packet")

# A device's own numbers, by their names' letters and digits.
_READINGS: dict[EventKind, str] = {
    "device_heart_rate": "(device|pleth)?(hr|pr|bpm|(heart|pulse)rate|pulse?(?=bpm))(bpm|1min)?",
    "device_spo2": (
        "(device|pleth)?(sp[o0]2|sao2|osat|o2sat(uration)?|bloodoxygen|oxygen(level|saturation))(percent)?"
    ),
    "device_interval": "ibi",
    "battery": "battery",
    "contact": "finger|contact",
}
_RATE = re.compile(r"\b(fs|sr|srate|sfreq|sampl(e|ing) ?(rate|freq(uency)?))\b( hz\b)?")
_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")

Role = Literal["pulse", "light", "vague", "unknown", "other", "accel", "counter", "time"]
"""The first four may be the pulse, the likeliest first. `other` is what is known not to be it."""


class Choice(NamedTuple):
    """What names say of the pulse, as indices. If there are `candidates`, the signal decides among them."""

    pulse: Sequence[int]
    candidates: Sequence[int] = ()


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
    for spell in (str.casefold, simplified, _without_unit, _last_part):
        alike = [index for index, channel in enumerate(channels) if spell(channel) == spell(name) != ""]
        if alike:
            return alike[0] if len(alike) == 1 else None
    return None


def _without_unit(name: str) -> str:
    return simplified(split_unit(name)[0])


def _last_part(name: str) -> str:
    """`CH1` of `PPG100C (CH1)`, or `ppg` of `trial.ppg` and of `/board/ppg`."""
    return simplified(split_unit(name)[1] or re.split("[./]", name)[-1])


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
    spaced = re.sub(r"(?<=[a-z]{2})(?<![Mm]illi|[Mm]icro)(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def split_unit(name: str) -> tuple[str, str]:
    """`ABP [mmHg]` as its name and its unit, which may be empty."""
    match = _BRACKETED.search(name)
    return (name[: match.start()], match[1]) if match else (name, "")


def kind_of(name: str) -> str | None:
    """The kind of pulse wave that a channel's name stands for, if any."""
    own = set(words(name))
    if any(map(_NO_WAVE.fullmatch, own)):
        return None
    return next((kind for kind, known in _KIND_WORDS.items() if own.intersection(known.split())), None)


def role_of(name: str) -> Role:
    """What a channel holds, by its name alone."""
    own = words(name)
    only_units = bool(own) and own != ["s"] and all(word in _UNIT_OF_WORD for word in own)
    if only_units or any(map(_TIME_WORD.fullmatch, own)):
        return "time"
    if own and all(map(_ROW_NUMBER_WORD.fullmatch, own)):
        return "counter"
    if any(map(_AXIS.fullmatch, own)):
        return "accel"
    if any(map(_NO_WAVE.fullmatch, own)):
        return "other"
    if any(kind_of(word) for word in set(own) - {*_LIGHTS} - _VAGUE):
        return "pulse"
    return "light" if _LIGHTS.keys() & own else "vague" if _VAGUE.intersection(own) else "unknown"


def is_bookkeeping(name: str) -> bool:
    """Whether the name is that of a time or a row number."""
    return role_of(name) in ("time", "counter")


def may_count(name: str) -> bool:
    """Whether a column of this name, or of none, is a sample counter if it counts."""
    return all(map(_COUNTER_WORD.fullmatch, words(name)))


def time_unit_in(name: str) -> str | None:
    """The unit of time that a name holds, as in `time_ms`."""
    return next((_UNIT_OF_WORD[word] for word in reversed(words(name)) if word in _UNIT_OF_WORD), None)


@lru_cache(maxsize=1024)
def reading_kind(name: str) -> EventKind | None:
    """The kind of the device's own number that goes by this name, as in `SpO2(%)` or `trial.HR`."""
    stem, unit = split_unit(name)
    letters = simplified(re.split("[./]", stem)[-1] + unit)
    return next((kind for kind, pattern in _READINGS.items() if re.fullmatch(pattern, letters)), None)


def rate_owner(name: str) -> set[str] | None:
    """If the name is that of a sampling rate, its other words: `fs_ppg` gives ppg."""
    rest, count = _RATE.subn("", " ".join(words(name)))
    return set(rest.split()) if count else None


def colours(names: Iterable[str]) -> list[str] | None:
    """The lights that these channels are named for, if each has its own: they are views of one pulse."""
    known = _LIGHTS | {"r": "red", "g": "green"}
    found = [next((known[word] for word in words(name) if word in known), "") for name in names]
    return found if all(found) and len(set(found)) == len(found) > 1 else None


def without_no_accel(wanted: Sequence[str]) -> tuple[str, ...]:
    """Those of the user's words that name a channel."""
    return tuple(name for name in wanted if name.casefold() != NO_ACCEL)


def choose_accel(names: Sequence[str], among: Iterable[int], choice: Choice) -> tuple[str, ...]:
    """The axes of the first accelerometer among these channels, unless the pulse may be one of them."""
    axes = [index for index in among if role_of(names[index]) == "accel"]
    if set(axes) & {*choice.pulse, *choice.candidates}:
        return ()
    if len(axes) == 3:
        return tuple(names[index] for index in axes)
    # There is a second accelerometer, or a column such as `acc_magnitude`.
    for first in range(len(axes) - 2):
        three = tuple(names[index] for index in axes[first : first + 3])
        letters = zip(*map(str.casefold, three), strict=False)
        if [each for each in letters if len(set(each)) > 1] == [("x", "y", "z")]:
            return three
    return ()


def choose_pulse(names: Sequence[str], among: Iterable[int]) -> Choice:
    """The pulse among these channels, as far as their names tell."""
    roles = {index: role_of(names[index]) for index in among}

    def first_with(*groups: tuple[Role, ...]) -> list[int]:
        return next(filter(None, ([i for i in roles if roles[i] in group] for group in groups)), [])

    waves = first_with(("pulse", "light", "vague", "unknown"), ("other",), ("accel",), ("counter", "time"))
    named = first_with(("pulse",), ("light",), ("vague",))
    for group in (waves, named):
        if (lights := colours(names[index] for index in group)) and {"red", "ir"} <= set(lights):
            # Many boards have no green light, and print zeros for it.
            pair = [index for index, light in zip(group, lights, strict=True) if light != "green"]
            return Choice(pair, group if "green" in lights else ())
    if len(waves) == 1 or not named:
        return Choice(waves) if len(waves) == 1 else Choice((), waves)
    if len(named) > 1:
        return Choice((), waves if roles[named[0]] == "vague" else named)
    own = set(words(names[named[0]]))
    sure = any(kind_of(word) for word in own - _VAGUE - _DOUBTFUL)
    return Choice(named, () if sure else waves)
