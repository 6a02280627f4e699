"""Move the known beats of a clean wave to their upstrokes, where the beat network is to mark them."""

from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from dsp.arrays import Floats
from dsp.vitals.kinds import KINDS
from tools.training.records import Record
from tools.training.scene import Scene


def _slope(wave: Floats, rate_hz: float, bursts: bool) -> Floats:
    """Of the wave, or of a burst's envelope, with artefacts reined in."""
    wave = np.abs(np.gradient(wave)) if bursts else wave
    slope = gaussian_filter1d(wave, max(0.7, 0.03 * rate_hz), order=1)
    return np.asarray(np.tanh(slope / (3 * np.percentile(np.abs(slope), 95) + 1e-12)))


def _slopes_at(slope: Floats, rate_hz: float, beats_s: Floats, lags_s: Floats) -> Floats:
    """[beat, lag]"""
    return np.asarray(np.interp((beats_s[:, None] + lags_s) * rate_hz, np.arange(len(slope)), slope, 0, 0))


@cache
def lag_s(record: Record, column: str) -> float:
    """From the ECG's beats to the steepest part of the mean upstroke."""
    lags_s = np.arange(-0.1, 0.05, 0.01) if column == "ecg" else np.arange(0, 1.2, 0.01)
    slope = _slope(record.columns[column], record.rate_hz, column == "ecg")
    means = _slopes_at(slope, record.rate_hz, record.beats[0], lags_s).sum(axis=0)
    # A regular pulse has the same upstroke a cycle later, so a later one has to be steeper.
    return float(lags_s[np.argmax(means * (1 - 0.03 * lags_s))])


def mark(scene: Scene) -> None:
    """Set `marks_s`. A wave that is upside down rises after each peak; an envelope has no sign."""
    beats_s = scene.beats_s
    inside = (beats_s > 0) & (beats_s < scene.times_s[-1] - 1)
    if inside.sum() < 2:
        return
    bursts = KINDS[scene.kind].bursts
    slope = _slope(scene.waves[:, 0], scene.rate_hz, bursts)
    intervals_s = np.diff(beats_s[inside])
    period_s = min(float(np.median(intervals_s)), 1.2)
    rise_lags_s = np.linspace(-0.15, 0.15, 40) * min(max(period_s, 0.6), 0.8)
    upright_s = _steepest(scene, slope, inside, rise_lags_s, min(0.08, 0.2 * period_s))
    fall_lags_s = np.linspace(0.05, 0.85, 40) * period_s
    inverted_s = _steepest(scene, -slope, inside, fall_lags_s, min(0.05, 0.2 * period_s))
    # After a great change of rate the falls no longer come at one lag.
    if np.percentile(intervals_s, 90) > 2.5 * np.percentile(intervals_s, 10):
        inverted_s = None
    scene.marks_s = upright_s, upright_s if bursts else inverted_s


def _steepest(
    scene: Scene, slope: Floats, inside: np.ndarray, lags_s: Floats, reach_s: float
) -> Floats | None:
    """Each beat's steepest rise within `reach_s` of where their mean has it, if that stands out."""
    lags_s = scene.lag_s + lags_s
    means = _slopes_at(slope, scene.rate_hz, scene.beats_s[inside], lags_s).mean(axis=0)
    if means.max() <= 0.5 * np.abs(slope).mean():
        return None
    nearby_s = lags_s[means.argmax()] + np.linspace(-reach_s, reach_s, 17)
    steepest = _slopes_at(slope, scene.rate_hz, scene.beats_s, nearby_s).argmax(axis=1)
    return np.asarray(scene.beats_s + nearby_s[steepest])
