"""`pulsesift devices`: the serial ports and Bluetooth straps within reach."""

import logging
from typing import Annotated

import typer

from drivers.errors import InputError

log = logging.getLogger("pulsesift")

LONGEST_SCAN_S = 120


def devices(
    scan: Annotated[
        float, typer.Option(metavar="S", help="How long to listen for Bluetooth straps; 0 skips that.")
    ] = 5.0,
) -> None:
    """List serial ports and Bluetooth straps, each with the source string to use."""
    from drivers.discovery import list_ports, scan_straps

    if not 0 <= scan <= LONGEST_SCAN_S:
        raise InputError(f"--scan must be from 0 to {LONGEST_SCAN_S} seconds, not {scan:g}")
    found = list_ports()
    if not found:
        log.info("No serial port was found. Plug the sensor in, with a cable that carries data.")
    try:
        if scan:
            log.info("Listening for Bluetooth straps for %g s...", scan)
            found += (straps := scan_straps(scan))
            if not straps:
                log.info("No strap was heard. Put it on, and close any app that is connected to it.")
    except InputError as error:
        # The ports are worth listing on a computer without Bluetooth.
        log.warning("No strap can be found: %s.", error)
    sources = [f'"{one.source}"' if " " in one.source else one.source for one in found]
    for source, one in zip(sources, found, strict=True):
        print(f"{source:{max(map(len, sources))}}  {one.description}")
