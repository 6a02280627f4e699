"""A source's settings. One set of keys serves flags, source options, TOML and recordings."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from drivers.errors import InputError
from monitor.settings.limits import LIMIT_KEYS, LIMIT_RANGES, PRESETS
from monitor.settings.limits import Limits as Limits

# These repeat the lists in `dsp`, whose import is too slow for `--help`; a test holds them equal.
KINDS = ("ppg", "pressure", "ecg", "scg", "doppler")
METHODS = ("ceemdan", "eemd", "median-eemd", "na-memd", "emd")
SELECTIONS = ("frequency", "correlation", "energy")

# key: (lowest, highest)
RANGES: dict[str, tuple[float, float]] = {
    "rate": (8, 200_000),
    "ensemble_size": (2, 256),
    "noise_ratio": (0.01, 1),
    "window_s": (16, 128),
    "seed": (0, 2**32 - 1),
    **LIMIT_RANGES,
}


@dataclass(frozen=True)
class Settings:
    """None, or no channels, leaves the choice to the source or to the preset."""

    rate: float | None = None
    channel: tuple[str, ...] = ()
    accel: tuple[str, ...] = ()
    kind: str | None = None
    invert: bool | None = None
    method: str = "ceemdan"
    ensemble_size: int = 16
    noise_ratio: float = 0.2
    window_s: float = 32.0
    selection: str = "frequency"
    wavelet: bool = False
    seed: int = 0
    preset: str = "adult"
    heart_rate_low: float | None = None
    heart_rate_high: float | None = None
    resp_rate_low: float | None = None
    resp_rate_high: float | None = None
    apnoea_s: float | None = None
    spo2_low: float | None = None
    spo2_very_low: float | None = None
    heart_rate_delay_s: int | None = None
    resp_rate_delay_s: int | None = None
    spo2_delay_s: int | None = None
    escalation_s: int | None = None

    @cached_property
    def limits(self) -> Limits:
        """The preset's limits, with those that were set by hand in their place."""
        own = {key: getattr(self, key) for key in LIMIT_KEYS if getattr(self, key) is not None}
        limits = replace(PRESETS[self.preset], **own)
        return replace(limits, spo2_very_low=min(limits.spo2_very_low, limits.spo2_low))

    def updated(self, changes: Mapping[str, object]) -> "Settings":
        """A copy with these keys changed. Values may be text; errors name the key.

        A preset drops the limits that were set before it: an adult's would silence a newborn's alarms.
        """
        parsed: dict[str, Any] = dict.fromkeys(LIMIT_KEYS) if "preset" in changes else {}
        for key, value in changes.items():
            if key not in _PARSERS:
                raise InputError(f"unknown setting {key}; the settings are {', '.join(_PARSERS)}")
            try:
                parsed[key] = getattr(Settings, key) if value is None else _PARSERS[key](value)
            except ValueError as error:
                raise InputError(f"{key} must be {error}, not {value!r}") from None
        settings = replace(self, **parsed)
        limits = asdict(settings.limits)
        for rate in ("heart_rate", "resp_rate"):
            low = limits[f"{rate}_low"]
            high = limits[f"{rate}_high"]
            if low >= high:
                raise InputError(f"{rate}_low ({low:g}) must be under {rate}_high ({high:g})")
        return settings

    def to_json(self) -> str:
        """Every key, so that a later change of defaults does not alter a recording."""
        return json.dumps(asdict(self))

    @staticmethod
    def from_json(text: str) -> "Settings":
        """The inverse of `to_json`."""
        return Settings().updated(json.loads(text))

    @staticmethod
    def recorded(stored: Mapping[str, object]) -> "Settings":
        """A recording's settings, less any of a later release. A limit that it lacks was not watched."""
        known = {key: stored[key] for key in _PARSERS if key in stored}
        return Settings().updated({"spo2_low": 0, "spo2_very_low": 0} | known)

    @staticmethod
    def recorded_json(text: str) -> "Settings":
        """The same, from a recording's entry."""
        return Settings.recorded(json.loads(text))


def _number(key: str, *, whole: bool = False) -> Callable[[Any], float]:
    low, high = RANGES[key]

    def parse(value: Any) -> float:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not low <= number <= high or (whole and number % 1):
            raise ValueError(f"a {'whole ' if whole else ''}number from {low:.10g} to {high:.10g}")
        return int(number) if whole else number

    return parse


def _choice(choices: tuple[str, ...]) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        if str(value).lower() not in choices:
            raise ValueError(f"one of {', '.join(choices)}")
        return str(value).lower()

    return parse


def _switch(value: Any) -> bool:
    on = ("true", "yes", "on", "1")
    off = ("false", "no", "off", "0")
    if str(value).lower() not in on + off:
        raise ValueError("true or false")
    return str(value).lower() in on


def _names(value: Any) -> tuple[str, ...]:
    parts = value if isinstance(value, list | tuple) else str(value).split(",")
    names = tuple(str(part).strip() for part in parts)
    if not all(names) or len(set(names)) < len(names):
        raise ValueError("different channel names or numbers, separated by commas")
    return names


_PARSERS: dict[str, Callable[[Any], Any]] = {
    "rate": _number("rate"),
    "channel": _names,
    "accel": _names,
    "kind": _choice(KINDS),
    "invert": lambda value: None if value == "auto" else _switch(value),
    "method": _choice(METHODS),
    "ensemble_size": _number("ensemble_size", whole=True),
    "noise_ratio": _number("noise_ratio"),
    "window_s": _number("window_s"),
    "selection": _choice(SELECTIONS),
    "wavelet": _switch,
    "seed": _number("seed", whole=True),
    "preset": _choice(tuple(PRESETS)),
    "heart_rate_low": _number("heart_rate_low"),
    "heart_rate_high": _number("heart_rate_high"),
    "resp_rate_low": _number("resp_rate_low"),
    "resp_rate_high": _number("resp_rate_high"),
    "apnoea_s": _number("apnoea_s"),
    "spo2_low": _number("spo2_low"),
    "spo2_very_low": _number("spo2_very_low"),
    "heart_rate_delay_s": _number("heart_rate_delay_s", whole=True),
    "resp_rate_delay_s": _number("resp_rate_delay_s", whole=True),
    "spo2_delay_s": _number("spo2_delay_s", whole=True),
    "escalation_s": _number("escalation_s", whole=True),
}

SETTING_KEYS = tuple(_PARSERS)
