"""All the commands, as one typer application."""

import logging
import signal
import sys

import typer

from monitor.cli import (
    analyze,
    classify,
    compare,
    decompose,
    denoise,
    devices,
    doctor,
    export,
    features,
    monitor,
    repair,
    report,
    station,
)
from monitor.cli.imports import one_import_at_a_time
from monitor.engine.interrupts import ending_signals

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
app.callback(invoke_without_command=True)(monitor.demo)
for command in (
    monitor.monitor,
    station.station,
    analyze.analyze,
    devices.devices,
    doctor.doctor,
    report.report,
    export.export,
    repair.repair,
    compare.compare,
    decompose.decompose,
    denoise.denoise,
    features.features,
    classify.classify,
):
    app.command()(command)


def run() -> None:
    """Run the command that the arguments name."""
    log = logging.getLogger("pulsesift")
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    for number in ending_signals():
        # Being told to end is like Ctrl-C: the devices stop and the recording is finished.
        signal.signal(number, signal.default_int_handler)
    try:
        with one_import_at_a_time():
            app(prog_name="pulsesift")
    except SystemExit as ending:
        # typer exits with 1 when the reader has had enough, as `head` has; here 1 means a difference.
        if not isinstance(ending.__context__, BrokenPipeError):
            raise
    finally:
        sys.stdout.flush()
