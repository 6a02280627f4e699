"""The sifting kernel once more, compiled for a CPU without AVX-512 and with numba's bounds checks."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from dsp.emd.sift import aligned
from dsp.emd.vector import lane_sum, load

ROOT = Path(__file__).resolve().parents[2]


def test_the_kernel_matches_its_oracle_on_a_baseline_cpu_with_bounds_checks(tmp_path):
    # numba's cache does not know of bounds checks, so this run gets a cache of its own.
    changes = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    if platform.machine().lower() in ("x86_64", "amd64"):
        changes |= {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": "+sse2"}
    command = [sys.executable, "-m", "pytest", "-q", "-k", "not test_emd_matches", "tests/dsp/test_sift.py"]
    run = subprocess.run(
        command, cwd=ROOT, env=os.environ | changes, capture_output=True, text=True, check=False
    )
    assert run.returncode == 0, run.stdout[-3000:]


def test_bounds_checks_reach_vector_loads():

    row_sum = numba.njit(boundscheck=True)(lambda rows, row: lane_sum(load(rows, row)))
    rows = aligned((3, 16)) + 1
    assert row_sum(rows, 2) == 16
    for row in (3, -1):
        with pytest.raises(IndexError):
            row_sum(rows, row)
