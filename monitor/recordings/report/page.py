"""The report as a document. It keeps to the HTML that Qt too can lay out, since the PDF is made from it."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from monitor.engine.alarms import Priority
from monitor.engine.measures import HEART_RATE, MEASURES
from monitor.recordings.report.svg import escaped, to_svg
from monitor.recordings.review.charts import ALARM_ROW_PX, trend_chart, wave_chart
from monitor.recordings.review.drawing import Chart, Palette
from monitor.recordings.review.study import QUALITY, TRAIL_S, Episode, Study
from monitor.recordings.review.summary import (
    alarm_counts,
    duration_text,
    episode_text,
    overall_lines,
    period_text,
    summarise,
    unmeasured_lines,
    vitals_table,
)

DISCLAIMER = "Pulsesift is not a medical device. Do not use this report to diagnose or treat anyone."

METHOD = (
    "Heart rate and breathing are estimated from the pulse, and withheld when in doubt; the figures count "
    "only the seconds with a number. A pause in breathing can be missed, above all while breathing is not "
    "measured, and effort against a blocked airway looks like breathing. A lost pulse may be a sensor that "
    "came off. "
    "SpO₂ is what the device reported. SD is the standard deviation of the heart rate, and RMSSD the root "
    "mean square of the differences between successive beat intervals."
)

# It fits a sheet of A4 or Letter.
WIDTH_PX = 760

# The height of a strip of the wave.
STRIP_PX = 118

# More strips of the wave would not be looked at.
MOST_STRIPS = 6

# A longer list would not be read; the JSON report has every alarm.
MOST_LISTED = 150

PAPER = Palette(
    text="#333333",
    grid="#d0d4d8",
    lane="#f6f7f8",
    missing="#d9d9d9",
    marker="#a0308a",
    vitals={measure: measure.paper_colour for measure in (*MEASURES, QUALITY)},
    alarms={Priority.HIGH: "#d0101a", Priority.MEDIUM: "#e0a000", Priority.LOW: "#0aa0b4"},
)

_STYLE = """
body { font-family: sans-serif; font-size: 12px; color: #111; }
h1 { font-size: 20px; margin: 0; }
h2 { font-size: 17px; margin: 14px 0 0 0; }
h3 { font-size: 14px; margin: 14px 0 4px 0; }
p { margin: 4px 0; }
table { border-collapse: collapse; }
th, td { padding: 2px 14px 2px 0; text-align: left; vertical-align: top; }
.ruled th, .ruled td { border-bottom: 1px solid #d0d4d8; }
.small { color: #555; font-size: 11px; }
.warning { color: #a01010; font-weight: bold; }
"""
_BROWSER_STYLE = f"""
body {{ max-width: {WIDTH_PX}px; margin: 24px auto; padding: 0 12px; background: #fff; }}
h1, h2, td {{ overflow-wrap: anywhere; }}
svg {{ width: 100%; display: block; }}
svg, tr {{ break-inside: avoid; }}
h2, h3 {{ break-after: avoid; }}
@media print {{ body {{ margin: 0 auto; }} }}
"""


def report_html(name: str, studies: Sequence[Study]) -> bytes:
    """One file that refers to no other, and runs nothing."""
    policy = "default-src 'none'; style-src 'unsafe-inline'"
    head = (
        f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{policy}">'
        f'<meta name="viewport" content="width=device-width"><style>{_BROWSER_STYLE}</style>'
    )
    return document(name, studies, to_svg, head).encode()


def document(name: str, studies: Sequence[Study], figure: Callable[[Chart], str], head: str = "") -> str:
    """`figure` gives the markup for a chart."""
    lines = [
        f'<!DOCTYPE html>\n<html lang="en"><head>{head}<title>Pulsesift report: {escaped(name)}</title>',
        f"<style>{_STYLE}</style></head><body><h1>Pulsesift report: {escaped(name)}</h1>",
        _paragraph(DISCLAIMER, "warning"),
    ]
    for index, study in enumerate(studies):
        new_page = ' style="page-break-before: always"' if index else ""
        lines.append(f"<h2{new_page}>{escaped(study.label)}</h2>")
        lines += _section(study, figure)
    return "\n".join([*lines, "<h3>How to read this</h3>", _paragraph(METHOD, "small"), "</body></html>\n"])


def _section(study: Study, figure: Callable[[Chart], str]) -> Iterator[str]:
    summary = summarise(study)
    yield _paragraph(period_text(study))
    yield from (_paragraph(f"Note: {notice}.", "warning") for notice in study.notices)
    if not summary.duration_s:
        yield _paragraph("Nothing was measured.")
        return
    titles = ["", *(f"{vital.title}, {vital.unit}" for vital in study.vitals)]
    yield "<h3>Summary</h3>"
    yield _paragraph(".  ".join(f"{what}: {value}" for what, value in overall_lines(study, summary)) + ".")
    yield _table(titles, vitals_table(study, summary))
    height = 120 + 80 * len(study.vitals) + ALARM_ROW_PX * len(study.by_name)
    yield "<h3>Trends</h3>"
    yield figure(trend_chart(study, (study.start_s, study.end_s), WIDTH_PX, height, PAPER))
    yield _paragraph(
        "Beside each alarm's name is its count. Dashed lines are the limits. Grey is time without a number.",
        "small",
    )
    yield "<h3>What could not be measured</h3>"
    yield from map(_paragraph, unmeasured_lines(summary) or ["Every second has its numbers."])
    yield from _alarms(study)
    yield from _strips(study, figure)
    if study.marks:
        yield "<h3>Markers and notes</h3>"
        rows = (
            [_when(study, mark.time_s), "afterwards" if mark in study.notes else "at the time", mark.text]
            for mark in study.marks
        )
        yield _table(["Time", "Added", "Text"], rows)
    if study.episodes:
        listed = sorted(study.episodes, key=lambda episode: episode.gravity, reverse=True)[:MOST_LISTED]
        count = len(study.episodes)
        yield f"<h3>{'Every alarm' if count == len(listed) else f'The gravest {len(listed)} of {count}'}</h3>"
        rows = (
            [_when(study, one.start_s), duration_text(one.end_s - one.start_s), episode_text(one)]
            for one in sorted(listed, key=lambda episode: episode.start_s)
        )
        yield _table(["Began", "Lasted", "Alarm"], rows)


def _alarms(study: Study) -> Iterator[str]:
    yield "<h3>Alarms</h3>"
    rows = [
        [
            longest.text,
            f"{longest.priority.name.lower()}, {'technical' if longest.technical else 'patient'}",
            str(count),
            duration_text(total_s),
            duration_text(longest.end_s - longest.start_s),
        ]
        for longest, count, total_s in alarm_counts(study)
    ]
    yield (
        _table(["Alarm", "Kind", "Times", "In all", "Longest"], rows)
        if rows
        else _paragraph("There were none.")
    )


def _strips(study: Study, figure: Callable[[Chart], str]) -> Iterator[str]:
    """The wave at the worst alarms, and to compare with, where the quality was at its median."""
    strips = [
        (
            f"{episode_text(one)}: {_when(study, one.start_s)}, for {duration_text(one.end_s - one.start_s)}",
            one.span,
        )
        for one in _worst(study)
    ]
    quality = np.where(np.isnan(study.values[HEART_RATE]), np.nan, study.values[QUALITY])
    if np.isfinite(quality).any():
        distance = np.abs(quality - np.nanmedian(quality))
        usual = study.times_s[distance == np.nanmin(distance)]
        usual_s = usual.item(len(usual) // 2)
        strips.append(
            (f"The usual quality: {_when(study, usual_s)}", (max(study.start_s, usual_s - 10), usual_s))
        )
    heading = f"<h3>{'The wave at the worst alarms' if study.episodes else 'The wave'}</h3>"
    for (caption, span), wave in zip(strips, study.waves([span for _, span in strips]), strict=True):
        if len(wave.times_s):
            yield heading + figure(wave_chart(study, wave, span, WIDTH_PX, STRIP_PX, PAPER).titled(caption))
            heading = ""


def _worst(study: Study) -> list[Episode]:
    """The gravest of each of the patient's alarms, then the second gravest of each; technical ones last."""
    ranked = [(one.technical, rank, one) for own in study.by_name.values() for rank, one in enumerate(own)]
    worst: list[Episode] = []
    for *_, episode in sorted(ranked, key=lambda entry: entry[:2]):
        # Alarms that begin together would show the same wave twice.
        if len(worst) < MOST_STRIPS and all(abs(episode.start_s - one.start_s) > TRAIL_S for one in worst):
            worst.append(episode)
    return worst


def _when(study: Study, time_s: float) -> str:
    changed = len({shown.utcoffset() for _, shown in study.time_of_day.readings}) > 1
    return study.time_of_day.text(time_s, "%a %H:%M:%S (UTC%z)" if changed else "%a %H:%M:%S")


def _paragraph(text: str, style: str = "plain") -> str:
    return f'<p class="{style}">{escaped(text)}</p>'


def _table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head = "".join(f'<th align="left">{escaped(title)}</th>' for title in titles)
    body = ("".join(f"<td>{escaped(cell)}</td>" for cell in cells) for cells in rows)
    lines = "\n".join(f"<tr>{cells}</tr>" for cells in body)
    return f'<table class="ruled" width="100%"><thead><tr>{head}</tr></thead>\n{lines}</table>'
