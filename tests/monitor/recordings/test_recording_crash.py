"""The installed command, ended from outside while it records."""

import random
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from drivers.recording.reader import Recording
from monitor.engine.warmup import warm_up
from monitor.testing import assert_vitals_match
from tests.sessions import QUICK
from tests.support import COMMAND

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

SPEED = 5


def end_while_recording(folder, number, wait_s):
    """The recording alone in a folder, the exit status, and each printed row's age at the end."""
    folder.mkdir()
    path = folder / "x.pulserec"
    command = [
        COMMAND,
        "monitor",
        "sim,ensemble_size=4",
        "--headless",
        "--speed",
        str(SPEED),
        "--record",
        path,
    ]
    printed = []
    # As a script's background job, the command starts with SIGINT ignored.
    command = ["sh", "-c", 'trap "" INT; exec "$@"', "sh", *command]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            process.stdout.readline()
            ending = time.monotonic() + wait_s
            while time.monotonic() < ending:
                printed.append((float(process.stdout.readline().split(",")[0]), time.monotonic()))
            # Rows come at a steady beat, and the end should not.
            time.sleep(wait_s % (1 / SPEED))
            process.send_signal(number)
            ended = time.monotonic()
            printed += [(float(line.split(",")[0]), ended) for line in process.stdout]
            status = process.wait(60)
        finally:
            process.kill()
    (folder / "alone").mkdir()
    return shutil.copy(path, folder / "alone"), status, {time_s: ended - at for time_s, at in printed}


def test_the_file_alone_survives_any_ending(tmp_path):
    # This compiles the kernels once, rather than in each process.
    warm_up(QUICK, print)
    moments = random.Random(4)
    endings = [(signal.SIGKILL, moments.uniform(2.2, 4)) for _ in range(2)] + [
        (signal.SIGTERM, 0.5),
        (signal.SIGINT, 0.9),
    ]
    with ThreadPoolExecutor(len(endings)) as pool:
        runs = [
            pool.submit(end_while_recording, tmp_path / str(i), *ending) for i, ending in enumerate(endings)
        ]
    for (number, _), run in zip(endings, runs, strict=True):
        path, status, ages_s = run.result()
        recording = Recording(Path(path))
        lost = ages_s.keys() - {row["time_s"] for row in recording.sources[0].rows()}
        if number == signal.SIGKILL:
            assert max(ages_s.values()) > 2
            assert [time_s for time_s in lost if ages_s[time_s] > 2] == []
            assert not recording.finished
        else:
            assert (status, lost, recording.finished) == (0, set(), True)
        assert_vitals_match(path)
