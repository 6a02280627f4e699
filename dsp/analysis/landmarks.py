"""Where the peaks, the notch and the shoulder lie on one smooth, finely sampled beat."""

from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats, Integers

# The second peak is sought in the first half of what follows the main one. A fast heart shortens diastole
# and so pushes it later: where the first half has no peak, the search goes on to this share.
LATEST_SECOND_PEAK = 0.7

# A flattening this soon after the main peak, as a share of the period, is the late systolic wave.
EARLIEST_INFLECTION = 0.1

# Smaller ripples are noise: a second peak's rise as a share of the beat's height, an inflection's easing
# as a share of the steepest upstroke, and a shoulder's bend as a share of the sharpest systolic one.
LEAST_RISE, LEAST_EASING, LEAST_BEND = 0.005, 0.02, 0.05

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


def crests(values: Floats, start: int, stop: int) -> Integers:
    """The local maxima in `start:stop`."""
    found = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1
    return found[(found >= start) & (found < stop)]


def climb(values: Floats, start: int, step: int) -> int:
    """The index at which `values` stop rising, going from `start` in steps of 1 or -1."""
    ahead = values[start::step]
    stops = np.flatnonzero(ahead[1:] <= ahead[:-1])
    return start + step * int(stops[0] if stops.size else len(ahead) - 1)


def locate(beat: Floats, guide: Landmarks | None = None) -> Landmarks:
    """The landmarks of `beat`, which runs from 0 at one onset to 0 at the next.

    Noise gives a single beat false ripples. With `guide`, the landmarks of an average of such beats at the
    same sampling, only those that the average has are sought, and only near their place there.
    """
    slope = np.gradient(beat)
    # In a fast or stiff pulse the wave is still rising at the end of the first third.
    peak = climb(beat, int(beat[: max(1, len(beat) // 3)].argmax()), 1)
    upstroke, reach = int(slope[: peak + 1].argmax()), round(GUIDED_REACH * len(beat))

    def near(values: Floats, place: int | None, start: int, stop: int) -> int | None:
        if guide is None or place is None:
            return None
        place += upstroke - guide.upstroke
        found = crests(values, max(start, place - reach), min(stop, place + reach))
        return int(found[np.abs(found - place).argmin()]) if found.size else None

    rebound = near(slope, guide.rebound, peak, len(beat)) if guide else _rebound(beat, slope, peak)
    if rebound is None:
        return Landmarks(upstroke, peak)
    bend = -np.gradient(slope)
    if slope[rebound] > 0:
        notch, second_peak = climb(-beat, rebound, -1), climb(beat, rebound, 1)
    else:
        steepest = climb(-slope, rebound, -1)
        notch, second_peak = steepest + int(bend[steepest : rebound + 1].argmin()), rebound
    shoulder = (
        near(bend, guide.shoulder, upstroke, notch) if guide else _shoulder(bend, upstroke, peak, notch)
    )
    return Landmarks(upstroke, peak, rebound, notch, second_peak, shoulder)


def _rebound(beat: Floats, slope: Floats, peak: int) -> int | None:
    rest = len(beat) - peak
    half, latest = peak + rest // 2, peak + round(LATEST_SECOND_PEAK * rest)
    places = crests(slope, peak, latest)
    tops = np.array([climb(beat, i, 1) for i in places], dtype=np.int64)
    rises = beat[tops] - beat[[climb(-beat, i, -1) for i in places]]
    real = (slope[places] > 0) & (rises > LEAST_RISE * beat[peak])
    easings = slope[places] - slope[[climb(-slope, i, -1) for i in places]]
    eased = (places > peak + EARLIEST_INFLECTION * len(beat)) & (easings > LEAST_EASING * slope.max())
    for allowed, size in (
        (real & (tops <= half), rises),
        (real & (tops <= latest), rises),
        (eased & (places <= half), easings),
        (eased, easings),
    ):
        if allowed.any():
            return int(places[allowed][size[allowed].argmax()])
    return None


def _shoulder(bend: Floats, upstroke: int, peak: int, notch: int) -> int | None:
    """Each systolic wave bends the curve downward. The one nearest the main peak is that peak's own."""
    places = crests(bend, upstroke, notch)
    if len(places) < 2:
        return None
    own = places[np.abs(places - peak).argmin()]
    others = places[places != own]
    depths = np.array([min(bend[i], bend[own]) - bend[min(i, own) : max(i, own)].min() for i in others])
    return int(others[depths.argmax()]) if depths.max() > LEAST_BEND * bend[places].max() else None
