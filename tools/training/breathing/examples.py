"""What the estimator has before it in a breathing scene, and what its networks should find there."""

import math
from collections.abc import Iterator

import numpy as np

from dsp.arrays import Floats
from dsp.vitals.respiration.breaths import EVERY_S, LONG_S, Evidence, ModulationMixer
from dsp.vitals.respiration.modulations import HISTORY_S, INTERVAL, POSITION_RATE_HZ, POSITIONS, TIME
from tools.training.breathing.traces import Trace

FIRST_S = 8

# A pause shows only against this much breathing before it.
BREATHING_BEFORE_S = 10

# Around `LONG_S`, a pause may be called long or not for this long.
EITHER_S = 3

# No rate is to be given before beats cover this long and this many breaths, as one may be chance.
LEAST_S = 16
LEAST_BREATHS = 1.6


def evidence(trace: Trace) -> Iterator[tuple[int, Evidence]]:
    """That of each estimate, and the position that ends it."""
    mixer = ModulationMixer(trace.kind)
    steps = np.r_[np.zeros(POSITIONS), trace.steps]
    # A beat is measured once it is over.
    ready_s = np.maximum.accumulate(trace.rows[:, TIME] + 0.7 * trace.rows[:, INTERVAL] + 0.15)
    for time_s in range(FIRST_S, len(trace.steps) // POSITION_RATE_HZ + 1, EVERY_S):
        rows = trace.rows[trace.rows[:, TIME].searchsorted(time_s - HISTORY_S) : ready_s.searchsorted(time_s)]
        end = time_s * POSITION_RATE_HZ
        yield end, mixer.read(time_s, rows, steps[end : end + POSITIONS], trace.grids_hz)


def _lasted_s(paused: Floats) -> Floats:
    index = np.arange(len(paused))
    return np.asarray((index - np.maximum.accumulate(np.where(paused == 1, 0, index))) / POSITION_RATE_HZ)


def breath_truth(trace: Trace, end: int, covered: Floats) -> Floats:
    """[log rate, seen, paused, long pause; position]; NaN where it is not known."""
    rate = trace.rate[:end]
    paused = trace.paused[:end]
    lasted_s = _lasted_s(paused)
    seen = np.where(np.isnan(rate) & trace.shows, np.nan, (1 - paused) * trace.shows)
    either = (lasted_s > LONG_S - EITHER_S) & (lasted_s < LONG_S)
    long_pause = np.where(either, np.nan, paused * (lasted_s >= LONG_S))
    known = np.array([np.log(np.where(rate > 0, rate, np.nan)), seen, paused, long_pause])
    # A pause whose start is out of sight cannot be told from breathing that does not show.
    began = np.arange(end) - lasted_s * POSITION_RATE_HZ
    known[2:, (paused == 1) & (began < max(0, end - POSITIONS) + BREATHING_BEFORE_S * POSITION_RATE_HZ)] = (
        np.nan
    )
    truth = np.c_[np.full((4, POSITIONS), np.nan), known][:, -POSITIONS:]
    beatless = (_lasted_s(1 - covered) > 3) & np.isfinite(truth[2])
    # A gap neither begins a pause nor ends one.
    level = np.r_[np.zeros(POSITIONS), trace.steps[:end]][-POSITIONS:] == 0
    truth[1:, beatless & level] = 0
    # Nor does artefact end one. But a real chest may move the sensor, and so show without any beats.
    if trace.chest is None:
        truth[1, beatless] = 0
    return np.asarray(truth)


def rate_truth(trace: Trace, end: int, covered: Floats) -> tuple[float, float]:
    """The mean rate, and 1 if none is to be given or else 0; NaN where either is not known."""
    rate = trace.mean_rate.item(end - 1)
    covered_s = covered.sum() / POSITION_RATE_HZ
    too_short = covered_s < LEAST_S or covered_s < LEAST_BREATHS * 60 / rate
    if not trace.shows or _lasted_s(trace.paused[:end])[-1] > LONG_S + EITHER_S:
        return math.nan, 1.0
    if too_short and end < POSITIONS:
        return math.nan, 1.0
    return rate, 0.0 if rate > 0 else math.nan
