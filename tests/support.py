"""Helpers that tests of several packages share."""

import csv
import io
import subprocess
import sysconfig
from pathlib import Path

COMMAND = str(Path(sysconfig.get_path("scripts")) / "pulsesift")


def pulsesift(*arguments, **options):
    """Run the installed command."""
    command = [COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=240, check=False, **options)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))
