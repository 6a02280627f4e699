"""CSV: the samples exactly as they were recorded, with the events and the vitals beside them."""

import csv
import math
from typing import TextIO

from drivers.private import Draft, text_into
from drivers.safe_text import as_text
from monitor.outputs.rows import RowWriter
from monitor.recordings.export.content import ChannelGroup, Content
from monitor.settings.source_strings import free_label

ROWS_AT_ONCE = 10_000


def write_csv(content: Content, samples: Draft, events: Draft, vitals: Draft, *, time_of_day: bool) -> None:
    """Times are each source's own, so that they are the same in all three files."""
    _write_samples(content, text_into(samples.file))
    # With both characters in the line end, either one in a marker gets it quoted.
    table = csv.writer(text_into(events.file), lineterminator="\r\n")
    table.writerow(("time_s", "source", "kind", "duration_s", "text", "clock_time"))
    for note in content.notes:
        duration = "" if note.duration_s is None else round(note.duration_s, 6)
        cells = (round(note.time_s, 6), as_text(note.source.label), note.kind, duration, as_text(note.text))
        table.writerow((*cells, content.clocks[note.source].iso(note.time_s)))
    more_columns = ["clock_time"] if time_of_day else []
    writer = RowWriter(text_into(vitals.file), *more_columns)
    for source, rows in content.rows.items():
        if time_of_day:
            writer.write(rows, [content.clocks[source].iso(row.time_s) for row in rows])
        else:
            writer.write(rows)


def _write_samples(content: Content, file: TextIO) -> None:
    columns = list(dict.fromkeys(column for wave in content.waves for column in _columns(wave)))
    several = len(content.sources) > 1
    header = ["time_s", "source"] if several else ["time_s"]
    for name, _ in columns:
        # A channel may be named like one of these, or like another channel.
        header.append(free_label(as_text(name), header))
    table = csv.writer(file, lineterminator="\r\n")
    table.writerow(header)
    for wave in content.waves:
        own = _columns(wave)
        label = [as_text(wave.source.label)] if several else []
        places = [own.index(column) if column in own else None for column in columns]
        for start in range(0, len(wave.samples.times_s), ROWS_AT_ONCE):
            span = slice(start, start + ROWS_AT_ONCE)
            rows = zip(wave.samples.times_s[span].tolist(), wave.samples.values[span].tolist(), strict=True)
            table.writerows(
                [time_s, *label, *("" if i is None or math.isnan(row[i]) else row[i] for i in places)]
                for time_s, row in rows
            )


def _columns(wave: ChannelGroup) -> list[tuple[str, int]]:
    """Each channel's name, and how many before it have the same one."""
    names = wave.info.channels
    return [(name, names[:index].count(name)) for index, name in enumerate(names)]
