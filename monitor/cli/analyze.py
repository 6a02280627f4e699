"""`pulsesift analyze`: the vitals of files, as fast as they can be worked out."""

from pathlib import Path
from typing import Annotated

import typer

from drivers.errors import InputError
from monitor.cli.options import Accel, Channel, Config, Invert, Kind, Method, Rate, given


def analyze(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="Text, workbooks, EDF, WFDB, MATLAB, NumPy, XDF, AcqKnowledge, zip or recordings.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write DIR/x.vitals.csv for each file.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Files to work on at once; by default one for each core.")
    ] = None,
    config: Config = None,
    rate: Rate = None,
    channel: Channel = None,
    accel: Accel = None,
    kind: Kind = None,
    method: Method = None,
    invert: Invert = None,
) -> None:
    """Print the vitals of files as CSV, a row per second."""
    from monitor.outputs.batch.run import run_batch
    from monitor.settings import Settings
    from monitor.settings.config import load_config

    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {jobs}")
    base = load_config(Path(config)).settings if config else Settings()
    flags = given(rate=rate, channel=channel, accel=accel, kind=kind, method=method, invert=invert)
    run_batch(files, base, flags, out, jobs)
