"""Push samples, get the vital signs for every second."""

from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from dsp.arrays import Floats
from dsp.emd.options import positive
from dsp.emd.sliding import SlidingEnsemble, Window
from dsp.vitals.heart import SPAN_S, estimate_heart
from dsp.vitals.hops import Hop, HopCutter
from dsp.vitals.respiration import RespirationTracker
from dsp.vitals.result import Vitals

KINDS = ("ppg", "pressure", "ecg", "scg", "doppler")
SELECTIONS = ("frequency", "correlation", "energy")
WORKING_RATE_HZ = 50
FIRST_ESTIMATE_S = 6.0

# A pulse touches its extremes for an instant; a saturated sensor rests there.
CLIPPED_SHARE = 0.4


class VitalsEstimator:
    """Heart rate, respiration rate and quality from `channels` views of one pulse.

    The results depend on the samples and settings alone, not on how they are chunked, and a result uses
    no sample at or after its own time. `invert=None` finds the polarity from the pulse's shape.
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
        ensemble_size: int = 32,
        noise_ratio: float = 0.2,
        window_s: float = 32.0,
        selection: str = "frequency",
        wavelet: bool = False,
        seed: int = 0,
        start_s: float = 0.0,
    ) -> None:
        if kind not in KINDS:
            raise ValueError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")
        self._kind, self._rate_hz = kind, positive("rate_hz", rate_hz)
        self._channels, self._accel_channels, self._inverted = channels, accel_channels, bool(invert)
        self._cutter = HopCutter(rate_hz, WORKING_RATE_HZ, channels + accel_channels, channels, start_s)
        self._ensemble = SlidingEnsemble(
            WORKING_RATE_HZ,
            method=method,
            window_s=window_s,
            ensemble_size=ensemble_size,
            noise_ratio=noise_ratio,
            seed=seed,
        )
        self._respiration = RespirationTracker(self._kind, self._channels)
        self._recent_raw: deque[Floats] = deque(maxlen=round(SPAN_S))
        self._origin_s, self._count, self._skip_until_s = start_s, 0, start_s

    def push(
        self, samples: ArrayLike, *, accel: ArrayLike | None = None, times_s: ArrayLike | None = None
    ) -> list[Vitals]:
        """Add `samples`, (n,) or (n, channels); NaN is a missing sample.

        `accel` is (n, accel_channels), in any unit. Without `times_s` the samples are 1 / `rate_hz` apart.
        """
        values = _columns("samples", samples, self._channels)
        if accel is not None or self._accel_channels:
            values = np.hstack([values, _columns("accel", accel, self._accel_channels, len(values))])
        if times_s is None:
            times = self._origin_s + (self._count + np.arange(len(values))) / self._rate_hz
        else:
            times = _columns("times_s", times_s, 1, len(values))[:, 0]
        self._count += len(values)
        return [self._estimate(hop) for hop in self._cutter.push(times, values)]

    def advance(self, time_s: float) -> list[Vitals]:
        """Let time pass to `time_s` without samples; those seconds are reported as a gap."""
        self._origin_s = max(self._origin_s, time_s - self._count / self._rate_hz)
        return [self._estimate(hop) for hop in self._cutter.advance(time_s)]

    def skip_until(self, time_s: float) -> None:
        """Catch up: keep the samples of the seconds that end before `time_s`, but estimate nothing there."""
        self._skip_until_s = time_s

    def _estimate(self, hop: Hop) -> Vitals:
        views = hop.resampled[: self._channels]
        views = views[np.isfinite(views).all(axis=1)]
        if hop.gap or not len(views):
            self._ensemble.restart()
            self._respiration = RespirationTracker(self._kind, self._channels)
            self._recent_raw.clear()
            return Vitals(hop.time_s, "gap")
        self._recent_raw.append(hop.raw[:, 0])
        pulse = views.mean(axis=0) * (-1 if self._inverted else 1)
        windows = self._ensemble.push(pulse, decompose=hop.time_s >= self._skip_until_s)
        return self._read(hop, windows[0]) if windows else Vitals(hop.time_s, "skipped")

    def _read(self, hop: Hop, window: Window) -> Vitals:
        time_s = hop.time_s
        times = time_s - self._cutter.delay_s + np.arange(-len(window.signal), 0) / window.rate_hz
        cardiac = window.reconstruct("cardiac")
        if len(cardiac) < FIRST_ESTIMATE_S * window.rate_hz:
            return Vitals(time_s, "warming_up", window=window, window_times_s=times)
        heart = estimate_heart(cardiac, window.rate_hz)
        beat_times_s = times[0] + heart.beats / window.rate_hz
        breathing = self._respiration.update(
            hop, window, times, beat_times_s, heart.rate_bpm, heart.confidence
        )
        status = breathing.status
        if heart.rate_bpm is None:
            raw = np.concatenate(self._recent_raw)
            resting = np.mean((raw == raw.max()) | (raw == raw.min()))
            status = "clipped" if resting > CLIPPED_SHARE and raw.max() > raw.min() else "no_pulse"
        return Vitals(
            time_s,
            status,
            heart_rate_bpm=heart.rate_bpm,
            resp_rate_per_min=breathing.rate_per_min,
            quality=heart.confidence,
            heart_confidence=heart.confidence,
            resp_confidence=breathing.confidence,
            breath_pause_s=breathing.pause_s,
            beat_times_s=beat_times_s,
            window=window,
            window_times_s=times,
            cardiac=cardiac,
            respiratory=breathing.wave,
            inverted=self._inverted,
        )


def _columns(name: str, given: ArrayLike | None, columns: int, rows: int | None = None) -> Floats:
    array = np.asarray(given, dtype=np.float64)
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or array.shape[1] != columns or rows not in (None, len(array)):
        raise ValueError(
            f"{name} must have shape ({'n' if rows is None else rows}, {columns}), not {array.shape}"
        )
    return array
