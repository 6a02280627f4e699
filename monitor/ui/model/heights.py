"""How tall a source's waves were while their rates could be trusted."""

import math
from collections import deque
from statistics import median
from typing import TYPE_CHECKING

import numpy as np

from monitor.engine.track import Track

if TYPE_CHECKING:
    from dsp import Vitals

# Long enough that the seconds in which a rate outlives its wave do not move the median.
SECONDS_KEPT = 120

# It holds one beat of a slow heart.
PULSE_SPAN_S = 2.0

# It holds one slow breath.
BREATH_SPAN_S = 12.0


class Heights:
    """Kept for every source, on screen or not, so that one opened in an alarm shows a flat line as flat."""

    def __init__(self) -> None:
        self.pulse = 0.0
        self.breath = 0.0
        self._pulses: deque[float] = deque(maxlen=SECONDS_KEPT)
        self._breaths: deque[float] = deque(maxlen=SECONDS_KEPT)
        self._column = -1

    def add(self, track: Track, vitals: "Vitals") -> None:
        """On the DSP thread, with the newest result."""
        selection = track.pipeline.selection if track.pipeline else None
        if selection is None or track.raw is None or track.info is None or vitals.window is None:
            return
        drawn = selection.pulse[0] if track.channels.drawn is None else track.channels.drawn
        if drawn != self._column:
            self._column = drawn
            self.pulse = 0.0
            self.breath = 0.0
            self._pulses.clear()
            self._breaths.clear()
        if vitals.heart_rate_bpm is not None:
            raw = track.raw.latest(math.ceil(PULSE_SPAN_S * track.info.rate_hz)).values
            self.pulse = _usual(self._pulses, raw[:, drawn : drawn + 1])
        if vitals.resp_rate_per_min is not None and not vitals.breath_pause_s:
            recent = vitals.respiratory[-round(BREATH_SPAN_S * vitals.window.rate_hz) :]
            self.breath = _usual(self._breaths, recent)


def _usual(heights: deque[float], values: np.ndarray) -> float:
    if (finite := values[np.isfinite(values)]).size:
        heights.append(float(np.ptp(finite)))
    return median(heights) if heights else 0.0
