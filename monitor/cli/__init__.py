"""The `pulsesift` command. Its modules import the heavy libraries only when a command runs."""

import io
import logging
import signal
import sys

import typer

from drivers.errors import InputError
from monitor.cli import analyze, hardware, recordings, research, watch

__all__ = ["main"]

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
app.callback(invoke_without_command=True)(watch.demo)
app.command()(watch.monitor)
app.command()(analyze.analyze)
for command in (*hardware.COMMANDS, *recordings.COMMANDS, *research.COMMANDS):
    app.command()(command)


def main() -> None:
    """Exit with 0 when done, 1 when `compare` finds a difference, 2 for bad input or an unusable device."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # CSV is UTF-8 with bare line feeds everywhere, also under a Windows code page.
        sys.stdout.reconfigure(encoding="utf-8", errors="replace", newline="\n")
    log = logging.getLogger("pulsesift")
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    # A script's background job starts with SIGINT ignored, and could then not be ended with `kill -INT`.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        # Being told to end is like Ctrl-C: the devices stop and the recording is finished. nohup still holds.
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    try:
        app(prog_name="pulsesift")
    except InputError as error:
        log.error("pulsesift: %s", error)
        sys.exit(2)
    except SystemExit as ending:
        # typer exits with 1 when the reader has had enough, as `head` has; here 1 means a difference.
        if not isinstance(ending.__context__, BrokenPipeError):
            raise
