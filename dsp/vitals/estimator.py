"""Push samples, get the vital signs for every second."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dsp.arrays import Floats, as_floats
from dsp.checks import positive, whole_number
from dsp.emd.sliding import Window
from dsp.vitals.front import FrontEnd
from dsp.vitals.heart.cardiac import SELECTIONS
from dsp.vitals.heart.polarity import Polarity, negated
from dsp.vitals.heart.tracker import HeartTracker
from dsp.vitals.hops import Hop
from dsp.vitals.kinds import KINDS as KIND_TRAITS
from dsp.vitals.repeats import RepeatDetector
from dsp.vitals.respiration import RespirationTracker
from dsp.vitals.result import Vitals

__all__ = ["KINDS", "SELECTIONS", "VitalsEstimator"]

KINDS = tuple(KIND_TRAITS)

# Two samples to a beat at 240 bpm.
LEAST_RATE_HZ = 8

# Two spans of the heart rate.
LEAST_WINDOW_S = 16

# Breathing is read up to half the heart rate, so modes above this share of it belong to the heart.
CARDIAC_ABOVE_SHARE = 0.6


class VitalsEstimator:
    """Heart rate, respiration rate and quality from `channels` views of one pulse.

    The results depend on the samples and settings alone, not on how they are chunked, and a result uses
    no sample at or after its own time. `invert=None` finds the polarity from the pulse's shape.

    A wave that is free of noise, or repeats from its start, is taken for a test signal and keeps its rate.
    With `live=True`, which is for a device on a person, it is withheld like hum or a frozen buffer.
    """

    def __init__(
        self,
        rate_hz: float,
        *,
        kind: str = "ppg",
        channels: int = 1,
        accel_channels: int = 0,
        invert: bool | None = None,
        method: str = "ceemdan",
        ensemble_size: int = 16,
        noise_ratio: float = 0.2,
        window_s: float = 32.0,
        selection: str = "frequency",
        wavelet: bool = False,
        seed: int = 0,
        start_s: float = 0.0,
        live: bool = False,
    ) -> None:
        for name, value, choices in (("kind", kind, KINDS), ("selection", selection, SELECTIONS)):
            if value not in choices:
                raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        for name, number, least in (
            ("rate_hz", rate_hz, LEAST_RATE_HZ),
            ("window_s", window_s, LEAST_WINDOW_S),
        ):
            if positive(name, number) < least:
                raise ValueError(f"{name} must be at least {least}, not {number!r}")
        if invert not in (None, True, False):
            raise ValueError(f"invert must be True, False or None, not {invert!r}")
        for name, switch in (("wavelet", wavelet), ("live", live)):
            if switch not in (True, False):
                raise ValueError(f"{name} must be True or False, not {switch!r}")
        self._traits = KIND_TRAITS[kind]
        self._rate_hz = float(rate_hz)
        self._channels = whole_number("channels", channels)
        self._accel_channels = whole_number("accel_channels", accel_channels, 0)
        self._selection = selection
        self._wavelet = wavelet
        self._polarity = Polarity(invert)
        start_s = _finite("start_s", start_s)
        self._front = FrontEnd(
            rate_hz,
            self._traits,
            channels,
            accel_channels,
            start_s,
            method=method,
            window_s=window_s,
            ensemble_size=ensemble_size,
            noise_ratio=noise_ratio,
            seed=seed,
        )
        self._origin_s = start_s
        self._skip_until_s = start_s
        self._count = 0
        self._repeats = RepeatDetector(self._channels, self._rate_hz, live)
        self._respiration = RespirationTracker(kind)
        self._restart()

    def push(
        self, samples: ArrayLike, *, accel: ArrayLike | None = None, times_s: ArrayLike | None = None
    ) -> list[Vitals]:
        """Add `samples`, (n,) or (n, channels); NaN is a missing sample.

        `accel` is (n, accel_channels), in any unit. Without `times_s` the samples are 1 / `rate_hz` apart.
        """
        values = _columns("samples", samples, self._channels)
        if accel is not None or self._accel_channels:
            values = np.concatenate([values, _columns("accel", accel, self._accel_channels, len(values))], 1)
        if times_s is None:
            times = self._origin_s + (self._count + np.arange(len(values))) / self._rate_hz
        else:
            times = _columns("times_s", times_s, 1, len(values))[:, 0]
        hops = self._front.cutter.push(times, values)
        self._count += len(values)
        return [self._estimate(hop) for hop in hops]

    def advance(self, time_s: float) -> list[Vitals]:
        """Let time pass to `time_s` without samples; those seconds are reported as a gap."""
        self._origin_s = max(self._origin_s, _finite("time_s", time_s) - self._count / self._rate_hz)
        return [self._estimate(hop) for hop in self._front.cutter.advance(time_s)]

    def skip_until(self, time_s: float) -> None:
        """Catch up: keep the samples of the seconds that end before `time_s`, but estimate nothing there."""
        self._skip_until_s = time_s

    def _restart(self) -> None:
        self._front.restart()
        self._heart = HeartTracker(
            self._traits, self._front.sensor, self._polarity, self._selection, self._wavelet
        )

    def _estimate(self, hop: Hop) -> Vitals:
        if self._front.is_gap(hop):
            self._restart()
            return Vitals(hop.time_s, "gap")
        self._repeats.store(hop)
        if self._repeats.frozen:
            # Old samples say no more of the person than none.
            self._restart()
            return Vitals(hop.time_s, "frozen")
        window = self._front.window(hop, hop.time_s >= self._skip_until_s)
        return self._read(hop, window) if window else Vitals(hop.time_s, "skipped")

    def _read(self, hop: Hop, window: Window) -> Vitals:
        times = self._front.times_s(hop, window)
        heart = self._heart.update(window, times, self._repeats.test_signal)
        if self._polarity.inverted:
            window = negated(window)
        if heart.rate_bpm is not None:
            self._front.ensemble.cardiac_above_hz = CARDIAC_ABOVE_SHARE * heart.rate_bpm / 60
        breathing = self._respiration.update(hop, window, times, heart)
        return Vitals(
            hop.time_s,
            heart.status if heart.rate_bpm is None else breathing.status,
            heart_rate_bpm=heart.rate_bpm,
            resp_rate_per_min=breathing.rate_per_min,
            quality=heart.quality,
            heart_confidence=heart.confidence,
            resp_confidence=breathing.confidence,
            breath_pause_s=breathing.pause_s,
            beat_times_s=heart.beat_times_s,
            variability=heart.variability,
            window=window,
            window_times_s=times,
            cardiac=heart.wave,
            respiratory=breathing.wave,
            inverted=self._polarity.inverted,
            pulse_state=heart.state,
            recent_heart_rate_bpm=heart.recent_rate_bpm,
            apnoea_watched=breathing.watched,
            mended=hop.mended,
            test_signal=self._repeats.test_signal,
            absence_confidence=heart.absence,
        )


def _finite(name: str, value: float) -> float:
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value!r}")
    return float(value)


def _columns(name: str, given: ArrayLike | None, columns: int, rows: int | None = None) -> Floats:
    if given is None:
        raise ValueError(f"{name} is missing: it needs {columns} columns")
    array = as_floats(given, name)
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or array.shape[1] != columns or rows not in (None, len(array)):
        raise ValueError(
            f"{name} must have shape ({'n' if rows is None else rows}, {columns}), not {array.shape}"
        )
    return array
