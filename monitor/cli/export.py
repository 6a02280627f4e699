"""`pulsesift export`: a recording in another program's format."""

import logging
from pathlib import Path
from typing import Annotated

import typer

log = logging.getLogger("pulsesift")


def export(
    recording: Annotated[
        str, typer.Argument(metavar="FILE.pulserec", help="Add ,source=LABEL for one source of several.")
    ],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="x.edf, x.csv, or x.hea for WFDB.")],
    time_of_day: Annotated[
        bool, typer.Option("--time-of-day", help="Add the column clock_time to x.vitals.csv.")
    ] = False,
) -> None:
    """Write a recording as EDF+, CSV or WFDB, with its gaps, markers and alarms."""
    from drivers.options import Options
    from drivers.recording.reader import Recording
    from monitor.recordings.export import export as write
    from monitor.settings.source_strings import parse

    target, pairs = parse(recording)
    options = Options(target, pairs)
    source = options.text("source")
    options.finish()
    opened = Recording(Path(target))
    for notice in opened.notices:
        log.info("%s: %s", target, notice)
    log.info("Wrote %s", ", ".join(map(str, write(opened, out, source, time_of_day=time_of_day))))
