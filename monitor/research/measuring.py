"""The work of `pulsesift features`."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from drivers.errors import InputError
from dsp.analysis.beats import points_down
from dsp.analysis.features import POINTS, PULSE_KINDS, SPECTRAL_RATE_HZ, PulseFeatures, joined, pulse_features
from dsp.arrays import Floats
from monitor.research.printing import Batch, Cell, print_rows
from monitor.research.reading import SignalReader, check_size, naming
from monitor.research.signals import SplitSignal

log = logging.getLogger("pulsesift")

HEIGHTS_M = (0.3, 2.8)

# A page holds this many files at a size that can be read.
PLOTTED_FILES = 12


@dataclass(frozen=True, eq=False)
class Measured:
    """A signal's features, with the upright pulse of each stretch that they came from."""

    signal: SplitSignal
    pulses: list[Floats]
    features: PulseFeatures


def measure(signal: SplitSignal, height_m: float | None = None) -> Measured:
    """Fuse the channels, turn the pulse upright, and take its features stretch by stretch."""
    longest = max(signal.stretches, key=lambda stretch: stretch.values.size)
    signs = np.full(len(signal.channels), -1.0 if signal.inverted else 1.0)
    if signal.inverted is None and signal.kind in PULSE_KINDS:
        signs = np.array(
            [-1.0 if points_down(channel, longest.rate_hz) else 1.0 for channel in longest.values]
        )
        if signs.min() < 0:
            log.warning("%s: the pulse points down, and is negated; --no-invert keeps it", signal.label)
    # Every live channel counts alike, in the units of the first.
    spreads = np.diff(longest.values).std(axis=1)
    live = spreads > 0
    weights = np.zeros_like(spreads)
    weights[live] = signs[live] * spreads[live.argmax()] / spreads[live] / live.sum()
    pulses = [weights @ stretch.values for stretch in signal.stretches]
    parts = []
    method = signal.settings.method
    for stretch, pulse in zip(signal.stretches, pulses, strict=True):
        check_size(signal.label, round(len(pulse) * SPECTRAL_RATE_HZ / stretch.rate_hz), method, 100)
        with naming(signal.label):
            found = pulse_features(pulse, stretch.rate_hz, kind=signal.kind, method=method, height_m=height_m)
        parts.append((stretch.start_s, found))
    return Measured(signal, pulses, joined(parts))


def run(
    specs: list[str],
    reader: SignalReader,
    per_beat: bool,
    height_m: float | None,
    draw: Callable[[list[Measured]], None] | None,
) -> None:
    if height_m is not None and not HEIGHTS_M[0] <= height_m <= HEIGHTS_M[1]:
        raise InputError(f"--height is in metres, from {HEIGHTS_M[0]} to {HEIGHTS_M[1]}, not {height_m:g}")
    batch = Batch(len(specs))
    plotted = []
    count = 0
    for spec in specs:
        for measured in measure_all(spec, reader, batch, height_m):
            header, *rows = (_beat_rows if per_beat else _file_rows)(spec, measured)
            print_rows(rows if count else [header, *rows])
            _remark(measured)
            count += 1
            if draw and count <= PLOTTED_FILES:
                plotted.append(measured)
    reader.count_repeats()
    if draw and plotted:
        if count > len(plotted):
            log.warning("The plot shows the first %d of %d signals.", len(plotted), count)
        draw(plotted)
    batch.finish()


def measure_all(
    spec: str, reader: SignalReader, batch: Batch, height_m: float | None = None
) -> list[Measured]:
    """The features of each source of `spec` that can be read; `batch` is told of the others."""
    found = []
    with batch.attempt():
        sources = reader.open(spec)
        batch.size += len(sources) - 1
        for opened in sources:
            with batch.attempt():
                found.append(measure(reader.read(opened), height_m))
    return found


def _remark(measured: Measured) -> None:
    label = measured.signal.label
    beats = measured.features.beats
    if not beats:
        log.warning("%s: no whole, clear beat was found, so its features are withheld", label)
    elif count := sum(beat.inflection for beat in beats):
        log.warning(
            "%s: %d of %d beats have no second peak; their inflection stands in", label, count, len(beats)
        )


def _file_rows(spec: str, measured: Measured) -> Iterator[list[Cell]]:
    summary = measured.features.summary()
    count = len(measured.features.beats)
    yield ["file", "source", "status", "beats", *summary]
    yield [
        spec,
        measured.signal.label,
        "ok" if count else "no_pulse",
        count,
        *map(_rounded, summary.values()),
    ]


def _beat_rows(spec: str, measured: Measured) -> Iterator[list[Cell]]:
    columns = measured.features.per_beat()
    yield ["file", "source", "beat", "inflection", *columns]
    for index, beat in enumerate(measured.features.beats):
        inflection = None if np.isnan(beat.second_peak_s) else beat.inflection
        cells = (
            round(values[index], 4) if name in POINTS else _rounded(values[index])
            for name, values in columns.items()
        )
        yield [spec, measured.signal.label, index + 1, inflection, *cells]


def _rounded(value: float) -> float:
    """To the six digits that are worth printing."""
    return float(f"{value:.6g}")
