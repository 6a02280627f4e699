"""The methods' names and the stop rules."""

from typing import Literal, NamedTuple

from dsp.checks import whole_number
from dsp.emd.sift import CAUCHY, FIXED, RILLING

METHODS = ("emd", "eemd", "median-eemd", "ceemdan", "na-memd")

Stop = Literal["fixed", "cauchy", "rilling"]

# name: (kernel's code, siftings, threshold). For the adaptive rules, siftings is a cap.
_RULES = {"fixed": (FIXED, 10, None), "cauchy": (CAUCHY, 100, 0.2), "rilling": (RILLING, 100, 0.05)}


class StopRule(NamedTuple):
    """A stop rule in the form that the kernel takes."""

    code: int
    siftings: int
    threshold: float | None


def stop_rule(stop: Stop, siftings: int | None, threshold: float | None) -> StopRule:
    """Fill in a rule's defaults."""
    if stop not in _RULES:
        raise ValueError(f"stop must be one of {', '.join(_RULES)}, not {stop!r}")
    code, usual_siftings, usual_threshold = _RULES[stop]
    if threshold is not None and (code == FIXED or not threshold > 0):
        raise ValueError(f"threshold={threshold!r} needs stop='cauchy' or 'rilling', and must be above 0")
    return StopRule(
        code,
        usual_siftings if siftings is None else whole_number("siftings", siftings),
        usual_threshold if threshold is None else float(threshold),
    )
