"""A whole signal in memory, as evenly sampled stretches between its gaps."""

import logging
from dataclasses import dataclass

import numpy as np

from drivers.timing.grid import HOLE_STEPS, regrid, usual_step_s
from dsp.arrays import Floats
from dsp.vitals.hops import BRIDGED_S
from monitor.settings import Settings

log = logging.getLogger("pulsesift")

# Nothing can be sifted or filtered in fewer samples than this.
SHORTEST_STRETCH = 16


@dataclass(frozen=True, eq=False)
class GaplessStretch:
    """`values[channel, sample]`, evenly spaced from `start_s`."""

    start_s: float
    rate_hz: float
    values: Floats

    @property
    def times_s(self) -> Floats:
        return self.start_s + np.arange(self.values.shape[1]) / self.rate_hz


@dataclass(frozen=True, eq=False)
class SplitSignal:
    """The chosen channels of one source, as they were stored."""

    label: str
    channels: tuple[str, ...]
    kind: str
    inverted: bool | None
    """What the user or the source says; None leaves it to be detected."""
    settings: Settings
    stretches: list[GaplessStretch]


def stretches_of(label: str, times_s: Floats, values: Floats) -> list[GaplessStretch]:
    """Split `values[sample, channel]` at its gaps. Whatever is filled in, moved or left out is reported."""
    period_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else 0.0
    known = np.isfinite(values).all(axis=1)
    times_s = times_s[known]
    values = values[known]
    gaps = np.flatnonzero(np.diff(times_s) > BRIDGED_S + period_s + 1e-6)
    if gaps.size:
        first = f"the first from {times_s[gaps[0]]:.2f} to {times_s[gaps[0] + 1]:.2f} s"
        log.warning(
            "%s: gaps: %d, %s; the stretches between them are analysed apart", label, gaps.size, first
        )
    stretches = []
    short = 0
    holes = 0
    moved = False
    for times, part in zip(np.split(times_s, gaps + 1), np.split(values, gaps + 1), strict=True):
        if len(times) < SHORTEST_STRETCH:
            short += len(times)
            continue
        steps = np.diff(times)
        span_s = times[-1] - times[0]
        grid = np.linspace(times[0], times[-1], len(times))
        # Times within half a step of an even grid were only rounded, unless a sample is missing.
        if np.abs(times - grid).max() > 0.5 * period_s or steps.max() > 1.99 * period_s:
            step_s = usual_step_s(times, period_s)
            grid = np.linspace(times[0], times[-1], round(span_s / step_s) + 1)
            part = regrid(grid, times, part, span_s)
            holes += int((steps > HOLE_STEPS * step_s).sum())
            moved = True
        rate_hz = float(f"{(len(grid) - 1) / span_s:.10g}")
        stretches.append(GaplessStretch(float(times[0]), rate_hz, np.ascontiguousarray(part.T)))
    if holes:
        log.warning("%s: holes of at most %g s, filled with straight lines: %d", label, BRIDGED_S, holes)
    elif moved:
        log.warning("%s: the samples are unevenly spaced, and were interpolated to even times", label)
    if short and stretches:
        log.warning("%s: %d samples between gaps are too few to analyse, and are left out", label, short)
    return stretches
