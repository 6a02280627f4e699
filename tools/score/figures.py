"""Compare runs with their references. docs/accuracy.md and docs/alarms.md say what each figure means."""

import csv
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dsp.arrays import Floats, Integers
from tools.score.suites import Run


class Rate(NamedTuple):
    column: str
    confidence: str
    first_s: float
    guess: float
    """What is held until the first estimate."""
    wrong: float
    tolerance: float


RATES = {
    "hr": Rate("heart_rate_bpm", "heart_confidence", 8, 80, 10, 5),
    "rr": Rate("resp_rate_per_min", "resp_confidence", 32, 15, 4, 2),
}

# figure: (the alarms that it counts, the reference that shows them to be false)
FALSE_ALARMS = {
    "lost_per_h": (("pulse_lost",), "heart_rate_bpm"),
    "apnoea_per_h": (("apnoea",), "resp_rate_per_min"),
    "other_per_h": (("poor_signal", "resp_unavailable"), "heart_rate_bpm"),
}

# In the Challenge's records a bedside alarm rings at 300 s, for an event that began from here on.
EVENT_FROM_S = 290

# Until here an alarm is not of that event.
CALM_UNTIL_S = 280

# the Challenge's kind of alarm: (figure, our alarms that fit it)
EVENTS = {
    "asystole": ("stop", {"pulse_lost", "heart_rate_low"}),
    "ventricular_flutter_fib": ("stop", {"pulse_lost", "heart_rate_low"}),
    "bradycardia": ("slow", {"pulse_lost", "heart_rate_low"}),
    "tachycardia": ("fast", {"heart_rate_high"}),
}

# A breath hold counts if it is this long.
LEAST_HOLD_S = 20

# It is caught if the alarm starts by this long after it.
HOLD_GRACE_S = 10


def compared(run: Run, rate: Rate) -> tuple[Integers, Floats]:
    """The seconds that are scored, and the reference at each."""
    times_s, truth = run.reference(rate.column)
    seconds = np.minimum((times_s + 1e-6).astype(np.int64), len(run.alarms) - 1)
    return seconds[times_s >= rate.first_s], truth[times_s >= rate.first_s]


def rate_figures(run: Run) -> dict[str, float]:
    figures: dict[str, float] = {}
    for label, rate in RATES.items():
        (seconds, truth) = compared(run, rate)
        values = run.estimates[rate.column]
        newest = np.maximum.accumulate(np.where(np.isfinite(values), np.arange(len(values)), 0))
        errors = np.abs(np.nan_to_num(values[newest], nan=rate.guess)[seconds] - truth)
        shown = np.isfinite(values[seconds])
        parts = {"all": errors, "mae": errors[shown], "shown": shown, "wrong": errors[shown] > rate.wrong}
        figures |= {f"{label}_{name}": float(part.mean()) for name, part in parts.items() if len(part)}
    return figures


def _onsets_s(run: Run, name: str) -> list[int]:
    return [
        second for second, now in enumerate(run.alarms) if name in now and name not in run.alarms[second - 1]
    ]


def _rows(run: Run, what: str) -> list[dict[str, str]]:
    path = run.path.with_name("alarms.csv") if what == "alarms" else run.beside(what)
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines())) if path.exists() else []


def alarm_counts(run: Run) -> Iterator[tuple[str, float, float]]:
    """A figure, what this record adds to its count, and what to its hours or events."""
    verdicts = _rows(run, "alarms")
    seconds = np.arange(len(run.alarms))
    for label, (names, column) in FALSE_ALARMS.items():
        times_s = np.r_[-np.inf, run.reference(column)[0]]
        known = seconds - times_s[times_s.searchsorted(seconds + 1e-6, "right") - 1] <= 2
        known &= seconds < (CALM_UNTIL_S if verdicts else np.inf)
        yield (
            label,
            sum(known[second] for name in names for second in _onsets_s(run, name)),
            known.sum() / 3600,
        )
    for row in verdicts:
        if run.path.name.startswith(row["record"]) and row["true"] == "1" and row["kind"] in EVENTS:
            label, fitting = EVENTS[row["kind"]]
            yield label, any(fitting & now for now in run.alarms[EVENT_FROM_S:]), 1
    for row in _rows(run, "events"):
        start_s = float(row["start_s"])
        end_s = float(row["end_s"])
        if row["kind"] == "breath_hold" and end_s - start_s >= LEAST_HOLD_S:
            yield (
                "holds",
                any(start_s < onset <= end_s + HOLD_GRACE_S for onset in _onsets_s(run, "apnoea")),
                1,
            )


def summary(runs: Sequence[Run]) -> dict[str, tuple[float, float]]:
    """Each figure as a sum, and what that is to be divided by: records, hours, events or pairs."""
    parts = [(name, value, 1.0) for run in runs for name, value in rate_figures(run).items()]
    parts += [part for run in runs for part in alarm_counts(run)]
    marks = [
        (run.estimates["quality"][times_s.astype(int)], clean)
        for run in runs
        for times_s, clean in [run.reference("clean")]
    ]
    quality, clean = (np.concatenate(part) for part in zip(*marks, strict=True))
    wins = (1 + np.sign(quality[clean == 1, None] - quality[clean == 0])) / 2
    totals: dict[str, tuple[float, float]] = {}
    for name, count, base in [*parts, ("auc", wins.sum(), wins.size)]:
        before = totals.get(name, (0, 0))
        totals[name] = before[0] + float(count), before[1] + float(base)
    return {name: total for name, total in totals.items() if total[1]}
