"""A file of several parts, each on a clock of its own: sheets, streams, arrays, or files in an archive."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from drivers.errors import InputError
from drivers.files.reader import OpenFile, RateError, Reader, Request
from drivers.naming import MAX_CHANNELS, Choice, choose_pulse, distinct, role_of
from drivers.stream import Event, Samples

_WAVES = ("pulse", "light")


def one_of(request: Request, parts: Sequence[tuple[str, Reader]]) -> Reader:
    """One reader for labelled parts, whose channels stand side by side. The pulse is chosen among all."""
    if len(parts) == 1:
        return parts[0][1]
    # Parts that are too slow for a wave count only when readings are looked for.
    combined: dict[tuple[bool, float | None], tuple[Reader, list[str]]] = {}

    def read(later: Request) -> OpenFile:
        key = (later.slow, later.rate_hz)
        if key not in combined:
            combined[key] = _combine(replace(request, slow=later.slow, rate_hz=later.rate_hz), parts)
        reader, left_out = combined[key]
        if left_out:
            later.notify(f"no wave with a usable rate is in {', '.join(left_out):.200}")
        return replace(reader(later), has_more=bool(left_out))

    return read


def _combine(request: Request, parts: Sequence[tuple[str, Reader]]) -> tuple[Reader, list[str]]:
    """A reader of the parts that can be read, and the labels of the others."""
    usable: list[tuple[str, Reader, OpenFile]] = []
    errors: dict[str, InputError] = {}
    for label, reader in parts:
        try:
            with ExitStack() as files:
                usable.append((label, reader, reader(request.quiet(files))))
        except InputError as error:
            errors[label] = error
    # Where the part that is named as the pulse cannot be read, no other may stand in for it unasked.
    blamed = [label for label in errors if role_of(label) in _WAVES and not request.wanted]
    if not usable or (blamed and not any(role_of(label) in _WAVES for label, _, _ in usable)):
        label = next(iter(blamed), None) or max(errors, key=lambda label: "--rate" in str(errors[label]))
        lacks_rate = any(isinstance(error, RateError) for error in errors.values())
        raise (RateError if lacks_rate else InputError)(f"{label}: {errors[label]}")
    return (_Parts(usable) if len(usable) > 1 else _named(*usable[0][:2])), list(errors)


def _named(label: str, reader: Reader) -> Reader:
    def read(request: Request) -> OpenFile:
        request.notify(f"the samples are read from {label}")
        return reader(request)

    return read


class _Parts:
    def __init__(self, parts: Sequence[tuple[str, Reader, OpenFile]]) -> None:
        self._parts = parts
        self._groups = list[range]()
        counts = Counter(name for _, _, file in parts for name in file.info.channels)
        if counts.total() > MAX_CHANNELS:
            raise InputError(
                f"it has {counts.total():,} channels and the limit is {MAX_CHANNELS}; save fewer"
            )
        names = list[str]()
        meanings = list[str]()
        waves = list[int]()
        for label, _, file in parts:
            self._groups.append(range(len(names), len(names) + len(file.info.channels)))
            waves += sorted({len(names) + index for index in (*file.choice.pulse, *file.choice.candidates)})
            for name in file.info.channels:
                own = name.removeprefix("column ")
                plain = counts[name] == 1 and own == name
                names.append(name if plain else label if len(file.info.channels) == 1 else f"{label}.{own}")
                telling = role_of(name) == "unknown" and role_of(label) in (*_WAVES, "accel", "other")
                meanings.append(label if telling else name)
        self._channels = distinct(names)
        self._choice = choose_pulse(meanings, waves)
        for group, (_, _, file) in zip(self._groups, parts, strict=True):
            # A part knows best which of its own channels is the pulse.
            if {*self._choice.pulse, *self._choice.candidates} <= set(group):
                self._choice = Choice(*([group[index] for index in some] for some in file.choice))

    def __call__(self, request: Request) -> OpenFile:
        number = request.group(self._channels, self._choice, self._groups)
        (label, reader, probe) = self._parts[number]
        group = self._groups[number]
        own = probe.info.channels
        wanted = tuple(own[index - group.start] for index in request.chosen(self._channels))
        file = _named(label, reader)(replace(request, wanted=wanted))
        padding = (group.start, len(self._channels) - group.stop)

        def items() -> Iterator[Samples | Event]:
            for item in file.items:
                if isinstance(item, Samples):
                    item = Samples(
                        item.times_s, np.pad(item.values, ((0, 0), padding), constant_values=np.nan)
                    )
                yield item

        info = replace(
            file.info,
            channels=self._channels,
            units=("",) * padding[0] + file.info.units + ("",) * padding[1],
            accel=tuple(self._channels[group[own.index(name)]] for name in file.info.accel),
        )
        return replace(file, info=info, items=items(), choice=self._choice, groups=self._groups)
