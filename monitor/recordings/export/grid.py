"""Evenly spaced channels and plain annotations, which is all that EDF and WFDB can hold."""

import math
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drivers.stream import TIME_MARGIN_S, Floats
from drivers.timing.grid import HOLE_STEPS, regrid, usual_step_s
from monitor.recordings.export.content import Content

# EDF has room for labels of this length.
LABEL_LENGTH = 16


@dataclass(frozen=True, eq=False)
class Channel:
    """Starts at the export's first sample and lasts whole seconds. NaN is a missing sample."""

    label: str
    unit: str
    rate_hz: int
    values: Floats


class Annotation(NamedTuple):
    onset_s: float
    duration_s: float | None
    text: str


def even_channels(content: Content, *, one_rate: bool = False) -> list[Channel]:
    """Each channel, interpolated linearly at the whole rate nearest its own, or at the highest of them."""
    steps_s = [usual_step_s(wave.samples.times_s, 1.0) for wave in content.waves]
    rates_hz = [max(1, round(1 / step_s)) for step_s in steps_s]
    ends_s = [content.elapsed_s(wave.source, float(wave.samples.times_s[-1])) for wave in content.waves]
    seconds = math.floor(max(ends_s, default=0) + TIME_MARGIN_S) + 1
    channels: list[Channel] = []
    for wave, own_rate_hz in zip(content.waves, rates_hz, strict=True):
        rate_hz = max(rates_hz) if one_rate else own_rate_hz
        grid_s = np.arange(seconds * rate_hz) / rate_hz - content.elapsed_s(wave.source, 0.0)
        prefix = f"{content.sources.index(wave.source) + 1} " if len(content.sources) > 1 else ""
        for column, name in enumerate(wave.info.channels):
            known = np.isfinite(wave.samples.values[:, column])
            if known.any():
                label = _unique(ascii_text(prefix + name), [channel.label for channel in channels])
                unit = ascii_text(wave.info.units[column]) if column < len(wave.info.units) else ""
                times_s = wave.samples.times_s[known]
                own = wave.samples.values[known, column, None]
                step_s = usual_step_s(times_s, 0.0)
                values = regrid(grid_s, times_s, own, HOLE_STEPS * step_s, step_s / 2)
                channels.append(Channel(label, unit, rate_hz, values[:, 0]))
    return channels


def annotations(content: Content, channels: list[Channel]) -> list[Annotation]:
    """The notes, and the channels' own holes: `gap` for all channels, or `gap: LABEL` for one."""
    holes = [_holes(channel) for channel in channels]
    shared = set.intersection(*holes) if holes else set()
    found = [Annotation(*hole, "gap") for hole in shared]
    for channel, own in zip(channels, holes, strict=True):
        found += [Annotation(*hole, f"gap: {channel.label}") for hole in own - shared]
    for note in content.notes:
        if note.kind != "gap":
            words = [note.source.label] if len(content.sources) > 1 else []
            words += [note.text or note.kind] if note.kind == "marker" else [note.kind, note.text]
            # Control characters are what part the annotations in a file.
            text = "".join(c if c.isprintable() else " " for c in ": ".join(filter(None, words)))
            onset_s = max(0.0, round(content.elapsed_s(note.source, note.time_s), 4))
            found.append(Annotation(onset_s, note.duration_s, text))
    return sorted(found, key=lambda one: (one.onset_s, one.text))


def ascii_text(text: str) -> str:
    """The nearest printable ASCII, which headers are limited to."""
    plain = unicodedata.normalize("NFKD", text).replace("\N{GREEK SMALL LETTER MU}", "u")
    return "".join(c if " " <= c <= "~" else "_" for c in plain if not unicodedata.combining(c)).strip()


def _unique(label: str, taken: list[str]) -> str:
    endings = ("", *(f" {number}" for number in range(2, len(taken) + 4)))
    labels = ((label or "channel")[: LABEL_LENGTH - len(ending)].strip() + ending for ending in endings)
    return next(one for one in labels if one not in (*taken, "EDF Annotations"))


def _holes(channel: Channel) -> set[tuple[float, float]]:
    edges = np.flatnonzero(np.diff(np.isnan(channel.values), prepend=False, append=False)).reshape(-1, 2)
    return {(round(a / channel.rate_hz, 6), round((b - a) / channel.rate_hz, 6)) for a, b in edges.tolist()}
