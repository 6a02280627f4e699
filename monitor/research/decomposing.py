"""The work of `pulsesift decompose`."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import cast, get_args

import numpy as np

from drivers.errors import InputError
from dsp.analysis.baseline import prepare_pulse
from dsp.analysis.beats import points_down
from dsp.analysis.features import PULSE_KINDS
from dsp.analysis.filters import resample
from dsp.analysis.methods import decompose
from dsp.analysis.metrics import Metrics, decomposition_metrics
from dsp.emd.decomposition import MAX_SAMPLES, Decomposition
from dsp.emd.options import METHODS, Stop
from monitor.research.printing import Cell, Waves, column, print_rows, print_waves
from monitor.research.reading import SignalReader, check_size, naming
from monitor.research.signals import SHORTEST_STRETCH, GaplessStretch, SplitSignal

log = logging.getLogger("pulsesift")

_WHERE = ("channel", "start_s", "method")
COMPARISON = (*_WHERE, "ni", "redundant_imfs", "oi", "mm", "central_frequencies_hz")
PER_IMF = (
    *_WHERE,
    "imf",
    "central_frequency_hz",
    "redundant",
    "energy_share",
    "mm_with_next",
    "ni",
    "oi",
    "mm",
)


@dataclass(frozen=True)
class Plan:
    """The command's own options."""

    compare: bool
    metrics: bool
    prepare: bool
    band_hz: tuple[float, float]
    resample_hz: float | None
    max_imfs: int | None
    stop: str
    siftings: int | None

    def __post_init__(self) -> None:
        if self.stop not in get_args(Stop):
            raise InputError(f"--stop must be one of {', '.join(get_args(Stop))}, not {self.stop!r}")
        if self.resample_hz is not None and not 1 <= self.resample_hz <= 200_000:
            raise InputError(f"--resample must be from 1 to 200000 Hz, not {self.resample_hz:g}")
        for flag, value in (("--max-imfs", self.max_imfs), ("--siftings", self.siftings)):
            if value is not None and not 1 <= value <= 100_000:
                raise InputError(f"{flag} must be from 1 to 100000, not {value}")


@dataclass(frozen=True, eq=False)
class Part:
    """One channel of one stretch, by one method."""

    method: str
    channel: int
    stretch: GaplessStretch
    result: Decomposition
    metrics: Metrics


def run(
    spec: str, reader: SignalReader, plan: Plan, draw: Callable[[SplitSignal, list[Part]], None] | None
) -> None:
    signal = reader.one(spec)
    stretches = _conditioned(signal, plan)
    methods = METHODS if plan.compare else (signal.settings.method,)
    parts = [
        part for stretch in stretches for method in methods for part in _parts(signal, stretch, method, plan)
    ]
    if plan.compare:
        print_rows([COMPARISON, *(_comparison(signal, part) for part in parts)])
    elif plan.metrics:
        print_rows([PER_IMF, *(row for part in parts for row in _per_imf(signal, part))])
    else:
        names = [
            "signal",
            *(f"imf_{n + 1}" for n in range(max(len(part.result.imfs) for part in parts))),
            "residue",
        ]
        header = [
            column(signal.channels, index, name) for index in range(len(signal.channels)) for name in names
        ]
        print_waves(["time_s", *header], (_waves(signal, stretch, parts) for stretch in stretches))
    if draw:
        draw(signal, parts)


def _conditioned(signal: SplitSignal, plan: Plan) -> list[GaplessStretch]:
    """The stretches as they go into the decomposition."""
    if plan.prepare and signal.kind not in PULSE_KINDS:
        raise InputError(f"{signal.label}: --prepare is for {', '.join(PULSE_KINDS)}, not for {signal.kind}")
    inverted = signal.inverted if plan.prepare else signal.settings.invert
    if plan.prepare and inverted is None:
        longest = max(signal.stretches, key=lambda stretch: stretch.values.size)
        if inverted := points_down(longest.values[0], longest.rate_hz):
            log.warning("%s: the pulse points down, and is negated; --no-invert keeps it", signal.label)
    stretches = []
    refusals = []
    for stretch in signal.stretches:
        values = -stretch.values if inverted else stretch.values
        rate_hz = stretch.rate_hz
        try:
            if plan.resample_hz:
                if (
                    not SHORTEST_STRETCH
                    <= (count := values.shape[1] * plan.resample_hz / rate_hz)
                    <= MAX_SAMPLES
                ):
                    raise ValueError(
                        f"--resample would make {count:,.0f} samples, "
                        f"not {SHORTEST_STRETCH} to {MAX_SAMPLES:,}"
                    )
                changed = [resample(channel, rate_hz, plan.resample_hz) for channel in values]
                values = np.array([channel for channel, _ in changed])
                rate_hz = changed[0][1]
            if plan.prepare:
                values = np.array(
                    [prepare_pulse(channel, rate_hz, band_hz=plan.band_hz) for channel in values]
                )
            stretches.append(replace(stretch, rate_hz=rate_hz, values=values))
        except ValueError as error:
            refusals.append((stretch.start_s, error))
    if not stretches:
        raise InputError(f"{signal.label}: {refusals[0][1]}")
    for start_s, refusal in refusals:
        log.warning("%s: the stretch from %.2f s is left out: %s", signal.label, start_s, refusal)
    return stretches


def _parts(signal: SplitSignal, stretch: GaplessStretch, method: str, plan: Plan) -> Iterator[Part]:
    settings = signal.settings
    together = method == "na-memd"
    check_size(signal.label, stretch.values.shape[1], method, settings.ensemble_size)
    with naming(signal.label):
        results = [
            decompose(
                x,
                method,
                plan.max_imfs,
                ensemble_size=settings.ensemble_size,
                noise_ratio=settings.noise_ratio,
                stop=cast(Stop, plan.stop),
                siftings=plan.siftings,
                seed=settings.seed,
            )
            for x in ([stretch.values] if together else stretch.values)
        ]
    if together:
        results = [
            Decomposition(results[0].imfs[:, i], residue) for i, residue in enumerate(results[0].residue)
        ]
    for channel, result in enumerate(results):
        metrics = decomposition_metrics(result, stretch.rate_hz, band_hz=plan.band_hz)
        yield Part(method, channel, stretch, result, metrics)


def _waves(signal: SplitSignal, stretch: GaplessStretch, parts: list[Part]) -> Waves:
    waves = {"time_s": stretch.times_s}
    for part in parts:
        if part.stretch is stretch:
            own = {f"imf_{number}": imf for number, imf in enumerate(part.result.imfs, 1)}
            own |= {"signal": stretch.values[part.channel], "residue": part.result.residue}
            waves |= {column(signal.channels, part.channel, name): wave for name, wave in own.items()}
    return waves


def _where(signal: SplitSignal, part: Part) -> list[Cell]:
    return [signal.channels[part.channel], part.stretch.start_s, part.method]


def _comparison(signal: SplitSignal, part: Part) -> list[Cell]:
    metrics = part.metrics
    return [
        *_where(signal, part),
        metrics.imf_count,
        int(metrics.redundant.sum()),
        round(metrics.orthogonality_index, 4),
        round(metrics.mean_mode_mixing, 4),
        ";".join(f"{hz:.3g}" for hz in metrics.central_frequencies_hz),
    ]


def _per_imf(signal: SplitSignal, part: Part) -> Iterator[list[Cell]]:
    metrics = part.metrics
    whole = (metrics.imf_count, round(metrics.orthogonality_index, 4), round(metrics.mean_mode_mixing, 4))
    if not metrics.imf_count:
        yield [*_where(signal, part), *[None] * 5, *whole]
    for index, central_hz in enumerate(metrics.central_frequencies_hz):
        mixing = round(metrics.mode_mixing[index], 4) if index < len(metrics.mode_mixing) else None
        own = (
            index + 1,
            round(central_hz, 4),
            bool(metrics.redundant[index]),
            round(metrics.energy_shares[index], 6),
        )
        yield [*_where(signal, part), *own, mixing, *whole]
