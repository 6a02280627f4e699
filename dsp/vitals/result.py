"""What the estimator reports each second."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from dsp.arrays import Floats
from dsp.emd.sliding import Window

# What the heart filter holds: a pulse with a rate, one that artefact may hide, or none.
PulseState = Literal["pulse", "hidden", "absent"]

# Every status, with its meaning in words. The heart's reason comes first when both rates are withheld.
STATUS_TEXT = {
    "ok": "Good signal",
    "warming_up": "Warming up",
    "no_pulse": "No pulse found",
    "too_slow": "The only rhythm is too slow to count",
    "hum": "The wave is hum or flicker, not a pulse",
    "frozen": "The device repeats old samples",
    "motion": "Movement or noise hides the pulse",
    "clipped": "The sensor is saturated",
    "gap": "Samples are missing",
    "skipped": "Processing fell behind",
    "no_waveform": "The device sends no waveform",
    "resp_unclear": "Breathing is not clear in the pulse",
}


@dataclass(frozen=True)
class Variability:
    """Pulse-rate variability over recent beats."""

    mean_interval_ms: float
    sdnn_ms: float
    rmssd_ms: float
    pnn50: float
    """The share, 0 to 1, of successive intervals that differ by more than 50 ms."""


@dataclass(frozen=True, eq=False)
class Vitals:
    """The estimates at `time_s`, from samples before it. A withheld rate is None, and `status` says why."""

    time_s: float
    status: str
    heart_rate_bpm: float | None = None
    resp_rate_per_min: float | None = None
    quality: float = 0.0
    heart_confidence: float = 0.0
    resp_confidence: float = 0.0
    breath_pause_s: float = 0.0
    """How long breathing that was seen before has been absent; 0 while it goes on or was never seen."""
    beat_times_s: Floats = field(default_factory=lambda: np.empty(0))
    """The beats in the window, on the same clock as `time_s`."""
    variability: Variability | None = None
    window: Window | None = None
    window_times_s: Floats = field(default_factory=lambda: np.empty(0))
    """The time of each sample of `window`, `cardiac` and `respiratory`."""
    cardiac: Floats = field(default_factory=lambda: np.empty(0))
    respiratory: Floats = field(default_factory=lambda: np.empty(0))
    inverted: bool = False
    """Whether the input was negated so that systole points up."""
    pulse_state: PulseState = "hidden"
    recent_heart_rate_bpm: float | None = None
    """Beside a heart rate, that of the last few beats if they are sure. It follows a change sooner."""
    apnoea_watched: bool = False
    """Whether the pulse shows breathing well enough for a pause to be seen."""
    mended: int = 0
    """How many spikes, dropouts and gain steps were taken out of this second before it was decomposed."""
    test_signal: bool = False
    """Whether the wave began free of noise or repeats from its start, and so is not checked for hum."""
    absence_confidence: float = 0.0
    """While no rate is shown, the chance that there is no pulse."""
