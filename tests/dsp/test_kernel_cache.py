import errno
import functools
import importlib.util
import sys

import numba
import pytest

from dsp import jit

SOURCE = "from dsp.jit import kernel\n\n@kernel\ndef doubled(x):\n    return 2 * x\n"


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Gives the kernel as a new process would find it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(jit, "without_cache", set())
    (path := tmp_path / "doubling.py").write_text(SOURCE)

    def load():
        spec = importlib.util.spec_from_file_location("doubling", path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        return module.doubled

    return load


@pytest.mark.parametrize("kept", [0.0, 0.5])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_torn_cache_file_is_compiled_again_and_then_serves(start, tmp_path, suffix, kept):
    assert start()(1) == 2
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    for hits in (0, 1):
        doubled = start()
        assert (doubled(2), len(doubled.stats.cache_hits)) == (4, hits)


def test_a_full_disk_does_not_stop_a_kernel(start, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    doubled = start()
    monkeypatch.setattr("os.replace", refuse)
    assert doubled(3) == 6


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache as Linux does")
def test_a_user_with_no_folder_to_write_in_still_gets_the_kernel(start, tmp_path, monkeypatch):
    # A file in a folder's place stops even root.
    (tmp_path / "__pycache__").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "__pycache__"))
    assert start()(4) == 8
    assert jit.without_cache == {"doubled"}


def test_a_change_in_any_other_file_of_the_package_is_noticed(start, tmp_path, monkeypatch):
    (helpers := tmp_path / "package" / "inner" / "helpers.py").parent.mkdir(parents=True)
    monkeypatch.setattr(jit, "files", lambda name: tmp_path / "package")
    monkeypatch.setattr(jit, "_package_digest", jit._package_digest.__wrapped__)
    hits = []
    for text in ("TERMS = 4", "TERMS = 4", "TERMS = 5"):
        helpers.write_text(text)
        (doubled := start())(1)
        hits.append(len(doubled.stats.cache_hits))
    assert hits == [0, 1, 0]


class Reshaped:
    """numba's cache class, should its insides be renamed."""

    def __init__(self, function):
        pass


@pytest.mark.parametrize("change", ["the class is gone", "its insides are others", "the options are gone"])
def test_where_numbas_private_parts_have_changed_its_own_cache_serves(start, monkeypatch, change):
    monkeypatch.setattr(jit, "_hardy_cache", functools.cache(jit._hardy_cache.__wrapped__))
    if change == "the class is gone":
        monkeypatch.delattr("numba.core.caching.FunctionCache")
    elif change == "its insides are others":
        own = numba.core.caching.FunctionCache
        monkeypatch.setattr("numba.core.caching.FunctionCache", type("Cache", (Reshaped, own), {}))
    else:
        monkeypatch.delattr("numba.core.cpu.CPUTargetOptions")
    for hits in (0, 1):
        doubled = start()
        assert (doubled(2), len(doubled.stats.cache_hits)) == (4, hits)
    hardy, lean = type(doubled._cache).__name__ == "HardyCache", "_nrt" in doubled.targetoptions
    assert (hardy, lean) == (change == "the options are gone", change != "the options are gone")
