"""A stretch of signal whose heartbeats are known."""

from dataclasses import dataclass, field

import numpy as np

from dsp.arrays import Floats
from tools.training.records import Flags

# The first and the last beat of every scene stand for whatever came before and comes after.
LONG_BEFORE_S = -99.0
LONG_AFTER_S = 999.0


@dataclass
class Scene:
    """Times are in seconds from its first sample. With no beats given, it has no pulse."""

    kind: str
    rate_hz: float
    waves: Floats
    """[sample, channel]"""
    axes: Floats | None = None
    beats_s: Floats = field(default_factory=lambda: np.array([LONG_BEFORE_S, LONG_AFTER_S]))
    sure: Flags = field(default_factory=lambda: np.ones(2, bool))
    """Whether the interval that ends at each beat is known."""
    lag_s: float = 0.0
    """From a beat to its upstroke."""
    marks_s: tuple[Floats | None, Floats | None] = (None, None)
    """Each beat's steepest rise in the wave, and in the negated wave, if the beats have one in common."""
    rates_bpm: Floats | None = None
    """For want of beats: the mean rate over the span that ends at each whole second."""
    alive_s: Floats | None = None
    """For a recording: the times at which its sensor gives more than the flicker of its last bits."""
    halved: bool = False
    """For a recording: whether only every other beat of its ECG raises a pulse. It then teaches no rate."""

    @property
    def times_s(self) -> Floats:
        return np.arange(len(self.waves)) / self.rate_hz

    @property
    def samples(self) -> Floats:
        """[sample, channel and then axis]"""
        return self.waves if self.axes is None else np.c_[self.waves, self.axes]


def scene_of(kind: str, rate_hz: float, wave: Floats, beats_s: Floats, lag_s: float = 0.0) -> Scene:
    """Of a made-up wave, all of whose beats are known."""
    sure = np.r_[False, False, np.ones(len(beats_s) - 1, bool), False]
    return Scene(kind, rate_hz, wave[:, None], None, np.r_[LONG_BEFORE_S, beats_s, LONG_AFTER_S], sure, lag_s)
