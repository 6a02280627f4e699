"""A study in figures, each of which can be worked out from its CSV rows, and those figures in words."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from monitor.engine.measures import HEART_RATE, MEASURES, Measure
from monitor.recordings.review.study import RMSSD, Episode, Study

DASHES = "---"

# Why a second has no rate, by its status.
_REASONS = {
    "warming_up": "warming up",
    "no_pulse": "no pulse found",
    "too_slow": "only a rhythm too slow to count",
    "hum": "hum or flicker",
    "frozen": "signal frozen",
    "motion": "too much movement",
    "clipped": "sensor saturated",
    "gap": "samples missing",
    "skipped": "processing fell behind",
    "no_waveform": "the device sent no waveform",
    "resp_unclear": "breathing not clear in the pulse",
}


@dataclass(frozen=True)
class Figures:
    """One vital over the seconds in which it was shown; None if there were none."""

    min: float | None
    median: float | None
    max: float | None
    sd: float | None
    shown: float
    """The share, 0 to 1, of the study's seconds."""
    shown_s: int
    below_limit_s: int
    above_limit_s: int


@dataclass(frozen=True)
class Summary:
    duration_s: int
    figures: dict[Measure, Figures]
    withheld_s: dict[Measure, dict[str, int]]
    """For each rate, the seconds without it by their status, the commonest first."""


def summarise(study: Study) -> Summary:
    estimated = [vital for vital in study.vitals if vital.estimated]
    withheld = {vital: Counter(study.status[np.isnan(study.values[vital])]) for vital in estimated}
    return Summary(
        len(study.times_s),
        {vital: _figures(study, vital) for vital in (*MEASURES, RMSSD)},
        {vital: dict(counts.most_common()) for vital, counts in withheld.items()},
    )


def _figures(study: Study, vital: Measure) -> Figures:
    values = study.values[vital]
    known = values[np.isfinite(values)]
    if not len(known):
        return Figures(None, None, None, None, shown=0.0, shown_s=0, below_limit_s=0, above_limit_s=0)
    return Figures(
        min=float(np.min(known)),
        median=float(np.median(known)),
        max=float(np.max(known)),
        sd=float(np.std(known)),
        shown=len(known) / len(values),
        shown_s=len(known),
        below_limit_s=int((values < study.limit(vital.low)).sum()),
        above_limit_s=int((values > study.limit(vital.high)).sum()),
    )


def duration_text(seconds: float) -> str:
    """Such as 45 s, 3 min 20 s or 7 h 58 min."""
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min".removesuffix(" 0 min")
    return f"{minutes} min {rest} s".removeprefix("0 min ").removesuffix(" 0 s")


def share_text(share: float) -> str:
    """Never 100 % unless it is all, nor 0 % unless it is none."""
    return f"{min(99, max(1, round(100 * share))) if 0 < share < 1 else round(100 * share)} %"


def period_text(study: Study) -> str:
    """When the study began and ended, with the offsets from UTC if the clocks changed meanwhile."""
    start, end = (study.time_of_day.at(time_s) for time_s in (study.start_s, study.end_s))
    if start is None or end is None:
        return "Times count from the first sample"
    zone = " (UTC%z)" if start.utcoffset() != end.utcoffset() else ""
    day = "%a %d %b " if start.date() != end.date() else ""
    return f"{start:%a %d %b %Y, %H:%M{zone}} to {end:{day}%H:%M{zone}}"


def overall_lines(study: Study, summary: Summary) -> list[tuple[str, str]]:
    """(what, how much) for the time monitored and the variability."""
    heart = summary.figures[HEART_RATE]
    rmssd = summary.figures[RMSSD]
    lines = [
        ("Monitored", duration_text(summary.duration_s)),
        ("Pulse readable", f"{duration_text(heart.shown_s)} ({share_text(heart.shown)})"),
        ("Heart rate's SD", DASHES if heart.sd is None else f"{heart.sd:.1f} bpm"),
        ("Median RMSSD", DASHES if rmssd.median is None else f"{rmssd.median:.0f} ms"),
    ]
    if study.by_device.any():
        lines.append(("Device's own heart rate", duration_text(study.by_device.sum())))
    return lines


def vitals_table(study: Study, summary: Summary) -> list[list[str]]:
    """A row for each figure and a column for each vital, below no heading."""
    columns = [["Lowest", "Median", "Highest", "Shown", "Limits", "Time under", "Time over"]]
    for vital in study.vitals:
        figures = summary.figures[vital]
        column = [
            DASHES if one is None else vital.digits(one) for one in (figures.min, figures.median, figures.max)
        ]
        column += [share_text(figures.shown), _limits_text(study, vital)]
        for name, seconds in ((vital.low, figures.below_limit_s), (vital.high, figures.above_limit_s)):
            watched = figures.shown_s and np.isfinite(study.limit(name)).any()
            column.append(duration_text(seconds) if watched else DASHES)
        columns.append(column)
    return [list(cells) for cells in zip(*columns, strict=True)]


def _limits_text(study: Study, vital: Measure) -> str:
    limits = [np.unique(study.limit(name)) for name in (vital.low, vital.high) if name]
    if any(len(values) > 1 for values in limits):
        return "changed"
    return "-".join(f"{values[0]:g}" for values in limits if np.isfinite(values).any()) or "none"


def alarm_counts(study: Study) -> list[tuple[Episode, int, float]]:
    """For each alarm: its longest episode, how many there were, and their seconds in all."""
    return [(own[0], len(own), sum(one.end_s - one.start_s for one in own)) for own in study.by_name.values()]


def episode_text(episode: Episode) -> str:
    """Such as "Heart rate low, to 41 bpm"."""
    return episode.text + ("" if episode.extreme is None else f", to {episode.extreme:.0f} {episode.unit}")


def unmeasured_lines(summary: Summary) -> list[str]:
    """What is missing from the figures, and why."""
    lines = []
    for vital, seconds in summary.withheld_s.items():
        if seconds:
            why = "; ".join(
                f"{_REASONS.get(one, one)}, {duration_text(count)}" for one, count in seconds.items()
            )
            lines.append(f"{vital.title} was not measured for {duration_text(sum(seconds.values()))}: {why}.")
    for vital in (vital for vital in MEASURES if not vital.estimated):
        missing_s = summary.duration_s - summary.figures[vital].shown_s
        if missing_s == summary.duration_s:
            lines.append(f"The device reported no {vital.title}.")
        elif missing_s:
            lines.append(f"The device reported no {vital.title} for {duration_text(missing_s)}.")
    return lines
