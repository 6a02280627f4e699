"""`pulsesift` and `pulsesift monitor`: watch sources live, in the window or as CSV."""

import logging
import math
import sys
from pathlib import Path
from typing import Annotated

import typer

from drivers.errors import InputError
from monitor.cli.common import Accel, Channel, Invert, Kind, Method, Rate, given

log = logging.getLogger("pulsesift")


def demo(context: typer.Context) -> None:
    """A real-time monitor for wearable pulse sensors. With no command, it shows a simulated patient."""
    if context.invoked_subcommand is None:
        monitor(["sim"])


def monitor(
    sources: Annotated[
        list[str], typer.Argument(metavar="SOURCE...", help="sim, serial:PORT, ble:NAME, lsl:NAME or a file.")
    ],
    headless: Annotated[
        bool, typer.Option("--headless", help="Print the vitals as CSV; open no window.")
    ] = False,
    duration: Annotated[float | None, typer.Option(metavar="S", help="Stop after this much signal.")] = None,
    speed: Annotated[str, typer.Option(metavar="X|max", help="Pace of files, recordings and sim.")] = "1",
    screenshot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Save the window at the end.")
    ] = None,
    rate: Rate = None,
    channel: Channel = None,
    accel: Accel = None,
    kind: Kind = None,
    method: Method = None,
    invert: Invert = None,
) -> None:
    """Watch one or more sources live."""
    from monitor.display import why_no_window
    from monitor.headless import run_headless
    from monitor.session import Session
    from monitor.sources import open_sources

    if duration is not None and not duration > 0:
        raise InputError(f"--duration must be above 0 seconds, not {duration:g}")
    if headless and screenshot:
        raise InputError("--screenshot needs the window; leave out --headless")
    flags = given(rate=rate, channel=channel, accel=accel, kind=kind, method=method, invert=invert)
    opened = [one for spec in sources for one in open_sources(spec, flags=flags, speed=_speed(speed))]
    if not headless and (reason := why_no_window(offscreen_will_do=screenshot is not None)):
        if screenshot:
            raise InputError(reason)
        log.warning("%s\nPrinting the vitals instead; Ctrl-C stops.", reason)
        headless = True
    session = Session(duration or math.inf)
    for one in opened:
        session.add(one)
    if headless:
        run_headless(session, sys.stdout)
    else:
        from monitor.ui.app import run_window

        run_window(session, screenshot=screenshot, close_when_done=duration is not None)


def _speed(text: str) -> float:
    try:
        speed = math.inf if text == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed > 0:
        raise InputError(f"--speed must be a number above 0, or max, not {text!r}")
    return speed
