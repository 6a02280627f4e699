"""Where the peaks, the notch and the shoulder lie on one smooth, finely sampled beat."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.arrays import Floats, Integers

# The second peak is sought in the first half of what follows the main one. A fast heart shortens diastole
# and so pushes it later: up to this share, one that is twice as marked as any before it wins.
LATEST_SECOND_PEAK = 0.7

# A flattening this soon after the main peak, as a share of the period, is the late systolic wave.
EARLIEST_INFLECTION = 0.1

# Smaller ripples are noise. This is a second peak's rise, as a share of the beat's height.
LEAST_RISE = 0.005

# An inflection's easing, as a share of the steepest upstroke.
LEAST_EASING = 0.02

# A shoulder's bend, as a share of the sharpest systolic one.
LEAST_BEND = 0.05

# Noise alone seldom swings by more than this many of its standard deviations from a trough to a crest.
SIGNIFICANT = 4.0

# An inflection is broad, so it is sought on the slope smoothed over this share of the period.
INFLECTION_SMOOTHING = 0.025

# How far, as a share of the period, a beat's landmark may lie from that of its neighbours' average.
GUIDED_REACH = 0.08


class Landmarks(NamedTuple):
    """Indices into the beat. None is absent."""

    upstroke: int
    peak: int
    rebound: int | None = None
    """Where the slope is greatest between the notch and the second peak; at an inflection, that point."""
    notch: int | None = None
    second_peak: int | None = None
    shoulder: int | None = None
    """The systolic wave that is not the main peak: the early one if before it, or else the late one."""

    @property
    def inflection(self) -> bool:
        return self.rebound is not None and self.rebound == self.second_peak


def crests(values: Floats, start: int, stop: int) -> Integers:
    """The local maxima in `start:stop`."""
    found = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1
    return found[(found >= start) & (found < stop)]


def climb(values: Floats, start: int, step: int) -> int:
    """The index at which `values` stop rising, going from `start` in steps of 1 or -1."""
    ahead = values[start::step]
    stops = np.flatnonzero(ahead[1:] <= ahead[:-1])
    return start + step * int(stops[0] if stops.size else len(ahead) - 1)


def locate(beat: Floats, guide: Landmarks | None = None, noise: tuple[float, float] = (0, 0)) -> Landmarks:
    """The landmarks of `beat`, which runs from 0 at one onset to 0 at the next.

    Noise gives a single beat false ripples. With `guide`, the landmarks of an average of such beats at the
    same sampling, only those that the average has are sought, and only near their place there. Without,
    they must stand out from `noise`: the standard deviations of the wave and of its second difference.
    """
    from scipy.ndimage import gaussian_filter1d

    slope = np.gradient(beat)
    gentle = gaussian_filter1d(slope, INFLECTION_SMOOTHING * len(beat), mode="nearest")
    # In a fast or stiff pulse the wave is still rising at the end of the first third.
    peak = climb(beat, int(beat[: max(1, len(beat) // 3)].argmax()), 1)
    upstroke = int(slope[: peak + 1].argmax())
    reach = round(GUIDED_REACH * len(beat))

    def near(values: Floats, place: int | None, start: int, stop: int) -> int | None:
        if guide is None or place is None:
            return None
        place += upstroke - guide.upstroke
        found = crests(values, max(start, place - reach), min(stop, place + reach))
        return int(found[np.abs(found - place).argmin()]) if found.size else None

    if guide is None:
        rebound = _rebound(beat, slope, peak, max(LEAST_RISE * beat[peak], SIGNIFICANT * noise[0]))
    else:
        rebound = None if guide.inflection else near(slope, guide.rebound, peak, len(beat))
    if rebound is not None and slope[rebound] > 0:
        notch = climb(-beat, rebound, -1)
        second_peak = climb(beat, rebound, 1)
    else:
        rebound = near(gentle, guide.rebound, peak, len(beat)) if guide else _inflection(gentle, peak)
        if rebound is None:
            return Landmarks(upstroke, peak)
        steepest = max(peak + 1, climb(-gentle, rebound, -1))
        if steepest >= rebound:
            return Landmarks(upstroke, peak)
        notch = steepest + int(np.diff(gentle[steepest : rebound + 1]).argmax())
        second_peak = rebound
    bend = -np.gradient(slope)
    if guide is None:
        shoulder = _shoulder(bend, upstroke, peak, notch, SIGNIFICANT * noise[1])
    else:
        shoulder = near(bend, guide.shoulder, upstroke, notch)
    return Landmarks(upstroke, peak, rebound, notch, second_peak, shoulder)


def _rebound(beat: Floats, slope: Floats, peak: int, least_rise: float) -> int | None:
    """The steepest point of the greatest rise after the main peak."""
    places = crests(slope, peak, len(beat))
    tops = np.array([climb(beat, i, 1) for i in places], dtype=np.int64)
    rises = beat[tops] - beat[[climb(-beat, i, -1) for i in places]]
    return _greatest(
        places, rises, (slope[places] > 0) & (rises > least_rise), (tops - peak) / (len(beat) - peak)
    )


def _inflection(slope: Floats, peak: int) -> int | None:
    """Where the fall after the main peak eases most."""
    places = crests(slope, peak + round(EARLIEST_INFLECTION * len(slope)), len(slope))
    easings = slope[places] - slope[[climb(-slope, i, -1) for i in places]]
    return _greatest(
        places, easings, easings > LEAST_EASING * slope.max(), (places - peak) / (len(slope) - peak)
    )


def _greatest(places: Integers, sizes: Floats, real: NDArray[np.bool_], lateness: Floats) -> int | None:
    scores = sizes * real * np.select([lateness <= 0.5, lateness <= LATEST_SECOND_PEAK], [2, 1])
    return int(places[scores.argmax()]) if scores.any() else None


def _shoulder(bend: Floats, upstroke: int, peak: int, notch: int, least_depth: float) -> int | None:
    """Each systolic wave bends the curve downward. The one nearest the main peak is that peak's own."""
    places = crests(bend, upstroke, notch)
    if len(places) < 2:
        return None
    own = places[np.abs(places - peak).argmin()]
    others = places[places != own]
    depths = np.array([min(bend[i], bend[own]) - bend[min(i, own) : max(i, own)].min() for i in others])
    real = depths.max() > max(least_depth, LEAST_BEND * bend[places].max())
    return int(others[depths.argmax()]) if real else None
