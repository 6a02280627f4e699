"""`pulsesift repair`: a sound copy of a damaged recording."""

import logging
from pathlib import Path
from typing import Annotated

import typer

log = logging.getLogger("pulsesift")


def repair(
    damaged: Annotated[Path, typer.Argument(metavar="DAMAGED.pulserec", help="It is never changed.")],
    out: Annotated[Path, typer.Argument(metavar="OUT.pulserec", help="The new file.")],
) -> None:
    """Copy what is sound of a recording, with gaps for the rest, and say how much was lost."""
    from monitor.recordings.repair import repair as write

    log.info("%s: %s", damaged, write(damaged, out))
    log.info("Wrote %s", out)
