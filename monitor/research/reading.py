"""Read the part of a file or recording that the options ask for."""

import logging
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.playback import Playback
from dsp.emd.decomposition import MAX_SAMPLES
from monitor.engine.chosen import read_chosen
from monitor.engine.opened import Opened
from monitor.engine.sources import open_sources
from monitor.research.doppler import SUFFIXES, doppler_items
from monitor.research.signals import SHORTEST_STRETCH, SplitSignal, stretches_of
from monitor.settings import Settings
from monitor.settings.source_strings import parse

log = logging.getLogger("pulsesift")

# The ensemble's members take about 8 bytes for each of these, so this is 2 GB.
MAX_MEMBER_SAMPLES = 2**28


@dataclass(frozen=True)
class SignalReader:
    """The options for the signal, and the span of time to keep."""

    flags: dict[str, object]
    start_s: float | None = None
    duration_s: float | None = None
    _notices: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        Settings().updated(self.flags)
        if self.start_s is not None and not 0 <= self.start_s < math.inf:
            raise InputError(f"--start must be 0 seconds or more, not {self.start_s:g}")
        if self.duration_s is not None and not 0 < self.duration_s < math.inf:
            raise InputError(f"--duration must be above 0 seconds, not {self.duration_s:g}")

    def open(self, spec: str) -> list[Opened]:
        """The sources in `spec`: one, unless it is a recording of several."""
        target, options = parse(spec)
        if Path(target).suffix.lower() in SUFFIXES:
            label = options.pop("label", Path(target).name)
            settings = Settings().updated(self.flags | options)
            items = doppler_items(Path(target), settings, self.start_s or 0.0, self.duration_s)
            return [Opened(label, Playback(items, "file", math.inf), settings)]
        if target.partition(":")[0] in ("serial", "ble", "lsl"):
            raise InputError(f"{target} is a device; record it first with pulsesift monitor --record")
        if options.get("loop") == "true" or (target == "sim" and self.duration_s is None):
            raise InputError(
                f"{spec} never ends; " + ("give --duration" if target == "sim" else "leave out loop")
            )
        return open_sources(spec, flags=self.flags, speed=math.inf)

    def one(self, spec: str) -> SplitSignal:
        """The signal of a file that must hold only one source."""
        first, *others = self.open(spec)
        if others:
            labels = "; ".join(one.label for one in (first, *others))
            for one in (first, *others):
                one.source.stop()
            raise InputError(f"{spec} holds several sources ({labels}); choose one with FILE,source=NAME")
        return self.read(first)

    def read(self, opened: Opened) -> SplitSignal:
        """The samples of one source."""
        label = opened.label

        def notify(text: str) -> None:
            self._notices[text] += 1
            if self._notices[text] == 1:
                log.warning("%s: %s", label, text)

        try:
            chosen = read_chosen(
                opened,
                notify,
                with_accel=False,
                start_s=self.start_s,
                duration_s=self.duration_s,
                most_samples=MAX_SAMPLES,
            )
        except InputError as error:
            # A file's reader has named it already.
            raise InputError(str(error) if f"{label}: " in str(error) else f"{label}: {error}") from error
        names = chosen.channels
        selection = chosen.selection
        values = chosen.samples.values
        present = np.isfinite(values).any(axis=0)
        if present.any() and not present.all():
            log.warning("%s: left out, as they are empty: %s", label, ", ".join(np.array(names)[~present]))
            names = tuple(np.array(names)[present].tolist())
            values = values[:, present]
        stretches = stretches_of(label, chosen.samples.times_s, values)
        if not stretches:
            raise InputError(
                f"{label}: too short; it needs {SHORTEST_STRETCH} samples in a row without a gap"
            )
        return SplitSignal(label, names, selection.kind, selection.invert, opened.settings, stretches)

    def count_repeats(self) -> None:
        """After several files: say how often each notice came again, as it is shown only the first time."""
        for text, count in self._notices.items():
            if count > 1:
                log.warning("and %d more: %s", count - 1, text)


def check_size(label: str, samples: int, method: str, ensemble_size: int) -> None:
    """Refuse an ensemble that would fill the memory."""
    limit = MAX_MEMBER_SAMPLES // (1 if method == "emd" else max(ensemble_size, 64))
    if samples > limit:
        raise InputError(
            f"{label}: {samples:,} samples in a row are over the limit of {limit:,} for {method}; "
            "take a part with --start and --duration, or use --method emd"
        )


def parse_band(flag: str, text: str) -> tuple[float, float]:
    """`LOW,HIGH` in Hz."""
    try:
        low_hz, high_hz = map(float, text.split(","))
    except ValueError:
        low_hz = math.nan
        high_hz = low_hz
    if not 0 <= low_hz < high_hz:
        raise InputError(f"{flag} must be two rising frequencies in Hz, such as 0.5,40, not {text!r}")
    return low_hz, high_hz


@contextmanager
def naming(label: str) -> Iterator[None]:
    """Turn `dsp`'s refusal of a signal into the user's error, with the signal's name."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{label}: {error}") from error
