import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from drivers.errors import InputError
from drivers.transports import lsl_library
from monitor.engine.sources import open_sources
from monitor.outputs.publish import Publisher


def isolated(*command):
    """Run in a new network namespace with only loopback, as LSL finds streams by multicast."""
    script = 'ip link set lo up && ip route add 224.0.0.0/4 dev lo && exec "$@"'
    wrapped = ["unshare", "--map-root-user", "--net", "sh", "-c", script, "sh", *command]
    return subprocess.run(wrapped, capture_output=True, text=True, timeout=240, check=False)


def test_streams_travel_between_sessions():
    if not shutil.which("unshare") or isolated("true").returncode:
        pytest.skip("no network namespace can be made here, and LSL must not reach a real network")
    run = isolated(sys.executable, "-m", "pytest", "-q", str(Path(__file__).with_name("lsl_scenes.py")))
    assert run.returncode == 0, run.stdout[-4000:] + run.stderr[-1000:]


@pytest.mark.parametrize("use", [Publisher, lambda: open_sources("lsl:Bed")])
def test_without_pylsl_the_install_command_is_given(monkeypatch, use):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    with pytest.raises(InputError, match="pip install pylsl"):
        use()


def test_a_liblsl_that_cannot_be_configured_is_used_as_it_is(monkeypatch):
    pylsl = pytest.importorskip("pylsl")

    def refuse(content):
        raise NotImplementedError

    monkeypatch.setattr(pylsl, "set_config_content", refuse)
    assert lsl_library.load_pylsl() is pylsl
