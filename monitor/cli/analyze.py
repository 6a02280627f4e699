"""`pulsesift analyze`: the vitals of files, as fast as they can be worked out."""

import logging
import math
import sys
from pathlib import Path
from typing import Annotated, TextIO

import typer

from drivers.errors import InputError
from monitor.cli.common import Accel, Channel, Invert, Kind, Method, Rate, given

log = logging.getLogger("pulsesift")


def analyze(
    files: Annotated[list[str], typer.Argument(metavar="FILE...")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write DIR/x.vitals.csv for each file.")
    ] = None,
    rate: Rate = None,
    channel: Channel = None,
    accel: Accel = None,
    kind: Kind = None,
    method: Method = None,
    invert: Invert = None,
) -> None:
    """Print the vitals of files as CSV, a row per second."""
    flags = given(rate=rate, channel=channel, accel=accel, kind=kind, method=method, invert=invert)
    for spec in files:
        if out is None:
            _analyze(spec, flags, sys.stdout)
        else:
            out.mkdir(parents=True, exist_ok=True)
            name = Path(Path(spec).name.removesuffix(".gz")).stem
            with (out / f"{name}.vitals.csv").open("w", encoding="utf-8", newline="") as file:
                _analyze(spec, flags, file)


def _analyze(spec: str, flags: dict[str, object], file: TextIO) -> None:
    from monitor.headless import Printer
    from monitor.session import Session
    from monitor.sources import open_sources

    session = Session()
    session.listeners += (Printer(file),)
    for opened in open_sources(spec, flags=flags, speed=math.inf):
        session.add(opened)
    while session.step():
        pass
    session.close()
    for track in session.tracks:
        if track.error:
            raise InputError(track.error)
