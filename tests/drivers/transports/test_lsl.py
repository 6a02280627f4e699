import shutil
import sys

import pytest

from tests.monitor.outputs.test_lsl import isolated


def test_stopping_delivers_what_waited_for_its_rate_and_channels_of_one_name_are_told_apart():
    if not shutil.which("unshare") or isolated("true").returncode:
        pytest.skip("no network namespace can be made here, and LSL must not reach a real network")
    run = isolated(sys.executable, "-m", "tests.drivers.transports.lsl_scene")
    assert run.stdout.splitlines() == ["('ppg', 'ppg #2')", "[[1.0, 2.0]]"], run.stderr
