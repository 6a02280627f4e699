"""Loggers that put the accelerometer in a file of its own, beside the pulse."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.files.formats.text import TextReader
from drivers.files.reader import OpenFile, Request
from drivers.naming import Choice, distinct, simplified
from drivers.stream import Floats, Samples
from drivers.timing.grid import regrid

# Files of one session start within this time of each other.
SAME_SESSION_S = 600.0

# A hole in the acceleration that is longer than this is not bridged.
BRIDGED_S = 0.25

# The column of the sensor's own clock, as `simplified` spells it.
_POLAR_CLOCK = "sensortimestampns"
_POLAR_UNIT_S = 1e-9


def with_companion(request: Request, signal: OpenFile) -> OpenFile:
    """For Polar Sensor Logger: its light channels as the pulse, and the accelerometer if it is there."""
    names = [simplified(name) for name in signal.info.channels]
    lights = [index for index, name in enumerate(names) if re.fullmatch(r"channel\d+", name)]
    if _POLAR_CLOCK not in names or not lights:
        return signal
    signal = replace(signal, choice=Choice(lights))
    clock = names.index(_POLAR_CLOCK)
    notify = request.notify
    first = next(_samples_of(signal), None)
    if first is None:
        return signal
    samples = chain([first], _samples_of(signal))
    for other in _siblings(request.path):
        try:
            motion = _Motion(replace(request, path=other))
        except InputError as error:
            notify(f"the accelerometer in {other.name} is not used: {error}")
            continue
        if abs(motion.start_s - first.values[0, clock] * _POLAR_UNIT_S) <= SAME_SESSION_S:
            notify(f"the accelerometer is read from {other.name}")
            channels = distinct([*signal.info.channels, *motion.names])
            info = replace(
                signal.info, channels=channels, accel=channels[-3:], units=signal.info.units + motion.units
            )
            merged = (
                Samples(
                    each.times_s, np.hstack([each.values, motion.at(each.values[:, clock] * _POLAR_UNIT_S)])
                )
                for each in samples
            )
            return replace(signal, info=info, items=merged)
        notify(f"the accelerometer in {other.name} is not used, as it was recorded at another time")
    return replace(signal, items=samples)


def _samples_of(signal: OpenFile) -> Iterator[Samples]:
    return (item for item in signal.items if isinstance(item, Samples))


def _siblings(path: Path) -> list[Path]:
    """Files named like this one but for ACC and the second at which they were begun, the nearest first."""
    before, found, after = path.name.casefold().rpartition("ppg")
    stamp = re.compile(r"(?<=\d{8}_)\d{6}")
    name = f"{before}acc{after}"
    try:
        alike = [
            each
            for each in path.parent.iterdir()
            if stamp.sub("", each.name.casefold()) == stamp.sub("", name)
        ]
    except OSError:
        return []

    def begun(text: str) -> int:
        return int(match[0]) if (match := stamp.search(text)) else 0

    return sorted(alike, key=lambda each: abs(begun(each.name) - begun(name)))[:1] if found else []


class _Motion:
    """An accelerometer's file, read as far as it is asked for."""

    def __init__(self, request: Request) -> None:
        signal = TextReader()(replace(request.quiet(request.files), rate_hz=None))
        names = [simplified(name) for name in signal.info.channels]
        self._axes = [index for index, name in enumerate(names) if re.fullmatch("[xyz](m?g)?", name)]
        if _POLAR_CLOCK not in names or len(self._axes) != 3:
            raise InputError("it lacks the sensor timestamp or the columns X, Y and Z")
        self.names = [signal.info.channels[index] for index in self._axes]
        self.units = tuple(signal.info.units[index] for index in self._axes)
        self._path = request.path
        self._notify = request.notify
        self._samples = _samples_of(signal)
        self._clock = names.index(_POLAR_CLOCK)
        self._period_s = 1 / signal.info.rate_hz
        self._times = np.empty(0)
        self._values = np.empty((0, 3))
        self._read_more()
        if not len(self._times):
            raise InputError("it holds no samples")
        self.start_s = float(self._times[0])

    def at(self, times_s: Floats) -> Floats:
        """The acceleration one of its periods before each time, so that no later sample is used."""
        times_s = times_s - self._period_s
        values = np.full((len(times_s), 3), np.nan)
        while len(self._times):
            inside = (times_s >= self._times[0]) & (times_s < self._times[-1])
            values[inside] = regrid(times_s[inside], self._times, self._values, BRIDGED_S)
            # The last two times agree unless one is a stray, which must not use up the file.
            if not np.fmin.reduce(times_s[-2:]) >= self._times[-1] or not self._read_more():
                break
        return values

    def _read_more(self) -> bool:
        try:
            samples = next(self._samples, None)
        except InputError as error:
            self._notify(f"the rest of the accelerometer in {self._path.name} is not used: {error}")
            return False
        if samples is None:
            return False
        stamps = samples.values[:, self._clock] * _POLAR_UNIT_S
        # The reader has mended the times; the stamps only say where on the sensor's clock they lie.
        offsets = (stamps - samples.times_s)[np.isfinite(stamps)]
        times = samples.times_s + (np.median(offsets) if len(offsets) else np.nan)
        fresh = times > (self._times[-1] if len(self._times) else -np.inf)
        self._times = np.concatenate([self._times[-1:], times[fresh]])
        self._values = np.concatenate([self._values[-1:], samples.values[fresh][:, self._axes]])
        return True
