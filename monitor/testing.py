"""`pulsesift compare` for your own test suite."""

import os

from monitor.recordings.compare.inputs import load_pair
from monitor.recordings.compare.judge import Tolerances, judge
from monitor.recordings.compare.report import report

__all__ = ["assert_vitals_match"]


def assert_vitals_match(
    actual: str | os.PathLike[str],
    expected: str | os.PathLike[str] | None = None,
    *,
    heart_tolerance: float | None = None,
    resp_tolerance: float | None = None,
    min_coverage: float | None = None,
    alarm_tolerance: float | None = None,
    mean: bool = False,
    replay: bool = False,
) -> None:
    """Raise `AssertionError`, with the report, where `pulsesift compare` would exit with 1.

    The arguments are the command's. Alone, `actual` is a recording that is replayed against the vitals
    stored in it. Bad input raises `drivers.errors.InputError`.
    """
    __tracebackhide__ = True
    tolerances = Tolerances(heart_tolerance, resp_tolerance, min_coverage, alarm_tolerance, mean)
    ours, theirs = load_pair(
        os.fspath(actual), None if expected is None else os.fspath(expected), {}, replay=replay
    )
    outcomes = judge(ours, theirs, tolerances)
    if any(outcome.failures for outcome in outcomes):
        raise AssertionError(report(outcomes, ours.name, theirs.name))
