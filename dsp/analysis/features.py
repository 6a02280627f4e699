"""Shape and spectral features of a pulse (Zhang, Zuo, Zhang, Zhang and Li 2010), indices and variability."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from dsp.analysis.baseline import PULSE_BAND_HZ, remove_baseline
from dsp.analysis.beats import burst_envelope, fiducial_points
from dsp.analysis.fiducials import Beat
from dsp.analysis.filters import band_pass, resample
from dsp.analysis.hilbert import instantaneous
from dsp.analysis.methods import decompose
from dsp.analysis.metrics import central_frequencies
from dsp.arrays import Floats, as_signal
from dsp.checks import positive
from dsp.vitals.heart.variability import variability
from dsp.vitals.kinds import KINDS
from dsp.vitals.result import Variability

PULSE_KINDS = tuple(name for name, kind in KINDS.items() if not kind.bursts)

# Which IMF holds what depends on the rate, so every signal is decomposed at this one.
SPECTRAL_RATE_HZ = 100.0

# The spectral features are of so many IMFs.
SPECTRAL_IMFS = 5

SHAPE_FEATURES = (
    "rise_time_ratio",
    "notch_time_ratio",
    "second_peak_time_ratio",
    "fall_rise_ratio",
    "notch_height_ratio",
    "second_peak_height_ratio",
)
SPECTRAL_FEATURES = tuple(
    f"imf_{number}_{name}"
    for number in range(1, SPECTRAL_IMFS + 1)
    for name in ("amplitude", "frequency_hz", "energy")
)
INDICES = ("reflection_index", "stiffness_index_m_per_s", "augmentation_index")
VARIABILITY = tuple(field.name for field in fields(Variability))
POINTS = ("onset_s", "peak_s", "notch_s", "second_peak_s", "end_s")
HEIGHTS = ("peak_height", "notch_height", "second_peak_height")


@dataclass(frozen=True, eq=False)
class PulseFeatures:
    """The whole beats of a signal, and their features by name. A value that was not found is NaN."""

    beats: list[Beat]
    _moments: Floats
    """`[beat, IMF, 4]`: means of amplitude, amplitude times frequency, square, and all IMFs' squares."""
    _height_m: float

    def per_beat(self) -> dict[str, Floats]:
        """Points, shape and spectral features and indices, each with a value for every beat."""
        column = {
            field.name: np.array([getattr(b, field.name) for b in self.beats]) for field in fields(Beat)
        }
        onset, peak, notch, second, end = (column[name] for name in POINTS)
        height = column["peak_height"]
        period = end - onset
        shape: tuple[Floats, ...] = (
            (peak - onset) / period,
            (notch - peak) / period,
            (second - notch) / period,
            (end - peak) / (peak - onset),
            column["notch_height"] / height,
            column["second_peak_height"] / height,
        )
        # The bursts of an ECG or a seismocardiogram have no height, and so no shape at all.
        shape = tuple(np.where(np.isnan(height), np.nan, values) for values in shape)
        late_less_early = np.sign(column["shoulder_s"] - peak) * (column["shoulder_height"] - height)
        indices = (shape[-1], self._height_m / (second - peak), late_less_early / height)
        return {
            **{name: column[name] for name in (*POINTS, *HEIGHTS)},
            "interval_ms": 1000 * column["interval_s"],
            **dict(zip(SHAPE_FEATURES, shape, strict=True)),
            **_spectral(self._moments),
            **dict(zip(INDICES, indices, strict=True)),
        }

    def summary(self) -> dict[str, float]:
        """The features of the whole signal. One that fewer than half of the beats have is NaN."""
        each = self.per_beat()
        each |= {f"{name[:-2]}_time_s": each[name] - each["onset_s"] for name in POINTS[1:-1]}
        each["peak_time_s"][np.isnan(each["peak_height"])] = np.nan
        each["inflection_share"] = np.where(
            np.isnan(each["second_peak_s"]), np.nan, [beat.inflection for beat in self.beats]
        )
        timing = ("inflection_share", "peak_time_s", "notch_time_s", "second_peak_time_s")
        periods = each["end_s"] - each["onset_s"]
        moments = _mean(self._moments, periods)
        mean_ms = float(_mean(each["interval_ms"]))
        spread = variability(self._intervals_s())
        return {
            "pulse_rate_bpm": 60_000 / mean_ms,
            **{name: float(_mean(each[name])) for name in (*timing, *HEIGHTS, *SHAPE_FEATURES)},
            **{name: float(values[0]) for name, values in _spectral(moments[None]).items()},
            **{name: float(_mean(each[name])) for name in INDICES},
            **(asdict(spread) if spread else dict.fromkeys(VARIABILITY, math.nan)),
            "mean_interval_ms": mean_ms,
        }

    def _intervals_s(self) -> list[float]:
        """With NaN wherever a beat was left out."""
        intervals: list[float] = []
        for index, beat in enumerate(self.beats):
            if index and self.beats[index - 1].end_s != beat.onset_s:
                intervals.append(math.nan)
            intervals.append(beat.interval_s)
        return intervals


def pulse_features(
    x: ArrayLike, rate_hz: float, *, kind: str = "ppg", method: str = "ceemdan", height_m: float | None = None
) -> PulseFeatures:
    """The features of a pulse whose systole points up. `height_m`, the person's, gives the stiffness index.

    An ECG or a seismocardiogram has no pulse shape: it gets beat times, spectral features and variability.
    """
    signal = as_signal(x)
    rate_hz = positive("rate_hz", rate_hz)
    if kind not in KINDS:
        raise ValueError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")
    height_m = math.nan if height_m is None else positive("height_m", height_m)
    if kind in PULSE_KINDS:
        beats = fiducial_points(signal, rate_hz)
    else:
        absent = dict.fromkeys(
            ("notch_s", "second_peak_s", "shoulder_s", "shoulder_height", *HEIGHTS), math.nan
        )
        found = fiducial_points(burst_envelope(signal, rate_hz), rate_hz)
        beats = [replace(beat, inflection=False, **absent) for beat in found]
    return PulseFeatures(beats, _moments(signal, rate_hz, beats, kind, method), height_m)


def joined(parts: Sequence[tuple[float, PulseFeatures]]) -> PulseFeatures:
    """The features of several stretches of one signal, each with its start in seconds, as one."""
    beats = [
        replace(beat, **{name: getattr(beat, name) + start_s for name in (*POINTS, "shoulder_s")})
        for start_s, part in parts
        for beat in part.beats
    ]
    return PulseFeatures(beats, np.concatenate([part._moments for _, part in parts]), parts[0][1]._height_m)


def _moments(x: Floats, rate_hz: float, beats: list[Beat], kind: str, method: str) -> Floats:
    moments = np.full((len(beats), SPECTRAL_IMFS, 4), np.nan)
    if not beats:
        return moments
    x, rate_hz = resample(x, rate_hz, SPECTRAL_RATE_HZ)
    spans = np.round(np.array([(beat.onset_s, beat.end_s) for beat in beats]) * rate_hz).astype(np.int64)
    x = band_pass(x, rate_hz, 0, PULSE_BAND_HZ[1])
    if kind in PULSE_KINDS:
        x = remove_baseline(x, rate_hz, np.unique(spans.clip(max=len(x) - 1)))
    imfs = decompose(x, method).imfs
    # The fundamental of a slow pulse lies under the band, and is far from redundant.
    lowest_hz = min(PULSE_BAND_HZ[0], 0.7 / float(np.median([beat.interval_s for beat in beats])))
    central_hz = central_frequencies(imfs, rate_hz)
    imfs = imfs[(central_hz >= lowest_hz) & (central_hz <= PULSE_BAND_HZ[1])]
    amplitude, frequency_hz = instantaneous(imfs[:SPECTRAL_IMFS], rate_hz)
    squares = imfs**2
    series = (
        amplitude,
        amplitude * frequency_hz,
        squares[:SPECTRAL_IMFS],
        squares.sum(axis=0, keepdims=True),
    )
    for row, (start, stop) in zip(moments, spans, strict=True):
        for column, values in enumerate(series):
            row[: len(amplitude), column] = values[:, start:stop].mean(axis=1)
    return moments


def _spectral(moments: Floats) -> dict[str, Floats]:
    amplitude, weighted, square, total = moments.transpose(2, 1, 0)
    features = np.stack([amplitude, weighted / amplitude, square / np.sqrt(total)], axis=1)
    return dict(zip(SPECTRAL_FEATURES, features.reshape(len(SPECTRAL_FEATURES), len(moments)), strict=True))


def _mean(values: Floats, weights: Floats | None = None) -> Floats:
    """The mean over the beats that have a value, or NaN where most have none."""
    known = ~np.isnan(values)
    share = known.T * (1.0 if weights is None else weights)
    enough = (2 * known.sum(axis=0) >= len(values)) & known.any(axis=0)
    total = (np.where(known, values, 0).T * share).T.sum(axis=0)
    return np.asarray(total / np.where(enough, share.T.sum(axis=0), np.nan))
