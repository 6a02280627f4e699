"""A moment off the body leaves a hole among the beats, which must not pass for a slower heart."""

from dataclasses import replace

import numpy as np

from dsp import Vitals
from dsp.vitals.kinds import SPAN_S

# An interval this many times the usual has lost a beat.
HOLE = 1.5

# The newest beat is found up to this late.
LATE_S = 0.5


def after_contact(vitals: Vitals, regained_s: float) -> Vitals:
    """Withhold heart rates that may span the hole. Some straps report a loss while the beats go on."""
    if vitals.time_s > regained_s + SPAN_S or vitals.window is None:
        return vitals
    beats_s = vitals.beat_times_s[vitals.beat_times_s > vitals.time_s - SPAN_S - 2]
    intervals_s = np.diff(beats_s, append=vitals.time_s - LATE_S)
    if len(beats_s) > 3 and intervals_s.max() < HOLE * np.median(intervals_s):
        return vitals
    vitals = replace(vitals, recent_heart_rate_bpm=None)
    if vitals.heart_rate_bpm is None:
        return vitals
    return replace(vitals, status="warming_up", pulse_state="hidden", heart_rate_bpm=None, variability=None)
