"""The fiducial points of a pulse's beat, and the average of several beats."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp.analysis.landmarks import Landmarks, climb, locate
from dsp.arrays import Floats, as_signal
from dsp.checks import positive

# Beats are interpolated to this many steps a period: 2 ms at 75 bpm.
STEPS_PER_BEAT = 400

# A beat that correlates less than this with the others is an artefact or an ectopic one.
LEAST_LIKENESS = 0.8

# Noise that is aligned on its rises looks alike too, but its median correlation stays under this.
USUAL_LIKENESS = 0.9

# The width of the Gaussian that smooths the averaged beat, as a share of the period.
SMOOTHING = 0.01


@dataclass(frozen=True)
class Beat:
    """One beat's fiducial points. Heights are above the baseline through the onsets; NaN is absent."""

    onset_s: float
    peak_s: float
    notch_s: float
    second_peak_s: float
    end_s: float
    """The next onset."""
    shoulder_s: float
    """The systolic wave that is not the main peak: the early one if before it, or else the late one."""
    interval_s: float
    """From the steepest rise to the next beat's, which noise moves less than it does an onset."""
    peak_height: float
    notch_height: float
    second_peak_height: float
    shoulder_height: float
    inflection: bool
    """Whether an inflection of the downstroke stands in for a second peak."""

    def points(self) -> list[tuple[str, float, float]]:
        """The name, time and height of each point that was found, for drawing."""
        named = [
            ("onset", self.onset_s, 0.0),
            ("peak", self.peak_s, self.peak_height),
            ("shoulder", self.shoulder_s, self.shoulder_height),
            ("notch", self.notch_s, self.notch_height),
            ("inflection" if self.inflection else "second peak", self.second_peak_s, self.second_peak_height),
        ]
        return [point for point in named if not math.isnan(point[1])]


@dataclass(frozen=True, eq=False)
class AveragedBeat:
    """The mean of `count` beats from onset to onset, above the line through those. Times start at 0."""

    times_s: Floats
    wave: Floats
    beat: Beat
    count: int


def averaged_beat(x: ArrayLike, rate_hz: float, beat_times_s: ArrayLike) -> AveragedBeat | None:
    """The average beat of a pulse whose systole points up, or None if most of its beats are not alike.

    `beat_times_s` count from the first sample of `x`, and mark one phase of each beat, from its onset to
    its main peak. Beats unlike the rest are left out.
    """
    from scipy.ndimage import gaussian_filter1d, map_coordinates

    signal = as_signal(x)
    rate_hz = positive("rate_hz", rate_hz)
    marks_s = np.unique(np.asarray(beat_times_s, dtype=np.float64))
    if not np.isfinite(marks_s).all():
        raise ValueError("beat_times_s holds NaN or an infinite value")
    if len(marks_s) < 2:
        return None
    step_s = float(np.median(np.diff(marks_s))) / STEPS_PER_BEAT
    before = STEPS_PER_BEAT // 2
    # A beat counts if the signal holds it from its mark to the next; the margins may run over the ends.
    marks_s = marks_s[(marks_s >= 0) & ((marks_s + STEPS_PER_BEAT * step_s) * rate_hz <= len(signal))]
    if not len(marks_s):
        return None
    places = (marks_s[:, None] + np.arange(-before, STEPS_PER_BEAT + before) * step_s) * rate_hz
    beats = map_coordinates(signal - signal.mean(), places[None], order=3, mode="nearest")
    beats = gaussian_filter1d(beats, SMOOTHING * STEPS_PER_BEAT, mode="nearest")
    good = alike(beats[:, before // 2 : before // 2 + STEPS_PER_BEAT])
    if not good.any():
        return None
    mean = beats[good].mean(axis=0)
    first = before // 3
    last = before + before // 2
    upstroke = first + int(np.diff(mean[first:last]).argmax())
    onset = climb(-mean, upstroke, -1)
    wave = above_chord(mean[onset : onset + STEPS_PER_BEAT + 1])
    if not wave.max() > 0:
        return None
    beat = describe(wave, locate(wave), 0.0, step_s, STEPS_PER_BEAT)
    return AveragedBeat(np.linspace(0, beat.end_s, len(wave)), wave, beat, int(good.sum()))


def alike(beats: Floats) -> NDArray[np.bool_]:
    """Which rows of `beats` resemble the others, whatever their level, tilt and size; none unless most do."""
    if len(beats) == 1:
        return np.ones(1, np.bool_)
    ramp = np.linspace(-1, 1, beats.shape[1])
    tiny = np.finfo(np.float64).tiny
    shapes = beats - beats.mean(axis=1, keepdims=True) - np.outer(beats @ ramp / (ramp @ ramp), ramp)
    shapes /= np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), tiny)
    others = shapes.sum(axis=0) - shapes
    likeness = np.vecdot(shapes, others) / np.maximum(np.linalg.norm(others, axis=1), tiny)
    good: NDArray[np.bool_] = (likeness > LEAST_LIKENESS) & (np.median(likeness) > USUAL_LIKENESS)
    return good


def above_chord(wave: Floats) -> Floats:
    """`wave` less the line through its ends."""
    return wave - np.linspace(wave[0], wave[-1], len(wave))


def describe(wave: Floats, marks: Landmarks, onset_s: float, step_s: float, interval: int) -> Beat:
    """The landmarks of `wave` as times and heights. `interval` is in steps."""
    places = (marks.peak, marks.notch, marks.second_peak, marks.shoulder)
    peak_s, notch_s, second_s, shoulder_s = (math.nan if i is None else onset_s + i * step_s for i in places)
    peak, notch, second, shoulder = (math.nan if i is None else float(wave[i]) for i in places)
    end_s = onset_s + (len(wave) - 1) * step_s
    return Beat(
        onset_s,
        peak_s,
        notch_s,
        second_s,
        end_s,
        shoulder_s,
        interval * step_s,
        peak,
        notch,
        second,
        shoulder,
        marks.inflection,
    )
