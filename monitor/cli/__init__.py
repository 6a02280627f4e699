"""The `pulsesift` command. Its modules import the heavy libraries only when a command runs."""

import sys

from drivers.errors import InputError
from drivers.release import VERSION
from monitor.cli.streams import prepare_streams

__all__ = ["main"]

# Written out, since importing typer takes twice as long as starting Python. A test holds it to the commands.
OVERVIEW = """\
Usage: pulsesift [COMMAND] [ARGS]...

  A real-time monitor for wearable pulse sensors. With no command, it shows a
  simulated patient. `pulsesift COMMAND --help` lists a command's options,
  and `pulsesift --version` prints the version.

Commands:
  monitor    Watch one or more sources live.
  station    Serve one page for every bed on an MQTT broker.
  analyze    Print the vitals of files as CSV, a row per second.
  devices    List serial ports and Bluetooth straps.
  doctor     Print versions and what is missing, for a bug report.
  report     Write a printable report of a recording or a signal file.
  export     Write a recording as EDF+, CSV or WFDB.
  repair     Copy what is sound of a damaged recording.
  compare    Hold vitals against a recording's own, or against another file.
  decompose  Print a signal's IMFs and residue, or their metrics.
  denoise    Print a signal without its noise.
  features   Print the fiducial points, features and indices of pulses.
  classify   Cross-validate a classifier of pulses, or apply one.
"""


def main() -> None:
    """Exit with 0 when done, 1 when `compare` finds a difference, 2 for bad input or an unusable device."""
    prepare_streams()
    try:
        if sys.argv[1:] == ["--help"]:
            print(OVERVIEW, end="", flush=True)
        elif sys.argv[1:2] == ["--version"]:
            print(f"pulsesift {VERSION}", flush=True)
        else:
            from monitor.cli.commands import run

            run()
    except BrokenPipeError:
        pass
    except InputError as error:
        print(f"pulsesift: {error}", file=sys.stderr)
        sys.exit(2)
