"""`pulsesift report`: a night on a few pages."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError
from monitor.cli.options import Accel, Channel, Config, File, Invert, Kind, Method, Rate, given

if TYPE_CHECKING:
    from monitor.recordings.review.study import Study

log = logging.getLogger("pulsesift")


def report(
    file: File,
    out: Annotated[Path, typer.Argument(metavar="OUT", help="x.html, x.pdf or x.json; it must not exist.")],
    config: Config = None,
    rate: Rate = None,
    channel: Channel = None,
    accel: Accel = None,
    kind: Kind = None,
    method: Method = None,
    invert: Invert = None,
) -> None:
    """Write a printable report of a recording or a signal file."""
    from monitor.recordings.report import write_report
    from monitor.recordings.review.loading import load_studies
    from monitor.settings import Settings
    from monitor.settings.config import load_config
    from monitor.settings.source_strings import parse
    from monitor.ui.display import why_no_window

    base = load_config(Path(config)).settings if config else Settings()
    flags = given(rate=rate, channel=channel, accel=accel, kind=kind, method=method, invert=invert)
    if out.suffix.lower() == ".pdf" and (reason := why_no_window(offscreen_will_do=True)):
        raise InputError(f"{reason}; or write an .html report")
    write_report(Path(parse(file)[0]).name, lambda: load_studies(file, base, flags), out, _pdf)
    log.info("Wrote %s", out)


def _pdf(name: str, studies: Sequence["Study"]) -> bytes:
    from monitor.ui.pdf import report_pdf

    return report_pdf(name, studies)
