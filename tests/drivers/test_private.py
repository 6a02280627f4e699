"""An output is its owner's alone, and has its name only once it is complete."""

import errno
import os
import stat
import subprocess
import sys

import pytest

from drivers.errors import InputError
from drivers.private import private_output, text_into

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions and signals")


@pytest.fixture(params=["nameless", "hidden name", "no links"])
def folder(request, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EPERM, "not on FAT")

    if request.param != "nameless":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    if request.param == "no links":
        monkeypatch.setattr(os, "link", refuse)
    return tmp_path


def listed(folder):
    return {one.name: one.read_text() for one in folder.iterdir()}


def write(path, meanwhile=lambda: None, **how):
    with private_output(path, **how) as file:
        text_into(file).write("pülse")
        meanwhile()


def test_it_is_private_and_named_at_the_end(folder):
    seen = []
    write(folder / "x", lambda: seen.append((folder / "x").exists()))
    assert (seen, listed(folder)) == ([False], {"x": "pülse"})
    assert stat.S_IMODE((folder / "x").stat().st_mode) == 0o600


def test_a_failed_write_leaves_the_old_file_and_a_good_one_makes_it_private(folder):
    def fill_up():
        raise OSError(errno.ENOSPC, "No space left")

    (folder / "x").write_text("old")
    with pytest.raises(InputError, match=r"x cannot be written \(No space left"):
        write(folder / "x", fill_up, replace=True)
    assert listed(folder) == {"x": "old"}
    write(folder / "x", replace=True)
    assert (listed(folder), stat.S_IMODE((folder / "x").stat().st_mode)) == ({"x": "pülse"}, 0o600)


def test_a_file_that_appears_meanwhile_is_not_overwritten(folder):
    with pytest.raises(InputError, match="exists already"):
        write(folder / "x", lambda: (folder / "x").write_text("theirs"))
    assert listed(folder) == {"x": "theirs"}


@pytest.mark.parametrize("preparation", ["pass", "os.__dict__.pop('O_TMPFILE', None)"])
def test_a_killed_writer_blocks_no_retry_and_leaves_nothing_after_it(tmp_path, preparation):
    script = (
        f"import os, pathlib, sys; {preparation}; from drivers.private import Draft\n"
        "draft = Draft(pathlib.Path(sys.argv[1])); draft.file.write(b'half'); draft.sync()\n"
        "os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "x"], check=False).returncode == -9
    assert not (tmp_path / "x").exists()
    write(tmp_path / "x")
    assert listed(tmp_path) == {"x": "pülse"}
