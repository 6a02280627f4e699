"""Error, coverage and differences, and whether they are within the tolerances."""

import math
from dataclasses import astuple, dataclass
from typing import Any, NamedTuple

import numpy as np

from drivers.errors import InputError
from drivers.stream import Floats
from monitor.recordings.compare.inputs import RATES, ComparedVitals, Seconds, alarm_names
from monitor.recordings.compare.releases import had_alarm

# Half of the last printed digit of a rate, and a little for the arithmetic.
ROUNDING = 0.005 + 1e-9


@dataclass(frozen=True)
class Tolerances:
    """With none given, every column must be equal. A rate without one is not judged if the other has one."""

    heart: float | None = None
    resp: float | None = None
    coverage: float | None = None
    alarm_s: float | None = None
    mean: bool = False

    def __post_init__(self) -> None:
        for value in (self.heart, self.resp, self.alarm_s):
            if value is not None and not 0 <= value < math.inf:
                raise InputError(f"a tolerance must be a number from 0 up, not {value:g}")
        if self.coverage is not None and not 0 <= self.coverage <= 1:
            raise InputError(f"the least coverage must be a share from 0 to 1, not {self.coverage:g}")

    @property
    def exact(self) -> bool:
        return all(value is None for value in astuple(self)[:-1])

    def limit(self, rate: str) -> float | None:
        """How far this rate may be off, or None if that is not judged."""
        if self.heart is None and self.resp is None and self.coverage is None:
            return 0.0
        return self.heart if rate == RATES[0] else self.resp


class Difference(NamedTuple):
    time_s: int
    column: str
    actual: Any
    expected: Any


@dataclass(frozen=True, eq=False)
class Agreement:
    """One rate on both sides, at every second of either. NaN is no number."""

    column: str
    times_s: Floats
    actual: Floats
    expected: Floats

    @property
    def errors(self) -> Floats:
        """Actual less expected, where both have a number."""
        errors = self.actual - self.expected
        return errors[~np.isnan(errors)]

    @property
    def wanted(self) -> int:
        """How many numbers were expected."""
        return int(np.count_nonzero(~np.isnan(self.expected)))

    @property
    def coverage(self) -> float:
        return len(self.errors) / self.wanted if self.wanted else 1.0


@dataclass(frozen=True, eq=False)
class Outcome:
    """One source's comparison. `failures` says in words what is past the tolerances."""

    label: str
    rows: int
    rates: list[Agreement]
    differences: list[Difference]
    failures: list[str]
    unjudged: list[str]
    """The rates whose error has no tolerance."""
    newer_alarms: list[str]
    """Those that were raised but not judged, as the other side's release did not have them."""


def judge(actual: ComparedVitals, expected: ComparedVitals, tolerances: Tolerances) -> list[Outcome]:
    """Sources are paired by label, unless each side has only one."""
    columns = [
        name for name in expected.columns if name in actual.columns and name not in ("time_s", "source")
    ]
    if not set(RATES) & set(columns):
        raise InputError(f"{actual.name} and {expected.name} have no rate in common")
    for rate, tolerance in zip(RATES, (tolerances.heart, tolerances.resp), strict=True):
        if tolerance is not None and rate not in columns:
            raise InputError(f"there is a tolerance for {rate}, but not both sides have that column")
    if len(actual.sources) == len(expected.sources) == 1:
        pairs = {next(iter(actual.sources)): (*actual.sources.values(), *expected.sources.values())}
    elif actual.sources.keys() & expected.sources.keys():
        labels = actual.sources | expected.sources
        pairs = {label: (actual.sources.get(label, {}), expected.sources.get(label, {})) for label in labels}
    else:
        several = actual if len(actual.sources) > 1 else expected
        raise InputError(
            f"the sources do not match by label; add ,source=LABEL after the file's name to choose from "
            f"{', '.join(several.sources)}"
        )
    if all(ours and not ours.keys() & theirs.keys() for ours, theirs in pairs.values()):
        raise InputError(f"{actual.name} and {expected.name} have no second in common; check their time_s")
    releases = (actual.release, expected.release)
    return [
        _judge_source(label, ours, theirs, columns, tolerances, expected.is_reference, releases)
        for label, (ours, theirs) in pairs.items()
    ]


def _judge_source(
    label: str,
    actual: Seconds,
    expected: Seconds,
    columns: list[str],
    allowed: Tolerances,
    reference: bool,
    releases: tuple[str, str],
) -> Outcome:
    times_s = sorted(actual.keys() | expected.keys())
    rates = [
        Agreement(
            rate, np.array(times_s, float), _values(actual, times_s, rate), _values(expected, times_s, rate)
        )
        for rate in RATES
        if rate in columns
    ]
    differences: list[Difference] = []
    failures: list[str] = []
    for rate in rates:
        differences += _judge_rate(rate, allowed, reference, failures)
    unjudged = [rate.column for rate in rates if allowed.limit(rate.column) is None]
    judged = [rate for rate in rates if rate.column not in unjudged] or rates
    if reference and not any(rate.wanted for rate in judged):
        raise InputError(f"the reference holds no rates under {judged[0].column}, only empty cells")
    newer: list[str] = []
    if "alarms" in columns:
        raised = _alarm_times(actual).keys() | _alarm_times(expected).keys()
        newer = sorted(name for name in raised if not all(had_alarm(one, name) for one in releases))
        if unequal := _alarm_differences(actual, expected, allowed.alarm_s or 0, passed_over=newer):
            failures.append(f"alarms differ in {len(unequal)} s")
            differences += unequal
    if allowed.exact and not reference:
        shared = sorted(actual.keys() & expected.keys())
        for column in (name for name in columns if name not in (*RATES, "alarms")):
            pairs = ((time_s, actual[time_s].get(column), expected[time_s].get(column)) for time_s in shared)
            if unequal := [Difference(t, column, a, b) for t, a, b in pairs if not _same(a, b)]:
                failures.append(f"{column} differs in {len(unequal)} s")
                differences += unequal
        if lone := actual.keys() ^ expected.keys():
            failures.append(f"{len(lone)} rows are on one side only")
            differences = [one for one in differences if one.time_s not in lone]
            differences += [
                Difference(t, "row", *("present" if t in side else "absent" for side in (actual, expected)))
                for t in lone
            ]
    differences.sort(key=lambda one: one.time_s)
    return Outcome(label, len(actual.keys() & expected.keys()), rates, differences, failures, unjudged, newer)


def _values(seconds: Seconds, times_s: list[int], column: str) -> Floats:
    return np.array([seconds.get(time_s, {}).get(column) for time_s in times_s], np.float64)


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, int | float) and isinstance(other, int | float):
        # A table has six significant digits of what a recording has whole.
        return math.isclose(one, other, rel_tol=1e-5)
    return bool(one == other)


def _judge_rate(
    rate: Agreement, allowed: Tolerances, reference: bool, failures: list[str]
) -> list[Difference]:
    limit = allowed.limit(rate.column)
    if limit is None and (allowed.heart is not None or allowed.resp is not None):
        # Only the other rate is asked about.
        return []
    shown = ~np.isnan(rate.actual)
    wanted = ~np.isnan(rate.expected)
    wrong = np.zeros(len(shown), bool)
    if limit is not None and len(rate.errors):
        beyond = np.abs(rate.actual - rate.expected) > limit + ROUNDING
        mean = float(np.abs(rate.errors).mean())
        if allowed.mean and not allowed.exact:
            if mean > limit + 1e-9:
                failures.append(f"{rate.column} is off by {mean:.2f} on average, more than {limit:g}")
                wrong |= beyond
        elif beyond.any():
            failures.append(f"{rate.column} is off by more than {limit:g} in {beyond.sum()} s")
            wrong |= beyond
    least = 1.0 if allowed.coverage is None else allowed.coverage
    if rate.coverage < least or (rate.wanted and not len(rate.errors)):
        failures.append(f"{rate.column} is given for {len(rate.errors)} of {rate.wanted} s, too few")
        wrong |= wanted & ~shown
    # A number where the other side withheld one is no better than a missing one, so it has the same share.
    if not reference and (extra := shown & ~wanted).sum() > (1 - least) * shown.sum() + 1e-9:
        failures.append(f"{rate.column} is given in {extra.sum()} s where none was expected")
        wrong |= extra
    return [
        Difference(int(rate.times_s[i]), rate.column, *(None if np.isnan(v) else float(v) for v in both))
        for i in np.flatnonzero(wrong)
        for both in [(rate.actual[i], rate.expected[i])]
    ]


def _alarm_differences(
    actual: Seconds, expected: Seconds, slack_s: float, *, passed_over: list[str]
) -> list[Difference]:
    """The seconds with an alarm that the other side does not have within `slack_s`."""
    sides = [_alarm_times(seconds) for seconds in (actual, expected)]
    unmatched: set[int] = set()
    for ours, theirs in (sides, sides[::-1]):
        for name in ours.keys() - passed_over:
            times_s = ours[name]
            other_s = np.array([*theirs.get(name, ()), math.inf])
            nearest_s = other_s[other_s.searchsorted(np.array(times_s) - slack_s)]
            unmatched.update(t for t, near_s in zip(times_s, nearest_s, strict=True) if near_s > t + slack_s)
    return [
        Difference(time_s, "alarms", *(side.get(time_s, {}).get("alarms") for side in (actual, expected)))
        for time_s in sorted(unmatched)
    ]


def _alarm_times(seconds: Seconds) -> dict[str, list[int]]:
    times_s: dict[str, list[int]] = {}
    for time_s in sorted(seconds):
        for name in alarm_names(seconds[time_s]):
            times_s.setdefault(name, []).append(time_s)
    return times_s
